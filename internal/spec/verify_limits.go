package spec

import (
	"slices"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/solver"
	"github.com/normlb/normlb/solver/model"
)

// verifyLimits names the limits that an assignment breaks.
func (in *Input) verifyLimits(p placement, usage *Usage, moved moves, mistakes *diagnose.List) {
	in.verifyRoom(usage, mistakes)
	in.verifySpread(p.machines, mistakes)
	in.verifyMoveLimits(moved, mistakes)
	if len(p.unplaced) == 0 {
		in.verifyKeep(in.inUse(p), mistakes)
	}
}

func (in *Input) verifyCosts(problem *v1alpha1.LoadBalanceProblem, p placement, r *solver.Result, mistakes *diagnose.List) {
	c := problem.Status.Capacity
	if c == nil || !in.Cheapest() {
		return
	}
	if cost := in.Cost(r.Capacity.Kept); !near(r.Capacity.Cost, cost) {
		mistakes.Addf("status.capacity.cost", "is %v, but the machines kept cost %v", r.Capacity.Cost, cost)
	}
	if c.Machines != nil && !slices.Equal(c.Machines, in.keptMachines(p)) {
		mistakes.Addf("status.capacity.machines", "are not the machines of the assignment")
	}
	if cost := valueOr(in.currentCost(problem), 0); c.CurrentCost != nil && !near(*c.CurrentCost, cost) {
		mistakes.Addf("status.capacity.currentCost", "is %v, but the machines in use today cost %v", *c.CurrentCost, cost)
	}
}

func (in *Input) verifyMoveLimits(moved moves, mistakes *diagnose.List) {
	for k, limit := range in.Problem.Limits.MoveLimits {
		cost, whose := moved.cost, "all jobs"
		if limit.Jobs != nil {
			cost, whose = 0, "group "+word(in.limitedGroups[k])
		}
		for _, j := range limit.Jobs {
			if moved.chosen[j] {
				cost += in.MoveCost(int(j))
			}
		}
		if cost > limit.Max {
			mistakes.Addf("status.assignment", "the moves of %s cost %d, and moveLimits allows %d", whose, cost, limit.Max)
		}
	}
}

func (in *Input) verifyKeep(kept []bool, mistakes *diagnose.List) {
	for k, keep := range in.Problem.Limits.Keep {
		count := 0
		for _, i := range keep.Machines {
			if kept[i] {
				count++
			}
		}
		if count < keep.Min {
			mistakes.Addf("status.assignment", "keep asks for %s, and the plan keeps %d", in.KeepRule(k), count)
		}
	}
}

// verifyRoom passes over a resource that is overfull by what is used alone: no job is to blame.
func (in *Input) verifyRoom(usage *Usage, mistakes *diagnose.List) {
	empty := in.Usage(nil)
	for i := range in.Machines {
		for r, room := range in.Allocatable(in.entryOf[i]) {
			if held := usage.Held(i)[r]; held > room && held > empty.Held(i)[r] {
				need, have := in.units[r].contrast(held, room)
				mistakes.Addf("status.assignment", "%s is given %s of %s, and has %s", diagnose.Quote(in.Machines[i]), need, word(in.resources[r]), have)
			}
		}
	}
}

func (in *Input) verifySpread(assignment []int32, mistakes *diagnose.List) {
	l := in.Problem.Limits
	for k, rule := range l.Spread {
		// A machine that counts alone goes by its number, and a shared domain by a negative one.
		counts := map[int32]int{}
		for _, j := range rule.Jobs {
			i := assignment[j]
			if i < 0 {
				continue
			}
			domain := i
			if rule.Scope != model.PerMachine && l.Scopes[rule.Scope][in.entryOf[i]] != model.Alone {
				domain = -1 - l.Scopes[rule.Scope][in.entryOf[i]]
			}
			if counts[domain]++; counts[domain] > rule.Max {
				mistakes.Addf("status.assignment", "job %s on %s makes more than %d of group %s in one %s",
					diagnose.Quote(in.Jobs[j]), diagnose.Quote(in.Machines[i]), rule.Max, word(in.rules[k].Group), domainName(in.rules[k].Per))
				break
			}
		}
	}
}
