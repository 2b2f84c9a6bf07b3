package table

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/internal/table/heading"
	"github.com/normlb/normlb/internal/table/number"
	"github.com/normlb/normlb/internal/table/sheet"
)

// The headings that are fields of a job. A prefix says outright what the rest of a heading names.
const (
	jobHeading     = "job"
	sizeHeading    = "size"
	currentHeading = "current"
	groupHeading   = "group"
	allowedHeading = "allowed"
	pinnedHeading  = "pinned"

	sizesPrefix    = "sizes."
	requestsPrefix = "requests."
)

// layout says what the columns of one sheet of jobs mean. A nil column is absent.
type layout struct {
	sheet   *sheet.Sheet
	columns []*column
	// names are joined into each job's name.
	names []*column
	sizes []*column
	// entries is nil for one size for each job, and else holds the entry of each column of sizes.
	entries  []int
	requests []request
	// total should hold the sum of each row's sizes.
	current, groups, allowed, pinned, total *column
	// unused have no heading, and must stay empty.
	unused []*column

	// guessed says that the headings or the flags did not settle everything.
	guessed bool
	notices []string
	// unit is what the sizes turned out to be in, if they or their heading say so.
	unit string

	fleet   *Fleet
	options Options
}

// request is a column of amounts of one resource.
type request struct {
	*column
	resource string
	// suffix is the unit of a number that has none.
	suffix string
}

// newLayout settles the columns from the surest sign to the weakest: flags, the names of fields,
// resources and machines, and last what the headings and the cells suggest. If the columns name
// the machines, it adds them to the fleet.
func newLayout(f *sheet.Sheet, fleet *Fleet, options Options) (*layout, error) {
	l := &layout{sheet: f, columns: columnsOf(f), fleet: fleet, options: options, notices: f.Notices}
	var mistakes diagnose.List
	if checkHeader(f, &mistakes); mistakes.Err() != nil {
		return nil, mistakes.Err()
	}
	steps := []func() error{l.followFlags, l.findKnown, l.findNames, l.findFields, l.findSizes, l.matchEntries}
	if f.Header == nil {
		steps = []func() error{l.followFlags, l.withoutHeader}
	}
	for _, step := range steps {
		if err := step(); err != nil {
			return nil, err
		}
	}
	return l, nil
}

// take gives a column its meaning. It passes nil through.
func take(c *column) *column {
	if c != nil {
		c.taken = true
	}
	return c
}

// steered reports whether a flag says what a column means, which lets the others be left out.
func (l *layout) steered() bool {
	o := l.options
	return o.JobColumn+o.SizeColumn+o.CurrentColumn+o.MachineColumns != ""
}

func (l *layout) followFlags() error {
	o := l.options
	if l.sheet.Header == nil && o.MachineColumns != "" {
		return diagnose.Errorf(l.sheet.Name, "has no header to name the machines; add one")
	}
	var current []*column
	for _, flag := range []struct {
		name, value string
		several     bool
		columns     *[]*column
	}{
		{"--job-column", o.JobColumn, true, &l.names}, {"--current-column", o.CurrentColumn, false, &current},
		{"--size-column", o.SizeColumn, false, &l.sizes}, {"--machine-columns", o.MachineColumns, true, &l.sizes},
	} {
		names := []string{flag.value}
		if flag.value == "" {
			continue
		} else if flag.several && l.find(flag.value) == nil {
			names = strings.Split(flag.value, ",")
		}
		for _, name := range names {
			switch c := l.find(name); {
			case c == nil && l.sheet.Header == nil && len(l.columns) <= 2 && !isDigits(name):
				// Beside tables with headings, a log or a list of names needs none.
			case c == nil && l.sheet.Header == nil:
				return diagnose.Errorf(flag.name, "%s has no header; give the column's number, from 1 to %d", l.sheet.Name, len(l.columns))
			case c == nil:
				return diagnose.Errorf(flag.name, "%s has no column %s; %s", l.sheet.Name, diagnose.Quote(name), diagnose.Suggest(name, l.sheet.Header))
			case c.taken:
				return diagnose.Errorf(flag.name, "%s is given two meanings; keep one", c)
			default:
				*flag.columns = append(*flag.columns, take(c))
			}
		}
	}
	if current != nil {
		l.current = current[0]
	}
	return nil
}

