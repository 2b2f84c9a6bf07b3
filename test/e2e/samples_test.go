//go:build e2e

package e2e

import (
	"encoding/json"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/testenv/harness"
)

// The main job: each sample, as it is written, goes from kubectl apply to a result.
func TestSamplesBecomeReady(t *testing.T) {
	for path, sample := range harness.Samples(t) {
		t.Run(filepath.Base(path), func(t *testing.T) {
			namespace := cluster.Namespace(t)
			harness.Kubectl(t, "", "-n", namespace, "apply", "-f", path)
			problem := cluster.AwaitReady(t, namespace, sample.Name)
			harness.Kubectl(t, "", "-n", namespace, "wait", "--for=condition=Ready", "-f", path, "--timeout=0")
			harness.Recheck(t, problem)

			listing := harness.Kubectl(t, "", "-n", namespace, "get", "lbp")
			header, row, _ := strings.Cut(listing, "\n")
			want := []string{"NAME", "JOBS", "MACHINES", "NORM", "OBJECTIVE", "GAP", "READY", "AGE"}
			if !slices.Equal(strings.Fields(header), want) || len(strings.Fields(row)) < len(want) {
				t.Errorf("kubectl get lbp printed\n%s\nwant a value under each of %v", listing, want)
			}

			harness.Normlb(t, harness.Kubectl(t, "", "-n", namespace, "get", "-f", path, "-o", "yaml"), "verify", "-")
		})
	}
}

// A run may end as soon as one worker proves the gap. With a set effort it waits
// for them all, and must then give what the same workers give with no cluster.
func TestSamplesFanOutToThreePods(t *testing.T) {
	const workers = 3
	samples := harness.Samples(t)
	samples["capacity"], samples["rebalancing"] = harness.Decode(t, blankProblem), harness.Decode(t, blankProblem)
	samples["capacity"].Spec, samples["rebalancing"].Spec = sizing(), rebalancing()
	// Auto may prove the others without an LP. This one needs CLP in every pod.
	samples["rounding"] = harness.Decode(t, blankProblem)
	samples["rounding"].Spec = harness.Hard(1)
	samples["rounding"].Spec.Solver.Algorithm = v1alpha1.AlgorithmLPRounding
	for path, sample := range samples {
		t.Run(filepath.Base(path), func(t *testing.T) {
			t.Parallel()
			sample.Spec.Solver.Workers = new(int32(workers))
			sample.Spec.Solver.Effort = new(int64(200))
			sample.Spec.Solver.TimeLimit = nil
			sample.Spec.Pod.Resources.Requests = littleCPU // Another pod would do the work of one that has no room.
			manifest, err := json.Marshal(sample)
			if err != nil {
				t.Fatal(err)
			}
			namespace := cluster.Namespace(t)
			pods := cluster.WatchPods(t, namespace)
			harness.Kubectl(t, string(manifest), "-n", namespace, "apply", "-f", "-")
			problem := cluster.AwaitReady(t, namespace, sample.Name)
			harness.Recheck(t, problem)

			if run := problem.Status.Run; run == nil || run.Finished != workers {
				t.Errorf("status.run = %+v, want %d finished workers", run, workers)
			}
			harness.Eventually(t, func() error {
				if ran := indexesThatRan(pods()); len(ran) != workers {
					return fmt.Errorf("containers ran for the indexes %v, want %d of them", ran, workers)
				}
				return nil
			})

			local := harness.Decode(t, harness.Normlb(t, string(manifest), "solve", "-", "-o", "json")).Status
			if got, want := result(t, problem.Status), result(t, local); got != want {
				t.Errorf("the cluster gave\n%s\nand normlb solve\n%s", got, want)
			}
		})
	}
}

const blankProblem = `{apiVersion: normlb.io/v1alpha1, kind: LoadBalanceProblem, metadata: {name: nightly}}`

func sizing() v1alpha1.LoadBalanceProblemSpec {
	spec := harness.Hard(1)
	spec.Machines[0].Count, spec.Capacity = new(int32(9)), &v1alpha1.Capacity{Machine: "m0", Target: 830}
	return spec
}

func rebalancing() v1alpha1.LoadBalanceProblemSpec {
	spec := harness.Hard(1)
	for j := range spec.Jobs {
		spec.Jobs[j].Current = spec.Machines[j%9].Name
	}
	spec.MaxMoves = new(int32(20))
	return spec
}

// result is all of a status that does not depend on where or when it was made.
func result(tb testing.TB, status v1alpha1.LoadBalanceProblemStatus) string {
	tb.Helper()
	status.ObservedGeneration, status.Conditions, status.CompletionTime, status.Run = 0, nil, nil, nil
	text, err := json.Marshal(status)
	if err != nil {
		tb.Fatal(err)
	}
	return string(text)
}

func indexesThatRan(pods []corev1.Pod) map[string]bool {
	indexes := map[string]bool{}
	for _, pod := range pods {
		for _, container := range pod.Status.ContainerStatuses {
			if container.ContainerID != "" && container.Image == harness.Image {
				indexes[pod.Annotations[batchv1.JobCompletionIndexAnnotation]] = true
			}
		}
	}
	return indexes
}
