package table

import (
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

func (l *layout) followFlags() error {
	o := l.options
	if l.sheet.Header == nil && o.MachineColumns != "" {
		return diagnose.Errorf(l.sheet.Name, "has no header to name the machines; add one")
	}
	var current []*column
	for _, flag := range []struct {
		name, value string
		several     bool
		columns     *[]*column
	}{
		{"--job-column", o.JobColumn, true, &l.names}, {"--current-column", o.CurrentColumn, false, &current},
		{"--size-column", o.SizeColumn, false, &l.sizes}, {"--machine-columns", o.MachineColumns, true, &l.sizes},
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
			case c.taken:
				return diagnose.Errorf(flag.name, "%s is given two meanings; keep one", c)
			default:
				*flag.columns = append(*flag.columns, take(c))
			}
		}
	}
	if current != nil {
		l.current = current[0]
	}
	return nil
}

func isDigits(text string) bool {
	return text != "" && strings.Trim(text, "0123456789") == ""
}

// find returns the column with a heading, or else with a number.
func (l *layout) find(name string) *column {
	at := slices.Index(l.sheet.Header, name)
	if at < 0 && strings.TrimSpace(name) != "" {
		at = slices.IndexFunc(l.columns, headed(heading.Fold(name)))
	}
	if n, err := strconv.Atoi(strings.TrimSpace(name)); at < 0 && err == nil {
		at = n - 1
	}
	if at < 0 || at >= len(l.columns) {
		return nil
	}
	return l.columns[at]
}
