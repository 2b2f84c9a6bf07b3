package report

import (
	"fmt"
	"math"
	"slices"
	"unicode"
	"unicode/utf8"

	"github.com/normlb/normlb/solver"
)

// The sentences in this file are shared by the table, the page and Markdown, so that all claim the same.

// measure names the objective.
func (r *Report) measure() string {
	if r.Poisson {
		return "expected " + r.Norm
	}
	return r.Norm
}

// value is the objective, with its interval if it was sampled.
func (r *Report) value() string {
	if r.ObjectiveError > 0 {
		return number(r.Objective) + " ± " + number(rounded(r.ObjectiveError, 2, math.Ceil))
	}
	return number(r.Objective)
}

// headline is the answer in a few words.
func (r *Report) headline() string {
	switch {
	case r.NoPlan != nil:
		return "No plan"
	case r.priced():
		return "Cost " + number(r.Cheapest.Cost)
	default:
		return sentence(r.measure()) + " " + r.value()
	}
}

// answer is the headline with its proof.
func (r *Report) answer() string {
	return r.headline() + r.assurance()
}

// assurance follows the headline.
func (r *Report) assurance() string {
	if r.bounded() {
		return ", " + r.proof() + " (lower bound " + r.lowerBound() + ")."
	}
	return ", " + r.proof() + "."
}

// bounded reports whether the headline is a figure with a lower bound.
func (r *Report) bounded() bool {
	return r.NoPlan == nil && (r.Cheapest == nil || r.Target == solver.Met)
}

// bounds returns the figure of the headline, and its lower bound.
func (r *Report) bounds() (value, lower float64) {
	if r.priced() {
		return r.Cheapest.Cost, r.Cheapest.AtLeast
	}
	return r.Objective, r.LowerBound
}

func (r *Report) optimal() bool {
	value, lower := r.bounds()
	return r.Gap == 0 && lower >= value || r.StopReason == solver.Optimal
}

// proof says how close to optimal the headline is proven to be.
func (r *Report) proof() string {
	best := "optimal"
	if r.priced() {
		best = "the cheapest"
	}
	switch _, lower := r.bounds(); {
	case r.NoPlan != nil && r.NoPlan.Proven:
		return "and it is proven that there is none"
	case r.NoPlan != nil:
		return "though one may exist"
	case !r.bounded():
		return "the best found"
	case r.optimal():
		return "proven " + best
	case lower <= 0:
		return "with no lower bound proven yet"
	default:
		return "proven within " + gap(r.Gap) + " of " + best
	}
}

// lowerBound is the bound as shown. Rounding must not part it from an optimal objective.
func (r *Report) lowerBound() string {
	value, lower := r.bounds()
	if r.optimal() && (r.ObjectiveError == 0 || r.priced()) && value-lower <= unseen {
		return number(value)
	}
	return bound(lower)
}

// stop says why the run ended.
func (r *Report) stop() string {
	why, known := map[solver.StopReason]string{
		solver.Optimal:      "nothing better exists",
		solver.TargetGap:    "the target gap was reached",
		solver.GuaranteeMet: "the algorithm's guarantee was proven",
		solver.TimeLimit:    "the time limit was reached",
		solver.EffortLimit:  "the effort limit was reached",
		solver.Interrupted:  "interrupted, so this is the best so far",
		solver.Exhausted:    "the algorithm has nothing left to try",
	}[r.StopReason]
	if !known {
		why = string(r.StopReason)
	}
	if r.Elapsed > 0 {
		return fmt.Sprintf("Stopped after %s: %s.", seconds(r.Elapsed), why)
	}
	return fmt.Sprintf("Stopped: %s.", why)
}

func (r *Report) shape() string {
	jobs, machines := counted(len(r.Jobs), "job"), counted(len(r.Machines), "machine")
	if r.NoPlan != nil {
		jobs = count(len(r.Jobs)-len(r.unplaced())) + " of " + jobs
	}
	if r.Cheapest != nil && !r.Cheapest.Inventory {
		machines = count(len(r.Machines)) + " of " + counted(r.Cheapest.all(), "machine")
	}
	return jobs + " on " + machines
}

