//go:build e2e

package e2e

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/testenv/harness"
)

func TestDeletedJobAndShardComeBack(test *testing.T) {
	test.Parallel()
	t := newTrial(test)
	t.create(lasting(2, midRun))
	t.shard(0, reporting)
	t.kubectl("delete", "jobs", "--all")
	t.must(cluster.Delete(t.Context(), t.shard(1, reporting)))
	t.awaitSolved()
}

func TestDeletingAProblemLeavesNothing(test *testing.T) {
	test.Parallel()
	t := newTrial(test)
	t.name = strings.Repeat("nightly.", 31) + "build"
	t.create(lasting(2, time.Hour))
	t.shard(1, reporting)
	if finalizers := t.kubectl("get", "lbp", t.name, "-o", "jsonpath={.metadata.finalizers}"); finalizers != "" {
		t.Errorf("the problem has the finalizers %s", finalizers)
	}

	// The second problem starts while the first one's pods are still stopping.
	t.kubectl("delete", "lbp", t.name)
	t.create(lasting(1, time.Second))
	t.awaitSolved()

	t.patchSpec(`{"solver":{"timeLimit":"1h"}}`)
	t.shard(0, reporting)
	t.kubectl("delete", "lbp", t.name)
	t.awaitNothingLeft()
}

func TestEditAndSuspendStopThePods(test *testing.T) {
	test.Parallel()
	t := newTrial(test)
	t.create(lasting(1, time.Hour))
	cluster.AwaitProblem(t, t.namespace, t.name, func(problem *v1alpha1.LoadBalanceProblem) error {
		if problem.Status.Objective == nil || problem.Status.Gap == nil {
			return errors.New("no progress is shown")
		}
		return nil
	})
	first := t.runningPod(0, "")
	t.patchSpec(`{"suspend":true}`)
	t.kubectl("wait", "--for=delete", "pod/"+first.Name, "--timeout="+harness.Patience.String())
	t.shard(0, func(status v1alpha1.LoadBalanceShardStatus) bool {
		return status.StopReason == v1alpha1.StopInterrupted
	})

	t.patchSpec(`{"suspend":false}`)
	t.runningPod(0, first.Name)
	t.patchSpec(`{"solver":{"timeLimit":"1s"}}`)
	t.awaitSolved()
}
