package solver_test

import (
	"context"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/normlb/normlb/solver"
	"github.com/normlb/normlb/solver/internal/trial"
	"github.com/normlb/normlb/solver/model"
	"github.com/normlb/normlb/solver/norm"
)

func tiny(rng *rand.Rand) *model.Problem {
	if rng.IntN(5) > 0 {
		return trial.Problem(rng)
	}
	p := trial.Shaped(rng, func() float64 { return trial.Pick(rng, 0, 0.1, 0.5, 1, 2.5) })
	p.Norm, p.Poisson = trial.Pick(rng, trial.ExactNorms()...), true
	return p
}

func TestAutoProvesTinyProblemsOptimal(t *testing.T) {
	trial.Seeds(t, 400, func(t *testing.T, rng *rand.Rand) {
		p := tiny(rng)
		if rng.IntN(2) == 0 {
			trial.Place(rng, p)
			p.MaxMoves = new(rng.IntN(4))
		}
		result := solve(t.Context(), t, p, solver.Options{Workers: 1 + rng.IntN(2), Effort: 5000})
		want := newNaive(t, p, 0).optimum()
		if !near(result.Objective, want) || result.LowerBound > want*(1+1e-12) || result.StopReason != solver.Optimal {
			t.Fatalf("got %v with the bound %v (%s), want %v", result.Objective, result.LowerBound, result.StopReason, want)
		}
	})
}

func TestCancelledRunReturnsAnAnswerWithATrueBound(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	trial.Seeds(t, 200, func(t *testing.T, rng *rand.Rand) {
		p := tiny(rng)
		result := solve(ctx, t, p, solver.Options{Workers: 2, Algorithm: trial.Pick(rng, solver.Auto, solver.LPRounding)})
		if want := newNaive(t, p, 0).optimum(); result.LowerBound > want*(1+1e-12) {
			t.Fatalf("the bound %v is above the optimum %v", result.LowerBound, want)
		}
	})
	result := solve(ctx, t, uniform(rand.New(rand.NewPCG(1, 1)), 300, 30, 1, 100), solver.Options{})
	if result.StopReason != solver.Interrupted {
		t.Errorf("the stop reason is %q, want Interrupted", result.StopReason)
	}
}

// A bound from a short run must not be above what a longer one then finds.
func TestMidSizedBoundsAgreeWithOtherRuns(t *testing.T) {
	trial.Seeds(t, 24, func(t *testing.T, rng *rand.Rand) {
		p := uniform(rng, 20+rng.IntN(20), 4+rng.IntN(5), 1, 40)
		p.Norm = trial.Norms()[rng.IntN(len(trial.Norms()))]
		p.Machines[0] = model.Entry{Count: 1 + rng.IntN(3), Load: float64(rng.IntN(20))}
		first := solve(t.Context(), t, p, solver.Options{Workers: 2, Effort: 30, Seed: 1})
		second := solve(t.Context(), t, p, solver.Options{Workers: 1, Effort: 100, Seed: 2})
		if max(first.LowerBound, second.LowerBound) > min(first.Objective, second.Objective)*(1+1e-12) {
			t.Fatalf("one run has [%v, %v], the other [%v, %v]", first.LowerBound, first.Objective, second.LowerBound, second.Objective)
		}
	})
}

func TestOneLongJobLeavesTheRestEven(t *testing.T) {
	p := uniform(rand.New(rand.NewPCG(1, 1)), 61, 4, 9, 11)
	copy(p.Sizes, []float64{1000, 1000, 1000, 1000})
	result := solve(t.Context(), t, p, solver.Options{Workers: 2, Effort: 50})
	rest := slices.Sorted(slices.Values(result.Loads))[:3]
	if result.Objective != 1000 || rest[2]-rest[0] > 11 {
		t.Errorf("the loads are %v, want 1000 and three even ones", result.Loads)
	}
}

func TestEffortMakesRunsRepeatable(t *testing.T) {
	for _, n := range []norm.Norm{norm.Makespan{}, norm.Top{Count: 4}, norm.Lp{P: 3}} {
		p := trial.Fleet(rand.New(rand.NewPCG(2, 2)), 200, 20)
		p.Norm = n
		o := solver.Options{Workers: 3, Effort: 25, Seed: 7}
		if a, b := solve(t.Context(), t, p, o), solve(t.Context(), t, p, o); !reflect.DeepEqual(a, b) || a.StopReason != solver.EffortLimit {
			t.Errorf("%#v: two runs give %v (%s) and %v", n, a.Objective, a.StopReason, b.Objective)
		}
	}
}

// Even rates cost a larger total here, which a bound has to know to get this close.
func TestPoissonGapsAreSmallOnUnequalMachines(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	p := uniform(rng, 400, 20, 80, 125)
	for cell := range p.Sizes {
		p.Sizes[cell] *= 0.05 * []float64{1, 1.3, 1.8, 2.5}[cell%4]
	}
	p.Poisson, p.Norm = true, norm.Top{Count: 4}
	if result := solve(t.Context(), t, p, solver.Options{Workers: 1, Effort: 500, TargetGap: 0.006}); result.Gap > 0.006 {
		t.Errorf("the gap is %v, want at most 0.6%%", result.Gap)
	}
}

