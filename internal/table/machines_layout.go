package table

import (
	"cmp"
	"net/netip"
	"slices"
	"strings"

	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/internal/table/heading"
	"github.com/normlb/normlb/internal/table/number"
)

// The headings that are fields of a machine. A prefix says outright what the rest of a heading names.
const (
	nameHeading  = "name"
	countHeading = "count"
	priceHeading = "price"

	allocatablePrefix = "allocatable."
	usedPrefix        = "used."
	labelsPrefix      = "labels."
)

// layOut settles the columns from the surest sign to the weakest, and leaves out what remains.
func (p *machineParser) layOut() error {
	const mostColumns = 1000
	f := p.sheet
	if len(p.columns) > mostColumns {
		return diagnose.Errorf(f.Name, "goes past the limit of %s columns; remove those that nothing needs", diagnose.Count(mostColumns))
	}
	if f.Header == nil && p.catalogue && len(f.Filled) == 2 && !slices.ContainsFunc(p.columns, isTold) {
		p.columns[f.Filled[1]].heading = priceHeading
	} else if f.Header == nil && len(f.Filled) > 1 && !slices.ContainsFunc(p.columns, isTold) {
		return diagnose.Errorf(f.At(f.FirstRow), "there is no header; above the machines, put a row such as name,count,cpu,memory")
	}
	if c := p.columns[f.Filled[0]]; len(f.Filled) > 1 && c.whole && (c.heading == "" || c.counts && heading.IsSerial(c.heading)) && p.columns[f.Filled[1]].isWordy() {
		leaveOut(c)
	}
	if p.findNames(); len(p.names) == 0 {
		return cmp.Or(p.refusals.Err(), diagnose.Errorf(f.Name, "has no names for the machines; put them in the first column, or say which it is, as in --column HEADING=name"))
	}
	if f.Header != nil {
		p.unused = p.free(func(c *column) bool { return c.heading == "" })
	}
	leaveOut(p.free(func(c *column) bool { return c.heading == "" })...)
	p.findFields()
	p.findResources()
	for _, field := range filter(p.fields, func(f machineField) bool { return f.field == "speed" || f.field == "load" }) {
		// These count only beside sizes, which jobs with requests seldom have.
		field.spare = !field.told && p.resources() != nil && p.Headings != nil && !slices.ContainsFunc(p.Headings, heading.IsSize)
	}
	p.findCount()
	p.findPrice()
	p.findLabels()
	return p.refusals.Err()
}

// findNames takes the column headed name, or else the first, unless that plainly holds something
// else and a later one is headed as machines are.
func (p *machineParser) findNames() {
	named := p.free(headed(nameHeading))
	types := p.free(func(c *column) bool { return c.isWordy() && heading.NamesTypes(c.heading) })
	places := p.free(func(c *column) bool {
		_, notAddress := netip.ParseAddr(p.cell(0, c))
		return c.isWordy() && heading.NamesMachines(c.heading) && notAddress != nil
	})
	leftmost := first(p.columns, func(c *column) bool { return c.heading != "" || !c.isEmpty() })
	switch {
	case leftmost == nil:
	case slices.ContainsFunc(named, isTold):
		p.names = named
	case types != nil && p.catalogue:
		p.names = types[:1]
	case named != nil:
		p.names = named[:1]
	case heading.IsSerial(leftmost.heading) || heading.NamesMachines(leftmost.heading) || heading.NamesTypes(leftmost.heading):
		p.names = []*column{leftmost}
	case places != nil && (heading.IsLabel(leftmost.heading) || heading.IsMeasure(leftmost.heading) || heading.IsResource(leftmost.heading)):
		p.names = places[:1]
	case !leftmost.isWordy() && len(places)+len(types) > 0:
		places = append(places, types...)
		p.names = p.choose(nameHeading, places, places[:1], len(places) == 1)
	case leftmost.isWordy() || !holdsFigures(leftmost):
		p.names = []*column{leftmost}
	default:
		texts := p.free((*column).isWordy)
		p.names = p.choose(nameHeading, texts, texts[:min(1, len(texts))], len(texts) == 1)
	}
	for _, c := range p.names {
		take(c, asNames)
	}
}

// holdsFigures reports whether numbers under a heading are amounts, counts or prices, and so no names.
func holdsFigures(c *column) bool {
	_, count := heading.Count(c.heading)
	_, price := heading.Price(c.heading)
	return count || price || heading.IsResource(c.heading)
}

var isCount = headed(countHeading, "quantity", "qty")

