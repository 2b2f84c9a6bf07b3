package number

import (
	"math"
	"math/bits"
	"strconv"
)

// parsePlain is the fast path, for digits with at most one point. It returns no marks for anything
// else.
func parsePlain(text []byte) (float64, Marks) {
	var digits uint64
	mark := -1
	for at, c := range text {
		switch {
		case c-'0' <= 9:
			digits = digits*10 + uint64(c-'0')
		case c == '.' && mark < 0 && at > 0:
			mark = at
		default:
			return 0, 0
		}
	}
	seen, decimals := Whole, 0
	if mark >= 0 {
		seen, decimals = Point, len(text)-mark-1
		if decimals == 3 && mark <= 3 && text[0] != '0' {
			seen = PointOrGroup
		}
	}
	switch {
	case len(text) == 0:
		return 0, 0
	case len(text) <= len(powersOfTen)-1:
		return divide(digits, powersOfTen[decimals]), seen
	}
	size, err := strconv.ParseFloat(string(text), 64)
	if err != nil {
		return 0, 0
	}
	return size, seen
}

// powersOfTen are those that fit in 64 bits, as does any number below the last.
var powersOfTen = [...]uint64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19}

// divide returns the float nearest to a/b for a power of ten b, as strconv would in thrice the time.
func divide(a, b uint64) float64 {
	if a < 1<<53 { // Both are exact as floats, so that only the quotient is rounded.
		return float64(a) / float64(b)
	}
	// Take 62 bits or more of the quotient, and let the last tell whether anything remains.
	shiftA, shiftB := bits.LeadingZeros64(a), bits.LeadingZeros64(b)
	quotient, rest := bits.Div64(a<<shiftA>>2, a<<shiftA<<62, b<<shiftB)
	if rest != 0 {
		quotient |= 1
	}
	const bias, mantissaBits = 1023, 52
	return float64(int64(quotient)) * math.Float64frombits(uint64(bias+shiftB-shiftA-62)<<mantissaBits)
}
