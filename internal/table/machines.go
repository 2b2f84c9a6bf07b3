package table

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/go-json-experiment/json"
	"k8s.io/apimachinery/pkg/api/resource"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/internal/source"
	"github.com/normlb/normlb/internal/table/heading"
	"github.com/normlb/normlb/internal/table/number"
	"github.com/normlb/normlb/internal/table/sheet"
)

// A prefix says outright what the rest of a heading names.
const (
	allocatablePrefix = "allocatable."
	usedPrefix        = "used."
	labelsPrefix      = "labels."
)

// ReadMachines returns the entries of tables of machines, and notices. A column of numbers is a
// resource, unless its heading is among labels. Errors are *diagnose.Error.
func ReadMachines(limit int, labels []string, sources ...source.Source) ([]v1alpha1.Machine, []string, error) {
	// A machine has a name and labels, each about as long as a job's name can be.
	const textPerMachine = 32 * MaxName
	budget := &sheet.Budget{Rows: limit, Text: int64(limit)*textPerMachine + sheet.MaxRowBytes}
	p := &machineParser{limit: limit, places: map[string]string{}}
	for _, s := range sources {
		f, err := sheet.Open(s, budget, false)
		if err != nil {
			return nil, nil, err
		}
		if rows, err := f.Count(budget, limit+1); err != nil {
			return nil, nil, err
		} else if rows == 0 {
			return nil, nil, diagnose.Errorf(s.Name, "has no machines; give each a row with its name")
		} else if len(p.machines)+rows > limit+1 {
			return nil, nil, diagnose.Errorf(s.Name, "goes past the limit of %s machines; split the problem", diagnose.Count(limit))
		}
		if err := p.layOut(f, labels); err != nil {
			return nil, nil, err
		}
		if err := p.parse(); err != nil {
			return nil, nil, err
		}
	}
	if len(p.machines) == 0 {
		return nil, nil, diagnose.Errorf(sources[0].Name, "has no machines; give each a row with its name")
	}
	return p.machines, p.notices, nil
}

type machineParser struct {
	limit    int
	machines []v1alpha1.Machine
	// places says where each name was first seen.
	places  map[string]string
	notices []string

	// The rest is about the sheet that is being read.
	sheet           *sheet.Sheet
	columns, unused []*column
	name            *column
	fields          []machineField
	style           number.Style
	seen            number.Marks
}

// machineField reads one column's cell into a machine.
type machineField struct {
	*column
	set func(m *v1alpha1.Machine, text string) (fault string)
}

var (
	isCount = headed("count", "quantity", "qty")
	isPrice = func(c *column) bool { return heading.IsPrice(c.heading) }
)

func (p *machineParser) layOut(f *sheet.Sheet, labels []string) error {
	var mistakes diagnose.List
	checkHeader(f, &mistakes)
	p.sheet, p.columns, p.fields, p.notices = f, columnsOf(f), nil, append(p.notices, f.Notices...)
	if f.Header == nil && len(f.Filled) > 1 {
		return diagnose.Errorf(f.At(f.FirstRow), "there is no header; above the machines, put a row such as name,count,cpu,memory")
	}
	if c := p.columns[f.Filled[0]]; len(f.Filled) > 1 && c.whole && (c.heading == "" || c.counts && heading.IsSerial(c.heading)) && p.columns[f.Filled[1]].isWordy() {
		p.notices = append(p.notices, fmt.Sprintf("%s: %s numbers the rows, so it is left out", f.Name, take(c)))
	}
	p.name = take(p.nameColumn())
	if p.name == nil || !p.name.isWordy() && (heading.IsResource(p.name.heading) || isCount(p.name) || isPrice(p.name)) {
		return diagnose.Errorf(f.Name, "has no names for the machines; put them in the first column")
	}
	p.unused = filter(p.columns, func(c *column) bool { return !c.taken && c.heading == "" })
	meanings := map[string]*column{}
	for _, c := range filter(p.columns, func(c *column) bool { return !c.taken && c.heading != "" }) {
		at := f.Name + ": column " + c.String()
		if near, ok := misspelt(c.heading, "count", "price", "speed"); ok && !c.isText() {
			mistakes.Addf(at, "is no field of a machine; did you mean %s? For a resource, head it %s", diagnose.Quote(near), diagnose.Quote(allocatablePrefix+c.heading))
		}
		meaning, set := p.field(c, labels)
		if other, repeated := meanings[meaning]; repeated {
			mistakes.Addf(at, "means the same as %s; remove one of them", other)
		}
		meanings[meaning], p.fields = c, append(p.fields, machineField{c, set})
	}
	return mistakes.Err()
}