// add reads a column into a field, which no other column may fill.
func (p *machineParser) add(c *column, field string, set setter) {
	if at := slices.IndexFunc(p.fields, func(other machineField) bool { return other.field == field }); at >= 0 {
		p.refusals.Addf(p.at(c), "means the same as %s; leave one out, as in %s", p.fields[at].column, c.flag(leftOut))
	}
	p.fields = append(p.fields, machineField{take(c, cmp.Or(c.role, field)), field, set})
}

// findFields takes the columns that are headed by a field's own name, or by a label that is asked for.
func (p *machineParser) findFields() {
	setters := map[string]setter{"speed": p.setSpeed, "load": p.setLoad, "names": setNames, "labels": setLabels}
	for _, c := range p.free(anyColumn) {
		name, _ := heading.CutBrackets(heading.Fold(c.heading))
		asked := slices.IndexFunc(p.Labels, func(known string) bool { return heading.Fold(known) == heading.Fold(c.heading) })
		if label, explicit := strings.CutPrefix(c.heading, labelsPrefix); explicit {
			p.addLabel(c, label)
		} else if set := setters[name]; set != nil && (c.told || headed(name)(c)) && (!p.catalogue || name == "labels") {
			p.add(c, name, set)
		} else if asked >= 0 && !isCount(c) && !heading.IsPrice(c.heading) {
			p.addLabel(c, p.Labels[asked])
		} else if near, ok := misspelt(c.heading, countHeading, priceHeading, "speed"); ok && !c.isText() {
			p.doubt(p.at(c), "is no field of a machine; did you mean %s? For a resource, say %s", diagnose.Quote(near), c.flag(allocatablePrefix+c.heading))
		}
	}
}

// ownName returns the resource that a heading names by itself, and the unit in its brackets.
func (p *machineParser) ownName(text string) (name, unit string) {
	if p.sheet.Version >= 2 {
		return text, ""
	}
	// Resources are in lower case, but for a size such as that of hugepages-2Mi.
	if name, unit = heading.CutBrackets(text); !strings.ContainsAny(name, "/0123456789") {
		name = strings.ToLower(name)
	}
	return name, unit
}

// usedOf returns what a heading says to be used, if it says so.
func usedOf(c *column) (string, bool) {
	if rest, explicit := strings.CutPrefix(c.heading, usedPrefix); explicit || c.isText() || strings.HasPrefix(c.heading, allocatablePrefix) {
		return rest, explicit
	}
	return heading.CutUsed(c.heading)
}

// findResources takes the resources that something asks for. A resource keeps the name that its
// heading gives it if the jobs use that one, and else it gets the usual name.
func (p *machineParser) findResources() {
	used := p.free(func(c *column) bool { _, is := usedOf(c); return is })
	wanted, kinds := map[string]bool{}, map[string]string{}
	for _, c := range used {
		rest, _ := usedOf(c)
		name, _ := p.ownName(rest)
		wanted[heading.Fold(name)] = true
	}
	for _, text := range slices.Concat(p.Headings, p.Resources) {
		for _, reading := range readingsOf(text) {
			wanted[reading.name] = true
		}
		if kind, _, plain := heading.Resource(text); plain && slices.Contains(p.Resources, text) {
			kinds[kind] = text
		} else if kind != "" {
			kinds[kind] = kind
		}
	}
	if len(kinds) > 0 && p.Headings != nil {
		kinds[heading.Pods] = heading.Pods // Each job takes one.
	}
	var found []*amounts
	for _, c := range p.free(func(c *column) bool { return !slices.Contains(used, c) && !isCount(c) && !heading.IsPrice(c.heading) }) {
		text, explicit := strings.CutPrefix(c.heading, allocatablePrefix)
		name, unit := p.ownName(text)
		kind, inHeading, plain := heading.Resource(text)
		extended := strings.Contains(name, "/") && strings.Contains(name, ".") || strings.HasPrefix(name, "hugepages-")
		switch {
		case !explicit && (!c.told || !plain) && (heading.IsLabel(c.heading) || !c.holdsAmounts()):
		case c.told || explicit || wanted[heading.Fold(name)] || extended && p.catalogue && p.Resources != nil:
			found = append(found, p.newAmounts(c, name, unit, true))
		case plain && kinds[kind] != "":
			found = append(found, p.newAmounts(c, kinds[kind], inHeading, false))
		}
	}
	for _, a := range p.chooseAmounts(found) {
		p.addAmounts(a, allocatablePrefix)
		p.checkCapacity(a)
	}
	for _, c := range used {
		rest, _ := usedOf(c)
		name, unit := p.ownName(rest)
		if resources := p.resources(); !slices.Contains(resources, name) && p.sheet.Version == 0 {
			name, unit = matchKind(rest, resources)
		}
		if leaveOut(c); name != "" {
			p.addAmounts(p.newAmounts(c, name, unit, true), usedPrefix)
		}
	}
	for _, c := range p.free(func(c *column) bool { return c.numbers > c.words && !c.percent }) {
		kind, _, _ := heading.Resource(c.heading)
		if kinds[kind] != "" && !slices.ContainsFunc(found, func(a *amounts) bool { return a.kind == kind }) && kind != heading.Pods && kind != heading.Disk && !p.catalogue {
			p.doubt(p.at(c), "may be what the machines have; say %s if it is, and else %s", c.flag(kind+c.unitInBrackets()), c.flag(leftOut))
		}
	}
}

