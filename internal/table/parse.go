package table

import (
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/internal/table/number"
	"github.com/normlb/normlb/internal/table/sheet"
)

// parser appends the rows of one sheet to the table.
type parser struct {
	*layout
	reader *reader
	table  *Table
	// start is the sheet's first job.
	start int

	notation
	seen     tally
	mistakes diagnose.List
	// machines holds one copy of each current machine's name.
	machines map[string]string
	needs    *needsParser
	// unsummed lists the jobs whose column of totals is not their sum, and summed says that one's is.
	unsummed []int
	summed   bool
	// lists says that a size may list those of a pod's containers.
	lists bool
}

// parse reads a sheet in the usual notation, and again if its numbers then call for another.
func (r *reader) parse(l *layout) error {
	p := &parser{layout: l, reader: r, table: &r.table, start: len(r.table.Jobs), notation: notation{Style: number.Usual}}
	p.lists = len(l.sizes) == 1 && l.listsContainers(l.sizes[0])
	notices, err := p.pass()
	if better := l.notationOf(p.seen); err == nil && better != p.notation && !p.mistakes.Full() {
		p.notation = better
		notices, err = p.pass()
	}
	if err != nil {
		return err
	}
	// Where the comma is the decimal mark, spreadsheets separate with semicolons or tabs.
	if s, marks := l.sheet.Separator, p.seen.marks; s == ';' && marks == number.PointOrGroup || s == '\t' && marks == number.PointOrGroup|number.Whole {
		notices = append(notices, l.sheet.Name+": the point in numbers such as 1.234 is taken as a decimal point")
	}
	var words string
	l.unit, words = l.unitOf(p.notation, p.seen)
	l.checkCurrent(p.machines)
	if l.checkRequests(); p.needs.pods {
		words += ", and each job as one of the machines' " + l.fleet.pods
	}
	if l.grouping != nil {
		words += ", and " + list(l.grouping) + " together as a group"
	}
	r.table.Notices = slices.Concat(r.table.Notices, l.account(&r.lastLine, words), notices)
	p.mistakes.Add(&l.refusals)
	if p.mistakes.Err() == nil {
		p.dropSummaries()
		p.checkTotalColumn()
	}
	r.mistakes.Add(&p.mistakes)
	return nil
}

func (p *parser) pass() ([]string, error) {
	t, r := p.table, p.reader
	t.Jobs, t.Sizes, r.origins = t.Jobs[:p.start], t.Sizes[:p.start*len(t.Columns)], r.origins[:p.start]
	p.seen, p.mistakes, p.unsummed, p.summed = tally{}, diagnose.List{}, nil, false
	if p.machines = map[string]string{}; p.current != nil && t.Current == nil {
		t.Current = make([]string, r.rows)
	}
	p.needs = newNeedsParser(p)
	index := int32(slices.Index(r.layouts, p.layout))
	notices, err := p.sheet.Scan(func(row *sheet.Row) bool {
		if len(t.Jobs) == r.rows {
			p.mistakes.Addf(p.sheet.Name, "has grown while it was read; try again")
			return false
		}
		if !p.checkShape(row) {
			return !p.mistakes.Full()
		}
		if name, ok := p.name(row); ok {
			j := len(t.Jobs)
			t.Jobs, r.origins = append(t.Jobs, name), append(r.origins, origin{index, int32(row.Number)})
			p.readSizes(row, j)
			p.needs.read(row, j)
			if p.current != nil {
				t.Current[j] = p.machineOf(row)
			}
		}
		return !p.mistakes.Full()
	})
	return append(notices, p.needs.notices...), err
}

func (p *parser) checkShape(row *sheet.Row) bool {
	if row.Len() == 1 && p.options.Default != nil && p.names[0].index == 0 {
		row.Pad(len(p.columns))
	}
	return checkShape(p.sheet, row, len(p.columns), p.unused, &p.mistakes)
}

// checkShape refuses a row that does not fill its width, or has something where no column is.
func checkShape(f *sheet.Sheet, row *sheet.Row, width int, unused []*column, mistakes *diagnose.List) bool {
	if row.Fault != "" {
		mistakes.Addf(f.At(row.Number), "%s", row.Fault)
		return false
	}
	count := row.Len()
	for count > width && row.Empty(count-1) {
		count--
	}
	if count != width {
		remedy := `give it a cell for every column, with "-" for an empty one`
		if count > width {
			remedy = "remove the extra ones, or put quotes around a name or number that holds the separator"
		} else if count == 1 && width == 2 {
			remedy = "give it a size, remove it, or use --default-size"
		}
		mistakes.Addf(f.AtCell(row.Number, min(count, width)), "the table has %d columns and this row has %d; %s", width, count, remedy)
		return false
	}
	for _, c := range unused {
		if !row.Empty(c.index) {
			mistakes.Addf(f.AtCell(row.Number, c.index), "%s is in a column with no heading; give the column one, or remove it", diagnose.Quote(row.Text(c.index)))
			return false
		}
	}
	return true
}

func (p *parser) name(row *sheet.Row) (string, bool) {
	name := p.unprotected(joined(row, p.names))
	// A pivot table labels its totals in an earlier column.
	for k := 0; name == "" && k < p.names[0].index && p.sheet.Format == sheet.Text; k++ {
		if namesSummary(row.Text(k)) {
			name = row.Text(k)
		}
	}
	switch {
	case name == "" && p.sheet.Format == sheet.JUnit && p.options.JobColumn != "":
		p.mistakes.Addf(p.sheet.At(row.Number), "the test has no %s; choose another --job-column, such as classname or suite", p.names[0])
	case name == "":
		p.mistakes.Addf(p.sheet.AtCell(row.Number, p.names[0].index), "the job has no name; give it one, or remove it")
	case len(name) > MaxName:
		p.mistakes.Addf(p.sheet.AtCell(row.Number, p.names[0].index), "the name %s", tooLong)
	default:
		return name, true
	}
	return "", false
}

