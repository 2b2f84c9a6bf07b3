package table

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/normlb/normlb/internal/table/sheet"
)

// leaveOut takes columns for nothing, and says why.
func (l *layout) leaveOut(why string, columns ...*column) {
	for _, c := range columns {
		take(c)
	}
	switch {
	case len(columns) == 0 || l.sheet.Format == sheet.JUnit:
	case len(columns) > 1:
		l.notices = append(l.notices, fmt.Sprintf("%s: the columns %s are left out", l.sheet.Name, list(columns)))
	default:
		l.notices = append(l.notices, fmt.Sprintf("%s %s, so it is left out", l.about(columns[0]), why))
	}
}

// about starts a notice about a column.
func (l *layout) about(c *column) string {
	if c.heading == "" || l.sheet.Format != sheet.Text {
		return fmt.Sprintf("%s: %s", l.sheet.Name, c)
	}
	return fmt.Sprintf("%s: column %d: %s", l.sheet.Name, c.index+1, c)
}

// at is the place of a column.
func (l *layout) at(c *column) string {
	return l.sheet.Name + ": column " + strings.TrimPrefix(c.String(), "column ")
}

// guess says in one line how the sheet was read.
func (l *layout) guess(unit string) string {
	f := l.sheet
	parts := []string{"row " + strconv.Itoa(f.HeaderRow) + " as the header"}
	if f.Format != sheet.Text {
		parts = nil
	} else if f.Header == nil {
		parts[0] = fmt.Sprintf("row %d as a job, with no header", f.FirstRow)
	}
	parts = append(parts, list(l.names)+" as the names")
	machines := "the machines as given"
	switch {
	case l.entries != nil:
		parts, machines = append(parts, "the numbers as sizes"+unit), list(l.sizes)+" as the machines"
	case l.sizes != nil:
		parts = append(parts, list(l.sizes)+" as the sizes"+unit)
	default:
		parts = append(parts, "no column as sizes")
	}
	if l.current != nil && l.entries == nil {
		machines = l.current.String() + " as the current machines"
	}
	return fmt.Sprintf("took %s, and %s", strings.Join(parts, ", "), machines)
}