func isDigits(text string) bool {
	return text != "" && strings.Trim(text, "0123456789") == ""
}

// find returns the column with a heading, or else with a number.
func (l *layout) find(name string) *column {
	at := slices.Index(l.sheet.Header, name)
	if at < 0 && strings.TrimSpace(name) != "" {
		at = slices.IndexFunc(l.columns, headed(heading.Fold(name)))
	}
	if n, err := strconv.Atoi(strings.TrimSpace(name)); at < 0 && err == nil {
		at = n - 1
	}
	if at < 0 || at >= len(l.columns) {
		return nil
	}
	return l.columns[at]
}

// findKnown takes the columns whose headings leave no doubt.
func (l *layout) findKnown() error {
	if l.names == nil {
		if c := take(first(l.columns, headed(jobHeading))); c != nil {
			l.names = []*column{c}
		}
	}
	if err := l.findRequests(); err != nil {
		return err
	}
	if l.current == nil {
		l.current = take(first(l.columns, headed(currentHeading)))
	}
	if l.sizes != nil {
		return nil
	}
	entry := l.fleet.index()
	l.sizes = filter(l.columns, func(c *column) bool { return !c.taken && l.machine(c) != c.heading })
	if l.sizes == nil && l.sheet.Version < 2 && (len(l.fleet.Entries) > 1 || l.sheet.Version == 1) {
		// A column for every entry is a matrix, whatever else the entries' names might mean.
		l.sizes = filter(l.columns, func(c *column) bool {
			return !c.taken && entry(c.heading) >= 0 && (l.names != nil || c.index != l.sheet.Filled[0])
		})
		if len(l.sizes) < max(1, len(l.fleet.Entries)) {
			l.sizes = nil
		}
	}
	for _, c := range l.sizes {
		take(c)
	}
	return nil
}

// findRequests takes the columns that are headed by resources. One may hold the sizes as well.
func (l *layout) findRequests() error {
	for _, c := range l.columns {
		if c.taken && (l.options.SizeColumn == "" || !slices.Contains(l.sizes, c)) {
			continue
		}
		name, explicit := strings.CutPrefix(c.heading, requestsPrefix)
		if l.sheet.Version == 2 && !explicit {
			continue
		}
		resource, suffix := matchResource(name, l.fleet.Resources)
		if resource == "" && explicit && !l.steered() {
			return l.unknownResource(c, name)
		} else if resource == "" {
			continue
		}
		if at := slices.IndexFunc(l.requests, func(r request) bool { return r.resource == resource }); at >= 0 {
			return diagnose.Errorf(l.at(c), "is a second column for the resource %s, after %s; remove one of them", diagnose.Quote(resource), l.requests[at].column)
		}
		l.requests = append(l.requests, request{take(c), resource, suffix})
	}
	return nil
}

// matchResource returns the resource that a heading such as "Memory (GiB)" or cpu_millicores
// names, or "", and the suffix for its unit.
func matchResource(text string, resources []string) (resource, suffix string) {
	if len(resources) == 0 {
		return "", ""
	} else if slices.Contains(resources, text) {
		return text, ""
	}
	try := func(name, unit string) {
		at := slices.IndexFunc(resources, func(known string) bool { return heading.Fold(known) == heading.Fold(name) })
		// cpu_seconds is no request.
		if scale, isQuantity := number.Suffix(unit); resource == "" && at >= 0 && (isQuantity || !number.IsTimeUnit(strings.ToLower(unit))) {
			resource, suffix = resources[at], scale
		}
	}
	try(text, "")
	try(heading.CutBrackets(text))
	try(heading.Unit(text))
	return resource, suffix
}

func (l *layout) unknownResource(c *column, name string) error {
	remedy := "list it in the allocatable of those that do"
	if len(l.fleet.Resources) > 0 {
		remedy = diagnose.Suggest(name, l.fleet.Resources)
	}
	return diagnose.Errorf(l.at(c), "no machine has the resource %s; %s", diagnose.Quote(name), remedy)
}

