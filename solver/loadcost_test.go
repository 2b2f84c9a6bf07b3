package solver_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/normlb/normlb/solver"
	"github.com/normlb/normlb/solver/internal/trial"
	"github.com/normlb/normlb/solver/model"
	"github.com/normlb/normlb/solver/norm"
)

// naiveCosts values loads without the solver: a convex line is the highest of its pieces.
type naiveCosts struct {
	norm norm.Norm
	cost model.LoadCost
}

func (n naiveCosts) Value(loads []float64) float64 {
	costs := make([]float64, len(loads))
	for i, load := range loads {
		if n.cost.Power > 0 {
			costs[i] = math.Pow(load, n.cost.Power)
		}
		var from model.CostPoint
		for _, to := range n.cost.Points {
			costs[i] = max(costs[i], from.Cost+(load-from.Load)*(to.Cost-from.Cost)/(to.Load-from.Load))
			from = to
		}
	}
	return n.norm.Value(costs)
}

// costly returns a tiny problem with a load cost, and the same with that cost inside its norm.
func costly(rng *rand.Rand) (p, plain *model.Problem) {
	whole := rng.IntN(2) == 0
	p = trial.Shaped(rng, func() float64 {
		if whole {
			return float64(rng.IntN(5))
		}
		return 2 * rng.ExpFloat64()
	})
	if rng.IntN(3) == 0 {
		trial.Place(rng, p)
		p.MaxMoves = new(rng.IntN(3))
	}
	p.Norm, p.LoadCost = trial.Pick(rng, trial.Norms()...), trial.LoadCost(rng)
	plain = new(*p)
	plain.Norm, plain.LoadCost = naiveCosts{p.Norm, *p.LoadCost}, nil
	return p, plain
}

func solveCostly(t *testing.T, p *model.Problem, o solver.Options) *solver.Result {
	t.Helper()
	r, err := solver.Solve(t.Context(), p, o)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := solver.Verify(p, r); err != nil || len(r.Warnings) > 0 {
		t.Fatal(err, r.Warnings)
	}
	return r
}

func TestLoadCostsEqualEnumeration(t *testing.T) {
	trial.Seeds(t, 500, func(t *testing.T, rng *rand.Rand) {
		p, plain := costly(rng)
		naive := newNaive(t, plain, 0)
		r := solveCostly(t, p, solver.Options{Effort: 100, Workers: 1 + rng.IntN(2)})
		if want := naive.optimum(); !near(want, r.Objective) || !near(want, naive.objective(r.Assignment)) || r.StopReason != solver.Optimal {
			t.Fatalf("%v over %v, %s; want %v proven", r.Objective, r.LowerBound, r.StopReason, want)
		}
	})
}

func TestFewestMachinesWithLoadCostsEqualEnumeration(t *testing.T) {
	trial.Seeds(t, 200, func(t *testing.T, rng *rand.Rand) {
		p, plain := costly(rng)
		p.Capacity = &model.Capacity{Entry: rng.IntN(len(p.Machines))}
		plain.Capacity = p.Capacity
		optima := make([]float64, p.Machines[p.Capacity.Entry].Count+1)
		for count := range optima {
			optima[count] = newNaive(t, plain, count).optimum()
		}
		p.Capacity.Target = 0.01 + min(trial.Pick(rng, optima...), 2*optima[len(optima)-1])*trial.Pick(rng, 0.9, 1, 1.1)
		want := slices.IndexFunc(optima, func(x float64) bool { return x <= p.Capacity.Target })
		r := solveCostly(t, p, solver.Options{Effort: 200, Workers: 1})
		if c := r.Capacity; (want < 0) != (r.Target == solver.Infeasible) || (want >= 0 && (c.Count != want || c.AtLeast != want)) {
			t.Fatalf("%s with %d machines and at least %d; the optima are %v and the target %v", r.Target, c.Count, c.AtLeast, optima, p.Capacity.Target)
		}
	})
}

