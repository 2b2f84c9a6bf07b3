package number

import (
	"math"
	"strconv"
	"strings"

	"k8s.io/apimachinery/pkg/api/resource"
)

// Quantity reads a cell as an exact amount of a resource. A number with no unit of its own gets
// the suffix, which is its heading's. An empty cell is 0. Of the Cell, only Marks and Fault are set.
func (s Style) Quantity(cell []byte, suffix string) (resource.Quantity, Cell) {
	const (
		// longest keeps Kubernetes' parser quick. It takes minutes over a long exponent.
		longest  = 64
		smallest = 1e-30
		fault    = "is not a quantity; write one such as 2, 500m or 4Gi"
	)
	text := tidy(cell)
	if among([]string{"", "-", "–", "—", "n/a", "na", "<none>", "none", "null"}, text) {
		return resource.Quantity{}, Cell{}
	}
	digits, unit := cutUnit(text)
	plain, seen := normalise(digits, s.Decimal)
	known := true
	if unit != "" {
		suffix, known = Suffix(unit)
	}
	value, _ := strconv.ParseFloat(plain, 64)
	switch {
	case seen == 0 || !known || len(plain) > longest:
		return resource.Quantity{}, Cell{Fault: fault}
	case s.Decimal == 0 && seen&ambiguous != 0:
		return resource.Quantity{}, Cell{Marks: seen, Fault: ambiguity(text)}
	case value < 0:
		return resource.Quantity{}, Cell{Marks: seen, Fault: "is negative; an amount is 0 or more"}
	case value*scale(suffix) >= math.MaxInt64:
		// Kubernetes would cut it down without a word.
		return resource.Quantity{}, Cell{Marks: seen, Fault: "is too large; use a larger unit"}
	case value < smallest:
		return resource.Quantity{}, Cell{Marks: seen}
	case strings.ContainsAny(plain, "eE"):
		plain = withoutExponent(plain)
	}
	amount, err := resource.ParseQuantity(plain + suffix)
	if err != nil {
		return amount, Cell{Fault: fault}
	}
	return amount, Cell{Marks: seen}
}

func scale(suffix string) float64 {
	if at := strings.Index("mun", suffix); suffix != "" && at >= 0 {
		return math.Pow(1000, float64(-1-at))
	}
	return Usual.factor("", suffix)
}

// withoutExponent writes a number of moderate size in full, so that a suffix can follow it.
func withoutExponent(plain string) string {
	amount, err := resource.ParseQuantity(plain)
	if err != nil {
		return plain
	}
	return amount.AsDec().String()
}
