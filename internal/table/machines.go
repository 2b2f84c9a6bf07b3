package table

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/go-json-experiment/json"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/internal/source"
	"github.com/normlb/normlb/internal/table/heading"
	"github.com/normlb/normlb/internal/table/number"
	"github.com/normlb/normlb/internal/table/sheet"
)

// Question is what a problem asks of its machines. It decides which columns are used.
type Question struct {
	Rules
	// Labels and Resources are those that the spec names, and Headings those of the jobs' tables.
	Labels, Resources, Headings []string
	// Priced says that the answer depends on the prices, but for those of the entries in Without.
	Priced  bool
	Without []string
	// Spare keeps resources that nothing asks for, up to this many in all, if their cells are good.
	Spare int
}

// Machines is what tables of machines hold.
type Machines struct {
	Entries []v1alpha1.Machine
	Notices []string
	// Columns says where each resource came from, for Fleet.
	Columns map[string]*Origin
	// Written says that normlb wrote the tables.
	Written bool
}

// Origin is a column of a table of machines.
type Origin struct {
	*amounts
	sheet *sheet.Sheet
}

// ReadMachines makes one table of several sources. Errors are *diagnose.Error.
func ReadMachines(limit int, q Question, sources ...source.Source) (Machines, error) {
	p := &machineParser{Question: q, limit: limit}
	err := p.read(sources)
	return p.result, err
}

type machineParser struct {
	Question
	limit int
	// catalogue says that the rows are instance types, whose names may repeat.
	catalogue bool
	result    Machines
	// places says where each name was first seen.
	places   map[string]string
	lastLine string

	// The rest is about the sheet that is being read.
	*frame
	names   []*column
	price   *column
	fields  []machineField
	amounts []*amounts
	style   number.Style
	seen    number.Marks
	// tariff is the currency and the period of the first price that has any.
	tariff string
}

// setter reads a cell into a machine.
type setter func(m *v1alpha1.Machine, text string) (fault string)

type machineField struct {
	*column
	field string
	set   setter
}

func (p *machineParser) read(sources []source.Source) error {
	// A machine has a name and labels, each about as long as a job's name can be.
	const textPerMachine = 32 * MaxName
	const noMachines = "has no machines; give each a row with its name"
	budget := &sheet.Budget{Rows: p.limit, Text: int64(p.limit)*textPerMachine + sheet.MaxRowBytes}
	p.places, p.result.Columns = map[string]string{}, map[string]*Origin{}
	for _, s := range sources {
		f, err := sheet.Open(s, budget, false)
		if err != nil {
			return err
		}
		if rows, err := f.Count(budget, p.limit+1); err != nil {
			return err
		} else if rows == 0 {
			return diagnose.Errorf(s.Name, noMachines)
		} else if len(p.result.Entries)+rows > p.limit+1 {
			return diagnose.Errorf(s.Name, "goes past the limit of %s machines; split the problem", diagnose.Count(p.limit))
		}
		p.frame, p.names, p.price, p.fields, p.amounts = newFrame(f, p.Rules, true), nil, nil, nil, nil
		if err := p.layOut(); err != nil {
			return err
		} else if err := p.parse(); err != nil {
			return err
		}
	}
	if len(p.result.Entries) == 0 {
		return diagnose.Errorf(sources[0].Name, noMachines)
	}
	return nil
}