// nameColumn returns the column headed name, or else the first, unless that plainly holds
// something else and a later one is headed as machines are.
func (p *machineParser) nameColumn() *column {
	if c := first(p.columns, headed("name")); c != nil {
		return c
	}
	leftmost := first(p.columns, func(c *column) bool { return c.heading != "" || !c.isEmpty() })
	named := first(p.columns, func(c *column) bool { return c.isWordy() && heading.NamesMachines(c.heading) })
	if named != nil && (heading.IsLabel(leftmost.heading) || heading.IsMeasure(leftmost.heading) || heading.IsResource(leftmost.heading)) && !heading.IsSerial(leftmost.heading) {
		return named
	}
	return leftmost
}

// field decides what a column holds. It returns that in the form of a heading, and how to read it.
func (p *machineParser) field(c *column, labels []string) (string, func(*v1alpha1.Machine, string) string) {
	label, isLabel := strings.CutPrefix(c.heading, labelsPrefix)
	name, explicit := strings.CutPrefix(c.heading, allocatablePrefix)
	used, isUsed := strings.CutPrefix(c.heading, usedPrefix)
	if !explicit && !isUsed && !c.isText() {
		used, isUsed = heading.CutUsed(c.heading)
	}
	switch {
	case isLabel:
	case explicit || isUsed:
		return p.amount(name, used, isUsed, p.sheet.Version >= 2)
	case isCount(c):
		return "count", p.setCount
	case isPrice(c):
		return "price", func(m *v1alpha1.Machine, text string) (fault string) {
			m.Price, fault = p.number(strings.TrimSuffix(strings.Trim(text, "$€£¥ \u00a0"), "USD"))
			return fault
		}
	case headed("speed")(c):
		return "speed", func(m *v1alpha1.Machine, text string) (fault string) {
			if m.Speed, fault = p.number(text); fault == "" && m.Speed != nil && *m.Speed == 0 {
				return "is no speed; give a number above 0"
			}
			return fault
		}
	case headed("load")(c):
		return "load", func(m *v1alpha1.Machine, text string) string {
			load, fault := p.number(text)
			if load != nil {
				m.Load = *load
			}
			return fault
		}
	case headed("names")(c):
		return "names", func(m *v1alpha1.Machine, text string) (fault string) {
			m.Names, fault = splitList(text, false)
			return fault
		}
	case headed("labels")(c):
		return "labels", setLabels
	case !slices.Contains(labels, c.heading) && !heading.IsLabel(c.heading) && (c.numbers > c.words && p.holdsAmounts(c) || heading.IsResource(c.heading) && (c.numbers > 0 || c.isEmpty())):
		return p.amount(name, "", false, false)
	}
	if at := slices.IndexFunc(labels, func(known string) bool { return heading.Fold(known) == heading.Fold(label) }); at >= 0 && !isLabel {
		label = labels[at]
	}
	return labelsPrefix + label, func(m *v1alpha1.Machine, text string) string {
		setKey(&m.Labels, label, text)
		return ""
	}
}

// holdsAmounts tells amounts from numbers with other units, such as an age of 12d.
func (p *machineParser) holdsAmounts(c *column) bool {
	return slices.ContainsFunc(p.sheet.Sample, func(row []string) bool {
		if c.index >= len(row) {
			return false
		}
		_, cell := number.Usual.Quantity([]byte(row[c.index]), "")
		return cell.Marks != 0
	})
}

// amount reads a column of allocatable or used amounts.
func (p *machineParser) amount(name, used string, isUsed, exact bool) (string, func(*v1alpha1.Machine, string) string) {
	prefix, suffix := allocatablePrefix, ""
	if isUsed {
		prefix, name = usedPrefix, used
	}
	if !exact {
		var unit string
		name, unit = heading.CutBrackets(name)
		// Resources are in lower case, but for a size such as that of hugepages-2Mi.
		if suffix, _ = number.Suffix(unit); !strings.ContainsAny(name, "/0123456789") {
			name = strings.ToLower(name)
		}
	}
	return prefix + name, func(m *v1alpha1.Machine, text string) string {
		amount, cell := p.style.Quantity([]byte(text), suffix)
		if p.seen |= cell.Marks; cell.Marks != 0 && isUsed {
			setKey(&m.Used, name, QuantityOf(amount))
		} else if cell.Marks != 0 {
			setKey(&m.Allocatable, name, QuantityOf(amount))
		}
		return cell.Fault
	}
}

// QuantityOf writes an amount exactly, in a form that the resource's schema takes.
func QuantityOf(amount resource.Quantity) v1alpha1.Quantity {
	return v1alpha1.Quantity(amount.String())
}

func setKey[M ~map[string]V, V any](m *M, key string, value V) {
	if *m == nil {
		*m = M{}
	}
	(*m)[key] = value
}

