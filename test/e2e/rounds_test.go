//go:build e2e

package e2e

import (
	"encoding/json"
	"testing"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/testenv/harness"
)

// inRounds starts a run of three workers whose effort is enough for several rounds. It
// returns a check that the result is that of normlb solve.
func (t *trial) inRounds() (expectLocalResult func()) {
	t.Helper()
	problem := harness.Decode(t, blankProblem)
	problem.Spec = harness.Hard(3)
	problem.Spec.Solver.Effort, problem.Spec.Pod.Resources.Requests = new(int64(200)), map[string]v1alpha1.Quantity{"cpu": "50m"}
	t.create(problem.Spec)
	return func() {
		t.Helper()
		t.awaitSolved()
		manifest, err := json.Marshal(problem)
		t.must(err)
		local := harness.Decode(t, harness.Normlb(t, string(manifest), "solve", "-", "-o", "json")).Status
		if got, want := result(t, cluster.AwaitReady(t, t.namespace, t.name).Status), result(t, local); got != want {
			t.Errorf("the cluster gave\n%s\nand normlb solve\n%s", got, want)
		}
	}
}

func TestPodsGoOnFromEachOthersResults(test *testing.T) {
	test.Parallel()
	t := newTrial(test)
	reports := cluster.WatchShards(t, t.namespace)
	t.inRounds()()

	// No pod ends a round behind the best that any had in the round before.
	var finished []v1alpha1.LoadBalanceShardStatus
	for _, shard := range reports() {
		if shard.Status.RoundFinished {
			finished = append(finished, shard.Status)
		}
	}
	used := 0
	for _, later := range finished {
		for _, earlier := range finished {
			if earlier.Round >= later.Round {
				continue
			}
			if number(t, later.Objective) > number(t, earlier.Objective) || number(t, later.LowerBound) < number(t, earlier.LowerBound) {
				t.Errorf("%s had %s above %s in round %d, and %s had %s above %s in round %d",
					earlier.Pod, earlier.Objective, earlier.LowerBound, earlier.Round, later.Pod, later.Objective, later.LowerBound, later.Round)
			}
			if earlier.Pod != later.Pod && later.Task != "" {
				used++
			}
		}
	}
	if used == 0 {
		t.Errorf("no pod followed another, in %d reports", len(finished))
	}
}

func TestOnePodAtATimeGivesTheLocalResult(test *testing.T) {
	test.Parallel()
	t := newTrial(test)
	t.limitPods(1)
	t.inRounds()()
}
