package frontier

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// The boxes are ranges of a list, and the search is for its least value.
func TestTheBoundIsTrueAtEveryStepAndInEveryDeal(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 200 {
		values := make([]float64, 1+rng.IntN(40))
		for k := range values {
			values[k] = float64(rng.IntN(50))
		}
		least, best := slices.Min(values), math.Inf(1)
		node := func(box []float64) Node[[]float64] {
			return Node[[]float64]{Box: box, Bound: slices.Min(box) - float64(len(box)-1), Final: len(box) == 1}
		}
		halve := func(n Node[[]float64]) []Node[[]float64] {
			best = min(best, n.Box[0])
			return []Node[[]float64]{node(n.Box[:len(n.Box)/2]), node(n.Box[len(n.Box)/2:])}
		}
		hands := []*Frontier[[]float64]{New(node(values))}
		for {
			k, lower := slices.IndexFunc(hands, func(f *Frontier[[]float64]) bool { return f.Len() > 0 }), math.Inf(1)
			for _, f := range hands {
				lower = min(lower, f.Bound())
			}
			if lower > least || (k < 0 && lower != least) {
				t.Fatalf("the bound is %v, and the least value %v", lower, least)
			} else if k < 0 {
				break
			}
			if sorted := hands[k].Sorted(); hands[k].Lowest().Bound != sorted[0].Bound {
				t.Fatalf("the lowest of %v is %v", sorted, hands[k].Lowest())
			}
			hands[k].Visit(halve)
			if hands[k].Prune(best); rng.IntN(4) == 0 {
				hands = slices.Replace(hands, k, k+1, hands[k].Deal(1+rng.IntN(3))...)
			}
		}
	}
}
