package table

import (
	"math"
	"math/bits"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/width"

	"github.com/normlb/normlb/internal/diagnose"
)

// marks is a set of the ways in which a table writes its numbers.
type marks uint8

const (
	// whole is a number with no mark, such as 12.
	whole marks = 1 << iota
	// point and comma are numbers that show the decimal mark: 1.5 or 1,234,567 for the point.
	point
	comma
	// pointOrGroup and commaOrGroup are numbers such as 1.234 and 1,234, which do not.
	pointOrGroup
	commaOrGroup

	ambiguous = pointOrGroup | commaOrGroup
)

var barred = math.Inf(1)

// parseSize reads a cell. An ambiguous number is read with the given decimal mark, point or comma.
// If the cell is no size, the complaint says why.
func parseSize(text []byte, decimal marks) (size float64, seen marks, complaint string) {
	if size, seen = parsePlain(text); seen&(whole|point) != 0 || seen != 0 && decimal == point {
		return size, seen, ""
	}
	if text = trim(text); len(text) == 0 {
		return barred, 0, ""
	}
	return parseWritten(string(text), decimal)
}

// parsePlain is the fast path, for digits with at most one point. It returns no marks for anything
// else.
func parsePlain(text []byte) (float64, marks) {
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
	seen, decimals := whole, 0
	if mark >= 0 {
		seen, decimals = point, len(text)-mark-1
		if decimals == 3 && mark <= 3 && text[0] != '0' {
			seen = pointOrGroup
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

var (
	barredWords = []string{"-", "–", "—", "n/a", "na", "#n/a", "inf", "+inf", "infinity", "∞"}
	// typography maps what word processors and locales write to the ASCII that it stands for.
	typography = strings.NewReplacer("−", "-", "\u00a0", " ", "\u202f", " ", "\u2009", " ", "’", "'")
	withUnit   = regexp.MustCompile(`^[0-9][0-9.,]* ?[\pL%$€£][\pL0-9./]*$|^[$€£] ?[0-9]|^[0-9]+:[0-9:.]+$`)
)

const notANumber = "is not a number; write a size, or leave the cell empty if the job cannot run there"

func parseWritten(cell string, decimal marks) (size float64, seen marks, complaint string) {
	text := cell
	if strings.ContainsFunc(text, func(r rune) bool { return r > '~' }) {
		text = typography.Replace(width.Narrow.String(text))
	}
	if slices.ContainsFunc(barredWords, func(word string) bool { return strings.EqualFold(word, text) }) {
		return barred, 0, ""
	}
	plain, seen := normalise(text, decimal)
	size, err := strconv.ParseFloat(plain, 64)
	switch {
	case seen == 0 && strings.EqualFold(text, "nan"):
		complaint = "is not a size; write a number, or leave the cell empty if the job cannot run there"
	case seen == 0 && withUnit.MatchString(text):
		complaint = "has a unit; write plain numbers, all in the same unit"
	case seen == 0:
		complaint = notANumber
	case size < 0:
		complaint = "is negative; a size is 0 or more"
	case err != nil:
		complaint = "is too large; use a larger unit"
	default:
		return math.Abs(size), seen, "" // -0 is 0
	}
	return 0, seen, diagnose.Quote(cell) + " " + complaint
}

// normalise rewrites a number for strconv. It returns no marks if the text is not a number.
func normalise(text string, decimal marks) (plain string, seen marks) {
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
		seen = whole
	case pointFits && commaFits && exponent == "" && hasPoint:
		seen = pointOrGroup
	case pointFits && commaFits && exponent == "":
		seen = commaOrGroup
	case pointFits && (!commaFits || hasPoint): // nobody groups digits before an exponent
		seen, decimal = point, point
	case commaFits:
		seen, decimal = comma, comma
	default:
		return "", 0
	}
	if decimal == comma {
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

func isNumber(text []byte) bool {
	_, seen, _ := parseSize(text, point)
	return seen != 0
}

// decimalMark returns the mark that settles a table's ambiguous numbers, or 0 if nothing does.
func decimalMark(seen marks, s separator) marks {
	switch {
	case seen&ambiguous == 0:
		return point
	case seen&(point|comma) == point|comma:
		return 0
	case seen&(point|comma) != 0:
		return seen & (point | comma)
	case seen&commaOrGroup != 0:
		return 0
	case s == ';' && seen&whole != 0:
		// Semicolons come from where 950 and 1.234 are both whole numbers.
		return 0
	}
	return point
}

func ambiguity(text []byte) string {
	cell := string(trim(text))
	digits := strings.NewReplacer(".", "", ",", "").Replace(cell)
	return diagnose.Quote(cell) + " may have a decimal mark or a thousands separator, and the other cells do not tell which; " +
		"write " + digits + ", or " + cell + "0 for the fraction"
}