// parse reads the sheet with the decimal point. It reads it again if the numbers then say
// otherwise, or if a spare column turns out to be no good.
func (p *machineParser) parse() error {
	p.style, p.seen = number.Usual, 0
	machines, notices, err := p.pass()
	semicolons := p.sheet.Separator == ';'
	for _, c := range p.columns {
		if p.seen.DecimalMark(semicolons) == 0 && c.role == leftOut {
			p.seen |= c.marks & (number.Point | number.Comma)
		}
	}
	if p.style.Decimal = p.seen.DecimalMark(semicolons); p.style != number.Usual {
		machines, notices, err = p.pass()
	}
	if good := slices.DeleteFunc(p.fields, func(field machineField) bool { return field.role == leftOut }); len(good) < len(p.fields) {
		p.fields = good
		machines, notices, err = p.pass()
	}
	if err != nil {
		return err
	}
	remark := ""
	if p.Priced && p.price == nil {
		remark = "; with no prices, every machine costs 1"
	}
	p.checkAmounts(machines)
	r := &p.result
	r.Entries, r.Notices, r.Written = append(r.Entries, machines...), slices.Concat(r.Notices, p.account(&p.lastLine, remark), notices), p.sheet.Version > 0
	for _, m := range machines {
		p.places[m.Name] = p.sheet.Name
	}
	return p.refusals.Err()
}

// checkAmounts doubts plain numbers that need a unit, and empty cells for which any value is a guess.
func (p *machineParser) checkAmounts(machines []v1alpha1.Machine) {
	const largeMemory = 1 << 40
	for _, a := range filter(p.amounts, func(a *amounts) bool { return !a.spare }) {
		if p.catalogue && a.kind == heading.Memory {
			p.checkUnit(a, largeMemory, "any node's memory")
		} else if a.largest > 1<<28 {
			p.checkUnit(a, 0, "the other amounts")
		}
	}
	if p.price == nil || !p.Priced || p.catalogue {
		return
	}
	unpriced := filter(machines, func(m v1alpha1.Machine) bool { return m.Price == nil && !slices.Contains(p.Without, m.Name) })
	if len(unpriced) > 0 && slices.ContainsFunc(machines, func(m v1alpha1.Machine) bool { return m.Price != nil }) {
		p.doubt(p.at(p.price), "has no price for %s of %s rows, and such a machine would cost 1; give each a price, or leave it out, as in --without %s",
			diagnose.Count(len(unpriced)), diagnose.Count(len(machines)), shellWord(unpriced[0].Name))
	}
}

func (p *machineParser) pass() (machines []v1alpha1.Machine, notices []string, err error) {
	var mistakes diagnose.List
	f, rows, skipped := p.sheet, map[string]int{}, map[string]bool{}
	p.tariff = ""
	assumed, err := f.Scan(func(row *sheet.Row) bool {
		if !checkShape(f, row, len(p.columns), p.unused, &mistakes) {
			return !mistakes.Full()
		}
		m, at := v1alpha1.Machine{Name: joined(row, p.names)}, f.AtCell(row.Number, p.names[0].index)
		why := p.whyNoMachine(row, m.Name)
		switch earlier, repeated := rows[m.Name]; {
		case why != "":
		case m.Name == "":
			mistakes.Addf(at, "the machine has no name; give it one, or remove it")
		case len(m.Name) > MaxName:
			mistakes.Addf(at, "the name %s", tooLong)
		case p.catalogue:
		case repeated:
			mistakes.Addf(at, "the name %s is repeated from %s; rename one, give equal machines one row with a count, or join columns with --column HEADING=name for each",
				diagnose.Quote(m.Name), f.RowName(earlier))
		case p.places[m.Name] != "":
			mistakes.Addf(at, "the name %s is repeated from %s; rename or remove one of them", diagnose.Quote(m.Name), p.places[m.Name])
		}
		if why == "" {
			rows[m.Name] = row.Number
			p.readFields(row, &m, &mistakes)
		}
		if m.Count != nil && *m.Count == 0 {
			why = "has the count 0, so it is left out"
		}
		if why == "" {
			machines = append(machines, m)
		} else if len(notices) < listed || !skipped[why] {
			notices, skipped[why] = append(notices, f.At(row.Number)+": "+diagnose.Quote(m.Name)+" "+why), true
		}
		return !mistakes.Full()
	})
	return machines, append(notices, assumed...), cmp.Or(err, mistakes.Err())
}

