//go:build e2e

package e2e

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"testing"
	"time"

	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/testenv/harness"
)

// A trial is one problem in a namespace of its own, on which a test inflicts something.
type trial struct {
	testing.TB

	namespace, name string
}

func newTrial(tb testing.TB) *trial {
	tb.Helper()
	return &trial{TB: tb, namespace: cluster.Namespace(tb), name: "nightly"}
}

// littleCPU is a request with which the pods of all parallel tests fit on two cores.
var littleCPU = map[string]v1alpha1.Quantity{"cpu": "50m"}

// lasting is a problem whose gap stays open, so that each worker takes the whole
// time. Its CPU limit lets several such tests share a small machine.
func lasting(workers int32, timeLimit time.Duration) v1alpha1.LoadBalanceProblemSpec {
	spec := harness.Hard(workers)
	spec.Solver.TimeLimit = &metav1.Duration{Duration: timeLimit}
	spec.Pod.Resources = v1alpha1.Resources{
		Requests: littleCPU, Limits: map[string]v1alpha1.Quantity{"cpu": "150m"},
	}
	return spec
}

// midRun is long enough for a test to act between a worker's first report and its last.
const midRun = 15 * time.Second

func (t *trial) must(err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (t *trial) create(spec v1alpha1.LoadBalanceProblemSpec) {
	t.Helper()
	t.must(cluster.Create(t.Context(), &v1alpha1.LoadBalanceProblem{
		ObjectMeta: metav1.ObjectMeta{Namespace: t.namespace, Name: t.name}, Spec: spec,
	}))
}

func (t *trial) kubectl(args ...string) string {
	t.Helper()
	return harness.Kubectl(t, "", append([]string{"-n", t.namespace}, args...)...)
}

func (t *trial) patchSpec(merge string) {
	t.Helper()
	t.kubectl("patch", "lbp", t.name, "--type=merge", "-p", `{"spec":`+merge+`}`)
}

// await returns the problem once the condition is true for the reason, and its message has the text.
func (t *trial) await(condition, reason, text string) *v1alpha1.LoadBalanceProblem {
	t.Helper()
	return cluster.AwaitProblem(t, t.namespace, t.name, func(problem *v1alpha1.LoadBalanceProblem) error {
		c := meta.FindStatusCondition(problem.Status.Conditions, condition)
		if c == nil || c.Status != metav1.ConditionTrue || c.ObservedGeneration != problem.Generation ||
			c.Reason != reason || !strings.Contains(c.Message, text) {
			return fmt.Errorf("want %s for the reason %s with %q, got %+v", condition, reason, text, problem.Status.Conditions)
		}
		return nil
	})
}

// awaitSolved wants a right result from every worker, and nothing left of the run.
func (t *trial) awaitSolved() {
	t.Helper()
	problem := cluster.AwaitReady(t, t.namespace, t.name)
	harness.Recheck(t, problem)
	if run := problem.Status.Run; run.Finished != run.Workers {
		t.Errorf("run %+v, conditions %+v", run, problem.Status.Conditions)
	}
	t.awaitNothingLeft()
}

func (t *trial) awaitNothingLeft() {
	t.Helper()
	harness.Eventually(t, func() error {
		left := t.kubectl("get", "pods,jobs,loadbalanceshards,loadbalancedeals,serviceaccounts,roles,rolebindings",
			"-l", "app.kubernetes.io/managed-by=normlb", "-o", "name")
		if left != "" {
			return errors.New("these are left: " + left)
		}
		return nil
	})
}

// shard returns the shard with the index once check accepts it.
func (t *trial) shard(index int, check func(v1alpha1.LoadBalanceShardStatus) bool) *v1alpha1.LoadBalanceShard {
	t.Helper()
	var found *v1alpha1.LoadBalanceShard
	harness.Eventually(t, func() error {
		var shards v1alpha1.LoadBalanceShardList
		t.must(cluster.List(t.Context(), &shards, client.InNamespace(t.namespace)))
		for i, shard := range shards.Items {
			if int(shard.Spec.Index) == index && check(shard.Status) {
				found = &shards.Items[i]
				return nil
			}
		}
		return fmt.Errorf("shard %d is not as wanted", index)
	})
	return found
}

func reporting(status v1alpha1.LoadBalanceShardStatus) bool { return status.Pod != "" }

// runningPod returns a pod in which the worker with the index is running, other
// than the named one.
func (t *trial) runningPod(index int, except string) *corev1.Pod {
	t.Helper()
	var found *corev1.Pod
	harness.Eventually(t, func() error {
		var pods corev1.PodList
		t.must(cluster.List(t.Context(), &pods, client.InNamespace(t.namespace),
			client.MatchingLabels{batchv1.JobCompletionIndexAnnotation: strconv.Itoa(index)}))
		for i, pod := range pods.Items {
			if pod.Name != except && pod.DeletionTimestamp == nil && container(&pod, "worker").State.Running != nil {
				found = &pods.Items[i]
				return nil
			}
		}
		return fmt.Errorf("worker %d is not running", index)
	})
	return found
}

func container(pod *corev1.Pod, name string) corev1.ContainerStatus {
	for _, status := range pod.Status.ContainerStatuses {
		if status.Name == name {
			return status
		}
	}
	return corev1.ContainerStatus{}
}

// kill ends a container without warning.
func kill(tb testing.TB, pod *corev1.Pod, name string) {
	tb.Helper()
	signal(tb, pod, name, "SIGKILL")
}

func signal(tb testing.TB, pod *corev1.Pod, name, signal string) {
	tb.Helper()
	harness.OnNode(tb, "ctr", "tasks", "kill", "--signal="+signal, strings.TrimPrefix(container(pod, name).ContainerID, "containerd://"))
}

// limitPods sets a quota, and returns once it is enforced.
func (t *trial) limitPods(count int) {
	t.Helper()
	t.kubectl("create", "quota", "pods", "--hard=pods="+strconv.Itoa(count))
	t.kubectl("wait", "quota/pods", "--for=jsonpath={.status.used.pods}=0", "--timeout="+harness.Patience.String())
}

// mutatePods has the API server change the namespace's new pods, as an injector
// would, by a JSON patch in CEL. It returns once a pod comes out with the text.
func (t *trial) mutatePods(patch, text string) (undo func()) {
	t.Helper()
	policy := fmt.Sprintf(`
apiVersion: admissionregistration.k8s.io/v1
kind: MutatingAdmissionPolicy
metadata: {name: %[1]s}
spec:
  reinvocationPolicy: Never
  matchConstraints:
    namespaceSelector: {matchLabels: {kubernetes.io/metadata.name: %[1]s}}
    resourceRules: [{apiGroups: [""], apiVersions: [v1], operations: [CREATE], resources: [pods]}]
  mutations: [{patchType: JSONPatch, jsonPatch: {expression: %[2]q}}]
---
apiVersion: admissionregistration.k8s.io/v1
kind: MutatingAdmissionPolicyBinding
metadata: {name: %[1]s}
spec: {policyName: %[1]s}
`, t.namespace, patch)
	harness.Kubectl(t, policy, "apply", "-f", "-")
	undo = func() {
		if _, err := harness.Run(context.WithoutCancel(t.Context()), policy, "kubectl", "delete", "--ignore-not-found", "-f", "-"); err != nil {
			t.Error(err)
		}
	}
	t.Cleanup(undo)

	const probe = `
apiVersion: v1
kind: Pod
metadata: {name: probe}
spec:
  securityContext: {runAsNonRoot: true, seccompProfile: {type: RuntimeDefault}}
  containers: [{name: probe, image: probe, securityContext: {allowPrivilegeEscalation: false, capabilities: {drop: [ALL]}}}]
`
	harness.Eventually(t, func() error {
		out, err := harness.Run(t.Context(), probe, "kubectl", "-n", t.namespace, "create", "--dry-run=server", "-o", "yaml", "-f", "-")
		if err == nil && !strings.Contains(out, text) {
			err = errors.New("the policy is not yet in force")
		}
		return err
	})
	return undo
}

// managerPods returns the manager's pods once that many are running.
func managerPods(tb testing.TB, count int) []corev1.Pod {
	tb.Helper()
	var pods corev1.PodList
	harness.Eventually(tb, func() error {
		if err := cluster.List(tb.Context(), &pods, client.InNamespace(harness.ManagerNamespace)); err != nil {
			return err
		}
		for _, pod := range pods.Items {
			if !container(&pod, "manager").Ready || pod.DeletionTimestamp != nil {
				return fmt.Errorf("%s is not ready", pod.Name)
			}
		}
		if len(pods.Items) != count {
			return fmt.Errorf("the manager has %d pods, not %d", len(pods.Items), count)
		}
		return nil
	})
	return pods.Items
}
