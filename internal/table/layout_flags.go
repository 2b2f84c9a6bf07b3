package table

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/internal/table/heading"
)

// steered reports whether a flag says what a column means, which lets the others be left out.
func (l *layout) steered() bool {
	o := l.options
	return o.JobColumn+o.SizeColumn+o.CurrentColumn+o.MachineColumns != ""
}

// followFlags takes the columns that flags name. A column may serve in the names or the groups and
// in something else too, and the sizes may be the costs of moves.
func (l *layout) followFlags() error {
	o := l.options
	if l.sheet.Header == nil && o.MachineColumns != "" {
		return diagnose.Errorf(l.sheet.Name, "has no header to name the machines; add one")
	}
	told := func(field string) []*column {
		return l.free(func(c *column) bool { return c.told && (&meaning{means: c.heading}).among([]string{field}) })
	}
	if costs := told(costHeading); costs != nil {
		l.cost = costs[0]
	}
	toldNames, toldSizes := told(jobHeading), told(sizeHeading)
	var current []*column
	for _, flag := range []struct {
		name, value, role string
		several           bool
		columns           *[]*column
	}{
		{"--current-column", o.CurrentColumn, asCurrent, false, &current}, {"--size-column", o.SizeColumn, asSizes, false, &l.sizes},
		{"--machine-columns", o.MachineColumns, asSizes, true, &l.sizes}, {"--job-column", o.JobColumn, asNames, true, &l.names},
		{"--group-column", o.GroupColumn, "", true, &l.grouping},
	} {
		names := []string{flag.value}
		if flag.value == "" {
			continue
		} else if flag.several && l.find(flag.value) == nil {
			names = strings.Split(flag.value, ",")
		}
		for _, name := range names {
			switch c := l.find(name); {
			case c == nil && l.sheet.Header == nil && len(l.columns) <= 2 && !isDigits(name):
				// Beside tables with headings, a log or a list of names needs none.
			case c == nil && l.sheet.Header == nil:
				return diagnose.Errorf(flag.name, "%s has no header; give the column's number, from 1 to %d", l.sheet.Name, len(l.columns))
			case c == nil:
				return diagnose.Errorf(flag.name, "%s has no column %s; %s", l.sheet.Name, diagnose.Quote(name), diagnose.Suggest(name, l.sheet.Header))
			case c.role != "" && flag.role != "" && (c.role != asCurrent || flag.role != asNames):
				return diagnose.Errorf(flag.name, "%s is given two meanings; keep one", c)
			default:
				*flag.columns = append(*flag.columns, take(c, cmp.Or(c.role, flag.role)))
			}
		}
	}
	if current != nil {
		l.current = current[0]
	}
	for _, c := range filter(toldNames, func(c *column) bool { return c.role == "" }) {
		l.names = append(l.names, take(c, asNames))
	}
	for _, c := range filter(toldSizes, func(c *column) bool { return c.role == "" }) {
		if l.sizes != nil {
			return diagnose.Errorf("--column", "%s and %s are both given as the sizes; keep one", l.sizes[0], c)
		}
		l.sizes, l.options.SizeColumn = []*column{take(c, asSizes)}, c.name()
	}
	take(l.cost, costHeading)
	return nil
}

// names writes columns as a flag's value.
func names(columns []*column) string {
	all := make([]string, len(columns))
	for k, c := range columns {
		all[k] = c.name()
	}
	return shellWord(strings.Join(all, ","))
}

func isDigits(text string) bool {
	return text != "" && strings.Trim(text, "0123456789") == ""
}

// find returns the column with a heading, or else with a number.
func (l *layout) find(name string) *column {
	at := slices.Index(l.sheet.Header, name)
	if at < 0 && strings.TrimSpace(name) != "" {
		at = slices.IndexFunc(l.sheet.Header, func(text string) bool { return heading.Fold(text) == heading.Fold(name) })
	}
	if n, err := strconv.Atoi(strings.TrimSpace(name)); at < 0 && err == nil {
		at = n - 1
	}
	if at < 0 || at >= len(l.columns) {
		return nil
	}
	return l.columns[at]
}
