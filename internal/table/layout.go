package table

import (
	"strings"

	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/internal/table/heading"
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
	costHeading    = "move cost"
	noteHeading    = "note"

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
	current, groups, allowed, pinned, cost, note, total *column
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
	l.cost = take(first(l.columns, headed(costHeading, "move_cost", "move-cost", "movecost")))
	l.note = take(first(l.columns, func(c *column) bool {
		return headed(noteHeading)(c) && (c.numbers == 0 || c.isWordy() || l.sheet.Version > 2)
	}))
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
