//go:build e2e

package install

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/normlb/normlb/internal/testenv/checkout"
	"github.com/normlb/normlb/internal/testenv/harness"
)

// The sample runs as it is shipped: its own role, the product's image, the operator and no shell.
// The cluster has one node with a kubelet, so the plan frees a second one that is only an object.
func TestApplyCronJob(t *testing.T) {
	removeOperatorAfter(t)
	if err := harness.Install(t.Context(), copyOut(t, "install.yaml")); err != nil {
		t.Fatal(err)
	}
	const namespace = "normlb-apply"
	const spare = `{"apiVersion": "v1", "kind": "Node", "metadata": {"name": "spare"},
		"spec": {"taints": [{"key": "example.com/no-kubelet", "effect": "NoSchedule"}]},
		"status": {"allocatable": {"cpu": "1", "memory": "1Gi", "pods": "10"}}}`
	sample := checkout.Path("config", "samples", "apply", "cronjob.yaml")
	harness.Kubectl(t, spare, "apply", "-f", sample, "-f", "-")
	t.Cleanup(func() {
		if _, err := harness.Run(context.WithoutCancel(t.Context()), spare, "kubectl", "delete", "-f", sample, "-f", "-"); err != nil {
			t.Error(err)
		}
	})

	harness.Kubectl(t, "", "-n", namespace, "create", "job", "now", "--from=cronjob/normlb-apply")
	var logs string
	harness.Eventually(t, func() (err error) {
		succeeded := harness.Kubectl(t, "", "-n", namespace, "get", "job", "now", "-o=jsonpath={.status.succeeded}") == "1"
		if logs, err = harness.Run(t.Context(), "", "kubectl", "-n", namespace, "logs", "--all-containers", "job/now"); !succeeded {
			err = errors.Join(fmt.Errorf("the Job has not succeeded: %s", logs), err)
		}
		return err
	})
	closed := harness.Kubectl(t, "", "get", "nodes", "--field-selector=spec.unschedulable=true", "-o=name")
	if closed != "node/spare\n" || !strings.Contains(logs, "CAME TRUE") {
		t.Errorf("the cordoned nodes are %q, after:\n%s", closed, logs)
	}
}
