package instance

import "github.com/normlb/normlb/solver/internal/problem/objective"

// Step is the distance between two objectives where all are whole numbers, or else 0.
type Step float64

// StepOf returns the step of an objective whose loads are sums of the given sizes.
func StepOf(o objective.Objective, sizes ...[]float64) Step {
	in := Instance{Objective: o}
	in.Divisor, _ = wholeDivisor(sizes...)
	in.setStep()
	return Step(in.step)
}

// Whole is like Instance.Whole.
func (s Step) Whole(value float64) bool { return (&Instance{step: float64(s)}).Whole(value) }

// Slack is like Instance.Slack.
func (s Step) Slack(value, tolerance float64) float64 {
	return (&Instance{step: float64(s)}).Slack(value, tolerance)
}
