package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

const (
	// limitLines takes the place of screenLines where there are resources or prices to show too.
	limitLines   = 46
	kindRows     = 10
	unplacedRows = 6
)

// unplacedLines shows the first job with each reason, and how many more have it.
func unplacedLines(r *Report, s screen) []string {
	jobs := r.unplaced()
	if len(jobs) == 0 {
		return nil
	}
	var firsts []Job
	alike := map[string]int{}
	for _, job := range jobs {
		if alike[job.Reason]++; alike[job.Reason] == 1 || len(jobs) <= unplacedRows {
			firsts = append(firsts, job)
		}
	}
	g, hidden := grid{align: "ll"}, len(jobs)
	g.add("UNPLACED", "REASON")
	for _, job := range firsts[:min(len(firsts), unplacedRows)] {
		name := shorten(Printable(job.Name), max(8, s.width/4))
		if hidden--; len(jobs) > unplacedRows && alike[job.Reason] > 1 {
			name, hidden = name+" +"+count(alike[job.Reason]-1), hidden-(alike[job.Reason]-1)
		}
		g.add(name, Printable(job.Reason))
	}
	return append(block(&g, s), moreLine(s, hidden, "-o csv and -o html list them all")...)
}

func moreLine(s screen, hidden int, where string) []string {
	if hidden <= 0 {
		return nil
	}
	return []string{s.paint(faint, fmt.Sprintf("… %s more; %s", count(hidden), where))}
}

// kindLines shows which machines to keep and to drop. Where no job runs yet, it is what to buy.
func kindLines(r *Report, s screen) []string {
	if !r.priced() {
		return nil
	}
	c := r.Cheapest
	g := grid{align: "lrrrrrrr"}
	add := func(k kindRow) { g.add(k.Name, k.Price, k.All, k.Today, k.Kept, k.Dropped, k.Before, k.Cost) }
	if c.Before == nil {
		g.align, add = "lrrrr", func(k kindRow) { g.add(k.Name, k.Price, k.All, k.Kept, k.Cost) }
	}
	add(kindRow{"KIND", "PRICE", "OF", "IN USE", "KEEP", "DROP", "BEFORE", "COST"})
	kinds, total := c.rows()
	shown := len(kinds)
	if shown > kindRows {
		idle := func(k kindRow) bool { return k.Today == "0" && k.Kept == "0" }
		shown = min(kindRows, len(slices.DeleteFunc(slices.Clone(kinds), idle)))
	}
	for _, k := range kinds[:shown] {
		add(k)
	}
	if len(kinds) > 1 {
		add(total)
	}
	g.fit(s.width)
	lines := block(&g, s)
	lines = slices.Insert(lines, 2+shown, moreLine(s, len(kinds)-shown, "-o html lists them all")...)
	if len(c.Dropped) > 0 {
		const label = "Drain: "
		lines = append(lines, label+names(len(c.Dropped), func(n int) string { return c.Dropped[n].Name }, s.width-len(label)))
	}
	return lines
}

func resourceLines(r *Report, s screen) []string {
	if len(r.Resources) == 0 || len(r.Machines) == 0 {
		return nil
	}
	g := grid{align: "lrrrrrl"}
	g.add("RESOURCE", "TAKEN", "OF", "SHARE", "PEAK", "BINDS ON", "")
	for _, row := range r.resourceRows() {
		g.add(shorten(row.Name, max(8, s.width/3)), row.Taken, row.Allocatable, row.Share, row.Peak, row.Binds, row.Note)
	}
	return block(&g, s)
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
