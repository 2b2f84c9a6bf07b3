package spec

import (
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/internal/source"
	"github.com/normlb/normlb/internal/table"
)

// loadTables reads the tables one after another into one matrix.
func (in *Input) loadTables(c *checker, s *v1alpha1.LoadBalanceProblemSpec, sources []source.Source, limits Limits) error {
	files, err := table.Open(limits.Table(), sources...)
	if err != nil {
		return err
	}
	rows := 0
	for _, file := range files {
		rows += file.Rows
	}
	// Any table's last row may be a total, so the exact check comes last.
	if rows > limits.Jobs+len(files) || (rows-len(files))*len(in.entries) > limits.Cells {
		return limits.check(sources[len(sources)-1].Name, rows, len(in.entries))
	}
	var seen map[string]string
	if len(files) > 1 {
		seen = make(map[string]string, rows)
	}
	for _, file := range files {
		t, err := file.Read()
		if err != nil {
			return err
		}
		if len(s.Machines) == 0 {
			if s.Machines, err = machinesOf(t); err != nil {
				return err
			}
			in.fleet = c.fleet(s.Machines, limits.Machines)
		}
		if seen != nil {
			c.distinct(seen, t)
		}
		if columns := in.matchColumns(c, t); c.Err() == nil {
			in.addTable(c, t, columns, rows)
		}
		if err := c.Err(); err != nil {
			return err
		}
	}
	return limits.check(sources[len(sources)-1].Name, len(in.Jobs), len(in.entries))
}

func machinesOf(t *table.Table) ([]v1alpha1.Machine, error) {
	if len(t.Columns) == 1 {
		return nil, diagnose.Errorf(t.Source, "has one column of sizes; say how many equal machines there are with --machines K")
	}
	machines := make([]v1alpha1.Machine, len(t.Columns))
	for e, name := range t.Columns {
		machines[e].Name = name
	}
	return machines, nil
}

// distinct checks a table's jobs against those of earlier tables.
func (c *checker) distinct(seen map[string]string, t *table.Table) {
	for _, name := range t.Jobs {
		if other, repeated := seen[name]; repeated && !c.Full() {
			c.Addf(t.Source, "the job %s is repeated from %s; rename or remove one of them", diagnose.Quote(name), other)
		}
		seen[name] = t.Source
	}
}

// matchColumns returns the entry of each column, or nil for one column of plain sizes.
func (f *fleet) matchColumns(c *checker, t *table.Table) []int {
	// A spreadsheet may change the case of a heading, or how its accents are stored.
	fold := func(name string) string { return norm.NFC.String(strings.ToLower(strings.TrimSpace(name))) }
	folded := make(map[string][]int, len(f.entries))
	for e, name := range f.entryNames {
		folded[fold(name)] = append(folded[fold(name)], e)
	}
	if len(f.entries) == 1 && len(t.Columns) > 1 {
		c.Addf("spec.machines", "equal machines take one column of sizes, but %s has a column for each of its own machines; use those, or keep one column", t.Source)
		return nil
	}
	columns := make([]int, len(t.Columns))
	matched := make([]bool, len(f.entries))
	complete := true
	for k, heading := range t.Columns {
		e, known := f.entryByName[heading]
		if similar := folded[fold(heading)]; !known && len(similar) == 1 && heading != "" {
			e, known = similar[0], true
		}
		switch {
		case !known && len(t.Columns) == 1:
			return nil
		case c.Full():
			return nil
		case !known:
			c.Addf(t.Source+": column "+diagnose.Quote(heading), "%s", f.unknownEntry(heading))
			complete = false
		case matched[e]:
			c.Addf(t.Source+": column "+diagnose.Quote(heading), "is a second column for %s; remove one of them", diagnose.Quote(f.entryNames[e]))
		default:
			columns[k], matched[e] = e, true
		}
	}
	for e, name := range f.entryNames {
		if complete && !matched[e] {
			c.Addf(t.Source, "has no column for the machine %s; add one, with empty cells where a job cannot run", diagnose.Quote(name))
		}
	}
	return columns
}

// addTable appends a table's jobs. There will be at most rows jobs in all.
func (in *Input) addTable(c *checker, t *table.Table, columns []int, rows int) {
	before, width := len(in.Jobs), len(in.entries)
	in.Warnings = append(in.Warnings, t.Notices...)
	in.Jobs = join(in.Jobs, t.Jobs, rows)
	if t.Current != nil && in.Current == nil && before > 0 {
		in.Current = make([]string, before, rows)
	}
	if t.Current != nil {
		in.Current = join(in.Current, t.Current, rows)
	} else if in.Current != nil {
		in.Current = append(in.Current, make([]string, len(t.Jobs))...)
	}

	if columns != nil {
		reorder(t, columns)
		in.Problem.Sizes, in.plain = join(in.Problem.Sizes, t.Sizes, rows*width), nil
		return
	}
	if before == 0 || in.plain != nil {
		in.plain = join(in.plain, t.Sizes, rows)
	}
	sizes := slices.Grow(in.Problem.Sizes, (rows-before)*width)[:len(in.Jobs)*width]
	for j, size := range t.Sizes {
		if !in.spread(sizes[(before+j)*width:], size) && !c.Full() {
			c.Addf(t.Source+": job "+diagnose.Quote(t.Jobs[j]), overflow)
		}
	}
	in.Problem.Sizes = sizes
}

// join appends with room for total elements. A first part that has that room is used as it is, so
// that a single table's sizes are never copied.
func join[T any](all, part []T, total int) []T {
	if all == nil && cap(part) >= total {
		return part
	}
	return append(slices.Grow(all, total-len(all)), part...)
}

// reorder puts each row's sizes in the order of the entries.
func reorder(t *table.Table, columns []int) {
	if slices.IsSorted(columns) {
		return
	}
	given := make([]float64, len(columns))
	for j := range t.Jobs {
		row := t.Row(j)
		copy(given, row)
		for k, e := range columns {
			row[e] = given[k]
		}
	}
}
