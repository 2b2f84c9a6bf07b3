package report

import (
	"cmp"
	"slices"
	"strings"
)

const (
	// limitLines takes the place of screenLines where there are resources or prices to show too.
	limitLines = 46
	// kindRows and reasonRows are how many kinds of machine, and how many rows of any other list,
	// a terminal gets.
	kindRows   = 18
	reasonRows = 6
)

// troubleLines shows the jobs that the answer does not serve. A terminal gets a long list as the
// first job with each reason, and how many more have it.
func troubleLines(r *Report, s screen) (lines []string) {
	for _, l := range r.troubleLists() {
		if s.terminal && len(l.Rows) > reasonRows {
			l = l.byReason()
		}
		lines = append(lines, l.lines(s, reasonRows)...)
	}
	return lines
}

// lossLines spares a terminal a long list in which every job has a fallback.
func lossLines(r *Report, s screen) []string {
	if all := r.Survival; s.terminal && all != nil && all.Exposed+all.Confined == 0 && len(all.Losses) > reasonRows {
		return nil
	}
	return r.lossList().lines(s, reasonRows)
}

// kindLines shows which machines go and come, and names those to drain.
func kindLines(r *Report, s screen) []string {
	const label = "Drain: "
	lines := r.kindList().lines(s, kindRows)
	if len(r.Drain) == 0 {
		return lines
	}
	drain := Printable(strings.Join(r.Drain, ", "))
	if s.terminal {
		drain = names(len(r.Drain), func(n int) string { return r.Drain[n] }, s.width-len(label))
	}
	if lines == nil {
		lines = []string{""}
	}
	return append(lines, label+drain)
}

// shareColumns returns the resources that get a column beside the machines: as many as fit into the
// cells, with preference for those that bind most often.
func shareColumns(r *Report, cells int) (columns []int, headings []string) {
	const longest = 10
	bindings, all := r.bindings(), r.headings()
	for k := range all {
		columns, all[k] = append(columns, k), strings.ToUpper(shorten(all[k], longest))+" "
	}
	slices.SortStableFunc(columns, func(a, b int) int { return cmp.Compare(bindings[b], bindings[a]) })
	columns = slices.DeleteFunc(columns, func(k int) bool {
		cells -= 2 + max(width(all[k]), len("100%*"))
		return cells < 0
	})
	slices.Sort(columns)
	for _, k := range columns {
		headings = append(headings, all[k])
	}
	return columns, headings
}

// shareCells marks the resource that binds with an asterisk.
func shareCells(r *Report, i int, columns []int) (cells []string) {
	for _, k := range columns {
		mark := " "
		if len(r.Resources) > 1 && k == r.binding(i) {
			mark = "*"
		}
		cells = append(cells, share(r.Resources[k].Shares[i])+mark)
	}
	return cells
}