var (
	isGroups  = headed(groupHeading, "groups")
	isAllowed = headed(allowedHeading)
	isPinned  = headed(pinnedHeading)
)

// findNames goes by the headings and by the sort of the cells, never by which of them repeat:
// that would depend on the order of the rows.
func (l *layout) findNames() error {
	if l.names != nil {
		return nil
	}
	used := func(c *column) bool { return (c.heading != "" || !c.isEmpty()) && !heading.IsCurrent(c.heading) }
	free := func(c *column) bool {
		return used(c) && !isGroups(c) && !isAllowed(c) && !isPinned(c) && !heading.NamesMachines(c.heading) && !isRemark(c) && !heading.IsSize(c.heading)
	}
	leftmost := first(l.columns, used)
	if leftmost == nil {
		return diagnose.Errorf(l.sheet.Name, "has no column of job names; add one, headed %q", jobHeading)
	}
	named := first(l.columns, func(c *column) bool { return c.isWordy() && heading.NamesJobs(c.heading) })
	text := first(l.columns, func(c *column) bool { return c.isWordy() && free(c) })
	measures := !leftmost.isWordy() && heading.IsMeasure(leftmost.heading) && !heading.NamesThings(leftmost.heading) && !heading.IsSerial(leftmost.heading)
	switch {
	case named != nil:
	case text != nil && (leftmost.isWordy() || !identifies(leftmost) || heading.NamesThings(text.heading)):
		named = text
	case measures:
		named = first(l.columns, func(c *column) bool {
			return used(c) && !isRemark(c) && (c.isWordy() || heading.IsSerial(c.heading) || heading.NamesThings(c.heading))
		})
	}
	if named == nil {
		named = leftmost
	}
	l.names = []*column{take(named)}
	l.guessed = named != leftmost || !heading.NamesThings(named.heading)
	return nil
}

// identifies reports whether a column of numbers is more than a count of the rows.
func identifies(c *column) bool {
	return !c.counts && c.heading != "" && !strings.HasPrefix(c.heading, "Unnamed") && (heading.IsSerial(c.heading) || heading.NamesThings(c.heading))
}

var isRemark = headed("note", "notes", "remark", "remarks", "comment", "comments", "description")

func (l *layout) findFields() error {
	l.groups, l.allowed, l.pinned = take(first(l.columns, isGroups)), take(first(l.columns, isAllowed)), take(first(l.columns, isPinned))
	if l.current == nil {
		l.current = take(first(l.columns, func(c *column) bool { return heading.IsCurrent(c.heading) }))
	}
	for _, c := range l.columns {
		if c.taken || !c.isText() || l.steered() {
			continue
		}
		if near, ok := misspelt(c.heading, currentHeading, groupHeading, allowedHeading, pinnedHeading); ok {
			return diagnose.Errorf(l.at(c), "is no field of a job; did you mean %s?", diagnose.Quote(near))
		}
	}
	return nil
}

