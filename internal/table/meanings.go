package table

import (
	"cmp"
	"errors"
	"slices"
	"strconv"
	"strings"

	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/internal/table/heading"
)

// Meanings are the values of --column. They hold for all tables of a problem, of which those of
// machines are read first.
type Meanings []*meaning

// meaning gives a column another heading: that of a field or a resource, or leftOut.
type meaning struct {
	heading, means string
	// ofMachines and ofJobs say which tables had the column.
	ofMachines, ofJobs bool
}

// Add takes a text of the form HEADING=MEANING.
func (all *Meanings) Add(text string) error {
	at := strings.LastIndexByte(text, '=')
	m := &meaning{heading: strings.TrimSpace(text[:max(at, 0)]), means: strings.TrimSpace(text[at+1:])}
	switch {
	case m.heading == "" || m.means == "":
		return errors.New("write a heading and what it means, such as RAM=memory, 'RAM=memory (MiB)' or Notes=-")
	case slices.ContainsFunc(*all, func(other *meaning) bool { return other.heading == m.heading && other.means != m.means }):
		return errors.New(diagnose.Quote(m.heading) + " is given two meanings; keep one")
	}
	*all = append(*all, m)
	return nil
}

// Unused refuses a meaning for a column that no table had, since its heading is likely misspelt.
func (all Meanings) Unused() error {
	for _, m := range all {
		if !m.ofMachines && !m.ofJobs {
			return diagnose.Errorf("--column", "no table has a column %s that can mean %s; write the heading as the table does", diagnose.Quote(m.heading), diagnose.Quote(m.means))
		}
	}
	return nil
}

var (
	jobFields     = []string{jobHeading, sizeHeading, currentHeading, groupHeading, allowedHeading, pinnedHeading, costHeading, noteHeading, replicasHeading, sizesPrefix, requestsPrefix}
	machineFields = []string{nameHeading, countHeading, priceHeading, "names", "speed", "load", "labels", labelsPrefix, allocatablePrefix, usedPrefix}
)

// among reports whether the meaning is one of some fields, or starts with one of their prefixes.
func (m *meaning) among(fields []string) bool {
	name, _ := heading.CutBrackets(heading.Fold(m.means))
	return slices.ContainsFunc(fields, func(field string) bool {
		return name == field || strings.HasSuffix(field, ".") && strings.HasPrefix(name, field)
	})
}

// follow gives columns the headings that the user means. A column with no heading goes by its number.
func (f *frame) follow(all Meanings, machines bool) {
	for _, c := range f.columns {
		// An exact heading goes before one that differs in case.
		at := slices.IndexFunc(all, func(m *meaning) bool { return m.heading == cmp.Or(c.written, strconv.Itoa(c.index+1)) })
		if at < 0 {
			at = slices.IndexFunc(all, func(m *meaning) bool { return heading.Fold(m.heading) == heading.Fold(c.written) })
		}
		if at < 0 || f.sheet.Version > 0 {
			continue
		}
		m := all[at]
		means := m.means
		switch {
		case machines && m.among(jobFields):
			continue
		case machines || !m.among(machineFields):
		case !m.ofMachines && m.among([]string{nameHeading}):
			means = jobHeading
		case !m.ofMachines && m.among([]string{countHeading}):
			means = replicasHeading
		default:
			continue
		}
		c.heading, c.told, c.shared = means, true, m.ofMachines
		if m.ofMachines, m.ofJobs = m.ofMachines || machines, !machines; means == leftOut {
			take(c, leftOut)
		}
	}
	// The column that the user names takes the place of one that has that heading by itself.
	for _, told := range filter(f.columns, isTold) {
		leaveOut(filter(f.columns, func(c *column) bool { return !c.told && headed(heading.Fold(told.heading))(c) })...)
	}
}
