package table

import (
	"fmt"
	"math"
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
	index   int
	heading string
	// numbers, words and absent count the cells of each sort.
	numbers, words, absent int
	// whole says that all cells are whole numbers, and counts that they go up by one from 0 or 1.
	whole, counts bool
	// taken says that the column has its meaning, or is left out.
	taken bool
}

// columnsOf returns the columns up to the last that has a heading, or that has cells if none does.
func columnsOf(f *sheet.Sheet) []*column {
	columns := make([]*column, max(len(f.Header), f.Filled[0]+1))
	if f.Header == nil {
		columns = make([]*column, slices.Max(f.Filled)+1)
	}
	for k := range columns {
		c := &column{index: k, heading: f.Heading(k), whole: true, counts: true}
		first := 0.0
		for n, row := range f.Sample {
			text := ""
			if k < len(row) {
				text = row[k]
			}
			cell := number.Usual.Size([]byte(text))
			switch {
			case cell.Marks != 0:
				c.numbers++
			case cell.Fault == number.NotANumber:
				c.words++
			default:
				c.absent++
			}
			if n == 0 {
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

// isText reports whether the column cannot be one of sizes with a few mistakes.
func (c *column) isText() bool {
	return c.numbers == 0 && c.words > 0
}

// isWordy reports whether the column may hold names, of which a few look like numbers.
func (c *column) isWordy() bool {
	return c.words > 0 && c.words >= c.numbers
}

func (c *column) isEmpty() bool {
	return c.numbers+c.words == 0
}

// String names the column in a sentence.
func (c *column) String() string {
	if c.heading == "" {
		return fmt.Sprint("column ", c.index+1)
	}
	return diagnose.Quote(c.heading)
}

// argument names the column in a flag.
func (c *column) argument() string {
	switch {
	case c.heading == "":
		return strconv.Itoa(c.index + 1)
	case strings.Trim(strings.ToLower(c.heading), "abcdefghijklmnopqrstuvwxyz0123456789_-./") == "":
		return c.heading
	}
	return c.String()
}

// list names a few columns in a sentence.
func list(columns []*column) string {
	const shown = 4
	names := make([]string, 0, shown+1)
	for _, c := range columns[:min(len(columns), shown)] {
		names = append(names, c.String())
	}
	if len(columns) > shown {
		names = append(names, diagnose.Count(len(columns)-shown)+" more")
	}
	if last := len(names) - 1; last > 0 {
		return strings.Join(names[:last], ", ") + " and " + names[last]
	}
	return strings.Join(names, "")
}

func headings(columns []*column) []string {
	names := make([]string, len(columns))
	for k, c := range columns {
		names[k] = c.heading
	}
	return names
}

func filter(columns []*column, keep func(*column) bool) (kept []*column) {
	for _, c := range columns {
		if keep(c) {
			kept = append(kept, c)
		}
	}
	return kept
}

// first returns the first column that is not taken and matches, or nil.
func first(columns []*column, matches func(*column) bool) *column {
	if at := slices.IndexFunc(columns, func(c *column) bool { return !c.taken && matches(c) }); at >= 0 {
		return columns[at]
	}
	return nil
}

// headed matches a column by its heading, in any letter case.
func headed(names ...string) func(*column) bool {
	return func(c *column) bool { return slices.Contains(names, heading.Fold(c.heading)) }
}

// checkHeader refuses headings that cannot be told apart.
func checkHeader(f *sheet.Sheet, mistakes *diagnose.List) {
	seen := make(map[string]int, len(f.Header))
	for k, text := range f.Header {
		if strings.EqualFold(text, currentHeading) {
			text = currentHeading
		}
		// The heading over the names may be a machine's name too.
		switch earlier, repeated := seen[text]; {
		case repeated && text != "" && earlier != f.Filled[0]:
			mistakes.Addf(f.AtCell(f.HeaderRow, k), "the heading %s is repeated from column %d; rename or remove one of them", diagnose.Quote(text), earlier+1)
		case len(text) > MaxName+len(allocatablePrefix):
			mistakes.Addf(f.AtCell(f.HeaderRow, k), "the heading %s", tooLong)
		default:
			seen[text] = k
		}
	}
}

// misspelt returns the word that a heading misses by one letter, or by the order of its letters.
func misspelt(text string, words ...string) (string, bool) {
	text = heading.Fold(text)
	near, ok := diagnose.Near(text, words)
	return near, ok && near != text && diagnose.Slip(text, near)
}
