//go:build e2e

package install

import (
	"errors"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/testenv/checkout"
	"github.com/normlb/normlb/internal/testenv/harness"
)

// "make test-e2e" builds bin/released from the commit in test/released/testdata.
func TestUpgradeFromTheLastRelease(t *testing.T) {
	removeOperatorAfter(t)
	released, namespace := checkout.Path("bin", "released"), cluster.Namespace(t)
	harness.MustRun(t, "", "local-cluster", "load", filepath.Join(released, "image.tar"))
	if err := harness.Install(t.Context(), filepath.Join(released, "install.yaml")); err != nil {
		t.Fatal(err)
	}
	pods := cluster.WatchPods(t, namespace)
	solved := cluster.SolveMainSample(t, namespace)
	archives, _ := filepath.Glob(filepath.Join(released, "normlb-linux-*.tar.gz"))
	dir := t.TempDir()
	harness.MustRun(t, "", "tar", "-C", dir, "-xzf", strings.Join(archives, ""))
	table := harness.MustRun(t, "", filepath.Join(dir, "normlb"), "get", "-n", namespace, solved.Name, "-o", "csv")

	running := &v1alpha1.LoadBalanceProblem{ObjectMeta: metav1.ObjectMeta{Namespace: namespace, Name: "running"}, Spec: harness.Hard(1)}
	running.Spec.Solver.TimeLimit = &metav1.Duration{Duration: 15 * time.Second}
	if err := cluster.Create(t.Context(), running); err != nil {
		t.Fatal(err)
	}
	before := cluster.AwaitProblem(t, namespace, running.Name, func(p *v1alpha1.LoadBalanceProblem) error {
		if p.Status.Objective == nil {
			return errors.New("no worker has reported")
		}
		return nil
	})
	// A stopped worker cannot finish, so the run spans the upgrade however long that takes.
	resume := harness.Pause(t, "--newest", "--full", "^/normlb worker")
	if err := harness.Install(t.Context(), checkout.Path("dist", "install.yaml")); err != nil {
		t.Fatal(err)
	}
	harness.Eventually(t, func() error {
		images := harness.Kubectl(t, "", "-n", harness.ManagerNamespace, "get", "pods", "-o", "jsonpath={.items[*].spec.containers[0].image}")
		if images != harness.Image {
			return errors.New("the managers run " + images)
		}
		return nil
	})
	resume()

	after := cluster.AwaitReady(t, namespace, running.Name)
	harness.Recheck(t, after)
	if run := after.Status.Run; run.ID != before.Status.Run.ID || run.Job != before.Status.Run.Job || run.Finished != 1 {
		t.Errorf("the run %+v became %+v", before.Status.Run, run)
	}
	cluster.SolveMainSample(t, cluster.Namespace(t))

	// By now the new manager has long since been over the finished problem.
	if kept := cluster.AwaitReady(t, namespace, solved.Name); !reflect.DeepEqual(kept.Status, solved.Status) {
		t.Errorf("the status\n%+v\nbecame\n%+v", solved.Status, kept.Status)
	}
	for _, pod := range pods() {
		if image := pod.Spec.Containers[0].Image; image == harness.Image {
			t.Errorf("the pod %s began after the upgrade", pod.Name)
		}
	}
	if now := harness.Normlb(t, "", "get", "-n", namespace, solved.Name, "-o", "csv"); now != table {
		t.Errorf("the result read\n%s\nand now reads\n%s", table, now)
	}
	harness.Normlb(t, harness.Kubectl(t, "", "get", "-n", namespace, "lbp", solved.Name, "-o", "yaml"), "verify", "-")
}
