// Package poisson computes the expected norm of independent Poisson loads.
//
// Ordered norms, ℓp norms and their sums are exact to about 1e-11, at a cost
// that levels off as the rates grow. The largest of several norms, and norms
// known only by their values, are sampled.
package poisson

import (
	"math"

	"github.com/normlb/normlb/solver/internal/problem/form"
)

const (
	// boundRisk is the chance that one sampled bound is false. It leaves room for
	// the many bounds of one run.
	boundRisk = 1e-9
	// slopeFloor stands in for smaller rates, whose slopes are the same.
	slopeFloor = 1e-9
)

// Seeds are far apart, since each batch of samples takes the next one.
const (
	pilotSeed = iota << 32
	valueSeed
	reportSeed
	boundSeed
)

// Expectation evaluates g(rates) = E f(Pois(rates)) for one norm f. It holds
// scratch space, so each goroutine needs its own. All rates are passed sorted
// from the largest down, and every method is a pure function of them.
type Expectation struct {
	form     form.Form
	machines int
	exact    sum
	sampler  *sampler // nil where exact serves
	groups   []group
	slopes   []float64
	part     []float64
}

// New returns the expectation of f on the given number of machines.
func New(f form.Form, machines int) *Expectation {
	e := &Expectation{form: f, machines: machines}
	switch {
	case machines == 1: // every norm is a multiple of the load
		e.exact = sum{newOrdered([]float64{f.Value([]float64{1})})}
	case len(f) == 1 && len(f[0].Opaque) == 0:
		e.exact = exactTerms(&f[0], machines)
	default:
		e.sampler = newSampler(f, machines)
	}
	return e
}

// Sampled reports whether values are estimated from samples.
func (e *Expectation) Sampled() bool { return e.sampler != nil }

// group sets e.groups and reports whether there are any.
func (e *Expectation) group(rates []float64, floor float64) bool {
	e.groups = appendGroups(e.groups[:0], rates, floor)
	return len(e.groups) > 0
}

// samples returns how many samples hold about the given number of counts.
func (e *Expectation) samples(counts, atLeast int) int {
	return max(atLeast, counts/max(8, e.machines))
}

func (e *Expectation) valueSamples() int { return e.samples(1<<13, 16) }

// Value returns g(rates) for comparing assignments: exact, or from a modest
// number of common random numbers.
func (e *Expectation) Value(rates []float64) float64 {
	switch {
	case !e.group(rates, 0):
		return 0
	case e.Sampled():
		return e.sampler.run(e.groups, e.valueSamples(), valueSeed).mean()
	}
	return e.exact.expect(e.groups, nil)
}

// Estimate returns g(rates) for reporting, from fresh samples where it is
// sampled, with the half-width of its 99% interval (0 where exact).
func (e *Expectation) Estimate(rates []float64) (value, halfWidth float64) {
	if !e.Sampled() || !e.group(rates, 0) {
		return e.Value(rates), 0
	}
	found := e.sampler.run(e.groups, e.samples(1<<19, 64), reportSeed^digest(e.groups))
	return max(found.mean(), e.form.Value(rates)), found.halfWidth()
}

// Lower returns a value that g(rates) is not below. It is at least f(rates)
// (Lemma 3.4). Where g is exact, it is sure. Where g is sampled, it takes up to
// LowerCost times the work of Value, and is wrong with probability at most
// boundRisk. Each vector of rates has samples of its own, so that holds however
// the vectors are chosen.
func (e *Expectation) Lower(rates []float64) float64 {
	if !e.Sampled() || !e.group(rates, 0) {
		return max(e.Value(rates), e.form.Value(rates))
	}
	found := e.sampler.run(e.groups, LowerCost*e.valueSamples(), boundSeed^digest(e.groups))
	return max(found.sure+found.scale*found.excess.atLeast(boundRisk), e.form.Value(rates))
}

// LowerCost is how many times more samples Lower takes than Value.
const LowerCost = 8

// digest hashes the rates into a seed.
func digest(groups []group) uint64 {
	var hash uint64
	for _, g := range groups {
		hash = (hash ^ math.Float64bits(g.rate*float64(g.count))) * 0xff51afd7ed558ccd
		hash ^= hash >> 29
	}
	return hash
}

// Slopes fills dst with the derivative of g by each rate. It guides the search,
// so a few digits are enough. Where g is sampled, it mixes the slopes of the
// parts by how often each is the largest.
func (e *Expectation) Slopes(dst, rates []float64) {
	e.group(rates, slopeFloor*min(1, max(rates[0], slopeFloor)))
	e.slopes = append(e.slopes[:0], make([]float64, len(e.groups))...)
	if !e.Sampled() {
		e.exact.expect(e.groups, e.slopes)
	} else {
		e.sampler.run(e.groups, e.valueSamples(), valueSeed)
		for k, share := range e.sampler.shares {
			e.part = append(e.part[:0], make([]float64, len(e.groups))...)
			e.sampler.controls[k].terms.expect(e.groups, e.part)
			for n, slope := range e.part {
				e.slopes[n] += share * slope
			}
		}
	}
	i := 0
	for n, g := range e.groups {
		for range g.count {
			dst[i] = max(0, e.slopes[n])
			i++
		}
	}
}

// Work returns roughly how many nanoseconds Value takes at rates, as a
// function of the rates alone.
func (e *Expectation) Work(rates []float64) int {
	work := 50 + 2*len(rates)
	switch {
	case !e.group(rates, 0):
		return work
	case e.Sampled():
		return work + e.sampler.work(e.groups, e.valueSamples())
	}
	return work + 100*len(e.groups) + e.exact.work(e.groups)
}
