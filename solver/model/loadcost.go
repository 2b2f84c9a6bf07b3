package model

import (
	"math"
	"sort"
)

// At returns the cost of a machine with the given load. A load that exceeds a point's only
// by the rounding of a sum, as 0.1 + 0.2 exceeds 0.3, costs what the point does.
func (c *LoadCost) At(load float64) float64 {
	const rounding = 1e-12
	if len(c.Points) == 0 {
		return math.Pow(max(0, load), c.Power)
	}
	k := sort.Search(len(c.Points), func(k int) bool { return load <= c.Points[k].Load*(1+rounding) })
	if k < len(c.Points) && load >= c.Points[k].Load {
		return c.Points[k].Cost
	}
	var from CostPoint
	if k = min(k, len(c.Points)-1); k > 0 {
		from = c.Points[k-1]
	}
	to := c.Points[k]
	if load <= 0 || to.Cost == from.Cost {
		return from.Cost
	}
	return from.Cost + (load-from.Load)*((to.Cost-from.Cost)/(to.Load-from.Load))
}
