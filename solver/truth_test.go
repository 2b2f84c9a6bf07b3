package solver_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/normlb/normlb/solver"
	"github.com/normlb/normlb/solver/internal/trial"
	"github.com/normlb/normlb/solver/model"
	"github.com/normlb/normlb/solver/norm"
)

func TestLargeWholeNumbersAreToldApart(t *testing.T) {
	trial.Seeds(t, 300, func(t *testing.T, rng *rand.Rand) {
		large := trial.Pick[float64](rng, 1<<28, 1<<32, 1<<40, 1<<47, 1<<49)
		p := trial.Shaped(rng, func() float64 { return large + float64(rng.IntN(5)) })
		p.Norm = trial.Pick[norm.Norm](rng, norm.Makespan{}, norm.Top{Count: 2}, norm.Lp{P: 1})
		result, want := solve(t.Context(), t, p, solver.Options{Workers: 2, Effort: 200}), newNaive(t, p, 0).optimum()
		if result.Objective != want || result.LowerBound != want || result.StopReason != solver.Optimal {
			t.Fatalf("%.0f over %.1f is %s, but the optimum is %.0f", result.Objective, result.LowerBound, result.StopReason, want)
		}
	})
}

func TestAWholeTargetIsMetOrRefutedToTheUnit(t *testing.T) {
	for _, large := range []float64{1 << 32, 1 << 50} {
		for spare, want := range map[float64]solver.Verdict{6: solver.Met, 5: solver.Infeasible} {
			p := &model.Problem{Machines: []model.Entry{{Count: 2}}, Capacity: &model.Capacity{Target: 3*large + spare}}
			for _, extra := range []float64{3, 3, 2, 2, 2, 0} {
				p.Sizes = append(p.Sizes, large+extra)
			}
			result, err := solver.Solve(t.Context(), p, solver.Options{Workers: 1, TargetGap: 0.001})
			if err != nil || result.Target != want || result.StopReason == solver.EffortLimit || result.LowerBound > 3*large+6 {
				t.Errorf("the target %.0f gives %+v, %v, want %s", p.Capacity.Target, result, err, want)
			}
		}
	}
}

// Loads are above 1e10, where the margin of a computed bound is more than a byte.
func TestManyFilesAreProvenOptimalToTheByte(t *testing.T) {
	p := uniform(rand.New(rand.NewPCG(5, 5)), 400, 1, 500_000_000, 500_100_000)
	p.Machines[0].Count = 4
	result := solve(t.Context(), t, p, solver.Options{Workers: 1, Effort: 3000})
	if want := math.Ceil(norm.Lp{P: 1}.Value(p.Sizes) / 4); result.LowerBound != want || result.Objective != want || result.StopReason != solver.Optimal {
		t.Errorf("%.0f over %.1f is %s, and the mean load is %.0f", result.Objective, result.LowerBound, result.StopReason, want)
	}
}

func TestMetNeedsTheWholeInterval(t *testing.T) {
	p := &model.Problem{
		Machines: []model.Entry{{Count: 2}}, Sizes: []float64{1, 2, 1, 1}, Poisson: true,
		Norm: norm.Budgets{{Norm: norm.Makespan{}, Limit: 3.6794825915844247}, {Norm: norm.Lp{P: 1}, Limit: 5.519223887376637}},
	}
	result, err := solver.Solve(t.Context(), p, solver.Options{Workers: 1, Effort: 60})
	if err != nil || result.Target != solver.NotFound || math.Abs(result.Objective-1) > result.ObjectiveError {
		t.Errorf("an optimum of 1.00003 gives %+v, %v", result, err)
	}
}

// lopsided is no norm: it rewards uneven loads, so the bounds for norms are false.
type lopsided struct{}

func (lopsided) Value(loads []float64) float64 { return slices.Max(loads) + 9*slices.Min(loads) }

func TestADisprovedBoundIsNoProof(t *testing.T) {
	p := &model.Problem{Machines: []model.Entry{{Count: 2}}, Sizes: []float64{1, 1, 1, 1}, Norm: lopsided{}, Current: []int32{0, 0, 0, 0}}
	result, err := solver.Solve(t.Context(), p, solver.Options{Workers: 1, Effort: 5})
	if err != nil || len(result.Warnings) != 1 || result.StopReason == solver.Optimal || result.LowerBound >= result.Objective {
		t.Errorf("Solve = %+v, %v, want a warning and an open gap", result, err)
	}
}

func TestThePTASNeverLosesToListScheduling(t *testing.T) {
	trial.Seeds(t, 60, func(t *testing.T, rng *rand.Rand) {
		p := uniform(rng, 5+rng.IntN(60), 1, 20, 100)
		p.Machines[0].Count, p.Norm, p.Poisson = 2+rng.IntN(12), trial.Pick(rng, trial.ExactNorms()...), rng.IntN(4) == 0
		objective := func(a solver.Algorithm) float64 {
			return solve(t.Context(), t, p, solver.Options{Algorithm: a, Workers: 1, Effort: 20}).Objective
		}
		if ptas, list := objective(solver.PTAS), objective(solver.ListScheduling); ptas > list*(1+1e-12) {
			t.Fatalf("the PTAS gives %v, and list scheduling %v", ptas, list)
		}
	})
}
