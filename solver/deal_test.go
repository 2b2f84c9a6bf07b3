package solver_test

import (
	"context"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/normlb/normlb/solver"
	"github.com/normlb/normlb/solver/internal/trial"
	"github.com/normlb/normlb/solver/model"
	"github.com/normlb/normlb/solver/norm"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// travel packs and unpacks a report.
func travel(t *testing.T, r solver.Report) solver.Report {
	t.Helper()
	var read solver.Report
	if err := read.UnmarshalBinary(must(r.MarshalBinary())); err != nil {
		t.Fatal(err)
	}
	return read
}

// runRounds does what a cluster does with an effort, one pod at a time. It returns the result
// after each round. Reports that lost picks never arrive.
func runRounds(t *testing.T, p *model.Problem, o solver.Options, lost func() bool) []*solver.Result {
	t.Helper()
	var results []*solver.Result
	shards := must(solver.Plan(p, o))
	for deal := (solver.Deal{Round: 1}); ; deal.Round++ {
		var reports []solver.Report
		for k, shard := range slices.Backward(shards) {
			if shard.Deal = deal; (k == 0 && len(reports) == 0) || !lost() {
				reports = append(reports, travel(t, must(solver.RunShard(t.Context(), p, o, shard, nil))))
			}
		}
		results = append(results, must(solver.Merge(p, o, reports)))
		if slices.ContainsFunc(reports, func(r solver.Report) bool { return r.StopReason != "" }) {
			return results
		}
		deal.Start = []solver.Report{travel(t, must(solver.Combine(p, o, reports)))}
	}
}

func never() bool { return false }

// correlated has slow machines that hold a job or two, which the fractional bound cannot see.
func correlated(rng *rand.Rand, jobs, machines int, n norm.Norm) *model.Problem {
	p, slowness := &model.Problem{Machines: slices.Repeat([]model.Entry{{Count: 1}}, machines), Norm: n}, rng.Perm(100)
	for k := range jobs * machines {
		p.Sizes = append(p.Sizes, float64(2+slowness[k%machines%100]+rng.IntN(20))+rng.Float64())
	}
	return p
}

// purchase asks for the cheapest of many machines of three kinds.
func purchase(rng *rand.Rand, jobs int) *model.Problem {
	p := &model.Problem{
		Machines: slices.Repeat([]model.Entry{{Count: jobs / 6}}, 3), Prices: []float64{1, 1.83, 1.37}, Capacity: &model.Capacity{Entry: model.AnyEntry, Target: 1},
		Limits: &model.Limits{Resources: 2, Allocatable: []int64{1000, 1000, 2000, 1700, 1000, 1900}},
	}
	for range 2 * jobs {
		p.Limits.Requests = append(p.Limits.Requests, 50+rng.Int64N(500))
	}
	return p
}

// relief asks to lower the fullest of some dozens of machines with few moves.
func relief(rng *rand.Rand) *model.Problem {
	p := trial.Cluster(rng, 800)
	p.Norm, p.MaxMoves = norm.Top{Count: p.MachineCount() / 5}, new(40)
	return p
}

func TestRoundsUnderAMoveLimitGiveWhatSolveGives(t *testing.T) {
	p := relief(rand.New(rand.NewPCG(6, 1)))
	o := solver.Options{Workers: 5, Effort: 150}
	results := runRounds(t, p, o, never)
	if len(results) < 5 {
		t.Fatalf("the run had %d rounds", len(results))
	}
	last := results[len(results)-1]
	if want := must(solver.Solve(t.Context(), p, o)); !reflect.DeepEqual(last, want) || len(last.Warnings) > 0 {
		t.Errorf("packed deals give %v above %v, and Solve %v above %v", last.Objective, last.LowerBound, want.Objective, want.LowerBound)
	}
}

func TestShardsThatImprovePartsBeatOneAlone(t *testing.T) {
	p := trial.Cluster(rand.New(rand.NewPCG(7, 1)), 2000)
	team, alone := must(solver.Solve(t.Context(), p, solver.Options{Workers: 6, Effort: 80})), must(solver.Solve(t.Context(), p, solver.Options{Workers: 1, Effort: 160}))
	if team.Objective >= alone.Objective {
		t.Errorf("six workers reach %v, and one with twice the effort %v", team.Objective, alone.Objective)
	}
}

func TestRoundsGiveWhatSolveGives(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	counted := correlated(rng, 150, 15, norm.Top{Count: 4})
	counted.Machines[3].Count, counted.Capacity = 9, &model.Capacity{Entry: 3, Target: 1}
	for name, c := range map[string]struct {
		problem *model.Problem
		effort  int64
	}{
		"top":      {correlated(rng, 150, 15, norm.Top{Count: 4}), 80},
		"makespan": {correlated(rng, 150, 15, nil), 80},
		"parts":    {correlated(rng, 1400, 200, nil), 100},
		"cheapest": {purchase(rng, 300), 260},
		"fleet":    {purchase(rng, 2000), 120},
		"count":    {counted, 220},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			o := solver.Options{Workers: 3, Effort: c.effort, Seed: 5}
			results := runRounds(t, c.problem, o, never)
			if got, want := results[len(results)-1], must(solver.Solve(t.Context(), c.problem, o)); !reflect.DeepEqual(got, want) || len(results) < 2 {
				t.Fatalf("%d rounds give %+v\nSolve gives %+v", len(results), got, want)
			}
			for k, r := range results[1:] {
				if before := results[k]; worse(c.problem, r, before) {
					t.Errorf("round %d has %v above %v, and the one before %v above %v", k+2, r.Objective, r.LowerBound, before.Objective, before.LowerBound)
				}
			}
		})
	}
}

