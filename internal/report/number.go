package report

import (
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/normlb/normlb/internal/diagnose"
)

const (
	// figures is how many significant figures a load or an objective shows.
	figures = 6
	// exponentFrom is beyond 2^53, up to which every whole number is shown in full.
	exponentFrom = 1e16
	// noise is the relative error that float arithmetic may leave in a figure. Rounding up
	// forgives it, so that a gap of 0.3 computed as 0.30000000000000004 does not show as 31%.
	noise = 1e-12
	// precision is the relative difference within which the solver takes two values as equal.
	precision = 1e-9
	// unseen is the most that a bound is ever rounded up by: far less than tells whole numbers apart.
	unseen = 1e-3
)

// number formats x for reading. It keeps every digit before the point, and uses an exponent only
// at the extremes.
func number(x float64) string {
	if size := math.Abs(x); size != 0 && (size < 1e-4 || size >= exponentFrom) || math.IsNaN(x) {
		return strconv.FormatFloat(x, 'g', figures, 64)
	}
	text := strconv.FormatFloat(x, 'f', decimals(x), 64)
	if strings.Contains(text, ".") {
		text = strings.TrimRight(strings.TrimRight(text, "0"), ".")
	}
	return text
}

// decimals is how many digits after the point give x its significant figures.
func decimals(x float64) int {
	if x == 0 {
		return 0
	}
	return max(0, figures-1-magnitude(x))
}

func magnitude(x float64) int {
	return int(math.Floor(math.Log10(math.Abs(x))))
}

// rounded rounds a positive x to n significant figures in the direction of round.
func rounded(x float64, n int, round func(float64) float64) float64 {
	if !(x > 1e-300) || math.IsInf(x, 0) {
		return x
	}
	unit := math.Pow10(magnitude(x) - n + 1)
	return round(x/unit) * unit
}

// bound formats a lower bound, rounded down so that the figure shown is a bound too. It forgives
// the margin that the solver takes off every bound, or 49 would show as 48.9999.
func bound(x float64) string {
	shown := figures
	if x >= 1e5 && x < exponentFrom {
		shown = magnitude(x) + 1
	}
	if nearest := rounded(x, shown, math.Round); nearest <= x+min(x*precision, unseen) {
		return number(nearest)
	}
	return number(rounded(x, shown, math.Floor))
}

// gap formats a proven gap as a percentage, rounded up.
func gap(x float64) string {
	const smallest = 1e-6
	if x > 0 && x < smallest {
		x = smallest
	}
	return number(rounded(100*x*(1-noise), 2, math.Ceil)) + "%"
}

// percent formats a ratio that proves nothing, and so may round either way.
func percent(x float64) string {
	return number(rounded(100*x, 3, math.Round)) + "%"
}

// share formats a part of a resource. Only what is full shows as 100%, and only what is idle as 0%.
func share(x float64) string {
	whole := math.Round(100 * x)
	switch {
	case x == lacking:
		return "-"
	case x > 0 && whole == 0:
		return "<1%"
	case x < 1:
		whole = min(whole, 99)
	}
	return number(whole) + "%"
}

func seconds(d time.Duration) string {
	switch {
	case d >= time.Minute:
		return d.Round(time.Second).String()
	case d >= time.Second:
		return d.Round(100 * time.Millisecond).String()
	default:
		return max(d.Round(time.Millisecond), time.Millisecond).String()
	}
}

// count formats n with thousands separators.
func count(n int) string {
	return diagnose.Count(n)
}

// counted is count with a noun in the right number.
func counted(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return count(n) + " " + noun
}
