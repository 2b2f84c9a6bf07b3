package report

import (
	"encoding/csv"
	"io"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// CSV writes one row for each job, in input order: job, machine, size. If any job has a current
// machine, a fourth column gives it, so the moves are the rows in which the two machines differ.
// Requests follow, in a column for each resource. Where one resource makes the loads, a job's size
// is its share of that. Where several do, no sizes add up to the loads, and that column is absent.
// If jobs are unplaced, they have no machine, and a column says why. Columns for move costs,
// fallbacks, exposed jobs and notes follow, where the problem has any.
//
// A name that a spreadsheet would run as a formula gets a leading apostrophe. Control codes are
// escaped on a terminal only, so that a script reads the names as they were given.
func CSV(w io.Writer, r *Report) error {
	text := cellText(w)
	var headings []string
	var cells []func(j int) string
	column := func(heading string, present bool, cell func(j int) string) {
		if present {
			headings, cells = append(headings, heading), append(cells, cell)
		}
	}
	placed := func(cell func(job *Job) string) func(int) string {
		return func(j int) string {
			if r.Jobs[j].Machine == nowhere {
				return ""
			}
			return cell(&r.Jobs[j])
		}
	}
	column("job", true, func(j int) string { return text(r.Jobs[j].Name) })
	column("machine", true, placed(func(job *Job) string { return text(r.Machines[job.Machine].Name) }))
	column("size", !r.Shares || r.balanced() == 1, placed(func(job *Job) string { return exact(job.Size) }))
	column("current", r.rebalanced(), func(j int) string { return text(r.Jobs[j].Current) })
	for k, resource := range r.Resources {
		column(text(resource.Name), true, func(j int) string { return r.Request(j, k) })
	}
	column("unplaced", r.NoPlan != nil, func(j int) string { return text(r.Jobs[j].Reason) })
	column("move cost", r.MoveCosts != nil, func(j int) string { return strconv.FormatInt(r.MoveCosts[j], 10) })
	column("fallback", r.Survival != nil, func(j int) string { return text(r.Jobs[j].Fallback) })
	column("exposed", r.Survival != nil && r.Survival.Exposed > 0, func(j int) string { return text(r.Jobs[j].Exposed) })
	column("note", slices.ContainsFunc(r.Jobs, func(job Job) bool { return job.Note != "" }), func(j int) string { return text(r.Jobs[j].Note) })

	out, row := csv.NewWriter(w), make([]string, len(cells))
	if err := out.Write(headings); err != nil {
		return err
	}
	for j := range r.Jobs {
		for c, cell := range cells {
			row[c] = cell(j)
		}
		if err := out.Write(row); err != nil {
			return err
		}
	}
	out.Flush()
	return out.Error()
}

func (r *Report) balanced() (resources int) {
	for _, resource := range r.Resources {
		if resource.Balanced {
			resources++
		}
	}
	return resources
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