// setLabels reads a list of LABEL=VALUE, as kubectl --show-labels writes it.
func setLabels(m *v1alpha1.Machine, text string) string {
	if strings.HasPrefix(text, `{"`) && json.Unmarshal([]byte(text), &m.Labels) == nil {
		return ""
	}
	items, fault := splitList(text, false)
	for _, item := range items {
		label, value, ok := strings.Cut(item, "=")
		if !ok || label == "" {
			return "is no list of labels; write one such as zone=a;disk=ssd"
		}
		setKey(&m.Labels, label, value)
	}
	return fault
}

func (p *machineParser) setCount(m *v1alpha1.Machine, text string) string {
	n, fault := p.number(text)
	switch {
	case n == nil:
		return fault
	case *n != math.Trunc(*n):
		return "is no count; write a whole number"
	case *n > float64(p.limit):
		return "goes past the limit of " + diagnose.Count(p.limit) + " machines"
	}
	m.Count = new(int32(*n))
	return ""
}

// number reads a plain number of 0 or more. It gives nil for a blank cell.
func (p *machineParser) number(text string) (*float64, string) {
	cell := p.style.Size([]byte(text))
	switch p.seen |= cell.Marks; {
	case cell.Fault == "" && cell.Marks == 0 && number.IsAbsent(text) && !strings.Contains(strings.ToLower(text), "inf"):
		return nil, ""
	case cell.Marks == 0 || cell.Kind != number.Bare:
		return nil, "is not a plain number; write one, or leave the cell empty"
	case cell.Fault != "":
		return nil, strings.Replace(cell.Fault, "a size is", "write", 1)
	}
	return &cell.Value, ""
}

// parse reads the sheet with the decimal point, and again if the numbers then say otherwise.
func (p *machineParser) parse() error {
	p.style, p.seen = number.Usual, 0
	machines, notices, err := p.pass()
	if decimal := p.seen.DecimalMark(p.sheet.Separator == ';'); decimal != number.Point {
		p.style.Decimal = decimal
		machines, notices, err = p.pass()
	}
	p.machines, p.notices = append(p.machines, machines...), append(p.notices, notices...)
	for _, m := range machines {
		p.places[m.Name] = p.sheet.Name
	}
	return err
}

func (p *machineParser) pass() (machines []v1alpha1.Machine, notices []string, err error) {
	var mistakes diagnose.List
	f, rows := p.sheet, map[string]int{}
	assumed, err := f.Scan(func(row *sheet.Row) bool {
		if !checkShape(f, row, len(p.columns), p.unused, &mistakes) {
			return !mistakes.Full()
		}
		m, at := v1alpha1.Machine{Name: row.Text(p.name.index)}, f.AtCell(row.Number, p.name.index)
		switch earlier, repeated := rows[m.Name]; {
		case f.Header == nil && row.Number == f.FirstRow && (heading.NamesMachines(m.Name) || strings.EqualFold(m.Name, "name")):
			notices = append(notices, f.At(row.Number)+": "+diagnose.Quote(m.Name)+" is taken as the header")
			return true
		case isTotal(m.Name) && f.Version == 0:
			notices = append(notices, f.At(row.Number)+": "+diagnose.Quote(m.Name)+" is taken as a total and left out")
			return true
		case m.Name == "":
			mistakes.Addf(at, "the machine has no name; give it one, or remove it")
		case len(m.Name) > MaxName:
			mistakes.Addf(at, "the name %s", tooLong)
		case repeated:
			mistakes.Addf(at, "the name %s is repeated from %s; rename one, or give equal machines one row with a count", diagnose.Quote(m.Name), f.RowName(earlier))
		case p.places[m.Name] != "":
			mistakes.Addf(at, "the name %s is repeated from %s; rename or remove one of them", diagnose.Quote(m.Name), p.places[m.Name])
		}
		rows[m.Name] = row.Number
		p.readFields(row, &m, &mistakes)
		if m.Count == nil || *m.Count > 0 {
			machines = append(machines, m)
		} else {
			notices = append(notices, f.At(row.Number)+": "+diagnose.Quote(m.Name)+" has the count 0, so it is left out")
		}
		return !mistakes.Full()
	})
	if err != nil {
		return nil, nil, err
	}
	return machines, append(notices, assumed...), mistakes.Err()
}

func (p *machineParser) readFields(row *sheet.Row, m *v1alpha1.Machine, mistakes *diagnose.List) {
	for _, field := range p.fields {
		text := row.Text(field.index)
		if text == "" || isNothing(text) && !row.Quoted(field.index) {
			continue
		}
		if fault := field.set(m, text); fault != "" {
			mistakes.Addf(fmt.Sprintf("%s (%s)", p.sheet.AtCell(row.Number, field.index), field.column), "%s %s", diagnose.Quote(text), fault)
		}
	}
}
