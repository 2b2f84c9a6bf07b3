package apply

import (
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/normlb/normlb/internal/apply/decide"
	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/internal/report"
)

// mostListed is how many lines of one kind are shown, except in a dry run.
const mostListed = 20

// Preview is what a run is about to do.
type Preview struct {
	decide.Rehearsal
	// WhyPlain says why pods cannot be steered. It is empty if they can.
	WhyPlain string
	// Drop lists the nodes to cordon and empty, and Kept says why others of the plan's are not.
	Drop []string
	Kept map[string]string

	options Options
}

// Outcome is what came of a run.
type Outcome struct {
	// Of the evictions, Missed landed elsewhere than they were meant to, Changed were meant for
	// another node than the plan's, and Detours were on the way there.
	Evictions, Missed, Changed, Detours int
	// Freed lists the nodes that are empty and cordoned, and Kept says why others of the plan's are not.
	Freed   []string
	Kept    map[string]string
	Omitted []decide.Omission
	// Stopped says why the run ended early, with Remaining steps not taken.
	Stopped   string
	Remaining int
	// Unready has a line for each replacement that did not become ready.
	Unready []string

	landed, done int
	figures      []figure
}

// figure is a row of the table that compares the plan with the cluster.
type figure struct{ name, promised, actual string }

// Complete reports whether the plan has been carried out.
func (o *Outcome) Complete() bool {
	return o.Remaining+len(o.Kept)+len(o.Unready) == 0 && !slices.ContainsFunc(o.Omitted, func(o decide.Omission) bool { return !o.Needless })
}

func (r *run) outcome() *Outcome {
	r.rehearse()
	o, in := r.tally, r.plan.in
	o.Kept, o.Omitted, o.Stopped, o.Remaining = maps.Clone(r.Kept), r.rehearsal.Omitted, r.stopped, len(r.rehearsal.Steps)+len(r.moves)

	var promised, promisedSaving, saving, promisedHighest, highest float64
	var loads []float64
	plannedLoads, prices := in.Usage(r.plan.result.Assignment).Loads, r.plan.prices()
	for i, name := range in.Machines {
		node, known := r.plan.Nodes[name]
		n := r.Nodes[name]
		freed := r.Dropping(name) && len(r.Tenants(name)) == 0 && (n == nil || n.Spec.Unschedulable)
		switch {
		case !known:
			continue
		case node.Drop:
			promised, promisedSaving = promised+1, promisedSaving+prices[i]
		default:
			promisedHighest = max(promisedHighest, plannedLoads[i])
		}
		if freed {
			o.Freed, saving = append(o.Freed, name), saving+prices[i]
			continue
		}
		loads, highest = append(loads, r.Load(name)), max(highest, r.Load(name))
		if r.Dropping(name) {
			o.Kept[name] = "the run ended before it was empty"
		}
	}
	slices.Sort(o.Freed)
	row := func(name string, promised, actual float64) {
		o.figures = append(o.figures, figure{name, fmt.Sprintf("%.6g", promised), fmt.Sprintf("%.6g", actual)})
	}
	if promised > 0 {
		row("Nodes freed", promised, float64(len(o.Freed)))
	}
	if promisedSaving != promised {
		row("Cost saved", promisedSaving, saving)
	}
	if !in.Sized() {
		o.figures = append(o.figures, figure{"Highest load", fmt.Sprintf("%.1f%%", 100*promisedHighest), fmt.Sprintf("%.1f%%", 100*highest)})
		if !r.plan.isMakespan() && in.Problem.LoadCost == nil {
			row("Objective", r.plan.result.Objective, in.Problem.Norm.Value(loads))
		}
	}
	row("Evictions", float64(r.plan.result.Moves+r.plan.result.ForcedMoves), float64(o.Evictions))
	return &o
}

// page collects text in which the cluster's and the plan's own words are made safe for a terminal.
type page struct{ strings.Builder }

func (p *page) line(format string, args ...any) {
	fmt.Fprintln(p, report.Printable(fmt.Sprintf(format, args...)))
}

func (p *page) table(rows [][]string) {
	table := tabwriter.NewWriter(p, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		for k := range row {
			row[k] = report.Printable(row[k])
		}
		fmt.Fprintln(table, strings.TrimRight(strings.Join(row, "\t"), "\t"))
	}
	_ = table.Flush() // A strings.Builder takes everything.
}