// missed reports whether the problem has no plan, or a target that the answer does not meet.
func (r *Report) missed() bool {
	return r.NoPlan != nil || r.Target != "" && r.Target != solver.Met
}

// verdict says whether the target is met. It is empty if there is none.
func (r *Report) verdict() string {
	switch {
	case r.NoPlan != nil:
		return "Cause: " + r.NoPlan.Message + "."
	case r.Cheapest != nil:
		return r.cheapestVerdict()
	case r.Capacity != nil:
		return r.capacityVerdict()
	case r.Target == "":
		return ""
	case r.Target == solver.Met:
		return "Target met: every budget holds."
	case r.Target == solver.Infeasible:
		return "Target not met: it is proven that no assignment keeps every budget."
	default:
		return "Target not met: no assignment within the budgets was found, but one may exist."
	}
}

func (r *Report) capacityVerdict() string {
	c := r.Capacity
	machines := counted(c.Count, "machine")
	if c.Count != len(r.Machines) {
		machines += " of " + c.Machine
	}
	target := number(c.Target)
	switch {
	case r.Target == solver.Infeasible:
		return fmt.Sprintf("Target %s not met: proven out of reach. The best found has %s.", target, machines)
	case r.missed():
		return fmt.Sprintf("Target %s not met, but not ruled out. The best found has %s.", target, machines)
	case c.Count == 0:
		return fmt.Sprintf("Target %s met with %s.", target, machines)
	case c.AtLeast >= c.Count:
		return fmt.Sprintf("Target %s met with %s, proven the fewest.", target, machines)
	case c.AtLeast == 0:
		return fmt.Sprintf("Target %s met with %s; fewer are not ruled out.", target, machines)
	default:
		return fmt.Sprintf("Target %s met with %s; fewer than %s cannot meet it.", target, machines, count(c.AtLeast))
	}
}

// change says how many jobs move and what that gains. It is empty if no job has a current machine.
func (r *Report) change() string {
	if !r.rebalanced() {
		return ""
	}
	moves, forced, pending := r.moves(), 0, r.Pending
	for _, job := range moves {
		if job.Forced {
			forced++
		}
	}
	if r.priced() {
		pending = r.newJobs() // Today's cost includes the machines that the others must leave.
	}
	switch {
	case len(moves) > 0:
	case r.NoPlan != nil:
		return ""
	case r.priced() && r.Cheapest.Before != nil && number(*r.Cheapest.Before) != number(r.Cheapest.Cost):
	case pending > 0:
		return "No job moves; " + counted(pending, "more job") + " placed."
	default:
		return "No job moves."
	}
	text := counted(len(moves), "move")
	if len(moves) == 0 {
		text = "No job moves"
	}
	if forced > 0 {
		text += fmt.Sprintf(" (%s forced)", count(forced))
	}
	measure, today := r.measure(), r.Before
	if r.priced() {
		measure, today = "cost", r.Cheapest.Before
	}
	if today == nil {
		return text + "."
	}
	before := *today
	after, _ := r.bounds()
	text += fmt.Sprintf(": %s %s before, %s after", measure, number(before), number(after))
	// Today's loads leave out the pending jobs, so they do not compare. Costs do.
	switch {
	case pending > 0 && !r.priced(), number(before) == number(after), before == 0:
	case after < before:
		text += " (" + percent(1-after/before) + " lower)"
	default:
		text += " (" + percent(after/before-1) + " higher)"
	}
	if pending > 0 {
		text += ", with " + counted(pending, "more job") + " placed"
	}
	return text + "."
}

// remarks are the sentences that follow the verdict and the change, where they apply.
func (r *Report) remarks() []string {
	remarks := []string{r.moveBill(), r.LeftOut.remark()}
	if r.Survival != nil && r.Survival.Exposed == 0 {
		remarks = append(remarks, r.survivalVerdict())
	}
	if r.Cause != "" {
		remarks = append(remarks, "Cause: "+r.Cause+".")
	}
	return slices.DeleteFunc(remarks, func(text string) bool { return text == "" })
}

// sentence starts text with a capital, unless it starts with a symbol such as ℓ.
func sentence(text string) string {
	first, size := utf8.DecodeRuneInString(text)
	if first > unicode.MaxASCII {
		return text
	}
	return string(unicode.ToUpper(first)) + text[size:]
}
