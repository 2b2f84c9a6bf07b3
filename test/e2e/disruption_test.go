//go:build e2e

package e2e

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	policyv1 "k8s.io/api/policy/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/testenv/harness"
)

func (t *trial) evict(pod *corev1.Pod) {
	t.Helper()
	t.must(cluster.SubResource("eviction").Create(t.Context(), pod, &policyv1.Eviction{}))
}

// reportingPod returns the running pod of worker 0, other than the named one, once it has reported.
func (t *trial) reportingPod(except string) *corev1.Pod {
	t.Helper()
	pod := t.runningPod(0, except)
	t.shard(0, func(status v1alpha1.LoadBalanceShardStatus) bool { return status.Pod == pod.Name })
	return pod
}

func number(t *trial, text string) float64 {
	t.Helper()
	value, err := strconv.ParseFloat(text, 64)
	t.must(err)
	return value
}

// The third pause alone, of 40 s, would be longer than the deadline.
func TestRunOutlivesEvictionsAndDeletions(test *testing.T) {
	test.Parallel()
	t := newTrial(test)
	spec := lasting(1, time.Hour)
	spec.ProgressDeadline = &metav1.Duration{Duration: 30 * time.Second}
	t.create(spec)
	pod := t.reportingPod("")
	for round := range 4 {
		if round == 0 {
			t.must(cluster.Delete(t.Context(), pod))
		} else {
			t.evict(pod)
		}
		began := time.Now()
		before := t.shard(0, reporting).Status
		pod = t.reportingPod(pod.Name)
		after := t.shard(0, reporting).Status
		if number(t, after.Objective) > number(t, before.Objective) || number(t, after.LowerBound) < number(t, before.LowerBound) ||
			after.ElapsedMilliseconds < before.ElapsedMilliseconds || after.ElapsedMilliseconds == 0 {
			t.Errorf("%s above %s after %d ms became %s above %s after %d ms",
				before.Objective, before.LowerBound, before.ElapsedMilliseconds, after.Objective, after.LowerBound, after.ElapsedMilliseconds)
		}
		t.Logf("pod %d reported after %.0f s", round+2, time.Since(began).Seconds())
		if count := pod.Annotations[batchv1.JobIndexFailureCountAnnotation]; count != "0" {
			t.Errorf("round %d leaves %s failures", round, count)
		}
	}
	t.await(v1alpha1.ConditionReconciling, v1alpha1.ReasonSolving, "1 running")
}

// The old worker goes on running and reporting, as on a node whose kubelet has died.
func TestWorkerOnADeadNodeIsReplaced(test *testing.T) {
	t := newTrial(test)
	t.create(lasting(1, time.Hour))
	stuck := t.reportingPod("")
	resume := harness.Pause(t, "--exact", "kubelet")
	t.evict(stuck)
	began := time.Now()
	harness.Eventually(t, func() error {
		var pods corev1.PodList
		t.must(cluster.List(t.Context(), &pods, client.InNamespace(t.namespace)))
		if len(pods.Items) != 1 || pods.Items[0].Name == stuck.Name {
			return errors.New("the pod has not been replaced")
		}
		return nil
	})
	t.Logf("the pod was replaced after %.0f s", time.Since(began).Seconds())
	resume()
	if count := t.reportingPod(stuck.Name).Annotations[batchv1.JobIndexFailureCountAnnotation]; count != "0" {
		t.Errorf("a dead node counts as %s failures", count)
	}
	managerPods(t, 1)
}

func TestSuspendedJobIsQueued(test *testing.T) {
	test.Parallel()
	t := newTrial(test)
	t.create(lasting(1, midRun))
	job := metav1.GetControllerOf(t.reportingPod(""))
	pods := cluster.WatchPods(t, t.namespace)
	t.kubectl("patch", "job", job.Name, "-p", `{"spec":{"suspend":true}}`)
	t.await(v1alpha1.ConditionReconciling, v1alpha1.ReasonQueued, job.Name)
	t.patchSpec(`{"progressDeadline":"5s"}`)
	time.Sleep(8 * time.Second)
	t.await(v1alpha1.ConditionReconciling, v1alpha1.ReasonQueued, job.Name)
	t.patchSpec(`{"progressDeadline":null}`)
	t.kubectl("patch", "job", job.Name, "-p", `{"spec":{"suspend":false}}`)
	t.awaitSolved()
	if seen := pods(); len(seen) != 2 || slices.ContainsFunc(seen, func(pod corev1.Pod) bool { return metav1.GetControllerOf(&pod).UID != job.UID }) {
		t.Errorf("want two pods of one Job, got %v", seen)
	}
}

func TestGatedPodIsQueued(test *testing.T) {
	test.Parallel()
	t := newTrial(test)
	t.mutatePods(`[JSONPatch{op: "add", path: "/spec/schedulingGates", value: [Object.spec.schedulingGates{name: "example.com/quota"}]}]`, "quota")
	t.create(lasting(1, time.Second))
	t.await(v1alpha1.ConditionReconciling, v1alpha1.ReasonQueued, "scheduling gates")
	t.kubectl("patch", strings.TrimSpace(t.kubectl("get", "pods", "-o", "name")), "--type=merge", "-p", `{"spec":{"schedulingGates":null}}`)
	t.awaitSolved()
}

// An abort, as from a failed assertion in CLP, makes a report that is much longer than a termination message.
func TestCrashKeepsItsCause(test *testing.T) {
	test.Parallel()
	t := newTrial(test)
	t.create(lasting(1, time.Hour))
	last := ""
	for range 3 {
		pod := t.reportingPod(last)
		signal(t, pod, "worker", "SIGABRT")
		last = pod.Name
	}
	problem := t.await(v1alpha1.ConditionStalled, v1alpha1.ReasonWorkersFailed, "SIGABRT: abort")
	t.Log(problem.Status.Conditions[0].Message)
	if log := harness.Kubectl(t, "", "-n", harness.ManagerNamespace, "logs", leader(t)); !strings.Contains(log, `"terminationMessage":"SIGABRT`) {
		t.Error("the manager's log lacks the trace")
	}
}

func TestFlagsKeepAPodsOwnCredentials(test *testing.T) {
	test.Parallel()
	t := newTrial(test)
	t.create(lasting(1, time.Second))
	t.kubectl("create", "serviceaccount", "reader")
	t.kubectl("create", "rolebinding", "reader", "--clusterrole=normlb-viewer", "--serviceaccount="+t.namespace+":reader")
	t.awaitSolved()
	harness.Kubectl(t, fmt.Sprintf(`
apiVersion: v1
kind: Pod
metadata: {name: reader, namespace: %s}
spec:
  serviceAccountName: reader
  restartPolicy: Never
  securityContext: {runAsNonRoot: true, seccompProfile: {type: RuntimeDefault}}
  containers:
    - {name: get, image: %q, args: [get, %s, --request-timeout=2m, -o, csv],
       securityContext: {allowPrivilegeEscalation: false, capabilities: {drop: [ALL]}}}
`, t.namespace, harness.Image, t.name), "create", "-f", "-")
	harness.Eventually(t, func() error {
		if phase := t.kubectl("get", "pod", "reader", "-o", "jsonpath={.status.phase}"); phase != "Succeeded" && phase != "Failed" {
			return errors.New("the pod is " + phase)
		}
		return nil
	})
	if got, want := t.kubectl("logs", "reader"), harness.Normlb(t, "", "get", "-n", t.namespace, t.name, "-o", "csv"); got != want {
		t.Errorf("in a pod it prints\n%s", got)
	}
}
