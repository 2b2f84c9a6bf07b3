package spec

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/solver"
)

// setCost writes the answer to a capacity without a machine, apart from the machines kept.
func (in *Input) setCost(status *v1alpha1.LoadBalanceProblemStatus, r *solver.Result) {
	c := &v1alpha1.CapacityStatus{Cost: new(r.Capacity.Cost)}
	status.Capacity, status.Summary.Cost = c, shortNumber(r.Capacity.Cost)
	if r.Target == solver.Met {
		c.Count, c.CostAtLeast = new(int32(r.Capacity.Count)), new(r.Capacity.CostAtLeast)
	} else {
		status.Gap, status.Summary.Gap = nil, ""
	}
	if today := in.Today(); today != nil {
		c.CurrentCost = new(in.Cost(today))
	}
}

// Today returns how many machines of each entry are in use today, or nil if none holds a job. Those
// are the machines that hold one, and those that a rule of keep without a min names: a plan
// pays for them too, though they are empty. Machines that are yet to be bought are not in use.
func (in *Input) Today() []int {
	used := make([]bool, len(in.Machines))
	for _, i := range in.Problem.Current {
		if i >= 0 {
			used[i] = true
		}
	}
	if !slices.Contains(used, true) {
		return nil
	}
	for k, from := range in.keeps {
		for _, i := range in.Problem.Limits.Keep[k].Machines {
			used[i] = used[i] || from.rule.Min == nil && in.specs[in.entryOf[i]].Labels[v1alpha1.NewMachineLabel] != "true"
		}
	}
	return in.countByEntry(used)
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

func (in *Input) keptMachines(p placement) []v1alpha1.KeptMachines {
	kept := make([]v1alpha1.KeptMachines, len(in.entries))
	for e, count := range in.countByEntry(in.inUse(p)) {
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