// With two or three jobs to a machine, list scheduling and the mean load do not prove the factor.
func TestThePTASProvesItsFactorWithLoadCosts(t *testing.T) {
	searched := 0
	trial.Seeds(t, 60, func(t *testing.T, rng *rand.Rand) {
		machines, epsilon := trial.Pick(rng, 3, 3, 12), trial.Pick(rng, 0.1, 0.03)
		p := &model.Problem{Machines: []model.Entry{{Count: machines}}, Norm: trial.Pick(rng, trial.Norms()...), LoadCost: trial.LoadCost(rng)}
		for range 2*machines + 1 + rng.IntN(2) {
			p.Sizes = append(p.Sizes, 1+2*rng.Float64())
		}
		r := solveCostly(t, p, solver.Options{Algorithm: solver.PTAS, Epsilon: epsilon, Effort: 5000, Workers: 1})
		if !r.GuaranteeMet || r.Gap > epsilon {
			t.Errorf("%v over %v, for ε = %v", r.Objective, r.LowerBound, epsilon)
		}
		if r.Guesses.Solved > 0 {
			searched++
		}
		if machines == 3 {
			p.Norm, p.LoadCost = naiveCosts{p.Norm, *p.LoadCost}, nil
			if want := newNaive(t, p, 0).optimum(); r.LowerBound > want*(1+1e-12) {
				t.Errorf("the bound %v is above the optimum %v", r.LowerBound, want)
			}
		}
	})
	if searched < 15 {
		t.Errorf("only %d problems needed a guess", searched)
	}
}

func TestALoadThatSumsToAPointCostsWhatThePointDoes(t *testing.T) {
	r := solveCostly(t, &model.Problem{
		Machines: []model.Entry{{Count: 2}}, Sizes: []float64{0.1, 0.2, 0.3}, Norm: norm.Lp{P: 1},
		LoadCost: &model.LoadCost{Points: []model.CostPoint{{Load: 0.3}, {Load: 1, Cost: 100}}},
	}, solver.Options{Effort: 10, Workers: 1})
	if r.Objective != 0 || r.StopReason != solver.Optimal {
		t.Errorf("%v, %s; want 0 proven", r.Objective, r.StopReason)
	}
}

func TestBadLoadCostsAreRefused(t *testing.T) {
	line := func(numbers ...float64) (c model.LoadCost) {
		for pair := range slices.Chunk(numbers, 2) {
			c.Points = append(c.Points, model.CostPoint{Load: pair[0], Cost: pair[1]})
		}
		return c
	}
	for _, c := range []struct {
		cost      model.LoadCost
		size      float64
		poisson   bool
		algorithm solver.Algorithm
		want      string
	}{
		{want: "neither a power nor points"},
		{cost: model.LoadCost{Power: 2, Points: line(1, 1).Points}, want: "both a power and points"},
		{cost: model.LoadCost{Power: 0.5}, want: "at least 1"},
		{cost: model.LoadCost{Power: math.NaN()}, want: "at least 1"},
		{cost: model.LoadCost{Power: math.Inf(1)}, want: "finite"},
		{cost: model.LoadCost{Power: 2}, poisson: true, want: "Poisson"},
		{cost: model.LoadCost{Power: 40}, size: 1e6, want: "would cost more than"},
		{cost: model.LoadCost{Power: 40}, size: 1e-6, want: "costs less than"},
		{cost: line(0, 1), want: "starts at (0, 0)"},
		{cost: line(2, 1, 1, 3), want: "point 1 has the load 1"},
		{cost: line(1, 2, 2, 1), want: "costs never fall"},
		{cost: line(1, 2, 2, 3), want: "must be convex"},
		{cost: line(1, math.NaN()), want: "point 0 has"},
		{cost: line(1e-200, 1), want: "the slope before point 0"},
		{cost: line(0, 0), want: "every load costs 0"},
		{cost: model.LoadCost{Power: 2}, algorithm: solver.LPRounding, want: "use Auto, or PTAS"},
		{cost: model.LoadCost{Power: 2}, algorithm: solver.ListScheduling, want: "use Auto, or PTAS"},
	} {
		p := &model.Problem{Machines: []model.Entry{{Count: 2}}, Sizes: []float64{c.size, c.size}, LoadCost: &c.cost, Poisson: c.poisson}
		if _, err := solver.Plan(p, solver.Options{Algorithm: c.algorithm}); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%v: the error is %v, want one with %q", c.cost, err, c.want)
		}
	}
	// These slopes differ by their rounding alone.
	straight := line(0.1, 0.3, 0.3, 0.9, 0.7, 2.1, 1.1, 3.3)
	if _, err := solver.Plan(&model.Problem{Machines: []model.Entry{{Count: 2}}, Sizes: []float64{1}, LoadCost: &straight}, solver.Options{}); err != nil {
		t.Error(err)
	}
}
