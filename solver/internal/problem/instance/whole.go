package instance

import "math"

// maxWhole is the number up to which floats hold every whole number, so that
// sums of whole numbers are exact.
const maxWhole = 1 << 53

// wholeDivisor returns the greatest common divisor of the finite values and the
// largest of them, or zeros unless they are all whole.
func wholeDivisor(lists ...[]float64) (divisor, largest float64) {
	var gcd uint64
	for _, values := range lists {
		for _, value := range values {
			if value > math.MaxFloat64 {
				continue
			}
			if value > maxWhole || value != math.Trunc(value) {
				return 0, 0
			}
			if value > largest {
				largest = value
			}
			for rest := uint64(value); gcd != 1 && rest != 0; {
				gcd, rest = rest, gcd%rest
			}
		}
	}
	return float64(gcd), largest
}

// setUnit finds the divisors of the sizes. That of whole numbers is exact, where
// CommonUnit would take 2^50 and 2^50 + 1 for equal.
func (in *Instance) setUnit() {
	var largest float64
	if in.Divisor, largest = wholeDivisor(in.Base, in.Sizes); in.Divisor == 0 {
		in.Unit = CommonUnit(in.Base, in.Sizes)
	} else if largest <= maxMultiple*in.Divisor {
		in.Unit = in.Divisor
	}
}

// Whole is Step.Whole for the instance's objective.
func (in *Instance) Whole(value float64) bool { return in.step.Whole(value) }

// Slack is Step.Slack for the instance's objective.
func (in *Instance) Slack(value, tolerance float64) float64 { return in.step.Slack(value, tolerance) }
