// Package table reads tables of jobs and of machines as people and their programs save them, and
// writes them.
//
// Package sheet turns each format into rows. A layout then decides what the columns mean, with the
// vocabulary of package heading, and a parser fills the table with the help of package number.
// Three rules hold for jobs and machines alike (frame.go): one line accounts for every column, a
// guess that would decide the answer is refused with the flag that settles it, and --column can
// give any column any meaning.
//
// Reading takes two passes. The first counts the rows, which refuses a table past a limit before
// any memory is spent. The second fills storage of the right size.
package table

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/internal/source"
	"github.com/normlb/normlb/internal/table/heading"
	"github.com/normlb/normlb/internal/table/number"
	"github.com/normlb/normlb/internal/table/sheet"
)

// MaxName is the length of the longest name, in bytes.
const MaxName = 1024

// Limits bound the tables of one problem together.
type Limits struct {
	Jobs, Columns, Cells int
}

// budget allows the text that a table within the limits needs: every name and number in full.
func (l Limits) budget() *sheet.Budget {
	const numberBytes = 25
	return &sheet.Budget{Rows: l.Jobs, Text: int64(l.Jobs)*MaxName + int64(l.Cells)*numberBytes + sheet.MaxRowBytes}
}

// Table holds jobs, their sizes and their needs.
type Table struct {
	// Jobs are distinct names.
	Jobs []string
	// Columns names the entry of machines for each column of sizes. If one size for each job is
	// enough, there is one name, and it is empty. If the jobs have no sizes, there is none.
	Columns []string
	// Sizes has one row for each job, and +Inf where the job cannot run.
	Sizes []float64
	// Current is nil, or names each job's machine; "" means none.
	Current []string
	Needs
	// Notices tell of what was left out or assumed.
	Notices []string
}

// Row returns the sizes of job j.
func (t *Table) Row(j int) []float64 {
	width := len(t.Columns)
	return t.Sizes[j*width : (j+1)*width]
}

// Plain reports whether each job has one size for all machines.
func (t *Table) Plain() bool {
	return len(t.Columns) == 1 && t.Columns[0] == ""
}

// Options say how to read tables of jobs. The zero value leaves everything to the reader.
type Options struct {
	Rules
	// These are headings, or numbers from 1. Several columns are joined into one name or group.
	JobColumn, GroupColumn, SizeColumn, CurrentColumn, MachineColumns string
	// Default, unless nil, stands in for the size of a job that has none.
	Default *Default
	// SumRepeats makes one job of the rows that share a name.
	SumRepeats bool
	// Sorted makes the table depend on the set of rows alone, not on their order.
	Sorted bool

	// several says that other tables are read with this one.
	several bool
}

// Default is a size, or else the mean of the sizes that are known.
type Default struct {
	Size float64
	Mean bool
}

// Fleet is what is known of the machines before the jobs are read.
type Fleet struct {
	// Entries is empty if the tables are to name the machines. Speeds has one for each.
	Entries []string
	Speeds  []float64
	// Resources are those of the machines, in order.
	Resources []string
	// Columns holds those that came from a table.
	Columns map[string]*Origin
	// Rebalances says that a limit on moves calls for the machines that the jobs are on, and Spreads
	// that a rule calls for their groups.
	Rebalances, Spreads bool
	// Unknown explains a name that is no entry's.
	Unknown func(name string) string

	// largest holds the most that a machine has of each resource.
	largest map[string]float64
	// pods, unless empty, is the limit on pods, which every machine has.
	pods     string
	machines []v1alpha1.Machine
}

// Measure notes the amounts that the machines have, to which the requests must be comparable.
func (f *Fleet) Measure(machines []v1alpha1.Machine) {
	f.largest, f.machines = map[string]float64{}, machines
	for _, name := range f.Resources {
		everywhere := true
		for _, m := range machines {
			_, cell := number.Usual.Quantity([]byte(m.Allocatable[name]), "")
			f.largest[name], everywhere = max(f.largest[name], cell.Value), everywhere && cell.Value > 0
		}
		if everywhere && kindOf(name) == heading.Pods {
			f.pods = name
		}
	}
}

// Read makes one table of several sources. Errors are *diagnose.Error.
func Read(limits Limits, fleet Fleet, options Options, sources ...source.Source) (*Table, error) {
	options.several = len(sources) > 1
	r := &reader{limits: limits, fleet: fleet, options: options}
	if err := r.open(sources); err != nil {
		return nil, err
	}
	for _, l := range r.layouts {
		if err := r.parse(l); err != nil {
			return nil, err
		}
	}
	r.finish()
	if err := r.mistakes.Err(); err != nil {
		return nil, err
	}
	return &r.table, r.checkSize(sources[len(sources)-1].Name, len(r.table.Jobs))
}

