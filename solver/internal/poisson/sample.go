package poisson

import (
	"math"
	"math/bits"
	"slices"

	"github.com/normlb/normlb/solver/internal/form"
)

const (
	// pilotSamples find the loads around which an opaque norm is linearised.
	pilotSamples = 16
	// maxStandInRanks limits the exact work on a stand-in: later ranks share a weight.
	maxStandInRanks = 128
	// batchCells is the most counts drawn at a time.
	batchCells = 1 << 18
)

// sampler estimates the expectation of any norm. It samples only the norm's
// difference from a control, a similar norm whose expectation is exact: the
// part with the largest expectation, with an ordered norm standing in for its
// opaque terms.
type sampler struct {
	form     form.Form
	machines int
	exact    []sum // by part
	opaque   bool
	drawer   drawer

	controls []control // by part, for the present rates
	shares   []float64 // how often each part was the largest
	point    []float64
}

type control struct {
	form.Part
	terms sum
}

// estimate is the outcome of sampling.
type estimate struct {
	mean float64
	// sure is a lower bound that needs no samples.
	sure float64
	// deviation is the standard error of mean. jump is the most by which one
	// sample would plausibly move it, which covers events too rare to be seen.
	deviation, jump float64
}

// margin returns the error that is exceeded, on one side, with the probability
// that a normal variable exceeds z.
func (e estimate) margin(z float64) float64 { return z*e.deviation + z*z/2*e.jump }

func newSampler(f form.Form, machines int) *sampler {
	s := &sampler{
		form: f, machines: machines,
		controls: make([]control, len(f)), shares: make([]float64, len(f)), point: make([]float64, machines),
	}
	for k := range f {
		s.exact = append(s.exact, exactTerms(&f[k], machines))
		s.controls[k] = control{Part: f[k], terms: s.exact[k]}
		s.opaque = s.opaque || len(f[k].Opaque) > 0
	}
	return s
}

// linearise replaces the opaque terms of each control by their slopes at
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
	for k, part := range s.form {
		if len(part.Opaque) == 0 {
			continue
		}
		weights := make([]float64, s.machines)
		(&form.Part{Opaque: part.Opaque}).AddSlopes(weights, s.point, 1)
		smooth(weights)
		terms := append(slices.Clip(s.exact[k]), newOrdered(slices.Clone(weights)))
		for i, w := range part.Weights {
			weights[i] += w
		}
		s.controls[k] = control{Part: form.Part{Weights: weights, Powers: part.Powers}, terms: terms}
	}
}

// smooth makes differenced slopes the weights of an ordered norm with few steps.
func smooth(weights []float64) {
	if len(weights) > maxStandInRanks {
		rest, mean := weights[maxStandInRanks:], 0.0
		for _, w := range rest {
			mean += w / float64(len(rest))
		}
		for i := range rest {
			rest[i] = mean
		}
	}
	noise := 1e-4 * weights[0]
	for i := 1; i < len(weights); i++ {
		if weights[i] < noise {
			weights[i] = 0
		} else if weights[i] > weights[i-1]-noise {
			weights[i] = weights[i-1]
		}
	}
}

// run estimates the expectation from n samples.
func (s *sampler) run(groups []group, n int, seed uint64) estimate {
	if s.opaque {
		s.linearise(groups)
	}
	var e estimate
	chosen := 0
	for k, c := range s.controls {
		value := c.terms.expect(groups, nil)
		if value > e.mean {
			e.mean, chosen = value, k
		}
		if len(s.form[k].Opaque) == 0 {
			e.sure = max(e.sure, value)
		}
	}
	control := &s.controls[chosen].Part
	clear(s.point)
	s.point[0] = 1
	single, covered := s.form.Value(s.point), 1.0
	if total := totalRate(groups); total < rareTotal {
		// No event and one event need no samples.
		e.mean += mass(1, total) * (single - control.Value(s.point))
		covered = mass(2, total) * overTwo(total)
	}

	clear(s.shares)
	var values, residuals moments
	for batch := uint64(0); residuals.n < float64(n); batch++ {
		size := min(n-int(residuals.n), max(1, batchCells/s.machines))
		for sample := range slices.Chunk(s.drawer.draw(groups, s.machines, size, seed+batch), s.machines) {
			value, largest := 0.0, 0
			for k := range s.form {
				if v := s.form[k].Value(sample); v > value {
					value, largest = v, k
				}
			}
			s.shares[largest] += 1 / float64(n)
			values.add(value / single)
			residuals.add((value - control.Value(sample)) / single)
		}
	}
	scale := covered * single
	e.mean = max(e.sure, e.mean+scale*residuals.mean)
	e.deviation = scale * residuals.deviation() / math.Sqrt(float64(n))
	e.jump = scale * max(1, values.deviation(), residuals.deviation()) / float64(n)
	return e
}

// work estimates the nanoseconds that run takes.
func (s *sampler) work(groups []group, n int) int {
	each := 40 + s.machines*(20+5*bits.Len(uint(s.machines)))
	work := 0
	for k, part := range s.form {
		each += s.machines * (2 + 20*len(part.Powers) + 30*len(part.Opaque))
		work += s.exact[k].work(groups)
	}
	if s.opaque {
		work += 100 * s.machines * (min(s.machines, 64) + pilotSamples)
	}
	return work + n*each
}

// moments accumulates a mean and a variance by Welford's method.
type moments struct{ n, mean, squares float64 }

func (m *moments) add(x float64) {
	m.n++
	difference := x - m.mean
	m.mean += difference / m.n
	m.squares += difference * (x - m.mean)
}

func (m *moments) deviation() float64 { return math.Sqrt(m.squares / (m.n - 1)) }
