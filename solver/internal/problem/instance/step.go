package instance

import (
	"github.com/normlb/normlb/solver/internal/problem/objective"
	"github.com/normlb/normlb/solver/internal/problem/tol"
)

// Step is the distance between two objectives where all are whole numbers, or else 0.
type Step float64

// StepOf returns the step of an objective whose loads are sums of the given sizes.
func StepOf(o objective.Objective, sizes ...[]float64) Step {
	if _, ordered := o.Form.Ordered(); !ordered || o.Poisson {
		return 0
	}
	weight, _ := wholeDivisor(o.Form[0].Weights)
	divisor, _ := wholeDivisor(sizes...)
	return Step(weight * divisor)
}

// Whole reports whether objectives up to value are whole numbers that are
// computed without any rounding.
func (s Step) Whole(value float64) bool { return s > 0 && value <= maxWhole }

// Slack returns a relative tolerance for an objective near value: the given one,
// or less where that would confuse two whole numbers.
func (s Step) Slack(value, tolerance float64) float64 {
	half := float64(s) / 2
	switch {
	case !s.Whole(value) || value*tolerance <= half:
		return tolerance
	case half/value > tol.Noise:
		return half / value
	}
	return 0 // 1 + half/value could be rounded up to a whole step
}