func (p *machineParser) resources() (names []string) {
	for _, field := range p.fields {
		if name, is := strings.CutPrefix(field.field, allocatablePrefix); is {
			names = append(names, name)
		}
	}
	return names
}

// checkCapacity doubts a column as kubectl top prints it: what is in use, and then its share.
func (p *machineParser) checkCapacity(a *amounts) {
	if a.told || a.index+1 == len(p.columns) || a.unit != "cores" && a.unit != "bytes" {
		return
	}
	if next := p.columns[a.index+1]; next.percent && strings.Contains(next.heading, "%") {
		p.doubt(p.at(a.column), "seems to be what is in use, since %s follows it; give what the machines have, as normlb snapshot does for a cluster, or say %s if this is that",
			next, a.flag(a.resource))
	}
}

func (p *machineParser) findCount() {
	candidates := p.free(func(c *column) bool {
		maybe, _ := heading.Count(c.heading)
		return isCount(c) || maybe && c.numbers > c.words
	})
	usual := filter(candidates, isCount)
	if usual == nil && len(candidates) == 1 {
		usual = filter(candidates, func(c *column) bool { _, surely := heading.Count(c.heading); return surely })
	}
	if !p.catalogue {
		for _, c := range p.choose(countHeading, candidates, usual, true) {
			p.add(c, countHeading, p.setCount)
			c.spare = p.Lenient && !isCount(c)
		}
	}
}

// findPrice refuses to guess only if the answer depends on the prices.
func (p *machineParser) findPrice() {
	isPrice := func(c *column) bool { return heading.IsPrice(c.heading) }
	candidates := p.free(func(c *column) bool {
		maybe, _ := heading.Price(c.heading)
		return isPrice(c) || c.money || maybe && c.numbers > 0
	})
	usual := filter(candidates, isPrice)
	if usual == nil && len(candidates) == 1 {
		usual = filter(candidates, func(c *column) bool { _, surely := heading.Price(c.heading); return surely || c.money })
	} else if candidates == nil {
		// Of the numbers that nothing explains, prices are those with fractions.
		candidates = p.free(func(c *column) bool {
			return c.marks&(number.Point|number.Comma) != 0 && c.bare && !heading.IsLabel(c.heading) && !heading.IsSpecification(c.heading)
		})
		if p.catalogue && len(p.columns) == 2 {
			candidates = p.free(func(c *column) bool { return c.bare && !heading.IsSpecification(c.heading) })
			usual = candidates
		}
	}
	if !p.Priced && len(usual) != 1 {
		leaveOut(candidates...)
		return
	}
	for _, c := range p.choose(priceHeading, candidates, usual, len(usual) == 1) {
		p.add(c, priceHeading, p.setPrice)
		p.price, c.spare = c, !p.Priced && p.sheet.Version == 0 || p.Lenient && !isPrice(c)
	}
}

// findLabels makes labels of the text that is left, since jobs may ask for any label.
func (p *machineParser) findLabels() {
	for _, c := range p.free(anyColumn) {
		name, unit := p.ownName(c.heading)
		repeated := slices.ContainsFunc(p.fields, func(other machineField) bool { return other.heading == c.heading })
		switch {
		case repeated || c.nested || len(c.heading) > MaxName:
			leaveOut(c)
		case heading.IsLabel(c.heading) || !c.holdsAmounts():
			p.addLabel(c, c.heading)
		case p.Spare > len(p.resources()) && !slices.Contains(p.resources(), name):
			c.spare = true
			p.addAmounts(p.newAmounts(c, name, unit, true), allocatablePrefix)
		default:
			leaveOut(c)
		}
	}
}
