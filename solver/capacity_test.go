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

func TestFewestMachinesEqualEnumeration(t *testing.T) {
	trial.Seeds(t, 400, func(t *testing.T, rng *rand.Rand) {
		p := tiny(rng)
		if rng.IntN(3) == 0 {
			trial.Place(rng, p)
			p.MaxMoves = new(rng.IntN(3))
		}
		p.Capacity = &model.Capacity{Entry: rng.IntN(len(p.Machines))}
		optima := make([]float64, p.Machines[p.Capacity.Entry].Count+1)
		for count := range optima {
			optima[count] = newNaive(t, p, count).optimum()
		}
		target := min(trial.Pick(rng, optima...), 2*optima[len(optima)-1]) * trial.Pick(rng, 0.9, 1, 1, 1.1)
		p.Capacity.Target = target
		// The arithmetic cannot tell a target from an optimum that is this close.
		if slices.ContainsFunc(optima, func(x float64) bool { return x > target*(1+1e-13) && x < target*(1+1e-8) }) {
			return
		}
		result := solve(t.Context(), t, p, solver.Options{Workers: 1 + rng.IntN(2), Effort: 5000})
		got := result.Capacity
		want := slices.IndexFunc(optima, func(x float64) bool { return x <= target*(1+1e-13) })
		switch {
		case want >= 0 && (result.Target != solver.Met || got.Count != want || got.AtLeast != want || !near(result.Objective, optima[want])):
			t.Fatalf("got %s, %+v, want %d machines for %v of %v", result.Target, got, want, target, optima)
		case want < 0 && (result.Target != solver.Infeasible || got.AtLeast != len(optima) || math.Abs(result.Objective/slices.Min(optima)-1) > 1e-8):
			t.Fatalf("got %s, %+v, want the best of %v for %v", result.Target, got, optima, target)
		case result.StopReason != solver.Optimal:
			t.Fatalf("the stop reason is %q", result.StopReason)
		}
		for _, point := range got.Points {
			if optimum := optima[point.Count]; point.LowerBound > optimum*(1+1e-12) || point.Objective < optimum*(1-1e-12) {
				t.Fatalf("the point %+v does not enclose %v", point, optimum)
			}
		}
	})
}

func TestATargetOutOfReachGetsTheBestOfAllMachines(t *testing.T) {
	p := &model.Problem{
		Machines: []model.Entry{{Count: 4}}, Sizes: slices.Repeat([]float64{5}, 12), Current: make([]int32, 12),
		Capacity: &model.Capacity{Target: 10},
	}
	result := solve(t.Context(), t, p, solver.Options{})
	if result.Target != solver.Infeasible || result.Capacity.Count != 4 || result.Objective != 15 {
		t.Errorf("got %s, %v and %+v, want 15 on 4 machines", result.Target, result.Objective, result.Capacity)
	}
}

func TestPointsShowWhatEachCountCanDo(t *testing.T) {
	p := &model.Problem{
		Machines: []model.Entry{{Count: 6}}, Sizes: slices.Repeat([]float64{5}, 12), Current: make([]int32, 12),
		Capacity: &model.Capacity{Target: 20},
	}
	got := solve(t.Context(), t, p, solver.Options{Workers: 1}).Capacity
	if got.Count != 3 || !slices.ContainsFunc(got.Points, func(p solver.Point) bool { return p.Count == 2 }) {
		t.Errorf("got %+v, want 3 machines and a point for 2", got)
	}
	for _, point := range got.Points {
		if want := 5 * math.Ceil(12/float64(point.Count)); point.Objective != want {
			t.Errorf("the point %+v should have the objective %v", point, want)
		}
	}
}

func TestMoreLoadedMachinesCanBeWorse(t *testing.T) {
	for target, want := range map[float64]solver.Verdict{5.7: solver.Met, 5: solver.Infeasible} {
		p := &model.Problem{
			Machines: []model.Entry{{Count: 10, Load: 1}}, Sizes: []float64{3, 3},
			Norm: norm.Lp{P: 2}, Capacity: &model.Capacity{Target: target},
		}
		result := solve(t.Context(), t, p, solver.Options{})
		if result.Target != want || result.Capacity.Count != 2 || !near(result.Objective, math.Sqrt(32)) {
			t.Errorf("target %v: got %s, %v and %+v, want %s on 2 machines", target, result.Target, result.Objective, result.Capacity, want)
		}
	}
}
