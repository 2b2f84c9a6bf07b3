package report

import (
	"fmt"
	"math"
	"unicode"
	"unicode/utf8"

	"github.com/normlb/normlb/solver"
)

// The sentences in this file are shared by the table and the page, so that both claim the same.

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

func (r *Report) optimal() bool {
	return r.Gap == 0 && r.LowerBound >= r.Objective || r.StopReason == solver.Optimal
}

// proof says how close to optimal the objective is proven to be.
func (r *Report) proof() string {
	switch {
	case r.optimal():
		return "proven optimal"
	case r.LowerBound <= 0:
		return "with no lower bound proven yet"
	default:
		return "proven within " + gap(r.Gap) + " of optimal"
	}
}

// lowerBound is the bound as shown. Rounding must not part it from an optimal objective.
func (r *Report) lowerBound() string {
	if r.optimal() && r.ObjectiveError == 0 && r.Objective-r.LowerBound <= unseen {
		return number(r.Objective)
	}
	return bound(r.LowerBound)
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
	return counted(len(r.Jobs), "job") + " on " + counted(len(r.Machines), "machine")
}

// missed reports whether the problem has a target that the answer does not meet.
func (r *Report) missed() bool {
	return r.Target != "" && r.Target != solver.Met
}

// verdict says whether the target is met. It is empty if there is none.
func (r *Report) verdict() string {
	switch {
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
	moves, forced := r.moves(), 0
	for _, job := range moves {
		if job.Forced {
			forced++
		}
	}
	if len(moves) == 0 && r.Unplaced > 0 {
		return "No job moves; " + counted(r.Unplaced, "more job") + " placed."
	} else if len(moves) == 0 {
		return "No job moves."
	}
	text := counted(len(moves), "move")
	if forced > 0 {
		text += fmt.Sprintf(" (%s forced)", count(forced))
	}
	if r.Before == nil {
		return text + "."
	}
	before := *r.Before
	text += fmt.Sprintf(": %s %s before, %s after", r.measure(), number(before), number(r.Objective))
	switch {
	case r.Unplaced > 0:
		return text + ", with " + counted(r.Unplaced, "more job") + " placed."
	case number(before) == number(r.Objective) || before == 0:
		return text + "."
	case r.Objective < before:
		return text + " (" + percent(1-r.Objective/before) + " lower)."
	default:
		return text + " (" + percent(r.Objective/before-1) + " higher)."
	}
}

// sentence starts text with a capital, unless it starts with a symbol such as ℓ.
func sentence(text string) string {
	first, size := utf8.DecodeRuneInString(text)
	if first > unicode.MaxASCII {
		return text
	}
	return string(unicode.ToUpper(first)) + text[size:]
}
