package form

import (
	"math"
	"slices"

	"github.com/normlb/normlb/solver/norm"
)

// Value returns the norm of sorted, a non-increasing vector. It allocates nothing.
func (f Form) Value(sorted []float64) float64 {
	value := 0.0
	for k := range f {
		value = max(value, f[k].Value(sorted))
	}
	return value
}

// Largest returns the part that sets the value of f at sorted, a non-increasing vector.
func (f Form) Largest(sorted []float64) *Part {
	largest := &f[0]
	for k := 1; k < len(f); k++ {
		if f[k].Value(sorted) > largest.Value(sorted) {
			largest = &f[k]
		}
	}
	return largest
}

// Value returns the value of p at sorted, a non-increasing vector.
func (p *Part) Value(sorted []float64) float64 {
	value := 0.0
	for k, w := range p.Weights {
		if w == 0 {
			break
		}
		value += w * sorted[k]
	}
	for _, power := range p.Powers {
		value += power.Weight * norm.Lp{P: power.P}.Value(sorted)
	}
	for _, term := range p.Opaque {
		value += term.Weight * term.Norm.Value(sorted)
	}
	return value
}

// AddSlopes adds scale times a subgradient of p at sorted, a non-increasing
// vector, to dst. Opaque terms are differenced, so the result may guide a
// search but proves nothing.
func (p *Part) AddSlopes(dst, sorted []float64, scale float64) {
	for k, w := range p.Weights {
		dst[k] += scale * w
	}
	if sorted[0] == 0 {
		return
	}
	for _, power := range p.Powers {
		value := norm.Lp{P: power.P}.Value(sorted)
		for k, load := range sorted {
			dst[k] += scale * power.Weight * math.Pow(load/value, power.P-1)
		}
	}
	for _, term := range p.Opaque {
		addDifferences(dst, sorted, term.Norm, scale*term.Weight)
	}
}

// addDifferences raises ever longer prefixes, which keeps the vector sorted, so
// that tied loads share a kink's slope instead of each getting all of it.
func addDifferences(dst, sorted []float64, n norm.Norm, scale float64) {
	const (
		relativeStep = 1e-6
		maxBlocks    = 64 // calls of the norm, however many machines there are
	)
	step := sorted[0] * relativeStep
	raised := slices.Clone(sorted)
	before := n.Value(raised)
	growth := math.Pow(float64(len(sorted)), 1.0/maxBlocks)
	for from := 0; from < len(sorted); {
		to := min(len(sorted), max(from+1, int(float64(from)*growth)))
		for k := from; k < to; k++ {
			raised[k] += step
		}
		after := n.Value(raised)
		for k := from; k < to; k++ {
			dst[k] += scale * max(0, after-before) / (step * float64(to-from))
		}
		from, before = to, after
	}
}

// Sort copies loads into dst from the largest down, and returns dst.
func Sort(dst, loads []float64) []float64 {
	dst = append(dst[:0], loads...)
	slices.Sort(dst)
	slices.Reverse(dst)
	return dst
}
