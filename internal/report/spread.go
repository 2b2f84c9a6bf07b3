package report

import "math"

// spread returns the 5th and 95th percentiles of a Poisson variable.
func spread(rate float64) (low, high float64) {
	const (
		tail = 0.05
		// z is the normal distribution's 95th percentile.
		z = 1.6448536269514722
		// Above exactRate e^-rate nears underflow, and the Cornish-Fisher expansion is within one.
		exactRate = 700
	)
	if rate > exactRate {
		middle, reach := rate+(z*z-1)/6, z*math.Sqrt(rate)
		return math.Round(middle - reach), math.Round(middle + reach)
	}
	mass := math.Exp(-rate)
	for below := mass; below < 1-tail; below += mass {
		if below < tail {
			low++
		}
		high++
		mass *= rate / high
	}
	return low, high
}
