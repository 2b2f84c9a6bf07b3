// Package number reads the numbers in a table's cells: with any locale's decimal mark, and with
// units of time or of quantity.
//
// One cell cannot tell whether 1,234 is a fraction, or whether 5m is minutes. So a reader parses
// with one Style, gathers what the cells show, and parses again if they call for another.
package number

import (
	"bytes"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/width"
)

// Style settles what one cell leaves open.
type Style struct {
	// Decimal is the mark that ambiguous numbers are read with. With none they are mistakes.
	Decimal Marks
	// Minutes reads 5m as minutes, not as thousandths.
	Minutes bool
	// Binary reads 4K and 4M as powers of 1,024, as du -h means them.
	Binary bool
	// Memory reads an amount in MB or GB as one in MiB or GiB.
	Memory bool
}

// Usual is the style to try first.
var Usual = Style{Decimal: Point}

// Cell is what a cell holds.
type Cell struct {
	// Value is in seconds, or in whole units such as bytes. It is +Inf in a blank cell.
	Value float64
	// Marks is 0 unless the cell is a number, be it one that is no size.
	Marks Marks
	Kind  Kind
	// Fault says why the cell is no size, in words that follow its text.
	Fault string
}

// The faults that a caller may want to word for its own column.
const (
	NotANumber = "is not a number"
	Unknown    = "is not a size"
)

// Size reads a cell as a size.
func (s Style) Size(text []byte) Cell {
	if value, seen := s.Plain(text); seen != 0 {
		return Cell{Value: value, Marks: seen}
	}
	written := tidy(text)
	if isBlank(written) {
		return Cell{Value: math.Inf(1)}
	}
	c := s.written(written)
	switch {
	case c.Marks == 0 && among(unknownWords, written):
		c.Fault = Unknown
	case c.Marks == 0:
		c.Fault = NotANumber
	case c.Value < 0:
		c.Fault = "is negative; a size is 0 or more"
	case math.IsInf(c.Value, 1):
		c.Fault = "is too large; use a larger unit"
	case s.Decimal == 0 && c.Marks&ambiguous != 0:
		c.Fault = ambiguity(written)
	}
	c.Value = math.Abs(c.Value) // -0 is 0
	return c
}

// Plain is the fast path of Size, for digits with at most one point. It returns no marks for
// anything else.
func (s Style) Plain(text []byte) (float64, Marks) {
	value, seen := parsePlain(text)
	if seen == PointOrGroup && s.Decimal != Point {
		return 0, 0
	}
	return value, seen
}

func (s Style) written(text string) Cell {
	if text[0] > '9' && text[0] != 'P' { // Most words end here.
		return Cell{}
	}
	if value, seen := s.bare(text); seen != 0 {
		return Cell{Value: value, Marks: seen}
	}
	return s.withUnit(text)
}

// bare reads a number that has no unit. One that is too large gives +Inf.
func (s Style) bare(text string) (float64, Marks) {
	plain, seen := normalise(text, s.Decimal)
	value, _ := strconv.ParseFloat(plain, 64)
	return value, seen
}

var (
	blankWords   = []string{"", "-", "–", "—", "n/a", "na", "#n/a", "inf", "+inf", "infinity", "∞"}
	unknownWords = []string{"nan", "null", "none", "nil", "<none>", "<nil>", "<null>", "(null)", "<na>", "nat", `\N`, "undefined", "unknown", "<unknown>", "missing", "tbd", "?"}
	// typography maps what word processors and locales write to the ASCII that it stands for.
	typography = strings.NewReplacer("−", "-", "\u00a0", " ", "\u202f", " ", "\u2009", " ", "’", "'", "μ", "µ")
	dateLike   = regexp.MustCompile(`^(FY ?)?(199\d|20[0-3]\d)([-/. ]?(\d\d?|[QHW]\d\d?)([-/.]\d\d?)?)?$|^\d\d?[-/.](\d\d?[-/.])?(199\d|20[0-3]\d)$`)
)

func among(words []string, text string) bool {
	return slices.ContainsFunc(words, func(word string) bool { return strings.EqualFold(word, text) })
}

func isBlank(text string) bool {
	return among(blankWords, text)
}

// Is reports whether a cell is a number, with or without a unit.
func Is(text string) bool {
	return Usual.Size([]byte(text)).Marks != 0
}

// IsAbsent reports whether a cell is blank, or says that nothing is known.
func IsAbsent(text string) bool {
	return isBlank(text) || among(unknownWords, text)
}

// IsDate reports whether a cell may be a recent year, or a date with one.
func IsDate(text string) bool {
	// Five digits are a size, though they start like a year and a month.
	return dateLike.MatchString(text) && (len(text) != 5 || !isDigits(text))
}

func tidy(cell []byte) string {
	text := string(Trim(cell))
	if strings.ContainsFunc(text, func(r rune) bool { return r > '~' }) {
		text = typography.Replace(width.Narrow.String(text))
	}
	return text
}

// Trim removes white space from both ends, with the invisible kinds that copying leaves.
func Trim(text []byte) []byte {
	if n := len(text); n == 0 || text[0] > ' ' && text[0] < utf8.RuneSelf && text[n-1] > ' ' && text[n-1] < utf8.RuneSelf {
		return text
	}
	return bytes.TrimFunc(text, func(r rune) bool {
		return unicode.IsSpace(r) || r == '\u200b' || r == '\ufeff'
	})
}
