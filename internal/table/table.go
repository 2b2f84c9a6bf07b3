// Package table reads tables of jobs as people and their programs save them, and writes them.
//
// A table has job names in its first column, then columns of sizes, and perhaps a column named
// current. A JSON object from name to number is a table with one column of sizes.
//
// Reading takes two passes. Open finds the layout and counts the rows, which refuses a table past
// a limit before any memory is spent. Read then fills storage of the right size.
package table

import (
	"fmt"
	"math"
	"slices"

	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/internal/source"
)

// MaxName is the length of the longest name, in bytes.
const MaxName = 1024

// CurrentColumn is the heading of the machines that the jobs run on today.
const CurrentColumn = "current"

// Limits bound a table.
type Limits struct {
	Jobs, Columns, Cells int
}

// Text is the most text that a table within the limits needs: every name and number in full.
func (l Limits) Text() int64 {
	const numberBytes = 25
	return int64(l.Jobs)*MaxName + int64(l.Cells)*numberBytes + maxRowBytes
}

// Table holds jobs and their sizes.
type Table struct {
	// Source names the file.
	Source string
	// Jobs are distinct names.
	Jobs []string
	// Columns are the headings of the sizes. With no header there is one, and it is empty.
	Columns []string
	// Sizes has one row for each job, and +Inf where the job cannot run.
	Sizes []float64
	// Current is nil, or names each job's machine; "" means none.
	Current []string
	// Notices tell of what was left out or assumed.
	Notices []string

	// rows holds each job's row in the file, for messages.
	rows []int
}

// File is a table that has been measured but not read.
type File struct {
	// Rows is the number of jobs, or one more if the last row turns out to be a total.
	Rows int

	source source.Source
	limits Limits
	// before is what earlier tables have used.
	before usage
	json   bool
	// layout is nil for JSON.
	layout *layout
}

// usage is what the tables of one problem have used of their common limits.
type usage struct {
	jobs          int
	text, skipped int64
}

// Open finds out how each table is laid out and how large it is. The limits hold for all of them
// together. Errors are *diagnose.Error.
func Open(limits Limits, sources ...source.Source) ([]*File, error) {
	files := make([]*File, len(sources))
	var used usage
	for k, s := range sources {
		files[k] = &File{source: s, limits: limits, before: used}
		own, err := files[k].measure()
		if err != nil {
			return nil, err
		}
		if files[k].Rows == 0 {
			return nil, diagnose.Errorf(s.Name, "has no jobs; give each job a row with its name and size")
		}
		used = usage{used.jobs + own.jobs, used.text + own.text, used.skipped + own.skipped}
	}
	return files, nil
}

func (f *File) measure() (usage, error) {
	var err error
	if f.json, err = f.isJSON(); err != nil {
		return usage{}, err
	}
	if f.json {
		return f.countMembers()
	}
	if f.layout, err = f.findLayout(); err != nil {
		return usage{}, err
	}
	return f.countRows()
}

func (f *File) text() (*source.Text, error) {
	return f.source.Text(f.limits.Text() - f.before.text)
}

// Read returns the table. Errors are *diagnose.Error.
func (f *File) Read() (*Table, error) {
	read := f.readRows
	if f.json {
		read = f.readMembers
	}
	var mistakes diagnose.List
	t, err := read(&mistakes)
	if err != nil {
		return nil, err
	}
	if !f.json && mistakes.Err() == nil {
		f.dropTotals(t)
	}
	f.checkJobs(t, &mistakes)
	if err := mistakes.Err(); err != nil {
		return nil, err
	}
	return t, f.checkSize(len(t.Jobs), len(t.Columns))
}

func (f *File) newTable(columns []string) *Table {
	return &Table{
		Source:  f.source.Name,
		Columns: columns,
		Jobs:    make([]string, 0, f.Rows),
		Sizes:   make([]float64, 0, f.Rows*len(columns)),
		rows:    make([]int, 0, f.Rows),
	}
}

// Row returns the sizes of job j.
func (t *Table) Row(j int) []float64 {
	width := len(t.Columns)
	return t.Sizes[j*width : (j+1)*width]
}

func (f *File) checkSize(jobs, columns int) error {
	var what string
	var limit int
	switch jobs += f.before.jobs; {
	case jobs > f.limits.Jobs:
		what, limit = "jobs", f.limits.Jobs
	case columns > f.limits.Columns:
		what, limit = "machines", f.limits.Columns
	case jobs*columns > f.limits.Cells:
		what, limit = "sizes (jobs × entries of machines)", f.limits.Cells
	default:
		return nil
	}
	return diagnose.Errorf(f.source.Name, "goes past the limit of %s %s; split the problem", diagnose.Count(limit), what)
}

func (f *File) checkName(name string, row int, mistakes *diagnose.List) bool {
	switch {
	case name == "":
		mistakes.Addf(f.atName(row), "the job has no name; give it one, or remove it")
	case len(name) > MaxName:
		mistakes.Addf(f.atName(row), "the name is longer than the limit of %s bytes; shorten it", diagnose.Count(MaxName))
	default:
		return true
	}
	return false
}

func (f *File) checkJobs(t *Table, mistakes *diagnose.List) {
	first := make(map[string]int, len(t.Jobs))
	for j, name := range t.Jobs {
		if mistakes.Full() {
			return
		}
		if earlier, repeated := first[name]; repeated {
			mistakes.Addf(f.atName(t.rows[j]), "the name %s is repeated from %s; rename or remove one of them", diagnose.Quote(name), f.rowName(earlier))
		} else {
			first[name] = t.rows[j]
		}
		if !slices.ContainsFunc(t.Row(j), allowed) {
			mistakes.Addf(f.at(t.rows[j]), "job %s can run nowhere; give it a size, or remove it", diagnose.Quote(name))
		}
	}
}

func allowed(size float64) bool {
	return !math.IsInf(size, 1)
}

func (f *File) rowName(row int) string {
	if f.json {
		return fmt.Sprintf("entry %d", row)
	}
	return fmt.Sprintf("row %d", row)
}

func (f *File) at(row int) string {
	return f.source.Name + ": " + f.rowName(row)
}

func (f *File) atName(row int) string {
	if f.json {
		return f.at(row)
	}
	return f.atCell(row, f.layout.name)
}

func (f *File) atCell(row, column int) string {
	return fmt.Sprintf("%s, column %d", f.at(row), column+1)
}
