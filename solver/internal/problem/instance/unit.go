package instance

import (
	"math"

	"github.com/normlb/normlb/solver/internal/problem/tol"
)

const (
	// maxMultiple is where a divisor becomes too fine to lift a bound.
	maxMultiple = 1e8
)

// CommonUnit returns a number that divides all finite values, or 0.
func CommonUnit(lists ...[]float64) float64 {
	first, parts := 0.0, 1.0 // the unit is first / parts
	perUnit, largest := 0.0, 0.0
	for _, values := range lists {
		for _, value := range values {
			if value == 0 || value > math.MaxFloat64 {
				continue
			}
			if first == 0 {
				first, perUnit = value, 1/value
			}
			if value > largest {
				largest = value
			}
			multiple := value * perUnit
			if math.Abs(multiple-math.RoundToEven(multiple)) <= multiple*tol.Unit/2 && multiple > 0 {
				continue
			}
			parts *= denominator(multiple)
			perUnit = parts / first
			if !(largest*perUnit <= maxMultiple) {
				return 0
			}
		}
	}
	if !(largest*perUnit <= maxMultiple) {
		return 0
	}
	return first / parts
}

// denominator returns a small q that makes x·q whole, from the continued
// fraction of x, or +Inf.
func denominator(x float64) float64 {
	before, q := 0.0, 1.0
	for rest := x - math.Floor(x); rest > 0 && q <= maxMultiple; rest -= math.Floor(rest) {
		rest = 1 / rest
		before, q = q, math.Floor(rest)*q+before
		if math.Abs(x*q-math.Round(x*q)) <= x*q*tol.Unit/2 {
			return q
		}
	}
	return math.Inf(1)
}
