package table

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/internal/table/heading"
	"github.com/normlb/normlb/internal/table/number"
	"github.com/normlb/normlb/internal/table/sheet"
)

// findSizes settles the columns that are left. A column of numbers becomes a size or a machine
// only when nothing speaks against it.
func (l *layout) findSizes() error {
	if l.sizes == nil && l.sheet.Format == sheet.JUnit {
		l.sizes = []*column{first(l.columns, headed("time"))}
		if l.sizes[0] == nil {
			return diagnose.Errorf(l.sheet.Name, `the column "time" holds the sizes; give it no other meaning`)
		}
		take(l.sizes[0], asSizes)
	}
	told := l.options.SizeColumn+l.options.MachineColumns != "" || l.sheet.Format == sheet.JUnit
	var numbers, others, instants []*column
	for _, c := range l.free(anyColumn) {
		instant, _, _ := heading.Instant(c.heading)
		switch {
		case c.heading == "" && (c.whole && c.index < l.names[0].index || l.sheet.Header == nil):
			leaveOut(c)
		case c.heading == "" && (!told || c.isEmpty()):
			l.unused = append(l.unused, take(c, leftOut))
		case told || c.told || c.isText() && !heading.IsSize(c.heading) || isRemark(c) && c.numbers == 0:
			others = append(others, c)
		case instant && c.instants:
			instants = append(instants, c)
		default:
			numbers = append(numbers, c)
		}
	}
	// An empty column may be a machine on which no job can run, but not beside one of seconds.
	filled := filter(numbers, func(c *column) bool { return !c.isEmpty() })
	if len(filled) < len(numbers) && len(filled) > 0 && l.sizes == nil && heading.Measure(headings(numbers)) >= 0 &&
		slices.ContainsFunc(filled, func(c *column) bool { return heading.IsMeasure(c.heading) }) {
		numbers, others = filled, append(others, filter(numbers, (*column).isEmpty)...)
	}
	numbers, labels := l.withoutLabels(numbers)
	l.findCurrent(append(labels, others...), len(numbers))
	leaveOut(filter(slices.Concat(labels, others, instants), func(c *column) bool { return c.role == "" })...)
	var err error
	nested := filter(others, func(c *column) bool { return c.nested })
	switch {
	case told:
	case l.requests != nil && l.sizes == nil:
		l.besideRequests(numbers)
	case len(filled) == 0 && l.sizes == nil && l.findSpan(instants):
	case nested != nil && l.sizes == nil && numbers == nil && l.options.Default == nil:
		return diagnose.Errorf(l.at(nested[0]), "%s", flatten)
	case len(numbers) == 0 && l.sizes == nil && l.options.Default == nil:
		return l.noSizes(others)
	default:
		// Numbers beside the known machines can only be more of them, and matchEntries refuses them by name.
		err = l.chooseSizes(append(l.sizes, numbers...))
		if c := first(numbers, anyColumn); nested != nil && len(numbers) == 1 && !heading.IsMeasure(c.heading) && !heading.IsProcessor(c.heading) {
			l.doubt(l.at(nested[0]), "%s; if %s holds the sizes, say %s", flatten, c, c.flag(sizeHeading))
		}
	}
	for _, c := range l.sizes {
		take(c, cmp.Or(c.role, asSizes))
	}
	l.checkHeader()
	return err
}

// flatten says how to make one row of each innermost object, with the values of those around it.
const flatten = `holds further tables, which are not read; make one table of them with ` +
	`jq -c 'def rows: map_values(scalars) + ((.[] | arrays[] | objects | rows) // {}); rows'`

// findSpan takes the time from a start to an end as the size.
func (l *layout) findSpan(instants []*column) bool {
	starts := filter(instants, func(c *column) bool { _, start, _ := heading.Instant(c.heading); return start })
	ends := filter(instants, func(c *column) bool { _, _, end := heading.Instant(c.heading); return end })
	if len(starts) == 1 && len(ends) == 1 {
		l.began, l.sizes = take(starts[0], "the starts"), []*column{take(ends[0], "the ends")}
	}
	return l.began != nil
}