// Headings returns those of tables of jobs, so that the machines can be read for what the jobs ask.
// It leaves mistakes to Read.
func Headings(limits Limits, options Options, sources ...source.Source) (all []string) {
	if options.SizeColumn != "" {
		all = []string{sizeHeading}
	}
	for _, s := range sources {
		if f, err := sheet.Open(s, limits.budget(), false); err == nil && len(f.Sample) > 0 {
			for _, c := range newFrame(f, options.Rules, false).free(func(c *column) bool { return c.heading != "" }) {
				all = append(all, strings.TrimPrefix(c.heading, requestsPrefix))
			}
		}
	}
	return slices.Compact(slices.Sorted(slices.Values(all)))
}

// reader gathers the rows of all sources.
type reader struct {
	limits  Limits
	fleet   Fleet
	options Options

	layouts []*layout
	// rows is how many there are in all, totals and repeats included.
	rows  int
	table Table
	// origins has one for each job, and summaries lists the jobs that turned out to be totals.
	origins   []origin
	summaries []int
	mistakes  diagnose.List
	lastLine  string
	// replicas holds nil for a row that is one job.
	replicas Column[*int64]
}

// origin is where a job came from, for messages.
type origin struct {
	layout, row int32
}

// open lays out and counts all sources, and makes room for them.
func (r *reader) open(sources []source.Source) error {
	budget := r.limits.budget()
	for k, s := range sources {
		f, err := sheet.Open(s, budget, r.options.Default != nil)
		if err != nil {
			return err
		}
		if len(f.Sample) == 0 {
			if _, err := f.Count(budget, 0); err != nil {
				return err
			} else if len(sources) > 1 {
				// A runner that had no tests to run still writes its report.
				r.table.Notices = append(r.table.Notices, s.Name+": has no jobs")
				continue
			}
			return diagnose.Errorf(s.Name, "has no jobs; give each job a row with its name and size")
		}
		l, err := newLayout(f, &r.fleet, r.options)
		if err != nil {
			return err
		}
		r.layouts = append(r.layouts, l)
		r.setColumns(l)
		// Each source's last row may be a total, so the exact check comes last.
		most := min(r.limits.Jobs, r.limits.Cells/r.width())
		budget.Rows++
		rows, err := f.Count(budget, most+k+1-r.rows)
		if r.rows += rows; err != nil {
			return err
		} else if err := r.checkSize(s.Name, r.rows-k-1); err != nil {
			return err
		}
	}
	if r.rows == 0 {
		return diagnose.Errorf(sources[0].Name, "has no jobs, and nor do the other tables; give each job a row with its name and size")
	}
	r.table.Jobs, r.origins = make([]string, 0, r.rows), make([]origin, 0, r.rows)
	r.table.Sizes = make([]float64, 0, r.rows*len(r.table.Columns))
	return nil
}

// setColumns widens the table for a layout: no sizes, one for each job, or one for each entry.
func (r *reader) setColumns(l *layout) {
	if l.entries != nil {
		r.table.Columns = r.fleet.Entries
	} else if r.table.Columns == nil && (len(l.sizes) > 0 || len(l.requests) == 0) {
		r.table.Columns = []string{""}
	}
}

func (r *reader) width() int {
	return max(1, len(r.table.Columns))
}

func (r *reader) checkSize(name string, jobs int) error {
	var what string
	var limit int
	switch {
	case jobs > r.limits.Jobs:
		what, limit = "jobs", r.limits.Jobs
	case r.width() > r.limits.Columns:
		what, limit = "machines", r.limits.Columns
	case jobs*r.width() > r.limits.Cells:
		what, limit = "sizes (jobs × entries of machines)", r.limits.Cells
	default:
		return nil
	}
	return diagnose.Errorf(name, "goes past the limit of %s %s; split the problem", diagnose.Count(limit), what)
}

// at is the place of job j.
func (r *reader) at(j int) string {
	return r.layouts[r.origins[j].layout].sheet.At(int(r.origins[j].row))
}

// barred is the size of a job where it cannot run.
var barred = math.Inf(1)

func allowed(size float64) bool {
	return !math.IsInf(size, 1)
}

func (t *Table) sized(j int) bool {
	return slices.ContainsFunc(t.Row(j), allowed)
}

var tooLong = fmt.Sprintf("is longer than the limit of %s bytes; shorten it", diagnose.Count(MaxName))
