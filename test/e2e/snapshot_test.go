//go:build e2e

package e2e

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/testenv/checkout"
	"github.com/normlb/normlb/internal/testenv/harness"
)

// The sample runs as it is shipped: its own RBAC, the product's image and no shell.
func TestSnapshotCronJob(t *testing.T) {
	t.Parallel()
	const namespace, name = "normlb-snapshot", "cluster-cpu"
	sample := checkout.Path("config", "samples", "snapshot", "cronjob.yaml")
	harness.Kubectl(t, "", "apply", "-f", sample)
	t.Cleanup(func() {
		if _, err := harness.Run(context.WithoutCancel(t.Context()), "", "kubectl", "delete", "-f", sample); err != nil {
			t.Error(err)
		}
	})

	var generation int64
	// The second night finds the first one's problem, and a pod of another name.
	for _, night := range []string{"monday", "tuesday"} {
		harness.Kubectl(t, "", "-n", namespace, "create", "job", night, "--from=cronjob/normlb-snapshot")
		harness.Eventually(t, func() error {
			if harness.Kubectl(t, "", "-n", namespace, "get", "job", night, "-o=jsonpath={.status.succeeded}") == "1" {
				return nil
			}
			logs, err := harness.Run(t.Context(), "", "kubectl", "-n", namespace, "logs", "job/"+night)
			return errors.Join(fmt.Errorf("the Job has not succeeded: %s", logs), err)
		})
		problem := cluster.AwaitReady(t, namespace, name)
		if problem.Generation <= generation {
			t.Errorf("%s: the generation is still %d", night, problem.Generation)
		}
		generation = problem.Generation
		harness.Recheck(t, problem)

		for _, prefix := range []string{"normlb-system/normlb-manager-", namespace + "/" + night} {
			if !slices.ContainsFunc(problem.Spec.Jobs, func(job v1alpha1.Job) bool { return strings.HasPrefix(job.Name, prefix) }) {
				t.Errorf("%s: no pod %s among %v", night, prefix, problem.Spec.Jobs)
			}
		}
		if utilisation := *problem.Status.Objective; utilisation <= 0 {
			t.Errorf("%s: the utilisation is %v", night, utilisation)
		}
	}
	if table := harness.Normlb(t, "", "get", "-n", namespace, name); !strings.Contains(table, "No job moves.") {
		t.Errorf("on a cluster of one node:\n%s", table)
	}
}
