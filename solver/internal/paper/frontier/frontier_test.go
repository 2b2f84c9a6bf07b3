package frontier

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// The boxes are ranges of a list, and the search is for its least value.
func TestTheBoundIsTrueAtEveryStep(t *testing.T) {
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
		f := New(node(values))
		for f.Len() > 0 {
			if f.Bound() > least {
				t.Fatalf("the bound is %v, and the least value %v", f.Bound(), least)
			}
			lowest := f.Lowest().Bound
			f.Narrow(func(n *Node[[]float64]) bool {
				if n.Bound < lowest {
					t.Fatalf("%v waits for a box with the bound %v", *n, lowest)
				}
				return true
			})
			f.Visit(halve)
			f.Prune(best)
		}
		if f.Bound() != least {
			t.Fatalf("the search ends at %v, and the least value is %v", f.Bound(), least)
		}
	}
}
