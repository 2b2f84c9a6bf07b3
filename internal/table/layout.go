package table

import (
	"cmp"
	"slices"
	"strings"

	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/internal/table/heading"
	"github.com/normlb/normlb/internal/table/number"
	"github.com/normlb/normlb/internal/table/sheet"
)

// The headings that are fields of a job. A prefix says outright what the rest of a heading names.
const (
	jobHeading      = "job"
	sizeHeading     = "size"
	currentHeading  = "current"
	groupHeading    = "group"
	allowedHeading  = "allowed"
	pinnedHeading   = "pinned"
	costHeading     = "move cost"
	noteHeading     = "note"
	replicasHeading = "replicas"

	sizesPrefix    = "sizes."
	requestsPrefix = "requests."
)

// layout says what the columns of one sheet of jobs mean. A nil column is absent.
type layout struct {
	*frame
	// names are joined into each job's name, and grouping into a group.
	names, grouping []*column
	sizes           []*column
	// entries is nil for one size for each job, and else holds the entry of each column of sizes.
	entries                                                []int
	requests                                               []*amounts
	current, groups, allowed, pinned, cost, note, replicas *column
	// total should hold the sum of each row's sizes. With began, the sizes are the times from it to an end.
	total, began *column
	// unit is what the sizes turned out to be in, if they or their heading say so.
	unit string

	fleet   *Fleet
	options Options
}

// newLayout settles the columns from the surest sign to the weakest: flags, the names of fields,
// resources and machines, and last what the headings and the cells suggest. If the columns name
// the machines, it adds them to the fleet.
func newLayout(f *sheet.Sheet, fleet *Fleet, options Options) (*layout, error) {
	l := &layout{frame: newFrame(f, options.Rules, false), fleet: fleet, options: options}
	steps := []func() error{l.findKnown, l.findNames, l.findFields, l.findSizes, l.matchEntries}
	if err := l.followFlags(); err != nil {
		return nil, err
	} else if f.Header == nil && l.free(isTold) == nil {
		steps = []func() error{l.withoutHeader}
	}
	for _, step := range steps {
		if err := cmp.Or(step(), l.refusals.Err()); err != nil {
			return nil, err
		}
	}
	for _, c := range filter(l.grouping, func(c *column) bool { return c.role == leftOut }) {
		take(c, "the groups")
	}
	// The groups may be in a part of the names, or in a column that is left out.
	hidden := len(l.names) > 1 || slices.ContainsFunc(l.columns, func(c *column) bool { return c.role == leftOut && c.isWordy() })
	if fleet.Spreads && hidden && l.groups == nil && l.grouping == nil && l.replicas == nil && !options.several {
		l.doubt(f.Name, "has no groups to spread; add a column %q, or say which columns name a job's group, as in --group-column index,shard", groupHeading)
	}
	return l, l.refusals.Err()
}

// findKnown takes the columns whose headings leave no doubt.
func (l *layout) findKnown() error {
	if l.names == nil {
		if c := take(first(l.columns, headed(jobHeading)), asNames); c != nil {
			l.names = []*column{c}
		}
	}
	if err := l.findRequests(); err != nil {
		return err
	}
	if l.current == nil {
		l.current = take(first(l.columns, headed(currentHeading)), asCurrent)
	}
	if l.sizes != nil {
		return nil
	}
	entry := l.fleet.index()
	l.sizes = l.free(func(c *column) bool { return l.machine(c) != c.heading })
	if l.sizes == nil && l.sheet.Version < 2 && (len(l.fleet.Entries) > 1 || l.sheet.Version == 1) {
		// A column for every entry is a matrix, whatever else the entries' names might mean.
		l.sizes = l.free(func(c *column) bool {
			return entry(c.heading) >= 0 && (l.names != nil || c.index != l.sheet.Filled[0])
		})
		if len(l.sizes) < max(1, len(l.fleet.Entries)) {
			l.sizes = nil
		}
	}
	for _, c := range l.sizes {
		take(c, asSizes)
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
	used := func(c *column) bool {
		return (c.heading != "" || !c.isEmpty()) && !heading.IsCurrent(c.heading) && !c.told &&
			(l.requests == nil || !headed(replicasHeading)(c))
	}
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
	l.names = []*column{take(named, asNames)}
	return nil
}

// identifies reports whether a column of numbers is more than a count of the rows.
func identifies(c *column) bool {
	return !c.counts && c.heading != "" && !strings.HasPrefix(c.heading, "Unnamed") && (heading.IsSerial(c.heading) || heading.NamesThings(c.heading))
}

var isRemark = headed("note", "notes", "remark", "remarks", "comment", "comments", "description")

func (l *layout) findFields() error {
	field := func(role string, matches func(*column) bool) *column { return take(first(l.columns, matches), role) }
	l.groups, l.allowed, l.pinned = field("the groups", isGroups), field(allowedHeading, isAllowed), field(pinnedHeading, isPinned)
	l.cost = cmp.Or(l.cost, field(costHeading, headed(costHeading, "move_cost", "move-cost", "movecost")))
	l.note = field(noteHeading, func(c *column) bool {
		return headed(noteHeading)(c) && (c.numbers == 0 || c.isWordy() || c.told || l.sheet.Version > 2)
	})
	if l.current == nil {
		l.current = field(asCurrent, func(c *column) bool { return heading.IsCurrent(c.heading) })
	}
	// With no other numbers, the replicas are the sizes. Kafka's are a list of brokers.
	if l.sizes != nil || l.requests != nil || len(l.free(func(c *column) bool { return c.numbers > c.words })) > 1 {
		l.replicas = field(replicasHeading, func(c *column) bool {
			named := headed(replicasHeading)(c) || l.requests != nil && (isCount(c) || headed("instances", "copies")(c))
			return named && (c.told || l.requests != nil && c.numbers > 0 || c.bare && c.words == 0 && c.marks == number.Whole)
		})
	}
	for _, c := range l.free(func(c *column) bool { return c.isText() && !l.steered() }) {
		if near, ok := misspelt(c.heading, currentHeading, groupHeading, allowedHeading, pinnedHeading); ok {
			l.doubt(l.at(c), "is no field of a job; did you mean %s? Else say %s", diagnose.Quote(near), c.flag(leftOut))
		}
	}
	return nil
}
