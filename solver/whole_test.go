package solver_test

import (
	"math/rand/v2"
	"testing"

	"github.com/normlb/normlb/solver"
	"github.com/normlb/normlb/solver/internal/trial"
	"github.com/normlb/normlb/solver/model"
	"github.com/normlb/normlb/solver/norm"
)

// withIdleLimit adds a spread rule that no plan can break, which takes p to the solver for limits.
func withIdleLimit(p *model.Problem) *model.Problem {
	limited := *p
	limited.Limits = &model.Limits{Spread: []model.Spread{{Jobs: []int32{0}, Max: 1, Scope: model.PerMachine}}}
	return &limited
}

func TestLargeWholeNumbersAreToldApartWithLimits(t *testing.T) {
	trial.Seeds(t, 150, func(t *testing.T, rng *rand.Rand) {
		large := trial.Pick[float64](rng, 1<<28, 1<<32, 1<<40, 1<<47)
		p := trial.Shaped(rng, func() float64 { return large + float64(rng.IntN(5)) })
		p.Norm = trial.Pick[norm.Norm](rng, norm.Makespan{}, norm.Top{Count: 2}, norm.Lp{P: 1})
		if p.JobCount() == 0 {
			return
		}
		result := must(solver.Solve(t.Context(), withIdleLimit(p), solver.Options{Workers: 2, Effort: 100}))
		if want := newNaive(t, p, 0).optimum(); result.Objective != want || result.LowerBound != want || result.StopReason != solver.Optimal {
			t.Fatalf("%.0f over %.1f is %s, but the optimum is %.0f", result.Objective, result.LowerBound, result.StopReason, want)
		}
	})
}

func TestOneByteOverMissesTheTarget(t *testing.T) {
	const target = 2_000_000_000_000
	for _, entry := range []int{0, model.AnyEntry} {
		for over, want := range map[float64]solver.Verdict{0: solver.Met, 1: solver.Infeasible} {
			p := &model.Problem{
				Machines: []model.Entry{{Count: 2}}, Sizes: []float64{target + over, target / 2}, Current: []int32{0, model.New},
				Limits: &model.Limits{Pinned: []bool{true, false}}, Capacity: &model.Capacity{Entry: entry, Target: target},
			}
			result := must(solver.Solve(t.Context(), p, solver.Options{Workers: 1, Effort: 100}))
			if _, err := solver.Verify(p, result); err != nil || result.Target != want {
				t.Errorf("entry %d: %.0f is %s (%v), want %s", entry, result.Objective, result.Target, err, want)
			}
			for _, result.Target = range []solver.Verdict{solver.Met, solver.Infeasible} {
				if _, err := solver.Verify(p, result); (err == nil) != (result.Target == want) {
					t.Errorf("entry %d: to call %.0f %s gives %v", entry, result.Objective, result.Target, err)
				}
			}
		}
	}
}

// Too many jobs to enumerate, and so little effort that the plan is a few bytes off.
func TestAGapOfAFewBytesIsNotCalledOptimal(t *testing.T) {
	open := 0
	trial.Seeds(t, 10, func(t *testing.T, rng *rand.Rand) {
		p := &model.Problem{Machines: []model.Entry{{Count: 4}}}
		for range 40 {
			p.Sizes = append(p.Sizes, 1<<40+float64(rng.IntN(1000)))
		}
		r := must(solver.Solve(t.Context(), withIdleLimit(p), solver.Options{Workers: 1, Effort: 2}))
		if (r.StopReason == solver.Optimal) != (r.LowerBound == r.Objective) {
			t.Errorf("%.0f over %.1f is %s", r.Objective, r.LowerBound, r.StopReason)
		}
		if r.Gap > 0 && r.Gap < 1e-9 {
			open++
		}
	})
	if open == 0 {
		t.Error("no run left a gap that small")
	}
}