// withoutLabels parts the columns whose numbers are amounts from those whose numbers are labels:
// row numbers, identifiers, and numbered machines.
func (l *layout) withoutLabels(numbers []*column) (amounts, labels []*column) {
	// A few sizes go 1, 2, 3 by chance.
	const convincing = 6
	alone := len(numbers) == 1 && l.requests == nil && l.sizes == nil
	measured := sync.OnceValue(func() bool {
		return l.requests != nil || l.sizes != nil || slices.ContainsFunc(numbers, func(c *column) bool { return heading.IsMeasure(c.heading) })
	})
	for _, c := range numbers {
		var label bool
		switch serial := heading.IsSerial(c.heading); {
		case heading.IsSize(c.heading):
		case alone:
			label = serial && c.counts && len(l.sheet.Sample) > 2
		case (heading.NamesMachines(c.heading) || heading.NumbersMachines(c.heading)) && measured():
			label = true
		case c.counts:
			label = serial || c.index < l.names[0].index && len(l.sheet.Sample) > 2 || len(l.sheet.Sample) >= convincing
		default:
			label = serial && (c.whole || measured())
		}
		if label {
			labels = append(labels, c)
		} else {
			amounts = append(amounts, c)
		}
	}
	return amounts, labels
}

// findCurrent takes a column such as node for the current machines, if the question needs them.
func (l *layout) findCurrent(spare []*column, sizes int) {
	c := first(spare, func(c *column) bool { return heading.NamesMachines(c.heading) })
	if at := slices.IndexFunc(l.names, func(c *column) bool { return heading.NamesMachines(c.heading) }); c == nil && at >= 0 && len(l.names) > 1 {
		c = l.names[at] // The copies of a shard differ only in their machines.
	}
	switch {
	case c == nil || l.current != nil:
	case l.fleet.Rebalances || len(l.fleet.Entries) == 0 && sizes+len(l.sizes) <= 1 && l.options.MachineColumns == "":
		l.current = take(c, cmp.Or(c.role, asCurrent))
	default:
		l.notices = append(l.notices, fmt.Sprintf("%s: if the jobs are on those machines now, add --current-column %s", l.at(c), shellWord(c.name())))
	}
}

func (l *layout) noSizes(text []*column) error {
	remedy := "add one after the job names, or use --default-size"
	if len(text) > 0 {
		remedy = fmt.Sprintf("%s holds no numbers. Add sizes, or use --default-size", list(text[:1]))
	}
	return diagnose.Errorf(l.sheet.At(l.sheet.HeaderRow), "the header has no column of sizes; %s", remedy)
}

