package report

import (
	"fmt"
	"slices"
	"strings"
)

// list is a table of printable text, which the terminal, the page and Markdown each lay out in
// their own way.
type list struct {
	// ID names the list's section of the page, where the rows are counted by Noun.
	ID, Noun string
	// Lead, if any, is a sentence that explains the rows.
	Title, Lead string
	Columns     []column
	Rows        [][]string
	// Total, unless nil, is a last row that sums up the others.
	Total []string
}

type column struct {
	Heading string  `json:"heading"`
	Holds   content `json:"holds"`
}

// content is what the cells of a column hold. It is also their class on the page.
type content string

const (
	aName   content = "name"
	aFigure content = "number"
	aPhrase content = "phrase"
)

func (l *list) add(cells ...string) {
	for c, cell := range cells {
		cells[c] = Printable(cell)
	}
	l.Rows = append(l.Rows, cells)
}

// compact returns the list without the columns in which every row is blank.
func (l list) compact() list {
	for c := range slices.Backward(l.Columns) {
		if slices.ContainsFunc(l.Rows, func(row []string) bool { return row[c] != "" }) {
			continue
		}
		l.Columns = slices.Delete(l.Columns, c, c+1)
		for n := range l.Rows {
			l.Rows[n] = slices.Delete(l.Rows[n], c, c+1)
		}
		if l.Total != nil {
			l.Total = slices.Delete(l.Total, c, c+1)
		}
	}
	return l
}

// lines lays the list out as text. A terminal gets up to the given number of rows, and a pipe all.
func (l list) lines(s screen, rows int) []string {
	if len(l.Rows) == 0 {
		return nil
	}
	rows = s.shown(len(l.Rows), rows)
	g := grid{rows: [][]string{nil}}
	for _, c := range l.Columns {
		align := "l"
		if c.Holds == aFigure {
			align = "r"
		}
		g.align, g.rows[0] = g.align+align, append(g.rows[0], strings.ToUpper(c.Heading))
	}
	for _, row := range l.Rows[:rows] {
		g.add(slices.Clone(row)...)
	}
	if l.Total != nil {
		g.add(slices.Clone(l.Total)...)
	}
	// A phrase in the last column is better wrapped than cut.
	fitted := len(l.Columns)
	if l.Columns[fitted-1].Holds == aPhrase {
		fitted--
	}
	g.fit(s, fitted)
	lines := slices.Insert(block(&g, s), 2+rows, moreLine(s, len(l.Rows)-rows)...)
	if l.Lead != "" {
		lines = slices.Insert(lines, 1, Printable(l.Lead))
	}
	return lines
}

func moreLine(s screen, hidden int) []string {
	if hidden <= 0 {
		return nil
	}
	return []string{s.paint(faint, fmt.Sprintf("… %s more; a pipe or -o html gets them all", count(hidden)))}
}

// byReason makes one row of the jobs that share a reason, in a list of jobs and reasons.
func (l list) byReason() list {
	alike, rows := map[string]int{}, l.Rows
	l.Rows = nil
	for _, row := range rows {
		if alike[row[1]]++; alike[row[1]] == 1 {
			l.Rows = append(l.Rows, slices.Clone(row))
		}
	}
	for _, row := range l.Rows {
		if others := alike[row[1]] - 1; others > 0 {
			row[0] += " +" + count(others)
		}
	}
	return l
}
