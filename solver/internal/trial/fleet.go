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

// Structured returns a problem with ties, copies or sizes of very different
// orders, as real fleets have. Some entries have several machines, or a load.
func Structured(rng *rand.Rand, jobs, entries int) *model.Problem {
	p := &model.Problem{}
	for range entries {
		p.Machines = append(p.Machines, model.Entry{Count: Pick(rng, 1, 1, 1, 3), Load: Pick[float64](rng, 0, 0, 0, 50)})
	}
	factor := Pick(rng,
		func(e, home int) float64 { return float64(1 + 9*min(1, (e-home)*(e-home))) }, // a warm cache
		func(e, home int) float64 { return 1 + math.Abs(float64(e-home)) },            // distance
		func(e, home int) float64 { return 1 / float64(min(1, max(0, home+2-e))) },    // tiers
		func(e, _ int) float64 { return float64(1 + e*e) },                            // speeds
		func(int, int) float64 { return math.Pow(10, 4*rng.Float64()) },
	)
	kinds := Pick(rng, 3, 40, jobs)
	for range kinds {
		work, home := math.Ceil(10*math.Exp(rng.NormFloat64())), int(float64(entries)*math.Pow(rng.Float64(), 2))
		for e := range entries {
			p.Sizes = append(p.Sizes, work*factor(e, home))
		}
	}
	for range jobs - kinds {
		p.Sizes = append(p.Sizes, p.Sizes[rng.IntN(kinds)*entries:][:entries]...)
	}
	return p
}
