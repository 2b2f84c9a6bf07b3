package tangent_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/normlb/normlb/solver/internal/paper/guess"
	"github.com/normlb/normlb/solver/internal/problem/form"
	"github.com/normlb/normlb/solver/internal/problem/tangent"
	"github.com/normlb/normlb/solver/internal/trial"
	"github.com/normlb/normlb/solver/norm"
)

func TestTheTangentTouchesTheNormFromBelow(t *testing.T) {
	trial.Seeds(t, 300, func(t *testing.T, rng *rand.Rand) {
		n, machines := trial.Pick(rng, trial.Norms()...), trial.Pick(rng, 1, 3, 20, 100)
		vector := func() []float64 {
			v, power, scale := make([]float64, machines), trial.Pick(rng, 0.0, 1, 10), trial.Pick(rng, 1e-9, 1, 1e12)
			for i := range 1 + rng.IntN(machines) {
				v[i] = scale * math.Pow(rng.Float64(), power)
			}
			return form.Sort(nil, v)
		}
		point, counts := vector(), guess.NewPositions(machines, trial.Pick(rng, 1e-9, 1)).Closed()
		steps := tangent.Steps(tangent.Sums(n.Value, point, counts, 1e-4), counts)
		below := norm.Ordered{Weights: tangent.Weights(steps, machines)}
		if len(counts) == machines && below.Value(point) < 0.999*n.Value(point) {
			t.Fatalf("%#v has %v, and its tangent %v", n, n.Value(point), below.Value(point))
		}
		for v, k := point, 0; k < 30; v, k = vector(), k+1 {
			if below.Value(v) > n.Value(v) {
				t.Fatalf("%#v has %v at %v, and its tangent %v", n, n.Value(v), v, below.Value(v))
			}
		}
	})
}
