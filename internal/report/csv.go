package report

import (
	"encoding/csv"
	"io"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// CSV writes one row for each job, in input order: job, machine, size. If any job has a current
// machine, a fourth column gives it, so the moves are the rows in which the two machines differ.
//
// A name that a spreadsheet would run as a formula gets a leading apostrophe. Control codes are
// escaped on a terminal only, so that a script reads the names as they were given.
func CSV(w io.Writer, r *Report) error {
	text := cellText(w)
	columns := 3
	if r.rebalanced() {
		columns = 4
	}
	out := csv.NewWriter(w)
	if err := out.Write([]string{"job", "machine", "size", "current"}[:columns]); err != nil {
		return err
	}
	for _, job := range r.Jobs {
		row := [...]string{text(job.Name), text(r.Machines[job.Machine].Name), exact(job.Size), text(job.Current)}
		if err := out.Write(row[:columns]); err != nil {
			return err
		}
	}
	out.Flush()
	return out.Error()
}

// cellText returns how a name is written in CSV that goes to w.
func cellText(w io.Writer) func(name string) string {
	if screenOf(w).terminal {
		return func(name string) string { return Printable(inert(name)) }
	}
	return inert
}

// inert disarms a formula. Some spreadsheets trim a cell first, and some take the full-width signs
// as well.
func inert(name string) string {
	if first, _ := utf8.DecodeRuneInString(strings.TrimLeftFunc(name, unicode.IsSpace)); strings.ContainsRune("=+-@＝＋－＠", first) {
		return "'" + name
	}
	return name
}

// exact formats x so that it reads back unchanged.
func exact(x float64) string {
	if x != 0 && (x < 1e-6 || x >= 1e21) {
		return strconv.FormatFloat(x, 'e', -1, 64)
	}
	return strconv.FormatFloat(x, 'f', -1, 64)
}
