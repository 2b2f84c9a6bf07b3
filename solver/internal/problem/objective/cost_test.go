package objective

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/normlb/normlb/solver/model"
	"github.com/normlb/normlb/solver/norm"
)

// eachCost visits every pair of some norms and load costs, on four machines.
func eachCost(t *testing.T, visit func(o *Objective)) {
	t.Helper()
	norms := []norm.Norm{
		norm.Makespan{}, norm.Top{Count: 2}, norm.Lp{P: 1}, norm.Lp{P: 2.5}, norm.Ordered{Weights: []float64{5, 2, 0.5}},
		norm.Sum{{Norm: norm.Makespan{}, Weight: 1}, {Norm: norm.Lp{P: 2}, Weight: 0.5}},
		norm.Budgets{{Norm: norm.Makespan{}, Limit: 10}, {Norm: norm.Top{Count: 3}, Limit: 22}},
	}
	costs := []model.LoadCost{
		{Power: 1.2}, {Power: 3},
		{Points: []model.CostPoint{{Load: 1}, {Load: 2, Cost: 1}, {Load: 3, Cost: 7}}},
		{Points: []model.CostPoint{{}, {Load: 0.5, Cost: 1}, {Load: 2, Cost: 10}}},
	}
	for _, n := range norms {
		for _, c := range costs {
			o, err := Of(&model.Problem{Norm: n, LoadCost: &c}, 4)
			if err != nil {
				t.Fatal(err)
			}
			visit(&o)
		}
	}
}

func draw(rng *rand.Rand) []float64 {
	return []float64{4 * rng.Float64(), 4 * rng.Float64(), rng.ExpFloat64(), float64(rng.IntN(3))}
}

// A random search over the plane y·loads = worth comes close to the least cost from above.
func TestLeastCostIsTheLeastCostAtThePrices(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	eachCost(t, func(o *Objective) {
		for range 5 {
			y, worth := draw(rng), 10+10*rng.Float64()
			best, found := draw(rng), math.Inf(1)
			for range 3000 {
				loads, carried, reach := slices.Clone(best), 0.0, math.Pow(1000, -rng.Float64())
				for i := range loads {
					loads[i] = max(0, loads[i]+reach*rng.NormFloat64()*float64(rng.IntN(2)))
					carried += y[i] * loads[i]
				}
				for i := range loads {
					loads[i] *= worth / carried
				}
				if value := o.Value(loads); carried > 0 && value < found {
					best, found = loads, value
				}
			}
			if least, _ := o.LeastCost(y, worth); least > found*(1+1e-11) || least < 0.95*found {
				t.Errorf("%v, %v at the prices %v: the bound is %v, and the loads %v cost %v", o.Norm, *o.LoadCost, y, least, best, found)
			}
		}
	})
}

func TestLoadsAndCostsConvertBothWays(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	equivalents := 0
	eachCost(t, func(o *Objective) {
		for range 50 {
			loads := draw(rng)
			value, largest := o.Value(loads), slices.Max(loads)
			if o.Alone(largest) > value || o.Ceiling(value) < largest || o.Floor(loads) > value {
				t.Fatalf("%v, %v: the loads %v cost %v, but %v alone, with the ceiling %v", o.Norm, *o.LoadCost, loads, value, o.Alone(largest), o.Ceiling(value))
			}
			if n, ok := o.Equivalent(); ok {
				equivalents++
				if through := o.Alone(n.Value(loads)); math.Abs(through-value) > 1e-9*value {
					t.Fatalf("%v, %v: the loads %v cost %v, but %v by way of %v", o.Norm, *o.LoadCost, loads, value, through, n)
				}
			}
		}
	})
	// The makespan has one under all four costs, and the two ℓp norms under the two powers.
	if equivalents != 8*50 {
		t.Errorf("%d draws had an equivalent norm, want %d", equivalents, 8*50)
	}
}
