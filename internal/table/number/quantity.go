package number

import (
	"cmp"
	"math"
	"regexp"
	"strconv"
	"strings"

	"k8s.io/apimachinery/pkg/api/resource"
)

// Quantity reads a cell as an exact amount of a resource. A number with no unit of its own gets
// the suffix, which is its heading's. An empty cell is 0. The value of the Cell is approximate.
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
	known, kind := true, Bare
	if unit != "" {
		_, known = Suffix(unit)
		if suffix, kind = s.Suffix(unit), Multiple; suffix == "m" {
			kind = Milli
		}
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
	return amount, Cell{Marks: seen, Kind: kind, Value: value * scale(suffix)}
}

// Suffix returns the Kubernetes suffix for a unit of quantity, or "". Kubernetes' own M and G are
// always powers of 1,000.
func (s Style) Suffix(unit string) string {
	suffix, _ := Suffix(unit)
	if s.Memory && len(unit) > 1 && len(suffix) == 1 && suffix != "m" {
		return strings.ToUpper(suffix) + "i"
	}
	return suffix
}

// SumList adds up amounts with commas between them, as kubectl lists those of a pod's containers.
// A text that is one number too, such as 2,1, is a list only with always. Others stay as they are.
func SumList(text string, always bool) string {
	if !strings.Contains(text, ",") {
		return text
	}
	if _, whole := Usual.Quantity([]byte(text), ""); whole.Marks != 0 && (!always || whole.Kind == Multiple) {
		return text
	}
	var sum resource.Quantity
	for item := range strings.SplitSeq(text, ",") {
		amount, cell := Usual.Quantity([]byte(item), "")
		if cell.Fault != "" || item == "" || len(item) > 1 && item[0] == '0' && item[1] != '.' {
			return text
		}
		sum.Add(amount)
	}
	return sum.String()
}

var money = regexp.MustCompile(`(?i)^((?:US)?[$€£¥₹]|USD|EUR|GBP|CHF)? ?(-?[\d.,](?:[\d.,' ]*\d)?) ?([$€£¥₹]|USD|EUR|GBP|CHF)? ?(?:/|per |an? )? ?` +
	`(h|hrs?|hour|hourly|day|daily|mo|month|monthly|yr|year|yearly|annually)?\.?$`)

// CutMoney splits a price such as "$0.20 hourly" into its digits, and a text that is equal for
// prices in one currency and period. That is "" if the cell names neither, or is no price.
func CutMoney(cell string) (digits, tariff string) {
	parts := money.FindStringSubmatch(tidy([]byte(cell)))
	if parts == nil {
		return cell, ""
	}
	currency := strings.NewReplacer("US$", "$", "USD", "$", "EUR", "€", "GBP", "£").Replace(strings.ToUpper(cmp.Or(parts[1], parts[3])))
	return parts[2], currency + strings.ToLower(parts[4][:min(1, len(parts[4]))])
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
