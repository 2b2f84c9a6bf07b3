package place

import (
	"slices"

	"github.com/normlb/normlb/solver/internal/problem/form"
	"github.com/normlb/normlb/solver/internal/problem/objective"
)

// cells is the number of pieces of a curve.
const cells = 256

// curve is the objective near some loads as a sum of one convex function of each load, so
// that a move is judged in constant time. Its slope at a load is the objective's slope at
// that load's rank, blurred so that a plateau of equal loads is pushed down as a whole.
type curve struct {
	low, width     float64 // the pieces start at low, and each is so wide
	perWidth       float64
	slopes, values [cells + 1]float64
	// byRank holds a running mean of the objective's slopes, which steadies a maximum of norms.
	byRank, fresh, spread []float64
}

// fit fits the curve to sorted loads, and returns the work done.
func (c *curve) fit(o *objective.Objective, sorted []float64, blur float64) int {
	const memory = 0.8
	m := len(sorted)
	c.spread, c.fresh = c.spread[:0], slices.Grow(c.fresh[:0], m)[:m]
	for k, load := range sorted {
		c.spread = append(c.spread, max(0, load+blur*(1-float64(2*k+1)/float64(m))))
	}
	clear(c.fresh)
	work := 40*m + 10*cells
	if o.Poisson {
		o.Expectation().Slopes(c.fresh, c.spread)
		work += 4 * o.ValueWork(sorted)
	} else if o.Form.Largest(sorted).AddSlopes(c.fresh, c.spread, 1); o.Form.Opaque() {
		work += 64 * o.ValueWork(sorted)
	}
	if c.fresh = form.Sort(c.fresh, c.fresh); c.byRank == nil || len(o.Form) == 1 {
		c.byRank = append(c.byRank[:0], c.fresh...)
	}
	first, last := -1, 0 // the ranks after which the slope falls
	for k := range c.byRank {
		c.byRank[k] = memory*c.byRank[k] + (1-memory)*c.fresh[k]
		if k > 0 && c.byRank[k] < c.byRank[k-1]*(1-1e-9) {
			if last = k; first < 0 {
				first = k - 1
			}
		}
	}
	first = max(0, first)
	c.low = sorted[last] - blur
	c.width = (sorted[first] + blur - c.low) / cells
	c.perWidth = 1 / c.width
	// Each fall is spread evenly over the loads between its two ranks, and the blur around them.
	var bends [cells + 2]float64
	for k := first; k < last; k++ {
		from, to := c.cell(sorted[k+1]-blur), c.cell(sorted[k]+blur)+1
		rise := max(0, c.byRank[k]-c.byRank[k+1]) / float64(to-from)
		bends[from], bends[to] = bends[from]+rise, bends[to]-rise
	}
	c.slopes[0] = c.byRank[m-1]
	bend := 0.0
	for k := range cells {
		bend += bends[k]
		c.slopes[k+1] = c.slopes[k] + bend
		c.values[k+1] = c.values[k] + c.width*(c.slopes[k]+c.slopes[k+1])/2
	}
	return work
}

func (c *curve) cell(load float64) int { return int(max(0, min(cells-1, (load-c.low)*c.perWidth))) }

func (c *curve) at(load float64) float64 {
	x := (load - c.low) * c.perWidth
	switch {
	case !(x > 0):
		return c.slopes[0] * (load - c.low)
	case x >= cells:
		return c.values[cells] + c.slopes[cells]*(x-cells)*c.width
	}
	k := int(x)
	x -= float64(k)
	return c.values[k] + c.width*x*(c.slopes[k]+x*(c.slopes[k+1]-c.slopes[k])/2)
}
