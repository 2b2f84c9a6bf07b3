package guess

import (
	"slices"
)

// Range is the set of non-increasing vectors whose values at the positions lie
// between two guess vectors. Its methods return copies, so ranges share storage.
type Range struct {
	*Positions
	Low, High []float64
}

// NewRange returns the vectors whose largest value lies between low and high.
func NewRange(p *Positions, low, high float64) Range {
	g := Range{Positions: p, Low: make([]float64, len(p.At)), High: slices.Repeat([]float64{high}, len(p.At))}
	g.Low[0] = low
	return g
}

// AtMost returns the vectors of g that are at most value at the k-th position,
// and so at all later ones.
func (g Range) AtMost(k int, value float64) Range {
	if value < g.High[k] {
		g.High = slices.Clone(g.High)
		for ; k < len(g.High); k++ {
			g.High[k] = min(g.High[k], value)
		}
	}
	return g
}

// AtLeast returns the vectors of g that are at least value at the k-th position,
// and so at all earlier ones.
func (g Range) AtLeast(k int, value float64) Range {
	if value > g.Low[k] {
		g.Low = slices.Clone(g.Low)
		for ; k >= 0; k-- {
			g.Low[k] = max(g.Low[k], value)
		}
	}
	return g
}

// Empty reports whether g holds no vector.
func (g Range) Empty() bool {
	for k, low := range g.Low {
		if low > g.High[k] {
			return true
		}
	}
	return false
}

// On returns the smallest range on other positions that holds all of g.
func (g Range) On(p *Positions) Range {
	return Range{Positions: p, Low: p.Sample(g.ExpandDown(g.Low)), High: p.Sample(g.Expand(g.High))}
}
