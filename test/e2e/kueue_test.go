//go:build e2e && kueue

package e2e

import (
	"encoding/base64"
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/testenv/checkout"
	"github.com/normlb/normlb/internal/testenv/harness"
)

// startKueue runs Kueue's controller beside the API server, with its webhook for
// Jobs. It borrows the API server's certificate, which is good for the loopback.
func startKueue(t *testing.T) {
	t.Helper()
	harness.Kubectl(t, "", "apply", "--server-side", "-f", filepath.Join(os.Getenv("KUEUE_SOURCE"), "config", "components", "crd", "bases"))
	harness.Kubectl(t, "", "wait", "--for=condition=Established", "crd", "--all")
	dir, keys := t.TempDir(), os.Getenv("CLUSTER_DIR")
	certificate, err := os.ReadFile(filepath.Join(keys, "tls.crt"))
	if err == nil {
		err = os.WriteFile(filepath.Join(dir, "config.yaml"), fmt.Appendf(nil, `
apiVersion: config.kueue.x-k8s.io/v1beta2
kind: Configuration
webhook: {host: 127.0.0.1, port: 9443, certDir: %q}
metrics: {bindAddress: "0"}
health: {healthProbeBindAddress: "127.0.0.1:8081"}
leaderElection: {leaderElect: false}
internalCertManagement: {enable: false}
integrations: {frameworks: [batch/job]}
featureGates: {VisibilityOnDemand: false}
`, keys), 0o600)
	}
	if err != nil {
		t.Fatal(err)
	}
	// Kueue wants a certificate under /etc even for metrics that are off, so it gets an /etc of
	// its own. It runs among the node's processes, and so ends with the cluster.
	harness.OnNode(t, "unshare", "--mount", "--propagation=private", "sh", "-ec", `mount -t tmpfs tmpfs /etc
		mkdir -p /etc/kueue/metrics/certs && cp "$2"/tls.* /etc/kueue/metrics/certs
		"$0" --config "$1/config.yaml" >"$2/kueue.log" 2>&1 &`, checkout.Path("bin", "tools", "kueue"), dir, keys)
	t.Cleanup(func() {
		if log, _ := os.ReadFile(filepath.Join(keys, "kueue.log")); t.Failed() {
			t.Logf("%s", log)
		}
	})
	harness.Kubectl(t, fmt.Sprintf(`
apiVersion: admissionregistration.k8s.io/v1
kind: MutatingWebhookConfiguration
metadata: {name: kueue}
webhooks:
  - name: mjob.kb.io
    clientConfig: {url: "https://127.0.0.1:9443/mutate-batch-v1-job", caBundle: %s}
    rules: [{apiGroups: [batch], apiVersions: [v1], operations: [CREATE], resources: [jobs]}]
    admissionReviewVersions: [v1]
    sideEffects: None
`, base64.StdEncoding.EncodeToString(certificate)), "apply", "-f", "-")
}

// The quota is one worker's. A second problem waits for the first, and a third preempts it.
func TestKueueQueuesAndPreempts(test *testing.T) {
	startKueue(test)
	first := newTrial(test)
	harness.Kubectl(test, fmt.Sprintf(`
apiVersion: v1
kind: List
items:
  - {apiVersion: kueue.x-k8s.io/v1beta2, kind: ResourceFlavor, metadata: {name: any}}
  - {apiVersion: kueue.x-k8s.io/v1beta2, kind: WorkloadPriorityClass, metadata: {name: urgent}, value: 1000}
  - {apiVersion: kueue.x-k8s.io/v1beta2, kind: LocalQueue, metadata: {name: batch, namespace: %s}, spec: {clusterQueue: all}}
  - apiVersion: kueue.x-k8s.io/v1beta2
    kind: ClusterQueue
    metadata: {name: all}
    spec:
      namespaceSelector: {}
      preemption: {withinClusterQueue: LowerPriority}
      resourceGroups:
        - coveredResources: [cpu, memory]
          flavors: [{name: any, resources: [{name: cpu, nominalQuota: 50m}, {name: memory, nominalQuota: 1Gi}]}]
`, first.namespace), "apply", "-f", "-")
	submit := func(name, priority string, timeLimit time.Duration) *trial {
		problem := &v1alpha1.LoadBalanceProblem{ObjectMeta: metav1.ObjectMeta{Namespace: first.namespace, Name: name}, Spec: lasting(1, timeLimit)}
		problem.Labels = map[string]string{"kueue.x-k8s.io/queue-name": "batch"}
		if priority != "" {
			problem.Labels["kueue.x-k8s.io/priority-class"] = priority
		}
		problem.Spec.ProgressDeadline = &metav1.Duration{Duration: 20 * time.Second}
		first.must(cluster.Create(test.Context(), problem))
		return &trial{TB: test, namespace: first.namespace, name: name}
	}
	harness.Eventually(test, func() error {
		_, err := harness.Run(test.Context(), "", "kubectl", "wait", "--for=condition=Active", "clusterqueue/all", "--timeout=0")
		return err
	})

	pods := cluster.WatchPods(test, first.namespace)
	submit(first.name, "", 40*time.Second)
	job := metav1.GetControllerOf(first.reportingPod(""))
	second := submit("second", "", time.Second)
	second.await(v1alpha1.ConditionReconciling, v1alpha1.ReasonQueued, "waits in the queue batch")

	// Both wait for longer than their deadlines.
	urgent := submit("urgent", "urgent", 30*time.Second)
	first.await(v1alpha1.ConditionReconciling, v1alpha1.ReasonQueued, "waits in the queue batch")
	for _, t := range []*trial{urgent, first, second} {
		problem := cluster.AwaitReady(t, t.namespace, t.name)
		harness.Recheck(t, problem)
		if ready := meta.FindStatusCondition(problem.Status.Conditions, v1alpha1.ConditionReady); ready.Reason != v1alpha1.ReasonSolved {
			t.Errorf("%s: %+v", t.name, ready)
		}
	}
	ran := 0
	for _, pod := range pods() {
		if metav1.GetControllerOf(&pod).UID == job.UID {
			ran++
		}
	}
	if ran != 2 {
		test.Errorf("the preempted Job had %d pods, not 2", ran)
	}
	first.awaitNothingLeft()
}