// leftOut lists the nodes and the moves that are given up.
func (p *page) leftOut(kept map[string]string, omitted []decide.Omission, most int) {
	var lines []string
	for _, name := range slices.Sorted(maps.Keys(kept)) {
		lines = append(lines, fmt.Sprintf("node %s: %s", name, kept[name]))
	}
	for _, o := range omitted {
		lines = append(lines, fmt.Sprintf("pod %s: %s", o.Pod, o.Why))
	}
	if len(lines) == 0 {
		return
	}
	p.line("")
	p.line("Left out:")
	shown := min(len(lines), len(kept)+most)
	for _, line := range lines[:shown] {
		p.line("  %s", line)
	}
	if shown < len(lines) {
		p.line("  and %s more, which --dry-run lists", diagnose.Count(len(lines)-shown))
	}
}

// WriteTo shows the way in which pods are placed, the steps, and what is left out.
func (v *Preview) WriteTo(w io.Writer) (int64, error) {
	var p page
	if v.WhyPlain == "" {
		p.line("Steered: each pod is sent to its node. Without the policy the scheduler would choose, one pod at a time.")
	} else {
		p.line("Plain: the scheduler chooses each pod's node, one pod at a time, since %s.", v.WhyPlain)
		p.line("Some of the gain may be lost. Steered, each pod would land as planned: see normlb apply --print-policy.")
		if !v.options.NoTaints {
			p.line("While a pod is placed, the other nodes that could take it have the taint %s.", avoidTaint.ToString())
		}
		if v.options.AllowWaiting {
			p.line("--allow-waiting has no effect without steering.")
		}
	}
	most := mostListed
	if v.options.DryRun {
		most = len(v.Steps) + len(v.Omitted)
	}
	rows := [][]string{{"STEP", "POD", "FROM", "TO", "NOTE"}}
	for k, s := range v.Steps {
		note := map[decide.Kind]string{
			decide.Changed: "not the plan's node", decide.Detour: "for a while, so that others can move", decide.Wait: "down until there is room",
		}[s.Kind]
		if s.Despite != "" {
			note = "moves though " + s.Despite
		}
		// A step that may do harm is never cut from the list.
		if k < most || s.Despite != "" || s.Kind == decide.Wait {
			rows = append(rows, []string{fmt.Sprint(k + 1), s.Pod.Key, s.From, s.To, note})
		}
	}
	if len(rows) > 1 {
		p.line("")
		p.table(rows)
	}
	if hidden := len(v.Steps) + 1 - len(rows); hidden > 0 {
		p.line("and %s more, which --dry-run lists", diagnose.Count(hidden))
	}
	p.leftOut(v.Kept, v.Omitted, most)
	p.line("")
	if len(v.Drop) > 0 {
		p.line("To do: %s, and %s to cordon and empty: %s.", counted(len(v.Steps), "eviction"), nodeCount(len(v.Drop)), some(v.Drop))
	} else {
		p.line("To do: %s.", counted(len(v.Steps), "eviction"))
	}
	n, err := io.WriteString(w, p.String())
	return int64(n), err
}

// WriteTo shows what was promised beside what came true.
func (o *Outcome) WriteTo(w io.Writer) (int64, error) {
	var p page
	rows := [][]string{{"", "PROMISED", "CAME TRUE"}}
	for _, f := range o.figures {
		rows = append(rows, []string{f.name, f.promised, f.actual})
	}
	p.line("")
	p.table(rows)
	p.line("")
	if o.Evictions > 0 {
		var landings []string
		for k, count := range []int{o.landed - o.Detours - o.Changed - o.Missed, o.Detours, o.Changed, o.Missed} {
			if where := [...]string{"as planned", "on a detour", "on another node with room", "where the scheduler chose instead"}[k]; count > 0 || k == 0 {
				landings = append(landings, diagnose.Count(count)+" "+where)
			}
		}
		p.line("Landed: %s.", strings.Join(landings, ", "))
	}
	if len(o.Freed) > 0 {
		p.line("Empty and cordoned, for an autoscaler or you to remove: %s.", some(o.Freed))
	}
	for _, why := range o.Unready {
		p.line("Not ready: %s.", why)
	}
	if o.Stopped != "" && o.Remaining > 0 {
		p.line("Stopped with %s to go, since %s. The same command goes on from here.", counted(o.Remaining, "step"), o.Stopped)
	}
	p.leftOut(o.Kept, o.Omitted, mostListed)
	n, err := io.WriteString(w, p.String())
	return int64(n), err
}

func counted(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return diagnose.Count(n) + " " + noun
}

func nodeCount(n int) string { return counted(n, "node") }

// some lists the first names.
func some(names []string) string {
	if len(names) <= mostListed {
		return strings.Join(names, ", ")
	}
	return fmt.Sprintf("%s and %s more", strings.Join(names[:mostListed], ", "), diagnose.Count(len(names)-mostListed))
}
