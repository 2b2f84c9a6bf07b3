package report

import (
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
// loads, then the moves. Long lists are cut to fit one screen. It uses colour only on a terminal,
// and not if NO_COLOR is set.
func Table(w io.Writer, r *Report) error {
	return writeTable(w, r, screenOf(w))
}

func writeTable(w io.Writer, r *Report, s screen) error {
	lines := slices.Concat(headline(r, s), budgetLines(r, s), capacityLines(r, s))
	moves := r.moves()

	// Each list also takes a blank line, a header and a line that says what is left out.
	const frame = 3
	room := screenLines - frame
	for _, line := range lines {
		room -= s.rows(line)
	}
	machineRows, moveRows := len(r.Machines), len(moves)
	if moveRows > 0 {
		room -= frame
	}
	if max(machineRows, moveRows) > wholeList {
		// The moves are what the reader acts on, so they may take two thirds.
		moveRows = min(moveRows, max(fewestRows, room-min(machineRows, max(fewestRows, room/3))))
		machineRows = max(fewestRows, room-moveRows)
	}
	lines = slices.Concat(lines, machineLines(r, s, machineRows), moveLines(r, s, moves, moveRows))

	var out strings.Builder
	for _, line := range lines {
		out.WriteString(strings.TrimRight(line, " ") + "\n")
	}
	_, err := io.WriteString(w, out.String())
	return err
}

func headline(r *Report, s screen) []string {
	lines := []string{
		s.paint(bold, Printable(sentence(r.measure()))+" "+r.value()) + ", " + r.proof() + " (lower bound " + r.lowerBound() + ").",
		r.shape() + ". " + Printable(r.stop()),
	}
	if verdict := Printable(r.verdict()); r.missed() {
		lines = append(lines, s.paint(red, verdict))
	} else if verdict != "" {
		lines = append(lines, s.paint(green, verdict))
	}
	if change := r.change(); change != "" {
		lines = append(lines, Printable(change))
	}
	return lines
}

// block returns a grid's lines after a blank one, with the first row as a header.
func block(g *grid, s screen) []string {
	lines := g.lines()
	lines[0] = s.paint(faint, strings.TrimRight(lines[0], " "))
	return append([]string{""}, lines...)
}

func budgetLines(r *Report, s screen) []string {
	if len(r.Budgets) == 0 {
		return nil
	}
	g := grid{align: "lrrr"}
	g.add("TERM", "VALUE", "BUDGET", "USED")
	for _, b := range r.Budgets {
		g.add(shorten(Printable(b.Norm), s.width/2), number(b.Value), number(b.Budget), percent(b.Value/b.Budget))
	}
	return block(&g, s)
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
	peak := 0.0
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

	g := grid{align: "lrr"}
	if r.Poisson {
		g.add("MACHINE", "JOBS", "RATE")
	} else {
		g.add("MACHINE", "JOBS", "LOAD")
	}
	for _, m := range machines {
		g.add(shorten(Printable(m.Name), max(8, s.width*2/5)), count(len(m.jobs)), number(m.load))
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
		note := fmt.Sprintf("… %s more, from %s down to %s", count(len(hidden)), number(hidden[0].load), number(hidden[len(hidden)-1].load))
		lines = slices.Insert(lines, 2+top, s.paint(faint, note))
	}
	return lines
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

// jobNames lists as many of the jobs as fit into the cells, largest first, and counts the rest. The
// first is shortened if need be: it may be the job that sets the makespan.
func jobNames(r *Report, jobs []int, cells int) string {
	const shortestName = 12
	slices.SortStableFunc(jobs, func(a, b int) int { return cmp.Compare(r.Jobs[b].Size, r.Jobs[a].Size) })
	fits, list := "", ""
	for n, j := range jobs {
		rest := ""
		if n+1 < len(jobs) {
			rest = " +" + count(len(jobs)-n-1)
		}
		if name := Printable(r.Jobs[j].Name); n == 0 {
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

// moveLines shows the moves or, if there are more than rows, the largest.
func moveLines(r *Report, s screen, moves []Job, rows int) []string {
	if len(moves) == 0 {
		return nil
	}
	hidden := len(moves) - rows
	if hidden > 0 {
		slices.SortStableFunc(moves, func(a, b Job) int { return cmp.Compare(b.Size, a.Size) })
		moves = moves[:rows]
	}
	g := grid{align: "llll"}
	g.add("MOVE", "FROM", "TO", "")
	for _, job := range moves {
		from, to := Printable(job.Current), Printable(r.Machines[job.Machine].Name)
		note := ""
		if job.Forced {
			note = "forced"
		}
		g.add(Printable(job.Name), from, to, note)
	}
	g.fit(s.width)
	lines := block(&g, s)
	if hidden > 0 {
		lines = append(lines, s.paint(faint, fmt.Sprintf("… %s more; -o csv and -o html list them all", count(hidden))))
	}
	return lines
}
