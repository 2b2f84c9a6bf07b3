package testenv

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/normlb/normlb/internal/testenv/checkout"
)

// StartScheduler runs a real kube-scheduler, with its default plugins, until the
// test ends. Nodes exist only as objects, so pods are bound but never start.
func (e *Env) StartScheduler(tb testing.TB) {
	tb.Helper()
	e.startProgram(tb, "kube-scheduler")
}

// StartControllers runs a real kube-controller-manager until the test ends. It has the
// controllers of workloads and disruption budgets, but none that would miss a kubelet.
func (e *Env) StartControllers(tb testing.TB) {
	tb.Helper()
	e.startProgram(tb, "kube-controller-manager",
		"--controllers=deployment,replicaset,statefulset,daemonset,job,disruption,garbagecollector,ttl-after-finished")
}

func (e *Env) startProgram(tb testing.TB, name string, args ...string) {
	tb.Helper()
	programs, err := checkout.KubernetesPrograms(name)
	if err != nil {
		tb.Fatal(err)
	}
	logs, err := os.Create(filepath.Join(tb.TempDir(), name+".log"))
	if err != nil {
		tb.Fatal(err)
	}
	cmd := exec.CommandContext(tb.Context(), filepath.Join(programs, name), append(args, "--kubeconfig="+e.Kubeconfig,
		"--leader-elect=false", "--secure-port=0", "--kube-api-qps=5000", "--kube-api-burst=5000")...)
	cmd.Stdout, cmd.Stderr = logs, logs
	if err := cmd.Start(); err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() {
		// The end of the test's context has killed it, unless it had failed by itself.
		if err := cmd.Wait(); cmd.ProcessState.Exited() {
			text, _ := os.ReadFile(logs.Name())
			tb.Errorf("%s ended early: %v\n%s", name, err, text)
		}
		logs.Close()
	})
}
