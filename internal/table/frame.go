package table

import (
	"fmt"
	"slices"
	"strings"

	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/internal/table/sheet"
)

// Rules are what the readers of jobs and of machines have in common.
type Rules struct {
	Meanings Meanings
	// Lenient makes a notice of a refusal to guess. A cluster has no flags to settle a doubt with,
	// and what it has stored must still run.
	Lenient bool
	// Tell, unless nil, gets the line that says what a table's columns were taken for. If columns
	// are left out or something is assumed, the line is among the notices, which stay with a result.
	Tell func(line string)
}

// frame holds the columns of one sheet while they get their roles.
type frame struct {
	sheet   *sheet.Sheet
	columns []*column
	// unused have no heading, and must stay empty.
	unused  []*column
	notices []string
	rules   Rules
	// refusals are the mistakes in the columns, and the doubts that the user has to settle.
	refusals diagnose.List
}

func newFrame(s *sheet.Sheet, rules Rules, machines bool) *frame {
	f := &frame{sheet: s, columns: columnsOf(s), notices: s.Notices, rules: rules}
	f.follow(rules.Meanings, machines)
	return f
}

// The roles of columns, apart from the names of fields and resources.
const (
	leftOut   = "-"
	asNames   = "the names"
	asSizes   = "the sizes"
	asCurrent = "the current machines"
	asLabels  = "labels"
)

// take gives a column its role. It passes nil through.
func take(c *column, role string) *column {
	if c != nil {
		c.role = role
	}
	return c
}

func leaveOut(columns ...*column) {
	for _, c := range columns {
		take(c, leftOut)
	}
}

// free returns the columns that have no role yet and match.
func (f *frame) free(matches func(*column) bool) []*column {
	return filter(f.columns, func(c *column) bool { return c.role == "" && matches(c) })
}

// at is the place of a column.
func (f *frame) at(c *column) string {
	return f.sheet.Name + ": column " + strings.TrimPrefix(c.String(), "column ")
}

// doubt refuses to guess. The message names the flag that settles it.
func (f *frame) doubt(at, format string, args ...any) {
	switch {
	case f.sheet.Version > 0:
	case f.rules.Lenient:
		f.notices = append(f.notices, at+": "+fmt.Sprintf(format, args...)+" (normlb import takes such flags)")
	default:
		f.refusals.Addf(at, format, args...)
	}
}

// choose returns those of the candidates for a role that get it, and leaves out the others. The
// user's word goes first. Else the usual ones get it, which is a doubt unless they are certain.
func (f *frame) choose(role string, candidates, usual []*column, certain bool) []*column {
	if told := filter(candidates, isTold); told != nil {
		usual = told
	} else if len(candidates) == 1 && (!certain || usual == nil) {
		f.doubt(f.at(candidates[0]), "may be the %s; say %s if it is, and else %s", role, candidates[0].flag(role), candidates[0].flag(leftOut))
	} else if len(candidates) > 1 && (!certain || usual == nil) {
		var flags []string
		for _, c := range candidates[:min(len(candidates), listed)] {
			flags = append(flags, c.flag(role+c.unitInBrackets()))
		}
		f.doubt(f.sheet.Name, "%s may each be the %s; choose one, as in %s", list(candidates), role, strings.Join(flags, " or "))
	}
	leaveOut(filter(candidates, func(c *column) bool { return !slices.Contains(usual, c) })...)
	return usual
}

// account says in one line what each column was taken for, and returns the notices with or without it.
func (f *frame) account(last *string, remark string) []string {
	s := f.sheet
	var parts, roles []string
	if s.Format == sheet.Text && s.Header == nil {
		parts = []string{"no row as the header"}
	} else if s.Format == sheet.Text && s.HeaderRow > 1 {
		parts = []string{fmt.Sprintf("row %d as the header", s.HeaderRow)}
	}
	for _, c := range f.columns {
		if c.role != "" && c.role != leftOut && !slices.Contains(roles, c.role) {
			roles = append(roles, c.role)
			parts = append(parts, list(filter(f.columns, func(other *column) bool { return other.role == c.role }))+" as "+c.role)
		}
	}
	line := "took " + strings.Join(parts, ", ") + remark
	out := filter(f.columns, func(c *column) bool {
		return (c.role == "" || c.role == leftOut) && s.Format != sheet.JUnit && (c.written != "" || !c.isEmpty())
	})
	if out != nil {
		line += "; left out " + list(out)
	}
	// A hundred reports that read alike need one line, and what normlb wrote needs none.
	if line == *last || s.Version > 0 {
		return f.notices
	}
	if *last = line; out != nil || remark != "" || s.Format == sheet.Text && s.Header == nil {
		return append([]string{s.Name + ": " + line}, f.notices...)
	} else if f.rules.Tell != nil {
		f.rules.Tell(s.Name + ": " + line)
	}
	return f.notices
}

// checkHeader refuses headings that cannot be told apart, unless their columns are left out.
func (f *frame) checkHeader() {
	seen := make(map[string]*column, len(f.columns))
	for _, c := range f.columns {
		text, at := c.heading, f.sheet.AtCell(f.sheet.HeaderRow, c.index)
		if strings.EqualFold(text, currentHeading) {
			text = currentHeading
		}
		// The heading over the names may be a machine's name too.
		switch earlier := seen[text]; {
		case earlier != nil && text != "" && earlier.role != asNames && (c.role != leftOut || earlier.role != leftOut) && c.told == earlier.told:
			f.refusals.Addf(at, "the heading %s is repeated from column %d; rename or remove one of them", diagnose.Quote(text), earlier.index+1)
		case len(text) > MaxName+len(allocatablePrefix) && c.role != leftOut:
			f.refusals.Addf(at, "the heading %s", tooLong)
		default:
			seen[text] = c
		}
	}
}
