package lightest

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestHeapMatchesAScan(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for machines := 1; machines < 20; machines++ {
		loads := make([]float64, machines)
		for i := range loads {
			loads[i] = float64(rng.IntN(4))
		}
		h := New(loads)
		for range 100 {
			size, least := float64(rng.IntN(4)), slices.Min(loads)
			want := slices.Index(loads, least)
			if load, got := h.Load(), h.Add(size); load != least || int(got) != want {
				t.Fatalf("of %v it takes machine %d, at %v", loads, got, load)
			}
			loads[want] += size
		}
	}
}