// chooseSizes makes sizes of one column of numbers, and machines of several.
func (l *layout) chooseSizes(numbers []*column) error {
	entry := l.fleet.index()
	known := l.sizes != nil || slices.ContainsFunc(numbers, func(c *column) bool { return entry(c.heading) >= 0 }) && len(l.fleet.Entries) > 1
	if len(numbers) > 1 {
		l.total = take(first(numbers, func(c *column) bool { return isTotal(c.heading) && entry(c.heading) < 0 }), "their sums")
		numbers = filter(numbers, func(c *column) bool { return c != l.total })
	}
	if l.sizes = numbers; known || len(numbers) == 0 {
		return nil
	}
	if c := numbers[0]; len(numbers) == 1 {
		name, _ := heading.CutBrackets(c.heading)
		if _, near := misspelt(name, l.fleet.Resources...); len(l.fleet.Resources) > 0 && !l.steered() && entry(c.heading) < 0 && (near || heading.IsResource(name)) {
			return l.unknownResource(c, name)
		}
		return nil
	}
	at := l.measure(numbers)
	// The example is the column that is most like a size.
	example := cmp.Or(first(numbers, func(c *column) bool { return heading.IsSize(c.heading) }), first(numbers, func(c *column) bool { return heading.IsTime(c.heading) }),
		first(numbers, func(c *column) bool { return !c.bare && !c.percent }), slices.MaxFunc(numbers, bySize))
	remedy := fmt.Sprintf("choose the sizes, as in --size-column %s, or the machines with --machine-columns", shellWord(example.name()))
	if slices.ContainsFunc(numbers, func(c *column) bool { return heading.IsResource(c.heading) }) {
		remedy += "; for requests, give the machines' resources with --allocatable or --machines TABLE"
	} else if c := first(numbers, func(c *column) bool { return heading.NumbersMachines(c.heading) }); c != nil {
		remedy += "; for where the jobs are now, use --current-column " + shellWord(c.name())
	}
	if at >= 0 {
		return diagnose.Errorf(l.sheet.Name, "%s hold numbers, and %s looks like no machine's name; %s", list(numbers), numbers[at], remedy)
	}
	// Seconds beside a count of tasks are no machines, whatever they are called. The count is whole
	// and far smaller, and it has a plural heading or belongs to a scheduler's numbered jobs. Under
	// the heading job they are machines all the same, by the format's own rule.
	name, small := l.names[0], farSmaller(numbers)
	if small != nil && small.whole && name.heading != jobHeading && (strings.HasSuffix(heading.Fold(small.heading), "s") || heading.IsSerial(name.heading) && !name.counts && !heading.IsProcessor(small.heading)) {
		l.doubt(l.sheet.Name, "%s hold numbers that are too unlike to be sizes on machines; %s", list(numbers), remedy)
	}
	return nil
}

// measure returns one of several columns of numbers whose heading is no machine's name, or -1.
func (l *layout) measure(numbers []*column) int {
	names, workloads := headings(numbers), heading.NamesWorkloads(l.names[0].heading)
	// Families of machines are named for what they have most of, as compute, memory and storage are.
	families := sync.OnceValue(func() bool {
		return !workloads && farSmaller(numbers) == nil && slices.ContainsFunc(numbers, func(c *column) bool {
			return !heading.IsMeasure(c.heading) && !heading.IsResource(c.heading) && !strings.HasSuffix(heading.Fold(c.heading), "s")
		})
	})
	if at := slices.IndexFunc(numbers, headed("max")); at >= 0 && len(numbers) > 2 && l.exceeded(numbers[at], numbers) {
		names[at] = "" // This Max is a person.
	}
	for k, c := range numbers {
		if c.bare && headed("memory", "storage", "disk", "network")(c) && families() {
			names[k] = ""
		}
	}
	if at := heading.Measure(names); at >= 0 {
		return at
	}
	// A pod's cpu and gpu are what it requests, and a numbered broker is where it is.
	return slices.IndexFunc(numbers, func(c *column) bool {
		return workloads && heading.IsProcessor(c.heading) || c.whole && heading.NumbersMachines(c.heading)
	})
}

// farSmaller returns the column of the smallest numbers, if another's are many times as large.
func farSmaller(numbers []*column) *column {
	const apart = 16
	numbers = filter(numbers, func(c *column) bool { return c.positive > 0 })
	if len(numbers) == 0 || slices.MinFunc(numbers, bySize).typical()*apart > slices.MaxFunc(numbers, bySize).typical() {
		return nil
	}
	return slices.MinFunc(numbers, bySize)
}

func bySize(a, b *column) int {
	return cmp.Compare(a.typical(), b.typical())
}

// exceeded reports whether, in one of the first rows, another column holds more than c.
func (l *layout) exceeded(c *column, others []*column) bool {
	return slices.ContainsFunc(l.sheet.Sample, func(row []string) bool {
		value := func(c *column) float64 { return number.Usual.Size([]byte(row[min(c.index, len(row)-1)])).Value }
		return slices.ContainsFunc(others, func(other *column) bool { return allowed(value(other)) && value(other) > value(c) })
	})
}
