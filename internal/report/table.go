package report

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/normlb/normlb/solver"
)

const (
	// Up to wholeList machines and moves are shown whole. With more, the two lists share what the
	// headline leaves of screenLines, which with the prompt is a classic terminal.
	wholeList   = 24
	screenLines = 23
	// fewestRows is what a shortened list keeps even on a crowded screen.
	fewestRows = 3
	// capacityRows is how many of the machine counts tried are shown.
	capacityRows = 4
	barCells     = 20
)

// Table writes the answer for a person: the objective and its proof first, then the machines'
// loads, then the moves. On a terminal it cuts long lists to fit one screen, and uses colour unless
// NO_COLOR is set. A pipe or a file gets every row.
func Table(w io.Writer, r *Report) error {
	return writeTable(w, r, screenOf(w))
}

// Summary writes the first part of Table: the answer, and which machines go and come.
func Summary(w io.Writer, r *Report) error {
	s := screenOf(w)
	return writeLines(w, slices.Concat(headline(r, s), troubleLines(r, s), kindLines(r, s)))
}

func writeTable(w io.Writer, r *Report, s screen) error {
	lines := slices.Concat(headline(r, s), troubleLines(r, s), r.budgetList().lines(s, len(r.Budgets)), capacityLines(r, s), kindLines(r, s),
		r.heldList().lines(s, reasonRows), lossLines(r, s), r.moveLimitList().lines(s, reasonRows), r.resourceList().lines(s, len(r.Resources)))

	// Each list also takes a blank line, a header and a line that says what is left out.
	const frame = 3
	room := screenLines - frame
	if len(r.Resources) > 0 || r.Cheapest != nil {
		room = limitLines - frame
	}
	for _, line := range lines {
		room -= s.rows(line)
	}
	machineRows, moveRows := len(r.Machines), len(r.Steps)
	if moveRows > 0 {
		room -= frame
	}
	if s.terminal && max(machineRows, moveRows) > wholeList {
		// The moves are what the reader acts on, so they may take two thirds.
		moveRows = min(moveRows, max(fewestRows, room-min(machineRows, max(fewestRows, room/3))))
		machineRows = max(fewestRows, room-moveRows)
	}
	return writeLines(w, slices.Concat(lines, machineLines(r, s, machineRows), moveLines(r, s, moveRows)))
}

func writeLines(w io.Writer, lines []string) error {
	out := bufio.NewWriter(w)
	for _, line := range lines {
		fmt.Fprintln(out, strings.TrimRight(line, " "))
	}
	return out.Flush()
}

func headline(r *Report, s screen) []string {
	lines := []string{s.paint(bold, Printable(r.headline())) + r.assurance(), r.shape() + ". " + Printable(r.stop())}
	if verdict := Printable(r.verdict()); r.missed() {
		lines = append(lines, s.paint(red, verdict))
	} else if verdict != "" {
		lines = append(lines, s.paint(green, verdict))
	}
	for _, text := range slices.Concat([]string{r.turnover(), r.change()}, r.remarks(), []string{r.bottleneck()}) {
		if text != "" {
			lines = append(lines, Printable(text))
		}
	}
	return lines
}

// block returns a grid's lines after a blank one, with the first row as a header.
func block(g *grid, s screen) []string {
	lines := g.lines()
	lines[0] = s.paint(faint, strings.TrimRight(lines[0], " "))
	return append([]string{""}, lines...)
}

func (r *Report) budgetList() list {
	l := list{Title: "Budgets", Columns: []column{{"Term", aPhrase}, {"Value", aFigure}, {"Budget", aFigure}, {"Used", aFigure}}}
	for _, b := range r.Budgets {
		l.add(b.Norm, number(b.Value), number(b.Budget), percent(b.Value/b.Budget))
	}
	return l
}

// capacityLines shows the machine counts tried that are nearest to the answer.
func capacityLines(r *Report, s screen) []string {
	c := r.Capacity
	if c == nil || len(c.Points) == 0 {
		return nil
	}
	points := slices.Clone(c.Points)
	distance := func(p solver.Point) float64 { return math.Abs(float64(p.Count-c.Count) + 0.25) }
	slices.SortFunc(points, func(a, b solver.Point) int { return cmp.Compare(distance(a), distance(b)) })
	points = points[:min(len(points), capacityRows)]
	slices.SortFunc(points, func(a, b solver.Point) int { return cmp.Compare(a.Count, b.Count) })

	g := grid{align: "rrrl"}
	g.add("COUNT", "OBJECTIVE", "BOUND", "TARGET")
	for _, p := range points {
		objective, lower := pointFigures(p)
		g.add(count(p.Count), objective, lower, outcome(p, c.Target))
	}
	return block(&g, s)
}

// pointFigures returns a point's objective and bound as shown.
func pointFigures(p solver.Point) (objective, lower string) {
	if p.Objective <= p.LowerBound*(1+precision) {
		return number(p.Objective), number(p.Objective)
	}
	return number(p.Objective), bound(p.LowerBound)
}

// outcome says what a point shows about the target.
func outcome(p solver.Point, target float64) string {
	switch {
	case p.Objective <= target*(1+precision):
		return "met"
	case p.LowerBound > target:
		return "ruled out"
	default:
		return "open"
	}
}

