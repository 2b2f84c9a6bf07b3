package table

import (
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
		l.sizes = []*column{take(first(l.columns, headed("time")))}
		if l.sizes[0] == nil {
			return diagnose.Errorf(l.sheet.Name, `the column "time" holds the sizes; give it no other meaning`)
		}
	}
	told := l.options.SizeColumn+l.options.MachineColumns != "" || l.sheet.Format == sheet.JUnit
	var numbers, others []*column
	for _, c := range filter(l.columns, func(c *column) bool { return !c.taken }) {
		switch {
		case c.heading == "" && c.whole && c.index < l.names[0].index:
			l.leaveOut("numbers the rows", c)
		case c.heading == "" && (!told || c.isEmpty()):
			l.unused = append(l.unused, take(c))
		case told || c.isText() && !heading.IsSize(c.heading) || isRemark(c) && c.numbers == 0:
			others = append(others, c)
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
	for _, c := range labels {
		if why := "numbers or labels the rows"; !c.taken {
			if c.counts {
				why = "counts the rows"
			}
			l.leaveOut(why, c)
			l.guessed = true
		}
	}
	if others = filter(others, func(c *column) bool { return !c.taken }); told {
		l.leaveOut("is not asked for", others...)
		return nil
	}
	l.guessed = l.guessed || slices.ContainsFunc(others, func(c *column) bool { return !isRemark(c) })
	l.leaveOut("holds no sizes", others...)
	switch {
	case l.requests != nil && l.sizes == nil:
		return l.besideRequests(numbers)
	case l.sizes != nil:
		// These can only be machines, and matchEntries refuses them by name.
		numbers = append(l.sizes, numbers...)
	case len(numbers) == 0 && l.options.Default == nil:
		return l.noSizes(others)
	}
	return l.chooseSizes(numbers)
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
	switch {
	case c == nil || l.current != nil:
	case l.fleet.Rebalances || len(l.fleet.Entries) == 0 && sizes+len(l.sizes) <= 1 && l.options.MachineColumns == "":
		l.current, l.guessed = take(c), true
	default:
		l.notices = append(l.notices, fmt.Sprintf("%s is left out; if the jobs are on those machines now, add --current-column %s", l.about(take(c)), c.argument()))
	}
}

// besideRequests takes a column for the sizes only if its heading says so.
func (l *layout) besideRequests(numbers []*column) error {
	if sizes := filter(numbers, func(c *column) bool { return heading.IsSize(c.heading) }); len(sizes) == 1 {
		l.sizes, l.guessed = []*column{take(sizes[0])}, l.guessed || !headed(sizeHeading)(sizes[0])
	}
	numbers = filter(numbers, func(c *column) bool { return !c.taken })
	entry := l.fleet.index()
	if l.sizes == nil && len(numbers) == 1 && entry(numbers[0].heading) >= 0 {
		l.sizes = numbers
		return nil
	}
	for _, c := range numbers {
		if l.steered() || c.isEmpty() {
			continue
		}
		name, _ := heading.CutBrackets(c.heading)
		if near, ok := misspelt(c.heading, currentHeading, groupHeading, pinnedHeading); ok {
			return diagnose.Errorf(l.at(c), "is no field of a job; did you mean %s?", diagnose.Quote(near))
		} else if _, near := diagnose.Near(name, l.fleet.Resources); near {
			return l.unknownResource(c, name)
		}
		return diagnose.Errorf(l.at(c), "no machine has the resource %s; %s, or say --size-column %s if it makes the load, or --job-column %s to leave other columns out",
			diagnose.Quote(name), diagnose.Suggest(name, l.fleet.Resources), c.argument(), l.names[0].argument())
	}
	l.leaveOut("is no resource of the machines", numbers...)
	return nil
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
		l.total = take(first(numbers, func(c *column) bool { return isTotal(c.heading) && entry(c.heading) < 0 }))
		numbers = filter(numbers, func(c *column) bool { return c != l.total })
	}
	if l.sizes = numbers; known || len(numbers) == 0 {
		return nil
	}
	if len(numbers) == 1 {
		c := numbers[0]
		if name, _ := heading.CutBrackets(c.heading); len(l.fleet.Resources) > 0 && !l.steered() && entry(c.heading) < 0 {
			if _, near := misspelt(name, l.fleet.Resources...); near || heading.IsResource(name) {
				return l.besideRequests(numbers)
			}
		}
		l.guessed = l.guessed || !heading.IsMeasure(c.heading) && !heading.IsProcessor(c.heading) && entry(c.heading) < 0
		return nil
	}
	names := headings(numbers)
	if at := slices.IndexFunc(numbers, headed("max")); at >= 0 && len(numbers) > 2 && l.exceeded(numbers[at], numbers) {
		names[at] = "" // This Max is a person.
	}
	at := heading.Measure(names)
	if at < 0 {
		// A pod's cpu and gpu are what it requests, and a numbered broker is where it is.
		workloads := heading.NamesWorkloads(l.names[0].heading)
		at = slices.IndexFunc(numbers, func(c *column) bool {
			return workloads && heading.IsProcessor(c.heading) || c.whole && heading.NumbersMachines(c.heading)
		})
	}
	if at < 0 {
		l.guessed = l.guessed || !heading.NamesJobs(l.names[0].heading) || slices.ContainsFunc(numbers, func(c *column) bool { return c.counts && len(l.sheet.Sample) > 3 })
		return nil
	}
	example := numbers[max(0, slices.IndexFunc(numbers, func(c *column) bool { return heading.IsSize(c.heading) }))]
	remedy := ""
	if slices.ContainsFunc(numbers, func(c *column) bool { return heading.IsResource(c.heading) }) {
		remedy = "; for requests, give the machines' resources with --allocatable or --machines TABLE"
	} else if c := first(numbers, func(c *column) bool { return heading.NumbersMachines(c.heading) }); c != nil {
		remedy = "; for where the jobs are now, use --current-column " + c.argument()
	}
	return diagnose.Errorf(l.sheet.Name, "%s hold numbers, and %s looks like no machine's name; choose the sizes, as in --size-column %s, or the machines with --machine-columns%s",
		list(numbers), numbers[at], example.argument(), remedy)
}

