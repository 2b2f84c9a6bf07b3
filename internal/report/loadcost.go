package report

import "math"

// costs returns what the norm is taken of: the machines' costs, or else their loads themselves.
func (r *Report) costs(loads []float64) []float64 {
	if r.LoadCost == nil {
		return loads
	}
	costs := make([]float64, len(loads))
	for i, load := range loads {
		costs[i] = r.LoadCost.At(load)
	}
	return costs
}

// loadAt returns the least load that has a cost, by bisection, and never more than that.
func (r *Report) loadAt(cost float64) float64 {
	if r.LoadCost == nil || cost == 0 {
		return cost
	}
	low, high := 0.0, 1.0
	for r.LoadCost.At(high) < cost && high < math.MaxFloat64/4 {
		low, high = high, 2*high
	}
	for high-low > noise*high {
		if middle := (low + high) / 2; r.LoadCost.At(middle) < cost {
			low = middle
		} else {
			high = middle
		}
	}
	return low
}