func TestShardsThatDealProveMoreThanShardsThatDoNot(t *testing.T) {
	p, o := correlated(rand.New(rand.NewPCG(2, 1)), 300, 24, norm.Top{Count: 5}), solver.Options{Workers: 6, Effort: 120}
	dealt, apart := solve(t.Context(), t, p, o), must(solver.Merge(p, o, runShards(t, p, o)))
	if dealt.Gap >= apart.Gap {
		t.Errorf("with deals the gap is %v, and without %v", dealt.Gap, apart.Gap)
	}
}

func TestRoundsWithLostReportsLeaveTheBoundTrue(t *testing.T) {
	several := 0
	trial.Seeds(t, 6, func(t *testing.T, rng *rand.Rand) {
		p := correlated(rng, 60, 8, trial.Pick[norm.Norm](rng, norm.Makespan{}, norm.Top{Count: 3}, norm.Lp{P: 2}, norm.Ordered{Weights: []float64{3, 2, 2, 1}}))
		results := runRounds(t, p, solver.Options{Workers: 4, Effort: 80}, func() bool { return rng.IntN(2) == 0 })
		other := solve(t.Context(), t, p, solver.Options{Workers: 1, Effort: 200, Seed: 9})
		for _, r := range results {
			if r.LowerBound > other.Objective*(1+1e-12) || len(r.Warnings) > 0 {
				t.Fatalf("the bound %v is above the feasible %v, or was disproved: %v", r.LowerBound, other.Objective, r.Warnings)
			}
		}
		several += min(1, len(results)-1)
	})
	if several == 0 {
		t.Error("no run had a second round")
	}
}

func TestARunningShardTakesANewDeal(t *testing.T) {
	p := correlated(rand.New(rand.NewPCG(3, 1)), 150, 15, norm.Top{Count: 4})
	o := solver.Options{Workers: 2, Effort: 100}
	want := must(solver.Combine(p, o, runShards(t, p, o)))
	// The deal alone proves this gap, so the shard has nothing to add.
	o = solver.Options{Workers: 2, TimeLimit: time.Minute, TargetGap: want.Objective/want.LowerBound - 1 + 1e-6}
	shard := must(solver.Plan(p, o))[1]
	shard.Redeal = func() (solver.Deal, bool) { return solver.Deal{Round: 7, Start: []solver.Report{want}}, true }
	got := must(solver.RunShard(t.Context(), p, o, shard, nil))
	if got.Round != 7 || got.StopReason != solver.TargetGap || got.Objective > want.Objective || got.LowerBound != want.LowerBound {
		t.Errorf("after a deal with %v above %v the shard has %v above %v, in round %d", want.Objective, want.LowerBound, got.Objective, got.LowerBound, got.Round)
	}
}

func TestTheHistoryNarrowsToTheResult(t *testing.T) {
	p := correlated(rand.New(rand.NewPCG(4, 1)), 150, 15, norm.Top{Count: 4})
	r := solve(t.Context(), t, p, solver.Options{Workers: 2, Effort: 80})
	last := solver.Sample{At: -1, Objective: math.Inf(1)}
	for _, s := range r.History {
		if s.At <= last.At || s.Objective > last.Objective || s.LowerBound < last.LowerBound {
			t.Errorf("%v follows %v", s, last)
		}
		last = s
	}
	if len(r.History) < 3 || len(r.History) > 32 || last.Objective != r.Objective || last.LowerBound != r.LowerBound || last.At < 80 {
		t.Errorf("the history of %v above %v is %v", r.Objective, r.LowerBound, r.History)
	}
}

func TestARoundThatTheRunLacksIsRefused(t *testing.T) {
	p, o := uniform(rand.New(rand.NewPCG(1, 1)), 20, 3, 1, 9), solver.Options{Workers: 2, Effort: 100}
	shard := must(solver.Plan(p, o))[0]
	for _, shard.Deal.Round = range []int{-1, shard.Rounds + 1, math.MaxInt} {
		if _, err := solver.RunShard(t.Context(), p, o, shard, nil); err == nil {
			t.Errorf("round %d of %d was run", shard.Deal.Round, shard.Rounds)
		}
	}
}

// Such a shard gets the plan and the prices, but skips the steps that would have found them.
func TestADealMayComeBeforeAShardsFirstStep(t *testing.T) {
	for k, n := range append(trial.Norms(), nil) {
		p, o := correlated(rand.New(rand.NewPCG(5, 1)), 60, 8, n), solver.Options{Workers: 2, Effort: 5}
		p.Poisson = n == nil
		start := must(solver.Combine(p, o, runShards(t, p, o)))
		o = solver.Options{Workers: 2, TimeLimit: time.Hour}
		ctx, cancel := context.WithCancel(t.Context())
		shard, polls := must(solver.Plan(p, o))[0], 0
		shard.Redeal = func() (solver.Deal, bool) {
			if polls++; polls == 200 {
				cancel()
			}
			return solver.Deal{Round: 2, Start: []solver.Report{start}}, polls == 1
		}
		got := must(solver.RunShard(ctx, p, o, shard, nil))
		if cancel(); solver.CheckReport(p, o, got) != nil || got.Objective > start.Objective*(1+1e-12) || got.LowerBound < start.LowerBound*(1-1e-12) {
			t.Errorf("norm %d: a deal with %v above %v became %v above %v", k, start.Objective, start.LowerBound, got.Objective, got.LowerBound)
		}
	}
}
