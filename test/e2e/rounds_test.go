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
	problem.Spec = harness.InRounds(t, harness.Hard(3), 8)
	problem.Spec.Pod.Resources.Requests = littleCPU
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

	type part struct{ index, round int32 }
	ends := map[part]v1alpha1.LoadBalanceShardStatus{}
	for _, shard := range reports() {
		if shard.Status.RoundFinished {
			ends[part{shard.Spec.Index, shard.Status.Round}] = shard.Status
		}
	}
	// Whoever was behind in one round has caught up in the next, mostly to the very number.
	adopted := false
	for at, behind := range ends {
		next, ok := ends[part{at.index, at.round + 1}]
		for other := range int32(3) {
			ahead, known := ends[part{other, at.round}]
			if !ok || !known {
				continue
			}
			if number(t, next.Objective) > number(t, ahead.Objective) || number(t, next.LowerBound) < number(t, ahead.LowerBound) {
				t.Errorf("%s had %s above %s in round %d, and %s only %s above %s in the next",
					ahead.Pod, ahead.Objective, ahead.LowerBound, at.round, next.Pod, next.Objective, next.LowerBound)
			}
			adopted = adopted || next.Pod != ahead.Pod && (behind.Objective != ahead.Objective && next.Objective == ahead.Objective ||
				behind.LowerBound != ahead.LowerBound && next.LowerBound == ahead.LowerBound)
		}
	}
	if !adopted {
		t.Errorf("in %d reports, no pod took over another's objective or bound", len(ends))
	}
}

func TestOnePodAtATimeGivesTheLocalResult(test *testing.T) {
	test.Parallel()
	t := newTrial(test)
	t.limitPods(1)
	t.inRounds()()
}
