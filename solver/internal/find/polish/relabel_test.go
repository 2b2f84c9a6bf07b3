package polish

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/normlb/normlb/solver/internal/trial"
)

func TestRelabelKeepsAsManyAtHomeAsAnyPermutation(t *testing.T) {
	trial.Seeds(t, 500, func(t *testing.T, rng *rand.Rand) {
		machines, kinds := 1+rng.Int32N(6), 1+rng.IntN(2)
		kind := func(i int32) int { return int(i) % kinds }
		var start, current []int32
		for range rng.IntN(25) { // -1 is a job that is left out, or a new one
			start, current = append(start, rng.Int32N(machines+1)-1), append(current, rng.Int32N(machines+1)-1)
		}
		var most func(names []int32) int
		most = func(names []int32) (best int) {
			i := int32(len(names))
			for name := range machines {
				if i < machines && kind(name) == kind(i) && !slices.Contains(names, name) {
					best = max(best, count(start, current, i, name)+most(append(names, name)))
				}
			}
			return best
		}
		got, stays := slices.Clone(start), 0
		Relabel(got, current, int(machines), kind)
		for i := range machines {
			stays += count(got, current, i, i)
		}
		if want := most(nil); stays != want {
			t.Fatalf("%d jobs stay, and %d could", stays, want)
		}
		for j := range got {
			for k := range got {
				if (got[j] == got[k]) != (start[j] == start[k]) || kind(got[j]) != kind(start[j]) || (got[j] < 0) != (start[j] < 0) {
					t.Fatalf("%v is no renaming of %v", got, start)
				}
			}
		}
	})
}

// count returns how many jobs of machine i have the given home.
func count(assignment, current []int32, i, home int32) (n int) {
	for j := range assignment {
		if assignment[j] == i && current[j] == home {
			n++
		}
	}
	return n
}
