//go:build e2e

package e2e

import (
	"fmt"
	"slices"
	"testing"
	"time"

	batchv1 "k8s.io/api/batch/v1"
	policyv1 "k8s.io/api/policy/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/testenv/harness"
)

func TestKilledAndEvictedWorkersAreRetried(test *testing.T) {
	test.Parallel()
	t := newTrial(test)
	t.create(lasting(2, time.Hour))
	killed, evicted := t.runningPod(0, ""), t.runningPod(1, "")
	kill(t, killed, "worker")

	t.shard(1, reporting)
	t.must(cluster.SubResource("eviction").Create(t.Context(), evicted, &policyv1.Eviction{}))
	t.shard(1, func(status v1alpha1.LoadBalanceShardStatus) bool {
		return status.StopReason == v1alpha1.StopInterrupted && status.Pod == evicted.Name && len(status.Report) > 0
	})
	if count := t.runningPod(0, killed.Name).Annotations[batchv1.JobIndexFailureCountAnnotation]; count != "1" {
		t.Errorf("a kill counts as %s failures", count)
	}
	if count := t.runningPod(1, evicted.Name).Annotations[batchv1.JobIndexFailureCountAnnotation]; count != "0" {
		t.Errorf("an eviction counts as %s failures", count)
	}
	t.await(v1alpha1.ConditionReconciling, v1alpha1.ReasonSolving, "2 running and 0 finished; retrying worker 0: Error, exit code 137")
}

// crash is a patch that makes the first pods of worker 0 fail, so many times.
func crash(times int) string {
	return fmt.Sprintf(`(object.metadata.?annotations[%q].orValue("0") == "0" && int(object.metadata.?annotations[%q].orValue("0")) < %d ?
		[JSONPatch{op: "add", path: "/spec/containers/0/args", value: ["worker", "--crash"]}] : [])`,
		batchv1.JobCompletionIndexAnnotation, batchv1.JobIndexFailureCountAnnotation, times)
}

func TestWorkerThatFailsForGoodLeavesTheOthersResult(test *testing.T) {
	test.Parallel()
	t := newTrial(test)
	t.mutatePods(crash(3), "--crash")
	t.create(lasting(2, time.Second))
	harness.Recheck(t, t.await(v1alpha1.ConditionReady, v1alpha1.ReasonWorkersLost, "lost 1 of 2 workers: worker 0: Error, exit code 2: error: unknown flag: --crash"))
	t.awaitNothingLeft()
}

func TestRaisingMemoryRevivesARun(test *testing.T) {
	test.Parallel()
	t := newTrial(test)
	// The sizes alone take 72 MB.
	spec := v1alpha1.LoadBalanceProblemSpec{
		Solver: v1alpha1.Solver{Workers: new(int32(1)), TimeLimit: &metav1.Duration{Duration: time.Second}},
		Pod:    v1alpha1.Pod{Resources: v1alpha1.Resources{Limits: map[string]v1alpha1.Quantity{"memory": "48Mi"}}},
	}
	for k := range 3000 {
		spec.Machines = append(spec.Machines, v1alpha1.Machine{Name: fmt.Sprint("m", k), Speed: new(1 + float64(k)/1000)})
		spec.Jobs = append(spec.Jobs, v1alpha1.Job{Name: fmt.Sprint("j", k), Size: new(float64(1 + k%9))})
	}
	t.create(spec)
	t.await(v1alpha1.ConditionStalled, v1alpha1.ReasonWorkersFailed, "OOMKilled")
	t.patchSpec(`{"pod":{"resources":{"limits":{"memory":"1Gi"}}}}`)
	t.awaitSolved()
}

func TestObstacles(test *testing.T) {
	for reason, c := range map[string]struct {
		text string
		// place puts the obstacle in the way of the spec, and returns what removes it.
		place func(*trial, *v1alpha1.LoadBalanceProblemSpec) func()
	}{
		v1alpha1.ReasonImagePullFailed: {"localhost/missing:1", func(t *trial, _ *v1alpha1.LoadBalanceProblemSpec) func() {
			return t.mutatePods(`[JSONPatch{op: "replace", path: "/spec/containers/0/image", value: "localhost/missing:1"}]`, "missing")
		}},
		v1alpha1.ReasonCreateFailed: {"exceeded quota", func(t *trial, _ *v1alpha1.LoadBalanceProblemSpec) func() {
			t.limitPods(0)
			return func() { t.kubectl("delete", "quota", "pods") }
		}},
		v1alpha1.ReasonUnschedulable: {"node affinity/selector", func(t *trial, spec *v1alpha1.LoadBalanceProblemSpec) func() {
			spec.Pod.NodeSelector = map[string]string{t.namespace: "true"}
			return func() { t.kubectl("label", "nodes", "--all", t.namespace+"=true") }
		}},
	} {
		test.Run(reason, func(test *testing.T) {
			test.Parallel()
			t := newTrial(test)
			spec := lasting(2, time.Second)
			remove := c.place(t, &spec)
			began := time.Now()
			t.create(spec)
			t.await(v1alpha1.ConditionReconciling, reason, c.text)
			t.Logf("the reason was shown after %.1f s", time.Since(began).Seconds())

			t.patchSpec(`{"progressDeadline":"10s"}`)
			t.await(v1alpha1.ConditionStalled, reason, c.text)
			remove()
			t.awaitNothingLeft()
			t.patchSpec(`{"progressDeadline":null}`)
			t.awaitSolved()
		})
	}
}

func TestQuotaOfOnePodMakesOneLongRun(test *testing.T) {
	test.Parallel()
	t := newTrial(test)
	t.limitPods(1)
	shards := cluster.WatchShards(t, t.namespace)
	t.create(lasting(3, time.Second))
	t.awaitSolved()
	ends := slices.DeleteFunc(shards(), func(shard *v1alpha1.LoadBalanceShard) bool { return shard.Status.StopReason == "" })
	if len(ends) != 3 {
		t.Fatalf("3 shards ended %d times", len(ends))
	}
	first, last := ends[0].Status, ends[2].Status
	if last.Pod == first.Pod || last.Round < 2 || number(t, last.Objective) > number(t, first.Objective) {
		t.Errorf("%s ended at %s, and %s at %s in round %d", first.Pod, first.Objective, last.Pod, last.Objective, last.Round)
	}
}

// The sidecar of a finished worker would hold the quota for ever, and that of the
// crashed one would keep its Job from replacing it.
func TestSidecarThatNeverExits(test *testing.T) {
	test.Parallel()
	t := newTrial(test)
	t.mutatePods(crash(1)+` + [JSONPatch{op: "add", path: "/spec/containers/-", value: Object.spec.containers{
		name: "sidecar", image: "`+harness.PauseImage+`",
		securityContext: Object.spec.containers.securityContext{runAsUser: 1000, allowPrivilegeEscalation: false,
			capabilities: Object.spec.containers.securityContext.capabilities{drop: ["ALL"]}}}}]`, "sidecar")
	t.limitPods(1)
	pods := cluster.WatchPods(t, t.namespace)
	t.create(lasting(2, time.Second))
	t.awaitSolved()
	if seen := pods(); len(seen) < 3 || len(seen[0].Spec.Containers) != 2 {
		t.Errorf("want three pods with sidecars, one of them a retry, got %v", seen)
	}
}
