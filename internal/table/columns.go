package table

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/internal/table/heading"
	"github.com/normlb/normlb/internal/table/number"
	"github.com/normlb/normlb/internal/table/sheet"
)

// column is a sheet's column, with what its first rows show.
type column struct {
	// index counts from 0.
	index int
	// heading is as written, unless told says that --column has given another. shared says that it
	// has done so in a table of machines too.
	heading, written string
	told, shared     bool
	// role is what the column is taken for, or "". A spare one is left out if a cell is bad.
	role  string
	spare bool

	// numbers and words count the cells of each sort, of which quantities can be amounts of a resource.
	numbers, words, quantities int
	marks                      number.Marks
	// positive counts the numbers above 0, and magnitudes is the sum of their logarithms.
	positive, magnitudes float64
	// These hold for all numbers: they have no unit, are 0, are percentages, or are times since 1970.
	bare, zero, percent, instants bool
	// whole says that all cells are whole numbers, and counts that they go up by one from 0 or 1.
	whole, counts bool
	// money says that a cell has a currency, and nested that one is a table of its own, in JSON.
	money, nested bool
}

var nestedJSON = regexp.MustCompile(`^(\[\s*)?\{\s*"`)

// columnsOf returns the columns up to the last that has a heading, or that has cells if none does.
func columnsOf(f *sheet.Sheet) []*column {
	columns := make([]*column, max(len(f.Header), f.Filled[0]+1))
	if f.Header == nil {
		columns = make([]*column, slices.Max(f.Filled)+1)
	}
	for k := range columns {
		c := &column{index: k, heading: f.Heading(k), written: f.Heading(k), whole: true, counts: true}
		first := 0.0
		for n, row := range f.Sample {
			text := ""
			if k < len(row) {
				text = row[k]
			}
			cell := number.Usual.Size([]byte(text))
			if c.note(text, cell); n == 0 {
				first = cell.Value
			}
			if cell.Marks == 0 && n > 0 && slices.ContainsFunc(row, namesSummary) {
				continue // A total has no number.
			}
			c.whole = c.whole && cell.Marks != 0 && cell.Kind == number.Bare && cell.Value == math.Trunc(cell.Value)
			c.counts = c.counts && c.whole && first <= 1 && cell.Value == first+float64(n)
		}
		columns[k] = c
	}
	return columns
}

// note counts one cell of the first rows.
func (c *column) note(text string, cell number.Cell) {
	if cell.Marks != 0 {
		// The years 2001 to 2033, in seconds, milliseconds or finer.
		magnitude := math.Log10(cell.Value)
		instant := magnitude >= 9 && math.Mod(magnitude, 3) < math.Log10(2)
		all := func(so, far bool) bool { return so && (far || c.numbers == 0) }
		c.bare, c.zero = all(cell.Kind == number.Bare, c.bare), all(cell.Value == 0, c.zero)
		c.percent, c.instants = all(cell.Kind == number.Percent, c.percent), all(instant, c.instants)
		if c.numbers, c.marks = c.numbers+1, c.marks|cell.Marks; cell.Value > 0 {
			c.positive, c.magnitudes = c.positive+1, c.magnitudes+magnitude
		}
	} else if cell.Fault == number.NotANumber {
		_, tariff := number.CutMoney(text)
		c.words, c.money, c.nested = c.words+1, c.money || tariff != "", c.nested || nestedJSON.MatchString(text)
	}
	if c.quantities <= c.words {
		if _, amount := number.Usual.Quantity([]byte(number.SumList(text, false)), ""); amount.Marks != 0 {
			c.quantities++
		}
	}
}

// typical is the geometric mean of the numbers above 0.
func (c *column) typical() float64 {
	return math.Pow(10, c.magnitudes/max(c.positive, 1))
}

// holdsAmounts tells amounts of a resource from text, and from numbers such as an age of 12d.
func (c *column) holdsAmounts() bool {
	named := heading.IsResource(c.heading) || kindOf(c.heading) != ""
	return c.quantities > 0 && (c.numbers > c.words || named) || named && c.isEmpty()
}

