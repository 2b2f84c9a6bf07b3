package trial

import (
	"math"
	"math/rand/v2"

	"github.com/normlb/normlb/solver/model"
)

// Fleet returns a problem of any size, with jobs of very unequal length on
// machines of four generations. A quarter of the pairs are barred.
func Fleet(rng *rand.Rand, jobs, machines int) *model.Problem {
	p := &model.Problem{Sizes: make([]float64, 0, jobs*machines)}
	slowness := make([]float64, machines)
	for i := range slowness {
		slowness[i], p.Machines = Pick(rng, 1, 1.3, 1.8, 2.5), append(p.Machines, model.Entry{Count: 1})
	}
	for range jobs {
		size, sure := math.Exp(0.7*rng.NormFloat64()), rng.IntN(machines)
		for i, slow := range slowness {
			if i != sure && rng.IntN(4) == 0 {
				p.Sizes = append(p.Sizes, model.Barred())
			} else {
				p.Sizes = append(p.Sizes, size*slow*(0.8+0.45*rng.Float64()))
			}
		}
	}
	return p
}
