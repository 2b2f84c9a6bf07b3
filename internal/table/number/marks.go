package number

import (
	"slices"
	"strconv"
	"strings"
)

// Marks is a set of the ways in which a table writes its digits.
type Marks uint8

const (
	// Whole is a number with no mark, such as 12.
	Whole Marks = 1 << iota
	// Point shows its decimal mark, as 1.5 and 1,234,567 do.
	Point
	// Comma shows its decimal mark, as 1,5 and 1.234.567 do.
	Comma
	// PointOrGroup is a number such as 1.234, which does not.
	PointOrGroup
	// CommaOrGroup is a number such as 1,234.
	CommaOrGroup

	ambiguous = PointOrGroup | CommaOrGroup
)

// normalise rewrites a number for strconv. It returns no marks if the text is not a number.
func normalise(text string, decimal Marks) (plain string, seen Marks) {
	sign, exponent := "", ""
	if strings.HasPrefix(text, "-") || strings.HasPrefix(text, "+") {
		sign, text = text[:1], text[1:]
	}
	if at := strings.IndexAny(text, "eE"); at >= 0 {
		text, exponent = text[:at], text[at:]
		if _, err := strconv.ParseInt(exponent[1:], 10, 32); err != nil {
			return "", 0
		}
	}
	withPoint, pointFits := ungroup(text, ".", ", '")
	withComma, commaFits := ungroup(text, ",", ". '")
	hasPoint := strings.Contains(text, ".")
	switch {
	case pointFits && commaFits && withPoint == withComma:
		seen = Whole
	case pointFits && commaFits && exponent == "" && hasPoint:
		seen = PointOrGroup
	case pointFits && commaFits && exponent == "":
		seen = CommaOrGroup
	case pointFits && (!commaFits || hasPoint): // nobody groups digits before an exponent
		seen, decimal = Point, Point
	case commaFits:
		seen, decimal = Comma, Comma
	default:
		return "", 0
	}
	if decimal == Comma {
		return sign + withComma + exponent, seen
	}
	return sign + withPoint + exponent, seen
}

// ungroup reads digits with a decimal mark, and perhaps one of groupMarks between thousands.
func ungroup(text, decimalMark, groupMarks string) (plain string, ok bool) {
	integer, fraction, marked := strings.Cut(text, decimalMark)
	if at := strings.IndexAny(integer, groupMarks); at >= 0 {
		groups := strings.Split(integer, integer[at:at+1])
		if at == 0 || at > 3 || integer[0] == '0' || len(groups[len(groups)-1]) != 3 {
			return "", false
		}
		// India groups by hundreds above the first thousand.
		inner := len(groups[1])
		if inner != 3 && inner != 2 || slices.ContainsFunc(groups[1:len(groups)-1], func(g string) bool { return len(g) != inner }) {
			return "", false
		}
		integer = strings.Join(groups, "")
	}
	if integer == "" && fraction == "" || !isDigits(integer) || !isDigits(fraction) {
		return "", false
	}
	if marked {
		return integer + "." + fraction, true
	}
	return integer, true
}

func isDigits(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool { return r < '0' || r > '9' })
}

// DecimalMark returns the mark that settles a table's ambiguous numbers, or 0 if nothing does.
func (seen Marks) DecimalMark(semicolons bool) Marks {
	switch {
	case seen&ambiguous == 0:
		return Point
	case seen&(Point|Comma) == Point|Comma:
		return 0
	case seen&(Point|Comma) != 0:
		return seen & (Point | Comma)
	case seen&CommaOrGroup != 0:
		return 0
	case semicolons && seen&Whole != 0:
		// Semicolons come from where 950 and 1.234 are both whole numbers.
		return 0
	}
	return Point
}

func ambiguity(cell string) string {
	digits := strings.NewReplacer(".", "", ",", "").Replace(cell)
	return "may have a decimal mark or a thousands separator, and the other cells do not tell which; " +
		"write " + digits + ", or " + cell + "0 for the fraction"
}
