package table

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/normlb/normlb/internal/diagnose"
)

func (f *File) countRows() (usage, error) {
	r, err := f.rows(f.layout.separator)
	if err != nil {
		return usage{}, err
	}
	// The last row and the last column may be totals, which do not count.
	columns := len(f.layout.sizes)
	if isTotal(f.layout.headings[columns-1]) {
		columns--
	}
	for r.next() {
		if r.number < f.layout.firstRow {
			continue
		}
		if err := f.checkSize(f.Rows, columns); err != nil {
			return usage{}, err
		}
		f.Rows++
	}
	return usage{jobs: f.Rows - 1, text: r.input.Count(), skipped: r.skipped - f.before.skipped}, r.err
}

// readRows reads with the decimal point, and again if the numbers then say otherwise.
func (f *File) readRows(mistakes *diagnose.List) (*Table, error) {
	p := parser{File: f, table: f.newTable(f.layout.headings), mistakes: mistakes, decimal: point}
	if err := p.parse(); err != nil {
		return nil, err
	}
	if p.decimal = decimalMark(p.seen, f.layout.separator); p.decimal != point && !mistakes.Full() {
		*mistakes = diagnose.List{}
		if err := p.parse(); err != nil {
			return nil, err
		}
	}
	// Where the comma is the decimal mark, spreadsheets separate with semicolons or tabs.
	if s := f.layout.separator; s == ';' && p.seen == pointOrGroup || s == '\t' && p.seen == pointOrGroup|whole {
		p.table.Notices = append(p.table.Notices, f.source.Name+": the point in numbers such as 1.234 is taken as a decimal point")
	}
	return p.table, nil
}

// parser fills a table from rows.
type parser struct {
	*File
	table    *Table
	mistakes *diagnose.List
	// decimal is the mark that ambiguous numbers are read with. With none they are mistakes.
	decimal marks
	seen    marks
	// machines holds one copy of each name in the column current.
	machines map[string]string
}

func (p *parser) parse() error {
	l, t := p.layout, p.table
	r, err := p.rows(l.separator)
	if err != nil {
		return err
	}
	t.Jobs, t.Sizes, t.rows, t.Notices = t.Jobs[:0], t.Sizes[:0], t.rows[:0], slices.Clone(l.notices)
	if l.current >= 0 {
		t.Current, p.machines = make([]string, 0, p.Rows), map[string]string{}
	}
	var cells []cell
	r.comment = func(text []byte) {
		// A job that was commented out on purpose looks the same as one whose name starts so.
		cells = l.separator.split(text, cells)
		if r.number >= l.firstRow && len(cells) >= l.width && isNumber(cells[l.sizes[0]].bytes(text)) {
			t.Notices = append(t.Notices, p.at(r.number)+": is taken as a comment; if it is a job, put its name in quotes")
			r.comment = nil
		}
	}
	for !p.mistakes.Full() && r.next() {
		if r.number < l.firstRow {
			continue
		}
		cells = l.separator.split(r.text, cells)
		if len(cells) != l.width && l.spans != nil {
			if aligned, ok := alignUnder(l.spans, r.text); ok {
				cells = aligned
			}
		}
		if p.checkShape(r, cells) {
			p.addJob(r, cells)
		}
	}
	t.Notices = append(t.Notices, r.input.Notices()...)
	return r.err
}

func (p *parser) checkShape(r *rows, cells []cell) bool {
	l := p.layout
	if r.line > r.number && slices.ContainsFunc(cells, func(c cell) bool { return !c.quoted && bytes.ContainsAny(c.bytes(r.text), "\r\n") }) {
		p.mistakes.Addf(p.at(r.number), "%s", unclosedQuote)
		return false
	}
	count := len(cells)
	for count > l.width && cells[count-1].empty(r.text) {
		count--
	}
	if count != l.width {
		remedy := `give it a cell for every column, with "-" where the job cannot run`
		if count > l.width {
			remedy = "remove the extra ones, or put quotes around a name or number that holds the separator"
		}
		p.mistakes.Addf(p.atCell(r.number, min(count, l.width)), "the table has %d columns and this row has %d; %s", l.width, count, remedy)
		return false
	}
	for _, column := range l.unused {
		if !cells[column].empty(r.text) {
			p.mistakes.Addf(p.atCell(r.number, column), "%s is in a column with no heading; head the column with its machine, or remove it", diagnose.Quote(cells[column].text(r.text)))
			return false
		}
	}
	return true
}

func (p *parser) addJob(r *rows, cells []cell) {
	l, t := p.layout, p.table
	name := cells[l.name].text(r.text)
	if !p.checkName(name, r.number, p.mistakes) {
		return
	}
	t.Jobs, t.rows = append(t.Jobs, name), append(t.rows, r.number)
	for k, column := range l.sizes {
		text := cells[column].bytes(r.text)
		size, seen, complaint := parseSize(text, p.decimal)
		if p.seen |= seen; p.decimal == 0 && seen&ambiguous != 0 && complaint == "" {
			complaint = ambiguity(text)
		}
		if complaint != "" {
			if strings.HasSuffix(complaint, notANumber) && slices.Contains(l.wordy, column) {
				complaint = strings.TrimSuffix(complaint, notANumber) + `is not a number; remove the column, or head it "job" if it names the jobs and "current" if it names their machines`
			}
			p.mistakes.Addf(p.atCell(r.number, column)+heading(l.headings[k]), "%s", complaint)
		}
		t.Sizes = append(t.Sizes, size)
	}
	if l.current >= 0 {
		t.Current = append(t.Current, p.machine(r, cells[l.current]))
	}
}

func heading(name string) string {
	if name == "" {
		return ""
	}
	return fmt.Sprintf(" (%s)", diagnose.Quote(name))
}

// machine reads a cell of the column current.
func (p *parser) machine(r *rows, c cell) string {
	if name, known := p.machines[string(c.bytes(r.text))]; known && !c.quoted {
		return name
	}
	name := c.text(r.text)
	switch {
	case len(name) > MaxName:
		p.mistakes.Addf(p.atCell(r.number, p.layout.current), "the name is longer than the limit of %s bytes; shorten it", diagnose.Count(MaxName))
		return ""
	case c.quoted:
		return name
	case name == "-" || strings.EqualFold(name, "n/a"):
		name = ""
	}
	if name != "" && len(p.machines) < p.limits.Columns {
		p.machines[name] = name
	}
	return name
}