func TestTinyProblemsAreOptimalWhateverTheGap(t *testing.T) {
	p := uniform(rand.New(rand.NewPCG(1, 1)), 8, 3, 1, 100)
	p.Norm = norm.Lp{P: 2}
	if result := solve(t.Context(), t, p, solver.Options{TargetGap: 0.5}); result.StopReason != solver.Optimal {
		t.Errorf("the stop reason is %q with the gap %v", result.StopReason, result.Gap)
	}
}

func TestWholeSizesGiveAWholeBound(t *testing.T) {
	p := &model.Problem{Machines: []model.Entry{{Count: 2}}, Sizes: []float64{3, 4, 7}}
	if result := solve(t.Context(), t, p, solver.Options{}); result.LowerBound != 7 || result.Gap != 0 {
		t.Errorf("the bound is %v and the gap %v, want 7 and 0", result.LowerBound, result.Gap)
	}
}

func TestBudgetsGetAVerdict(t *testing.T) {
	for limit, want := range map[float64]solver.Verdict{6: solver.Met, 5.5: solver.Infeasible} {
		p := &model.Problem{
			Machines: []model.Entry{{Count: 2}}, Sizes: []float64{3, 3, 3},
			Norm: norm.Budgets{{Norm: norm.Makespan{}, Limit: limit}, {Norm: norm.Lp{P: 1}, Limit: 9}},
		}
		if got := solve(t.Context(), t, p, solver.Options{}).Target; got != want {
			t.Errorf("a makespan of %v is %q, want %q", limit, got, want)
		}
	}
}

func TestBadInputIsRefused(t *testing.T) {
	two := []model.Entry{{Count: 1}, {Count: 1}}
	for _, c := range []struct {
		want string
		p    model.Problem
		o    solver.Options
	}{
		{want: "no machines"},
		{want: "at least 1", p: model.Problem{Machines: []model.Entry{{}}}},
		{want: "load NaN", p: model.Problem{Machines: []model.Entry{{Count: 1, Load: math.NaN()}}}},
		{want: "3 sizes", p: model.Problem{Machines: two, Sizes: []float64{1, 2, 3}}},
		{want: "size -1", p: model.Problem{Machines: two, Sizes: []float64{1, -1}}},
		{want: "job 0 can run nowhere", p: model.Problem{Machines: two, Sizes: []float64{model.Barred(), model.Barred()}}},
		{want: "choose a unit", p: model.Problem{Machines: two, Sizes: []float64{1e300, 1e300}}},
		{want: "does not exist", p: model.Problem{Machines: two, Sizes: []float64{1, 1}, Current: []int32{2}}},
		{want: "move limit", p: model.Problem{Machines: two, MaxMoves: new(-1)}},
		{want: "p of Lp", p: model.Problem{Machines: two, Norm: norm.Lp{P: 0.5}}},
		{want: "never rise", p: model.Problem{Machines: two, Norm: norm.Ordered{Weights: []float64{1, 2}}}},
		{want: "must be positive", p: model.Problem{Machines: two, Norm: norm.Sum{}}},
		{want: "no norm", p: model.Problem{Machines: two, Norm: norm.Budgets{{Limit: 1}}}},
		{want: "entry 2", p: model.Problem{Machines: two, Capacity: &model.Capacity{Entry: 2}}},
		{want: "identical", p: model.Problem{Machines: two, Sizes: []float64{1, 2}}, o: solver.Options{Algorithm: solver.PTAS}},
		{want: "use Auto", p: model.Problem{Machines: two, MaxMoves: new(1)}, o: solver.Options{Algorithm: solver.LPRounding}},
		{want: "unknown", p: model.Problem{Machines: two}, o: solver.Options{Algorithm: "Magic"}},
		{want: "257 workers", p: model.Problem{Machines: two}, o: solver.Options{Workers: 257}},
	} {
		if _, err := solver.Solve(t.Context(), &c.p, c.o); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want an error with %q", err, c.want)
		}
	}
}

// The script that most people have: longest first, each job where it ends soonest.
func TestNoLimitLeavesTheAnswerBehindGreedy(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	trial.Seeds(t, 50, func(t *testing.T, rng *rand.Rand) {
		p := &model.Problem{Machines: slices.Repeat([]model.Entry{{Count: 1}}, 10)}
		speeds, loads := make([]float64, 10), make([]float64, 10)
		for i := range speeds {
			speeds[i] = 1 + 2*rng.Float64()
		}
		for size := 100.0; size > 1; size *= 1 - 0.1*rng.Float64() {
			best := 0
			for i, speed := range speeds {
				if p.Sizes = append(p.Sizes, size/speed); loads[i]+size/speed < loads[best]+size/speeds[best] {
					best = i
				}
			}
			loads[best] += size / speeds[best]
		}
		if got := solve(ctx, t, p, solver.Options{Workers: 1}).Objective; got > slices.Max(loads)*(1+1e-12) {
			t.Fatalf("got %v, but greedy has %v", got, slices.Max(loads))
		}
	})
}

// With so many jobs to a machine, nearly all belong where the prices send them.
func TestManyJobsFollowThePrices(t *testing.T) {
	p := uniform(rand.New(rand.NewPCG(1, 1)), 40_000, 40, 1, 1000)
	if gap := solve(t.Context(), t, p, solver.Options{Workers: 1, Effort: 600}).Gap; gap > 0.003 {
		t.Errorf("the gap is %v", gap)
	}
}
