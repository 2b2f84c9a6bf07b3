//go:build e2e

package e2e

import (
	"fmt"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/testenv/harness"
)

// restartManager gives a benchmark a manager that leads and has no past.
func restartManager(b *testing.B) {
	harness.Kubectl(b, "", "-n", harness.ManagerNamespace, "delete", "pod", managerPods(b, 1)[0].Name)
	managerPods(b, 1)
	cluster.SolveMainSample(b, cluster.Namespace(b))
}

// reportManagerMemory reports the manager's peak resident memory, program included.
func reportManagerMemory(b *testing.B) {
	status := container(&managerPods(b, 1)[0], "manager")
	if status.RestartCount > 0 {
		b.Fatalf("the manager was restarted: %+v", status.LastTerminationState)
	}
	_, task, _ := strings.Cut(harness.OnNode(b, "ctr", "tasks", "list"), strings.TrimPrefix(status.ContainerID, "containerd://"))
	_, peak, _ := strings.Cut(harness.OnNode(b, "cat", "/proc/"+strings.Fields(task)[0]+"/status"), "VmHWM:")
	kibibytes, err := strconv.ParseFloat(strings.Fields(peak)[0], 64)
	if err != nil {
		b.Fatal(err)
	}
	b.ReportMetric(kibibytes*1024/1e6, "manager-MB")
}

// smallProblem has an effort, so that its run waits for every pod.
func smallProblem(name string, workers int) string {
	return fmt.Sprintf(`---
apiVersion: normlb.io/v1alpha1
kind: LoadBalanceProblem
metadata: {name: %s}
spec:
  machines: [{name: gpu}, {name: cpu, count: 2, speed: 1.5}]
  jobs: [{name: lint, size: 3}, {name: train, sizes: {gpu: 20}}, {name: etl, size: 12, sizes: {gpu: 5}}]
  solver: {workers: %d, effort: 1000}
`, name, workers)
}

func BenchmarkHundredProblems(b *testing.B) {
	restartManager(b)
	for b.Loop() {
		t := newTrial(b)
		var manifests strings.Builder
		for i := range 100 {
			manifests.WriteString(smallProblem(fmt.Sprint("p", i), 2))
		}
		harness.Kubectl(t, manifests.String(), "-n", t.namespace, "apply", "-f", "-")
		t.kubectl("wait", "--for=condition=Ready", "lbp", "--all", "--timeout=20m")
		for i := range 100 {
			t.name = fmt.Sprint("p", i)
			harness.Recheck(t, t.await(v1alpha1.ConditionReady, v1alpha1.ReasonSolved, ""))
		}
	}
	reportManagerMemory(b)
}

// BenchmarkOverhead compares a small problem with an Indexed Job whose pods run
// the same image and do nothing.
func BenchmarkOverhead(b *testing.B) {
	const pods = 3
	bare := fmt.Sprintf(`
apiVersion: batch/v1
kind: Job
metadata: {name: bare}
spec:
  completionMode: Indexed
  completions: %[1]d
  parallelism: %[1]d
  template:
    spec:
      restartPolicy: Never
      securityContext: {runAsNonRoot: true, seccompProfile: {type: RuntimeDefault}}
      containers:
        - name: bare
          image: %[2]s
          args: [version]
          securityContext: {allowPrivilegeEscalation: false, capabilities: {drop: [ALL]}}
`, pods, harness.Image)

	t := newTrial(b)
	t.kubectl("wait", "--for=create", "serviceaccount/default")
	measure := func(manifest, object, condition string) float64 {
		began := time.Now()
		harness.Kubectl(t, manifest, "-n", t.namespace, "apply", "-f", "-")
		t.kubectl("wait", "--for=condition="+condition, object, "--timeout="+harness.Patience.String())
		took := time.Since(began)
		t.kubectl("delete", object, "--cascade=foreground")
		t.awaitNothingLeft()
		return took.Seconds()
	}
	var job, problem float64
	for b.Loop() {
		job += measure(bare, "job/bare", "Complete")
		problem += measure(smallProblem("small", pods), "lbp/small", "Ready")
	}
	b.ReportMetric(job/float64(b.N), "job-s")
	b.ReportMetric(problem/float64(b.N), "problem-s")
}

// BenchmarkLargestInput checks the memory defaults of the manager and the
// workers against an input at the limits: 200,000 jobs and 20 million sizes.
func BenchmarkLargestInput(b *testing.B) {
	restartManager(b)
	table, _ := sizeTable(200_000, 100, 8, 99)
	for b.Loop() {
		t := newTrial(b)
		t.importTable(table)
		t.await(v1alpha1.ConditionReady, v1alpha1.ReasonSolved, "")
	}
	reportManagerMemory(b)
}