// cell returns a cell of the first rows.
func (f *frame) cell(row int, c *column) string {
	if cells := f.sheet.Sample[row]; c.index < len(cells) {
		return cells[c.index]
	}
	return ""
}

func isTold(c *column) bool { return c.told }

func anyColumn(*column) bool { return true }

// isText reports whether the column cannot be one of sizes with a few mistakes.
func (c *column) isText() bool {
	return c.numbers == 0 && c.words > 0
}

// isWordy reports whether the column may hold names, of which a few look like numbers.
func (c *column) isWordy() bool {
	return c.words > 0 && c.words >= c.numbers && !c.nested
}

func (c *column) isEmpty() bool {
	return c.numbers+c.words == 0
}

// String names the column in a sentence.
func (c *column) String() string {
	if c.written == "" {
		return fmt.Sprint("column ", c.index+1)
	}
	return diagnose.Quote(c.written)
}

// name is what flags call the column.
func (c *column) name() string {
	return cmp.Or(c.written, strconv.Itoa(c.index+1))
}

// flag returns the flag that gives the column a meaning.
func (c *column) flag(means string) string {
	return "--column " + shellWord(c.name()+"="+means)
}

// unitInBrackets carries the unit of a resource's heading over to a meaning.
func (c *column) unitInBrackets() string {
	if _, unit, _ := heading.Resource(c.heading); number.Usual.Suffix(unit) != "" {
		return " (" + unit + ")"
	}
	return ""
}

// shellWord writes a text so that it can be pasted into a command.
func shellWord(text string) string {
	if strings.Trim(strings.ToLower(text), "abcdefghijklmnopqrstuvwxyz0123456789_-./=,") == "" {
		return text
	} else if quoted := diagnose.Quote(text); quoted != `"`+text+`"` {
		text = quoted[1 : len(quoted)-1] // It is long, or not safe to print.
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}

// listed is how many columns or rows a message names.
const listed = 12

// list names columns in a sentence.
func list(columns []*column) string {
	names := make([]string, 0, listed+1)
	for _, c := range columns[:min(len(columns), listed)] {
		names = append(names, c.String())
	}
	if len(columns) > listed {
		names = append(names, diagnose.Count(len(columns)-listed)+" more")
	}
	if last := len(names) - 1; last > 0 {
		return strings.Join(names[:last], ", ") + " and " + names[last]
	}
	return strings.Join(names, "")
}

// joined returns the cells of some columns, with slashes between them.
func joined(row *sheet.Row, columns []*column) string {
	if len(columns) == 1 {
		return row.Text(columns[0].index)
	}
	cells := make([]string, len(columns))
	for k, c := range columns {
		cells[k] = row.Text(c.index)
	}
	return strings.Join(cells, "/")
}

func headings(columns []*column) []string {
	names := make([]string, len(columns))
	for k, c := range columns {
		names[k] = c.heading
	}
	return names
}

func filter[T any](columns []T, keep func(T) bool) (kept []T) {
	for _, c := range columns {
		if keep(c) {
			kept = append(kept, c)
		}
	}
	return kept
}

// first returns the first column that has no role and matches, or nil.
func first(columns []*column, matches func(*column) bool) *column {
	if at := slices.IndexFunc(columns, func(c *column) bool { return c.role == "" && matches(c) }); at >= 0 {
		return columns[at]
	}
	return nil
}

// headed matches a column by its heading, in any letter case.
func headed(names ...string) func(*column) bool {
	return func(c *column) bool { return slices.Contains(names, heading.Fold(c.heading)) }
}

// misspelt returns the word that a heading misses by one letter, or by the order of its letters.
func misspelt(text string, words ...string) (string, bool) {
	text = heading.Fold(text)
	near, ok := diagnose.Near(text, words)
	return near, ok && near != text && diagnose.Slip(text, near)
}
