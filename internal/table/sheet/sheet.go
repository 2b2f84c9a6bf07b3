// Package sheet turns the formats that hold tables into a header and rows of cells: delimited and
// aligned text, logs, JSON and JUnit XML. What the columns mean is left to its caller.
//
// A sheet holds only its first rows. Each scan reads the source again from its start.
package sheet

import (
	"cmp"
	"fmt"
	"io"

	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/internal/source"
)

// Format is a family of files.
type Format int

// The formats.
const (
	Text Format = iota
	JSON
	JUnit
)

// Sheet is a source whose format and header have been found.
type Sheet struct {
	// Name says in messages where the sheet came from.
	Name   string
	Format Format
	// Header is nil if there is none.
	Header []string
	// HeaderRow is the header's row, and FirstRow that of the first job. Both count from 1.
	HeaderRow, FirstRow int
	// Filled lists the columns in which the first rows have something.
	Filled []int
	// Sample holds the first rows below the header.
	Sample [][]string
	// Keyed says that the format itself puts the names first, as the keys of a JSON object.
	Keyed bool
	// Separator is the byte between the cells of a text, if there is one.
	Separator byte
	// Aligned says that spaces part the cells.
	Aligned bool
	// Version is that of a table which normlb wrote, and else 0.
	Version int
	// Notices tell of what was left out or assumed.
	Notices []string

	source source.Source
	budget *Budget
	reader reader
}

// reader is what each format implements.
type reader interface {
	// scan calls visit with each row below the header, until it returns false. Without split it
	// may leave out the cells.
	scan(split bool, visit func(*Row) bool) (usage, error)
}

// usage is what a scan has read.
type usage struct {
	text    *source.Text
	skipped int64
	notices []string
}

// Budget is what is left of the limits that the sheets of one problem share.
type Budget struct {
	Rows int
	// Text is in bytes.
	Text    int64
	skipped int64
}

// Open finds a source's format and header. With names, a text may be a mere list of names.
// Errors are *diagnose.Error, here and in all methods.
func Open(s source.Source, budget *Budget, names bool) (*Sheet, error) {
	const headBytes = 8 << 10
	own := *budget
	f := &Sheet{Name: s.Name, source: s, budget: &own, HeaderRow: 1}
	text, err := f.text()
	if err != nil {
		return nil, err
	}
	head, err := io.ReadAll(io.LimitReader(text, headBytes))
	if err != nil {
		return nil, err
	}
	switch advice := foreign(head); {
	case advice != "":
		err = diagnose.Errorf(f.Name, "%s", advice)
	case xmlStart.Match(head):
		f.openJUnit()
	case jsonStart.Match(head):
		err = f.openJSON()
	default:
		f.Version = versionOf(head, text.Compressed())
		err = f.openText(names)
	}
	if err != nil {
		return nil, err
	}
	f.takeSample()
	return f, nil
}

func (f *Sheet) text() (*source.Text, error) {
	return f.source.Text(f.budget.Text)
}

// takeSample ignores an error, which the next scan meets again.
func (f *Sheet) takeSample() {
	size := 0
	_, _ = f.reader.scan(true, func(row *Row) bool {
		cells := make([]string, row.Len())
		for k := range cells {
			cells[k] = row.Text(k)
		}
		f.FirstRow = cmp.Or(f.FirstRow, row.Number)
		f.Sample, size = append(f.Sample, cells), size+len(row.text)
		return wantsMore(len(f.Sample), size)
	})
}

// Count returns the number of rows below the header, and takes them from the budget. It stops once
// there are more than most.
func (f *Sheet) Count(budget *Budget, most int) (rows int, err error) {
	used, err := f.reader.scan(false, func(*Row) bool {
		rows++
		return rows <= most
	})
	if err == nil {
		budget.Rows, budget.Text, budget.skipped = budget.Rows-rows, budget.Text-used.text.Count(), max(budget.skipped, used.skipped)
	}
	return rows, err
}

// Scan calls visit with each row below the header, until it returns false. It returns what had to
// be assumed on the way.
func (f *Sheet) Scan(visit func(*Row) bool) (notices []string, err error) {
	used, err := f.reader.scan(true, visit)
	if err != nil {
		return nil, err
	}
	return append(used.notices, used.text.Notices()...), nil
}

// RowName names a row, which counts from 1, in the format's own terms.
func (f *Sheet) RowName(row int) string {
	return fmt.Sprintf("%s %d", [...]string{Text: "row", JSON: "entry", JUnit: "line"}[f.Format], row)
}

// At is the place of a row.
func (f *Sheet) At(row int) string {
	return f.Name + ": " + f.RowName(row)
}

// AtCell is the place of a cell, whose column counts from 0.
func (f *Sheet) AtCell(row, column int) string {
	if f.Format != Text {
		return f.At(row)
	}
	return fmt.Sprintf("%s, column %d", f.At(row), column+1)
}

// Heading returns a column's heading, or "".
func (f *Sheet) Heading(column int) string {
	if column < len(f.Header) {
		return f.Header[column]
	}
	return ""
}

// Row is valid only during the visit.
type Row struct {
	// Number is the row's place in the file, from 1.
	Number int
	// Fault, unless empty, says why the cells cannot be trusted.
	Fault string

	text  []byte
	cells []cell
}

// Len returns the number of cells.
func (r *Row) Len() int { return len(r.cells) }

// Bytes returns a cell as it is stored. That is enough for a number, and for a key to a cache.
func (r *Row) Bytes(column int) []byte { return r.cells[column].bytes(r.text) }

// Text returns a cell's content.
func (r *Row) Text(column int) string { return r.cells[column].text(r.text) }

// Empty reports whether a cell holds at most white space.
func (r *Row) Empty(column int) bool { return r.cells[column].empty(r.text) }

// Quoted reports whether a cell was in quotes, which makes even "-" a name.
func (r *Row) Quoted(column int) bool { return r.cells[column].quoted }

// Pad adds empty cells up to a width.
func (r *Row) Pad(width int) {
	for len(r.cells) < width {
		r.cells = append(r.cells, cell{})
	}
}

func (r *Row) reset(number int) {
	r.Number, r.Fault, r.text, r.cells = number, "", r.text[:0], r.cells[:0]
}

// set makes a cell of the text that has been appended since start.
func (r *Row) set(column, start int) {
	r.Pad(column + 1)
	r.cells[column] = cell{start: int32(start), end: int32(len(r.text)), exact: true}
}

func (r *Row) add(text string) {
	start := len(r.text)
	r.text = append(r.text, text...)
	r.set(len(r.cells), start)
}

func firstColumns(count int) []int {
	columns := make([]int, count)
	for k := range columns {
		columns[k] = k
	}
	return columns
}
