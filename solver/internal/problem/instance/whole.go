package instance

import (
	"math"

	"github.com/normlb/normlb/solver/internal/problem/tol"
)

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

// setStep follows a change of the norm.
func (in *Instance) setStep() {
	in.step = 0
	if _, ok := in.Form.Ordered(); ok && !in.Poisson {
		weight, _ := wholeDivisor(in.Form[0].Weights)
		in.step = weight * in.Divisor
	}
}

// Whole reports whether objectives up to value are whole numbers that are
// computed without any rounding.
func (in *Instance) Whole(value float64) bool { return in.step > 0 && value <= maxWhole }

// Slack returns a relative tolerance for an objective near value: the given one,
// or less where that would confuse two whole numbers.
func (in *Instance) Slack(value, tolerance float64) float64 {
	if !in.Whole(value) || value*tolerance <= in.step/2 {
		return tolerance
	}
	if half := in.step / 2 / value; half > tol.Noise {
		return half
	}
	return 0 // 1 + half could be rounded up to a whole step
}
