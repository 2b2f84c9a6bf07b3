package table

import (
	"maps"
	"slices"
	"strings"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/internal/table/heading"
	"github.com/normlb/normlb/internal/table/sheet"
)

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
			l.sheet.Name, shellWord(l.sizes[0].name()))
	}
	for _, c := range l.sizes {
		take(c, "the sizes on those machines")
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

// checkCurrent doubts the names in a table of machines if the jobs are on none of them, but on what
// another column holds. current has the jobs' machines as its values.
func (l *layout) checkCurrent(current map[string]string) {
	holdsJobs := func(name string) bool { return current[name] != "" }
	machines := l.fleet.machines
	if l.fleet.Columns == nil || slices.ContainsFunc(machines, func(m v1alpha1.Machine) bool {
		return holdsJobs(m.Name) || holdsJobs(m.Name+"-0") || slices.ContainsFunc(m.Names, holdsJobs)
	}) {
		return
	}
	for _, m := range machines {
		for _, label := range slices.Sorted(maps.Keys(m.Labels)) {
			if holdsJobs(m.Labels[label]) {
				l.doubt(l.at(l.current), "names none of the machines, but what their column %s holds; say --column %s", diagnose.Quote(label), shellWord(label+"="+nameHeading))
				return
			}
		}
	}
}
