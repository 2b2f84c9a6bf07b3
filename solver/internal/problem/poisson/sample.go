package poisson

import (
	"math"
	"math/bits"
	"slices"

	"github.com/normlb/normlb/solver/internal/problem/form"
	"github.com/normlb/normlb/solver/internal/problem/tangent"
)

const (
	// pilotSamples find the loads around which an opaque norm is linearised.
	pilotSamples = 16
	// tangentReach is how far from those loads its values are taken, as a part of
	// the largest.
	tangentReach = 1e-4
	// Above fineRate, a tangent's ranks after fineRanks share one weight. Many
	// weights would be slow there, and the norm of the rates is a good bound.
	fineRate, fineRanks = 100, 64
	// batchCells is the most counts drawn at a time.
	batchCells = 1 << 18
)

// sampler estimates the expectation of any norm. It samples only the norm's
// excess over a control, a norm below it whose expectation is exact: the part
// with the largest expectation, with a tangent standing in for its opaque terms.
type sampler struct {
	form     form.Form
	machines int
	exact    []sum // by part
	// ranks are where the weights of a tangent may change, or nil if none is needed.
	ranks  []int
	drawer drawer

	controls []control // by part, for the present rates
	shares   []float64 // how often each part was the largest
	point    []float64
}

type control struct {
	form.Part
	terms sum
}

// estimate is the outcome of sampling. The expectation is sure plus scale times
// the true mean of excess.
type estimate struct {
	sure, scale    float64
	values, excess moments
}

func (e estimate) mean() float64 { return e.sure + e.scale*e.excess.mean }

// halfWidth returns that of a 99% interval around the mean: the normal one, plus
// room for an event that is too rare to have been seen.
func (e estimate) halfWidth() float64 {
	const z = 2.576
	deviation, n := e.excess.deviation(), e.excess.n
	return e.scale * (z*deviation/math.Sqrt(n) + z*z/2*max(1, e.values.deviation(), deviation)/n)
}

func newSampler(f form.Form, machines int) *sampler {
	s := &sampler{
		form: f, machines: machines,
		controls: make([]control, len(f)), shares: make([]float64, len(f)), point: make([]float64, machines),
	}
	for k := range f {
		s.exact = append(s.exact, exactTerms(&f[k], machines))
		s.controls[k] = control{Part: f[k], terms: s.exact[k]}
	}
	for rank := 0; f.Opaque() && rank < machines; {
		rank = min(machines, rank+1+rank/8)
		s.ranks = append(s.ranks, rank)
	}
	return s
}

// linearise replaces the opaque terms of each control by their tangent at
// typical loads.
func (s *sampler) linearise(groups []group) {
	clear(s.point)
	for sample := range slices.Chunk(s.drawer.draw(groups, s.machines, pilotSamples, pilotSeed), s.machines) {
		for i, count := range sample {
			s.point[i] += count / pilotSamples
		}
	}
	if s.point[0] == 0 {
		s.point[0] = 1
	}
	ranks := s.ranks
	if groups[0].rate > fineRate {
		ranks = slices.DeleteFunc(slices.Clone(ranks), func(rank int) bool { return rank > fineRanks && rank < s.machines })
	}
	for k, part := range s.form {
		if len(part.Opaque) == 0 {
			continue
		}
		opaque := form.Part{Opaque: part.Opaque}
		weights := tangent.Weights(tangent.Steps(tangent.Sums(opaque.Value, s.point, ranks, tangentReach), ranks), s.machines)
		terms := append(slices.Clip(s.exact[k]), newOrdered(weights))
		for i, w := range part.Weights {
			weights[i] += w
		}
		s.controls[k] = control{Part: form.Part{Weights: weights, Powers: part.Powers}, terms: terms}
	}
}

// run estimates the expectation from n samples.
func (s *sampler) run(groups []group, n int, seed uint64) estimate {
	if s.ranks != nil {
		s.linearise(groups)
	}
	var e estimate
	chosen := 0
	for k, c := range s.controls {
		if value := c.terms.expect(groups, nil); value > e.sure {
			e.sure, chosen = value, k
		}
	}
	control := &s.controls[chosen].Part
	clear(s.point)
	s.point[0] = 1
	single, covered := s.form.Value(s.point), 1.0
	if total := totalRate(groups); total < rareTotal {
		// No event and one event need no samples.
		e.sure += mass(1, total) * (single - control.Value(s.point))
		covered = mass(2, total) * overTwo(total)
	}

	clear(s.shares)
	for batch := uint64(0); e.excess.n < float64(n); batch++ {
		size := min(n-int(e.excess.n), max(1, batchCells/s.machines))
		for sample := range slices.Chunk(s.drawer.draw(groups, s.machines, size, seed+batch), s.machines) {
			value, largest := 0.0, 0
			for k := range s.form {
				if v := s.form[k].Value(sample); v > value {
					value, largest = v, k
				}
			}
			s.shares[largest] += 1 / float64(n)
			e.values.add(value / single)
			e.excess.add(max(0, value-control.Value(sample)) / single)
		}
	}
	e.scale = covered * single
	return e
}

// work estimates the nanoseconds that run takes.
func (s *sampler) work(groups []group, n int) int {
	// Counts of 0 are quick to draw and to sort.
	busy := int(min(float64(s.machines), 1+totalRate(groups)))
	each := 40 + 6*s.machines + busy*(20+5*bits.Len(uint(busy)))
	work := 0
	for k, part := range s.form {
		each += s.machines * (2 + 20*len(part.Powers) + 10*len(part.Opaque))
		work += s.exact[k].work(groups)
	}
	if s.ranks != nil {
		work += pilotSamples*each + 10*s.machines*len(s.ranks)
	}
	return work + n*each
}
