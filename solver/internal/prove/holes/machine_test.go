package holes

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/normlb/normlb/solver/internal/trial"
)

// With 12 jobs, some fronts are long enough for their choices to be joined.
func TestRelievingAMachineMatchesEnumeration(t *testing.T) {
	trial.Seeds(t, 200, func(t *testing.T, rng *rand.Rand) {
		duals, m := make([]float64, knots+1), machine{load: rng.Float64() / 4}
		for k := range duals {
			duals[k] = trial.Pick(rng, 0, 0, 0.01, rng.Float64()) / 2
		}
		duals[moveRow] /= 10
		p := new(prices).towards(duals)
		for range 12 {
			size := 0.1 * math.Exp(rng.NormFloat64())
			m.load, m.jobs = m.load+size, append(m.jobs, job{size, size * trial.Pick(rng, 1, 1, 0.5)})
		}
		slices.SortFunc(m.jobs, func(a, b job) int { return cmp.Compare(b.size, a.size) })
		want := math.Inf(1)
		for set := range 1 << len(m.jobs) {
			var o outcome
			left := m.load
			for n, j := range m.jobs {
				if set>>n&1 == 1 {
					left, o.moves = left-j.size, o.moves+1
					o.add(j.least, 1)
				}
			}
			o.end(left)
			cost := o.excess + p.fee*o.moves
			for k, amount := range o.beyond {
				cost += p.slopes[k] * amount
			}
			want = min(want, cost)
		}
		if got := new(choices).relieve(m, 1, &p, &outcome{}); got > want || got < want-0.1 {
			t.Fatalf("the least cost is said to be %v, want %v", got, want)
		}
	})
}