// machineLines shows every machine in input order or, if there are more than rows, the busiest
// and the idlest.
func machineLines(r *Report, s screen, rows int) []string {
	machines := r.loads()
	if len(machines) == 0 && r.NoPlan != nil {
		return nil
	}
	peak, longest := 0.0, 0
	if r.Shares {
		peak = 1 // A full bar is a full machine.
	}
	for _, m := range machines {
		peak = max(peak, m.load)
	}
	var hidden []loaded
	top := len(machines)
	if len(machines) > rows {
		slices.SortStableFunc(machines, func(a, b loaded) int { return cmp.Compare(b.load, a.load) })
		top = rows - rows/3
		rest := len(machines) - rows/3
		hidden, machines = machines[top:rest], slices.Concat(machines[:top], machines[rest:])
	}

	load := "LOAD"
	if r.Poisson {
		load = "RATE"
	}
	name := func(m loaded) string { return s.shorten(Printable(m.Name), max(8, s.width*2/5)) }
	for _, m := range machines {
		longest = max(longest, width(name(m)))
	}
	// The names share a line with the number of jobs, the load and the shortest bar.
	const others = 24
	cells := math.MaxInt
	if s.terminal {
		cells = s.width - max(longest, len("MACHINE")) - others
	}
	columns, headings := shareColumns(r, cells)
	if r.LoadCost != nil {
		headings = append(headings, "COST")
	}
	g := grid{align: "lrr" + strings.Repeat("r", len(headings))}
	g.add(append([]string{"MACHINE", "JOBS", load}, headings...)...)
	for _, m := range machines {
		row := append([]string{name(m), count(len(m.jobs)), r.load(m.load)}, shareCells(r, m.index, columns)...)
		if r.LoadCost != nil {
			row = append(row, number(r.LoadCost.At(m.load)))
		}
		g.add(row...)
	}
	lines := block(&g, s)
	rowLines := lines[2:]
	for n, m := range machines {
		room := s.width - width(rowLines[n]) - 2
		cells := max(4, min(barCells, room))
		drawn := bar(m.load, peak, cells)
		rowLines[n] += "  " + s.paint(cyan, drawn) + strings.Repeat(" ", cells-width(drawn)+2) +
			s.paint(faint, jobNames(r, m.jobs, room-cells-2))
	}
	if len(hidden) > 0 {
		note := fmt.Sprintf("… %s more, from %s down to %s", count(len(hidden)), r.load(hidden[0].load), r.load(hidden[len(hidden)-1].load))
		lines = slices.Insert(lines, 2+top, s.paint(faint, note))
	}
	return lines
}

// machineList is the short form of machineLines, busiest first.
func (r *Report) machineList() list {
	l := list{Title: "The busiest machines", Columns: []column{{"Machine", aName}, {"Jobs", aFigure}, {"Load", aFigure}}}
	for _, m := range slices.SortedStableFunc(slices.Values(r.loads()), func(a, b loaded) int { return cmp.Compare(b.load, a.load) }) {
		l.add(m.Name, count(len(m.jobs)), r.load(m.load))
	}
	return l
}

// load formats a machine's load. Shares line up by their point.
func (r *Report) load(x float64) string {
	if r.Shares {
		return fmt.Sprintf("%.3f", x)
	}
	return number(x)
}

// bar draws load as a share of peak, in eighths of a cell. Any load at all leaves a mark.
func bar(load, peak float64, cells int) string {
	if !(load > 0) {
		return ""
	}
	eighths := 8 * cells
	if load < peak {
		eighths = max(1, int(math.Round(load/peak*float64(eighths))))
	}
	return strings.Repeat("█", eighths/8) + [...]string{"", "▏", "▎", "▍", "▌", "▋", "▊", "▉"}[eighths%8]
}

// jobNames lists as many of the jobs as fit into the cells, largest first: that one may set the makespan.
func jobNames(r *Report, jobs []int, cells int) string {
	slices.SortStableFunc(jobs, func(a, b int) int { return cmp.Compare(r.Jobs[b].Size, r.Jobs[a].Size) })
	return names(len(jobs), func(n int) string { return r.Jobs[jobs[n]].Name }, cells)
}

// names lists as many names as fit into the cells, and counts the rest. The first is shortened if need be.
func names(total int, nameOf func(n int) string, cells int) string {
	const shortestName = 12
	fits, list := "", ""
	for n := range total {
		rest := ""
		if n+1 < total {
			rest = " +" + count(total-n-1)
		}
		if name := Printable(nameOf(n)); n == 0 {
			list = shorten(name, max(shortestName, cells-len(rest)))
		} else {
			list += ", " + name
		}
		if width(list) > cells {
			break
		} else if width(list+rest) <= cells {
			fits = list + rest
		}
	}
	return fits
}

// moveLines shows the moves in their order. If there are more than rows, it shows the first or,
// where any order will do, the largest.
func moveLines(r *Report, s screen, rows int) []string {
	steps := r.Steps
	if len(steps) == 0 {
		return nil
	}
	if len(steps) > rows && !r.Ordered {
		steps = slices.SortedStableFunc(slices.Values(steps), func(a, b Step) int { return cmp.Compare(r.Jobs[b.Job].Size, r.Jobs[a.Job].Size) })
	}
	shown := steps[:min(len(steps), rows)]
	return append(r.stepList(shown).lines(s, rows), moreLine(s, len(steps)-len(shown))...)
}