// exceeded reports whether, in one of the first rows, another column holds more than c.
func (l *layout) exceeded(c *column, others []*column) bool {
	return slices.ContainsFunc(l.sheet.Sample, func(row []string) bool {
		value := func(c *column) float64 { return number.Usual.Size([]byte(row[min(c.index, len(row)-1)])).Value }
		return slices.ContainsFunc(others, func(other *column) bool { return allowed(value(other)) && value(other) > value(c) })
	})
}

// index returns a function that gives the entry which a heading names, or -1.
func (f *Fleet) index() func(text string) int {
	exact, folded := make(map[string]int, len(f.Entries)), make(map[string]int, len(f.Entries))
	for e, name := range f.Entries {
		key := heading.Fold(name)
		if _, repeated := folded[key]; repeated {
			folded[key] = -1
		} else {
			folded[key] = e
		}
		exact[name] = e
	}
	return func(text string) int {
		if e, ok := exact[text]; ok {
			return e
		} else if e, ok := folded[heading.Fold(text)]; ok && text != "" {
			return e
		}
		return -1
	}
}

// machine returns the name in the heading of a column of sizes.
func (l *layout) machine(c *column) string {
	if l.sheet.Version == 1 {
		return c.heading
	}
	return strings.TrimPrefix(c.heading, sizesPrefix)
}

// matchEntries gives each column of sizes its entry, unless there is one for all machines.
func (l *layout) matchEntries() error {
	f, entry := l.fleet, l.fleet.index()
	if len(l.sizes) == 0 || l.options.SizeColumn != "" || l.sheet.Format == sheet.JUnit {
		return nil
	}
	if c := l.sizes[0]; len(l.sizes) == 1 && l.options.MachineColumns == "" && l.machine(c) == c.heading && (entry(c.heading) < 0 || l.sheet.Version >= 2) {
		return nil
	}
	if len(f.Entries) == 1 && len(l.sizes) > 1 {
		return diagnose.Errorf("spec.machines", "equal machines take one column of sizes, but %s has a column for each of its own machines; use those, or choose one, as in --size-column %s",
			l.sheet.Name, l.sizes[0].argument())
	}
	if len(f.Entries) == 0 {
		l.nameEntries()
		entry = f.index()
	}
	var mistakes diagnose.List
	matched := make([]bool, len(f.Entries))
	for _, c := range l.sizes {
		switch e := entry(l.machine(c)); {
		case mistakes.Full():
		case e < 0 && f.Unknown != nil:
			mistakes.Addf(l.at(c), "%s", f.Unknown(l.machine(c)))
		case e < 0:
			mistakes.Addf(l.at(c), "the first table has no such machine; %s", diagnose.Suggest(l.machine(c), f.Entries))
		case matched[e]:
			mistakes.Addf(l.at(c), "is a second column for %s; remove one of them", diagnose.Quote(f.Entries[e]))
		default:
			l.entries, matched[e] = append(l.entries, e), true
		}
	}
	for e, name := range f.Entries {
		if len(l.entries) == len(l.sizes) && !matched[e] {
			mistakes.Addf(l.sheet.Name, "has no column for the machine %s; add one, with empty cells where a job cannot run", diagnose.Quote(name))
		}
	}
	return mistakes.Err()
}

// nameEntries makes a machine of each column of sizes.
func (l *layout) nameEntries() {
	f := l.fleet
	for _, c := range l.sizes {
		f.Entries, f.Speeds = append(f.Entries, l.machine(c)), append(f.Speeds, 1)
	}
	if l.options.Sorted {
		slices.SortFunc(f.Entries, CompareNames)
	}
}
