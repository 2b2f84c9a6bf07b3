package limits

import (
	"math"
	"sort"
)

// Curve is a convex cost of a load that is 0 at first, and then rises in straight pieces. The
// zero value costs nothing.
type Curve []Piece

// Piece starts at the load From with the cost Value, and lasts until the next one.
type Piece struct{ From, Value, Slope float64 }

// powerCurve returns tangents to (load/scale)^p, at loads up to top. They lie below it everywhere.
func powerCurve(p, scale, top float64) Curve {
	// With this ratio between neighbouring tangents, an ℓ2 norm loses about 0.01% of itself.
	const ratio, tangents, highest = 1.03, 180, 1e12
	var c Curve
	last := Piece{}
	for k := tangents - 1; k >= 0; k-- {
		load := top / math.Pow(ratio, float64(k))
		value := math.Pow(load/scale, p)
		if slope := p * value / load; value > 1/highest && value < highest && slope > last.Slope {
			from := load - (value-last.at(load))/(slope-last.Slope) // where it crosses the last tangent
			last = Piece{From: from, Value: last.at(from), Slope: slope}
			c = append(c, last)
		}
	}
	return c
}

func (p Piece) at(load float64) float64 { return p.Value + p.Slope*(load-p.From) }

// At returns the cost of a load.
func (c Curve) At(load float64) float64 {
	if next := sort.Search(len(c), func(k int) bool { return c[k].From > load }); next > 0 {
		return c[next-1].at(load)
	}
	return 0
}

// Best returns the load from low to high at which gain·load - weight·cost is the most.
func (c Curve) Best(gain, weight, low, high float64) float64 {
	if k := sort.Search(len(c), func(k int) bool { return weight*c[k].Slope >= gain }); k < len(c) {
		return max(low, min(high, c[k].From))
	}
	return high
}
