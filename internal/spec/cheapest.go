package spec

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/solver"
)

// setCost writes the answer to a capacity without a machine, apart from the machines kept.
func (in *Input) setCost(problem *v1alpha1.LoadBalanceProblem, r *solver.Result) {
	status, c := &problem.Status, &v1alpha1.CapacityStatus{Cost: new(r.Capacity.Cost), CurrentCost: in.currentCost(problem)}
	status.Capacity, status.Summary.Cost = c, shortNumber(r.Capacity.Cost)
	if r.Target == solver.Met {
		c.Count, c.CostAtLeast = new(int32(r.Capacity.Count)), new(r.Capacity.CostAtLeast)
	} else {
		status.Gap, status.Summary.Gap = nil, ""
	}
}

// Today tells for each machine whether it is paid for today. Those are the machines that hold a job,
// and those that a rule of keep without a min names. A snapshot knows better: all of its machines
// exist, empty or not, but for those that are only on offer. The result is nil if there are none.
func (in *Input) Today(problem *v1alpha1.LoadBalanceProblem) []bool {
	there := make([]bool, len(in.Machines))
	if _, snapshot := problem.Annotations[v1alpha1.SnapshotAnnotation]; snapshot {
		for i, e := range in.entryOf {
			there[i] = in.specs[e].Labels[v1alpha1.NewMachineLabel] != "true"
		}
	} else if in.Current != nil {
		for k, from := range in.keeps {
			for _, i := range in.Problem.Limits.Keep[k].Machines {
				there[i] = there[i] || from.rule.Min == nil
			}
		}
	}
	for _, i := range in.Problem.Current {
		if i >= 0 {
			there[i] = true
		}
	}
	if !slices.Contains(there, true) {
		return nil
	}
	return there
}

// currentCost returns the price of the machines of Today, or nil if there are none.
func (in *Input) currentCost(problem *v1alpha1.LoadBalanceProblem) *float64 {
	if today := in.Today(problem); today != nil {
		return new(in.Cost(in.countByEntry(today)))
	}
	return nil
}

// Cost returns the price of a number of machines of each entry. The problem must ask for the cheapest.
func (in *Input) Cost(counts []int) (cost float64) {
	for e, count := range counts {
		cost += float64(count) * in.Problem.Prices[e]
	}
	// Prices are decimals, and 3 × 0.1 should read 0.3.
	cost, _ = strconv.ParseFloat(strconv.FormatFloat(cost, 'g', 14, 64), 64)
	return cost
}

func (in *Input) countByEntry(machines []bool) []int {
	counts := make([]int, len(in.entries))
	for i, counted := range machines {
		if counted {
			counts[in.entryOf[i]]++
		}
	}
	return counts
}

// keptMachines leaves out the entries that spec.without has added, of which nothing is kept.
func (in *Input) keptMachines(p placement) []v1alpha1.KeptMachines {
	kept := make([]v1alpha1.KeptMachines, len(in.given))
	for e, count := range in.countByEntry(in.inUse(p))[:len(kept)] {
		kept[e] = v1alpha1.KeptMachines{Name: in.entryNames[e], Count: int32(count)}
	}
	return kept
}

func (in *Input) cheapestMessage(r *solver.Result) string {
	target, c := shortNumber(in.Problem.Capacity.Target), r.Capacity
	switch r.Target {
	case solver.Met:
		return fmt.Sprintf("the target %s is met by %s at a cost of %s, with a proven gap of %s",
			target, plural(int64(c.Count), "machine"), shortNumber(c.Cost), ShortGap(r.Gap))
	case solver.Infeasible:
		return fmt.Sprintf("no set of machines meets the target %s; the best found is %s", target, shortNumber(r.Objective))
	default:
		return fmt.Sprintf("no set of machines was found to meet the target %s; the best is %s, and more time may find a better one", target, shortNumber(r.Objective))
	}
}

func (in *Input) exposedMessage(r *solver.Result, exposed []v1alpha1.ExposedJob) string {
	verdict := "no plan was found that meets the target %s with room to lose any one %s, though more time may find one"
	if r.Target == solver.Infeasible {
		verdict = "no plan meets the target %s with room to lose any one %s"
	}
	return fmt.Sprintf(verdict+"; the best leaves %s without a fallback: %s on %s %s", shortNumber(in.Problem.Capacity.Target), in.lost,
		plural(int64(len(exposed)), "job"), word(exposed[0].Job), word(in.Machines[r.Assignment[r.Survival.Exposed[0].Job]]), exposed[0].Reason)
}