// withoutHeader lays out names and one column of sizes, in either order.
func (l *layout) withoutHeader() error {
	f := l.sheet
	free := filter(l.columns, func(c *column) bool { return !c.taken && slices.Contains(f.Filled, c.index) })
	l.guessed = f.Format == sheet.Text && (l.names == nil || l.sizes == nil)
	if len(free) == 3 && free[0].counts && free[1].isWordy() && !l.steered() {
		l.leaveOut("counts the rows", free[0])
		free = free[1:]
	}
	if l.names == nil && len(free) > 0 {
		at := 0
		if len(free) == 2 && !f.Keyed && free[0].numbers > free[0].words && free[1].isWordy() {
			at = 1
		}
		if at == 1 && free[0].counts && len(f.Sample) > 2 {
			return diagnose.Errorf(f.Name, "column 1 seems to count the rows, which leaves no sizes; add them, or say --size-column 1")
		}
		if l.sizes == nil || len(free) == 1 {
			l.names, free = []*column{take(free[at])}, slices.Delete(free, at, at+1)
		}
	}
	if l.sizes == nil && len(free) == 1 {
		l.sizes, free = []*column{take(free[0])}, nil
	}
	switch {
	case l.guessed && !l.steered() && l.sizes != nil && l.names != nil && l.startsWithYear():
		return diagnose.Errorf(f.At(f.FirstRow), "%s and %s may be a header or a job; for a header, write job,size, and for a job, put that row above it",
			diagnose.Quote(f.Sample[0][l.names[0].index]), f.Sample[0][l.sizes[0].index])
	case l.names == nil || l.sizes == nil && len(free) > 0:
		return diagnose.Errorf(f.At(f.FirstRow), `there is no header; above the first job, put a row that starts with "job" and names each column's machine, `+
			"or give the columns' numbers with --job-column and --size-column")
	case l.sizes == nil && slices.ContainsFunc(f.Sample, func(row []string) bool { return len(row) > len(l.columns) }):
		// No job has a size yet.
		l.columns = append(l.columns, &column{index: len(l.columns), taken: true})
		l.sizes = l.columns[len(l.columns)-1:]
	case l.sizes == nil && l.options.Default == nil:
		return diagnose.Errorf(f.At(f.FirstRow), "has one column; put each job's name first, then a comma and its size, or use --default-size")
	}
	l.leaveOut("is not asked for", free...)
	l.unused = filter(l.columns, func(c *column) bool { return !c.taken })
	return nil
}

// startsWithYear reports whether the first row is a word and a recent year, and no other size is
// near that.
func (l *layout) startsWithYear() bool {
	const earliest, latest, near = 2010, 2035, 4
	rows, name, size := l.sheet.Sample, l.names[0].index, l.sizes[0].index
	if len(rows) < 2 || len(rows[0]) <= max(name, size) || strings.ContainsAny(rows[0][name], "0123456789_./:-") {
		return false
	}
	year, err := strconv.Atoi(rows[0][size])
	return err == nil && year >= earliest && year <= latest && !slices.ContainsFunc(rows[1:], func(row []string) bool {
		other := number.Usual.Size([]byte(row[min(size, len(row)-1)])).Value
		return other*near > earliest && other < near*latest
	})
}

// leaveOut takes columns for nothing, and says why.
func (l *layout) leaveOut(why string, columns ...*column) {
	for _, c := range columns {
		take(c)
	}
	switch {
	case len(columns) == 0 || l.sheet.Format == sheet.JUnit:
	case len(columns) > 1:
		l.notices = append(l.notices, fmt.Sprintf("%s: the columns %s are left out", l.sheet.Name, list(columns)))
	default:
		l.notices = append(l.notices, fmt.Sprintf("%s %s, so it is left out", l.about(columns[0]), why))
	}
}

// about starts a notice about a column.
func (l *layout) about(c *column) string {
	if c.heading == "" || l.sheet.Format != sheet.Text {
		return fmt.Sprintf("%s: %s", l.sheet.Name, c)
	}
	return fmt.Sprintf("%s: column %d: %s", l.sheet.Name, c.index+1, c)
}

// at is the place of a column.
func (l *layout) at(c *column) string {
	return l.sheet.Name + ": column " + strings.TrimPrefix(c.String(), "column ")
}

// guess says in one line how the sheet was read.
func (l *layout) guess(unit string) string {
	f := l.sheet
	parts := []string{"row " + strconv.Itoa(f.HeaderRow) + " as the header"}
	if f.Format != sheet.Text {
		parts = nil
	} else if f.Header == nil {
		parts[0] = fmt.Sprintf("row %d as a job, with no header", f.FirstRow)
	}
	parts = append(parts, list(l.names)+" as the names")
	machines := "the machines as given"
	switch {
	case l.entries != nil:
		parts, machines = append(parts, "the numbers as sizes"+unit), list(l.sizes)+" as the machines"
	case l.sizes != nil:
		parts = append(parts, list(l.sizes)+" as the sizes"+unit)
	default:
		parts = append(parts, "no column as sizes")
	}
	if l.current != nil && l.entries == nil {
		machines = l.current.String() + " as the current machines"
	}
	return fmt.Sprintf("took %s, and %s", strings.Join(parts, ", "), machines)
}