// whyNoMachine says why a row is left out, or returns "".
func (p *machineParser) whyNoMachine(row *sheet.Row, name string) string {
	switch f := p.sheet; {
	case f.Version > 0:
	case f.Header == nil && row.Number == f.FirstRow && (heading.NamesMachines(name) || strings.EqualFold(name, nameHeading)):
		return "is taken as the header"
	case isTotal(name) || name == "UNASSIGNED": // Elasticsearch sums up the shards that have no node.
		return "is taken as a total and left out"
	case name == "" && p.catalogue:
		return "names no type, so it is left out" // Price lists hold disks and traffic too.
	case p.price != nil && p.Priced && strings.EqualFold(row.Text(p.price.index), "unavailable"):
		return "is unavailable, so it is left out"
	}
	return ""
}

func (p *machineParser) readFields(row *sheet.Row, m *v1alpha1.Machine, mistakes *diagnose.List) {
	for _, field := range p.fields {
		text := row.Text(field.index)
		if text == "" || isNothing(text) && !row.Quoted(field.index) {
			continue
		}
		if fault := field.set(m, text); fault != "" && field.spare {
			leaveOut(field.column)
		} else if fault != "" {
			mistakes.Addf(fmt.Sprintf("%s (%s)", p.sheet.AtCell(row.Number, field.index), field.column), "%s %s", diagnose.Quote(text), fault)
		}
	}
}

// addAmounts reads a column of allocatable or used amounts.
func (p *machineParser) addAmounts(a *amounts, prefix string) {
	if p.amounts = append(p.amounts, a); prefix == usedPrefix {
		a.takeAs("used ")
	} else {
		a.takeAs("")
		p.result.Columns[a.resource] = &Origin{a, p.sheet}
	}
	p.add(a.column, prefix+a.resource, func(m *v1alpha1.Machine, text string) string {
		text, _, _ = strings.Cut(text, " for a ") // "2 vCPUs for a 1h 12m burst"
		amount, cell := a.parse(p.style, text)
		if p.seen |= cell.Marks; cell.Marks != 0 && prefix == usedPrefix {
			setKey(&m.Used, a.resource, QuantityOf(amount))
		} else if cell.Marks != 0 {
			setKey(&m.Allocatable, a.resource, QuantityOf(amount))
		}
		return cell.Fault
	})
}

func (p *machineParser) addLabel(c *column, label string) {
	p.add(take(c, asLabels), labelsPrefix+label, func(m *v1alpha1.Machine, text string) string {
		setKey(&m.Labels, label, text)
		return ""
	})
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

func setNames(m *v1alpha1.Machine, text string) (fault string) {
	m.Names, fault = splitList(text, false)
	return fault
}

func (p *machineParser) setPrice(m *v1alpha1.Machine, text string) (fault string) {
	digits, tariff := number.CutMoney(text)
	if p.tariff = cmp.Or(p.tariff, tariff); tariff != "" && tariff != p.tariff {
		return "is in another currency or for another period than the prices above it; write them all alike"
	}
	m.Price, fault = p.number(digits)
	return fault
}

func (p *machineParser) setSpeed(m *v1alpha1.Machine, text string) (fault string) {
	if m.Speed, fault = p.number(text); fault == "" && m.Speed != nil && *m.Speed == 0 {
		return "is no speed; give a number above 0"
	}
	return fault
}

func (p *machineParser) setLoad(m *v1alpha1.Machine, text string) string {
	load, fault := p.number(text)
	if load != nil {
		m.Load = *load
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
	case cell.Marks == 0 && number.IsAbsent(text) && !strings.Contains(strings.ToLower(text), "inf"):
		return nil, ""
	case cell.Marks == 0 || cell.Kind != number.Bare:
		return nil, "is not a plain number; write one, or leave the cell empty"
	case cell.Fault != "":
		return nil, strings.Replace(cell.Fault, "a size is", "write", 1)
	}
	return &cell.Value, ""
}
