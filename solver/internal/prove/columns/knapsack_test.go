package columns

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/normlb/normlb/solver/internal/problem/fleet"
	"github.com/normlb/normlb/solver/internal/trial"
)

func randomKnapsack(rng *rand.Rand, items int) *knapsack {
	k := &knapsack{dims: 1 + rng.IntN(3), threshold: trial.Pick(rng, math.Inf(1), 0.2, 0.5, 0.8)}
	for r := range k.dims {
		k.free[r], k.rate[r] = 20+rng.Int64N(40), trial.Pick(rng, 0, 1.0/60, 1.0/80)
		k.top[r] = (float64(k.free[r]) + 10*rng.Float64()) * k.rate[r]
	}
	for shape := range int32(items) {
		demand := make([]int64, k.dims)
		for r := range demand {
			demand[r] = max(0, rng.Int64N(25)-3)
		}
		k.add(shape, 1+rng.Int32N(3), trial.Pick(rng, 0.05, 0.3, 1)*rng.Float64(), demand)
	}
	return k
}

func (k *knapsack) enumerate(from int) float64 {
	best := -k.excess()
	if from < len(k.items) {
		it := &k.items[from]
		for count := range int64(k.copies(it.count, k.demand(it))) + 1 {
			fleet.Add(k.free[:], k.demand(it), -count)
			best = max(best, it.profit*float64(count)+k.enumerate(from+1))
			fleet.Add(k.free[:], k.demand(it), count)
		}
	}
	return best
}

func TestKnapsackMatchesEnumeration(t *testing.T) {
	trial.Seeds(t, 2000, func(t *testing.T, rng *rand.Rand) {
		k := randomKnapsack(rng, rng.IntN(9))
		want := k.enumerate(0)
		k.tune(slices.Repeat([]float64{1}, k.dims), 1+rng.IntN(5))
		if most := k.solve(math.Inf(-1), rng.IntN(200)); most < want-1e-12 || k.best > want+1e-12 {
			t.Fatalf("a knapsack cut short is between %v and %v, but the best is %v", k.best, most, want)
		}
		if most := k.solve(want-0.1, math.MaxInt/2); math.Abs(k.best-want) > 1e-6 || most < want-1e-12 || most > want+1e-6 {
			t.Fatalf("the knapsack is between %v and %v, want %v", k.best, most, want)
		}
	})
}

func BenchmarkKnapsack(b *testing.B) {
	k := randomKnapsack(rand.New(rand.NewPCG(1, 1)), 200)
	k.tune(slices.Repeat([]float64{1}, k.dims), 8)
	for b.Loop() {
		k.solve(math.Inf(-1), math.MaxInt/4)
	}
}
