package table

import (
	"slices"
	"strings"

	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/internal/table/heading"
	"github.com/normlb/normlb/internal/table/number"
)

// findRequests takes the columns that are headed by the machines' resources, under their own names
// or under usual ones. One may hold the sizes as well.
func (l *layout) findRequests() error {
	var found []*amounts
	entry := l.fleet.index()
	for _, c := range l.columns {
		name, explicit := strings.CutPrefix(c.heading, requestsPrefix)
		if c.role != "" && (l.options.SizeColumn == "" || c.role != asSizes) || l.sheet.Version >= 2 && !explicit {
			continue
		}
		resource, unit := matchResource(name, l.fleet.Resources)
		exact := resource != ""
		if !exact && l.sheet.Version == 0 && l.fleet.Resources != nil && (c.told || c.role == "" && c.holdsAmounts() && entry(c.heading) < 0) {
			resource, unit = matchKind(name, l.fleet.Resources)
		}
		if resource != "" {
			found = append(found, l.newAmounts(c, resource, unit, exact))
		} else if explicit && !l.steered() || c.told && c.role == "" && !c.shared && !(&meaning{means: c.heading}).among(jobFields) {
			return l.unknownResource(c, name)
		}
	}
	for _, a := range l.chooseAmounts(found) {
		c := a.column
		if at := slices.IndexFunc(l.requests, func(other *amounts) bool { return other.resource == a.resource }); at >= 0 {
			return diagnose.Errorf(l.at(c), "is a second column for the resource %s, after %s; leave one out, as in %s", diagnose.Quote(a.resource), l.requests[at].column, c.flag(leftOut))
		}
		// Machines with 64G are counted in powers of ten on purpose, and so are their jobs.
		if has := l.fleet.largest[a.resource]; has >= 1e6 && int64(has)%1e6 == 0 {
			a.binary = false
		}
		a.takeAs("")
		l.requests = append(l.requests, a)
	}
	return nil
}

// matchResource returns the resource whose name is in a heading such as "Memory (GiB)" or
// cpu_millicores, or "", and the heading's unit.
func matchResource(text string, resources []string) (resource, unit string) {
	if len(resources) == 0 {
		return "", ""
	} else if slices.Contains(resources, text) {
		return text, ""
	}
	for _, reading := range readingsOf(text) {
		if at := slices.IndexFunc(resources, func(known string) bool { return heading.Fold(known) == reading.name }); at >= 0 {
			return resources[at], reading.unit
		}
	}
	return "", ""
}

// nameAndUnit is one way to read a heading. The name is folded.
type nameAndUnit struct{ name, unit string }

func readingsOf(text string) (all []nameAndUnit) {
	add := func(name, unit string) {
		// cpu_seconds is no request.
		if _, isQuantity := number.Suffix(unit); isQuantity || !number.IsTimeUnit(strings.ToLower(unit)) {
			all = append(all, nameAndUnit{heading.Fold(name), unit})
		}
	}
	add(text, "")
	add(heading.CutBrackets(text))
	add(heading.Unit(text))
	return all
}

// matchKind returns the one resource for which a heading is another name, or "", and its unit.
func matchKind(text string, resources []string) (resource, unit string) {
	kind, unit, plain := heading.Resource(text)
	matches := slices.DeleteFunc(slices.Clone(resources), func(known string) bool {
		_, own, _ := heading.Resource(known) // memory_gb counts no bytes.
		return !plain || kindOf(known) != kind || number.Usual.Suffix(own) != ""
	})
	if len(matches) != 1 {
		return "", ""
	}
	return matches[0], unit
}

func (l *layout) unknownResource(c *column, name string) error {
	remedy := "list it in the allocatable of those that do"
	if len(l.fleet.Resources) > 0 {
		remedy = diagnose.Suggest(name, l.fleet.Resources)
	}
	return diagnose.Errorf(l.at(c), "no machine has the resource %s; %s", diagnose.Quote(name), remedy)
}

// besideRequests takes a column for the sizes only if its heading says so. It leaves out the other
// numbers, unless they may be requests or replicas.
func (l *layout) besideRequests(numbers []*column) {
	entry := l.fleet.index()
	if sizes := filter(numbers, func(c *column) bool { return heading.IsSize(c.heading) }); len(sizes) == 1 || len(sizes) > 1 && !l.steered() {
		l.sizes = l.choose(sizeHeading, sizes, sizes[:1], len(sizes) == 1)
	} else if len(numbers) == 1 && entry(numbers[0].heading) >= 0 {
		l.sizes = numbers
	}
	for _, c := range filter(numbers, func(c *column) bool { return c.role == "" && !slices.Contains(l.sizes, c) }) {
		name, _ := heading.CutBrackets(c.heading)
		kind, _, plain := heading.Resource(c.heading)
		requested := slices.ContainsFunc(l.requests, func(a *amounts) bool { return a.kind == kind })
		offered := slices.ContainsFunc(l.fleet.Resources, func(known string) bool { return kindOf(known) == kind })
		several, _ := heading.Count(c.heading)
		near, slip := misspelt(name, slices.Concat(l.fleet.Resources, []string{currentHeading, groupHeading, pinnedHeading})...)
		switch leaveOut(c); {
		case c.isEmpty() || c.zero && kind != "":
		case l.replicas == nil && c.whole && (several || kind == heading.Pods):
			l.choose(replicasHeading, []*column{c}, nil, false)
		case kind != "" && !requested && offered:
			l.doubt(l.at(c), "may be what the jobs request; say %s if it is, and else %s", c.flag(kind+c.unitInBrackets()), c.flag(leftOut))
		case l.steered() || requested && kind != "":
		case plain && kind != heading.Disk && !slices.ContainsFunc(l.fleet.Resources, func(known string) bool { return kindOf(known) == "" && diagnose.Slip(known, name) }):
			l.doubt(l.at(c), "no machine has the resource %s; give it to the machines, or say %s", diagnose.Quote(kind), c.flag(leftOut))
		case slip:
			l.doubt(l.at(c), "no machine has the resource %s; did you mean %s? Else say %s", diagnose.Quote(name), diagnose.Quote(near), c.flag(leftOut))
		case entry(c.heading) >= 0:
			l.doubt(l.at(c), "holds sizes on one machine only; give every machine a column, or say %s", c.flag(leftOut))
		}
	}
}

// checkRequests compares the requests with what the machines have, once all rows are read.
func (l *layout) checkRequests() {
	for _, a := range l.requests {
		has := l.fleet.largest[a.resource]
		l.checkUnit(a, has, "the machines' "+a.resource)
		if theirs := l.fleet.Columns[a.resource]; theirs != nil && theirs.bare == has {
			// This doubt is about the table of machines.
			machines := &frame{sheet: theirs.sheet, rules: l.rules}
			machines.checkUnit(theirs.amounts, a.largest, "the jobs' requests")
			l.refusals.Add(&machines.refusals)
			l.notices = append(l.notices, machines.notices...)
		}
	}
}