// unprotected removes the apostrophe that -o csv puts before what a spreadsheet would run as a
// formula. Elsewhere, and in a name such as "'-v' is verbose", the apostrophe is the name's own.
func (p *parser) unprotected(name string) string {
	rest, marked := strings.CutPrefix(name, "'")
	if !marked || p.sheet.Version > 0 || p.sheet.Format != sheet.Text || p.names[0].heading != jobHeading {
		return name
	}
	sign, _ := utf8.DecodeRuneInString(strings.TrimLeftFunc(rest, unicode.IsSpace))
	if strings.ContainsRune("=+-@＝＋－＠", sign) && (p.sheet.Heading(1) == "machine" || strings.Count(rest, "'")%2 == 0) {
		return rest
	}
	return name
}

// machineOf reads the job's current machine.
func (p *parser) machineOf(row *sheet.Row) string {
	at := p.current.index
	if name, known := p.machines[string(row.Bytes(at))]; known && !row.Quoted(at) {
		return name
	}
	name := p.unprotected(row.Text(at))
	switch {
	case len(name) > MaxName:
		p.mistakes.Addf(p.sheet.AtCell(row.Number, at), "the name %s", tooLong)
		return ""
	case row.Quoted(at):
		return name
	case isNothing(name):
		return ""
	case p.sheet.Version == 0 && strings.Contains(name, " -> "):
		// Elasticsearch is moving the shard, and the last word is the node that it goes to.
		return name[strings.LastIndexByte(name, ' ')+1:]
	}
	if len(p.machines) < p.reader.limits.Columns {
		p.machines[string(row.Bytes(at))] = name
	}
	return name
}

// isNothing reports whether a cell of text that is not in quotes is as good as empty.
func isNothing(text string) bool {
	return text == "" || text == "-" || text == "<none>" || strings.EqualFold(text, "n/a")
}

func (p *parser) readSizes(row *sheet.Row, j int) {
	t := p.table
	t.Sizes = t.Sizes[:(j+1)*len(t.Columns)]
	sizes := t.Row(j)
	if p.entries == nil {
		size := barred
		if p.sizes != nil {
			size = p.size(row, p.sizes[0])
		}
		if p.began != nil && allowed(size) {
			if size -= p.size(row, p.began); size < 0 {
				size = barred // A job that has not run has no size.
			}
		}
		p.reader.spread(sizes, size)
		if allowed(size) && slices.Contains(sizes, barred) {
			p.mistakes.Addf(p.sheet.At(row.Number), "the size is too large for a machine's speed; use a larger unit")
		}
	}
	for k, e := range p.entries {
		sizes[e] = p.size(row, p.sizes[k])
	}
	if p.total != nil {
		p.compareTotal(j, p.size(row, p.total))
	}
}

// spread writes one size for all machines into a row of the table.
func (r *reader) spread(sizes []float64, size float64) {
	for e := range sizes {
		if sizes[e] = size; !r.table.Plain() {
			sizes[e] /= r.fleet.Speeds[e]
		}
	}
}

// size reads a cell. It gives +Inf where there is no size.
func (p *parser) size(row *sheet.Row, c *column) float64 {
	if size, marks := p.Plain(row.Bytes(c.index)); marks != 0 && !p.strict {
		if p.seen.marks |= marks; size != 0 {
			p.seen.kinds[number.Bare]++
		}
		return size
	}
	return p.writtenSize(row, c)
}

func (p *parser) writtenSize(row *sheet.Row, c *column) float64 {
	text := row.Bytes(c.index)
	if p.lists {
		text = []byte(number.SumList(row.Text(c.index), true))
	}
	cell := p.Size(text)
	p.seen.marks |= cell.Marks
	counts := cell.Marks != 0 && (cell.Value != 0 || cell.Kind != number.Bare)
	if counts {
		p.seen.kinds[cell.Kind]++
	}
	single := p.entries == nil
	switch fault := cell.Fault; {
	case fault == "" && counts && p.strict && !p.kinds[cell.Kind]:
		cell.Fault = p.misfit(cell.Kind)
	case fault == "":
		return cell.Value
	case fault == number.Unknown && single:
		return barred
	case fault == number.NotANumber && c.words > c.numbers && len(p.sizes) > 1:
		cell.Fault += "; remove the column, or choose the columns with --size-column or --machine-columns"
	case (fault == number.Unknown || fault == number.NotANumber) && !single:
		cell.Fault += "; write a size, or leave the cell empty if the job cannot run there"
	case fault == number.NotANumber:
		cell.Fault += "; write a size, or leave the cell empty and use --default-size"
	}
	p.complain(row, c, cell.Fault)
	return 0
}

// complain records what is wrong with a cell.
func (p *parser) complain(row *sheet.Row, c *column, fault string) {
	label := c.written
	if label == "" {
		label = row.Text(p.names[0].index)
	}
	p.mistakes.Addf(fmt.Sprintf("%s (%s)", p.sheet.AtCell(row.Number, c.index), diagnose.Quote(label)), "%s %s", diagnose.Quote(row.Text(c.index)), fault)
}
