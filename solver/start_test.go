package solver_test

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/normlb/normlb/solver"
	"github.com/normlb/normlb/solver/internal/trial"
	"github.com/normlb/normlb/solver/model"
	"github.com/normlb/normlb/solver/norm"
)

// resume runs the only shard of a problem from earlier reports, and merges what it reports.
func resume(t *testing.T, p *model.Problem, o solver.Options, start ...solver.Report) *solver.Result {
	t.Helper()
	shards, err := solver.Plan(p, o)
	if err != nil {
		t.Fatal(err)
	}
	shards[0].Deal.Start = start
	report, err := solver.RunShard(t.Context(), p, o, shards[0], nil)
	if err != nil {
		t.Fatal(err)
	}
	result, err := solver.Merge(p, o, []solver.Report{report})
	if err != nil || len(result.Warnings) > 0 {
		t.Fatalf("Merge = %+v, %v", result, err)
	}
	if _, err := solver.Verify(p, result); err != nil {
		t.Fatal(err)
	}
	return result
}

// packing has two resources, and about as many machines as its jobs need.
func packing(rng *rand.Rand) *model.Problem {
	p := &model.Problem{
		Machines: []model.Entry{{Count: 8 + rng.IntN(8)}, {Count: 4}}, Norm: norm.Makespan{},
		Limits: &model.Limits{Resources: 2, Allocatable: []int64{1000, 1000, 2000, 1500}},
	}
	for range 2 * 60 {
		p.Limits.Requests = append(p.Limits.Requests, 50+rng.Int64N(400))
	}
	return p
}

func TestAShardWithNoTimeLeftKeepsAllOfItsStart(t *testing.T) {
	trial.Seeds(t, 40, func(t *testing.T, rng *rand.Rand) {
		p := packing(rng)
		p.Capacity = trial.Pick(rng, nil, &model.Capacity{Entry: 0, Target: 0.9}, &model.Capacity{Entry: model.AnyEntry, Target: 0.9})
		if rng.IntN(2) == 0 {
			p = uniform(rng, 80, 12, 1, 1000)
			p.Norm, p.Machines[3].Count = trial.Pick(rng, trial.ExactNorms()...), 6
			p.Capacity = trial.Pick(rng, nil, &model.Capacity{Entry: 3, Target: p.Norm.Value(slices.Repeat([]float64{550}, 14))})
		}
		o := solver.Options{Workers: 1, Effort: 1}
		poor := runShards(t, p, o)[0]
		o.Effort = 40
		start := []solver.Report{poor, runShards(t, p, o)[0]}
		rng.Shuffle(2, func(a, b int) { start[a], start[b] = start[b], start[a] })
		want, err := solver.Merge(p, o, start)
		if err != nil {
			t.Fatal(err)
		}
		got := resume(t, p, solver.Options{Workers: 1, TimeLimit: time.Nanosecond}, start...)
		if worse(p, got, want) {
			t.Errorf("the start gives %+v with %+v\nand the shard %+v with %+v", want, want.Capacity, got, got.Capacity)
		}
	})
}

// worse reports whether a has a worse answer than b, or proves less.
func worse(p *model.Problem, a, b *solver.Result) bool {
	above := func(x, y float64) bool { return x > y && !near(x, y) }
	switch {
	case b.NoPlan != nil:
		return a.NoPlan != nil && (len(a.NoPlan.Jobs) > len(b.NoPlan.Jobs) || (b.NoPlan.Verdict == solver.Infeasible && a.NoPlan.Verdict != solver.Infeasible))
	case a.NoPlan != nil || (b.Target != solver.NotFound && a.Target != b.Target):
		return true
	case p.Capacity != nil && p.Capacity.Entry == model.AnyEntry:
		return b.Target == solver.Met && (above(a.Capacity.Cost, b.Capacity.Cost) || above(b.Capacity.CostAtLeast, a.Capacity.CostAtLeast))
	case p.Capacity != nil && (a.Capacity.AtLeast < b.Capacity.AtLeast || a.Capacity.Count != b.Capacity.Count):
		return a.Capacity.AtLeast < b.Capacity.AtLeast || (b.Target == solver.Met && a.Capacity.Count > b.Capacity.Count)
	}
	return above(a.Objective, b.Objective) || above(b.LowerBound, a.LowerBound)
}

func TestAStartLeavesTheBoundTrue(t *testing.T) {
	trial.Seeds(t, 100, func(t *testing.T, rng *rand.Rand) {
		p := tiny(rng)
		o := solver.Options{Workers: 1, Effort: 1, Algorithm: trial.Pick(rng, solver.Auto, solver.LPRounding)}
		start := runShards(t, p, o)
		o.Algorithm, o.Effort = solver.Auto, 5000
		if got, want := resume(t, p, o, start...), newNaive(t, p, 0).optimum(); !near(got.Objective, want) || got.LowerBound > want*(1+1e-12) {
			t.Errorf("got %v with the bound %v, want %v", got.Objective, got.LowerBound, want)
		}
	})
}

func TestTheStartOfAnotherProblemIsRefused(t *testing.T) {
	rng, o := rand.New(rand.NewPCG(1, 1)), solver.Options{Workers: 1, Effort: 1}
	p := uniform(rng, 20, 3, 1, 9)
	shards, err := solver.Plan(p, o)
	if err != nil {
		t.Fatal(err)
	}
	for _, other := range []*model.Problem{uniform(rng, 21, 3, 1, 9), packing(rng)} {
		shards[0].Deal.Start = runShards(t, other, o)
		if _, err := solver.RunShard(t.Context(), p, o, shards[0], nil); err == nil {
			t.Error("it was taken")
		}
	}
}
