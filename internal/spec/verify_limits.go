package spec

import (
	"maps"
	"math"
	"slices"

	"k8s.io/apimachinery/pkg/api/meta"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/solver"
	"github.com/normlb/normlb/solver/model"
)

// verifyLimits names the limits that an assignment breaks, and checks the fields of a status that
// the solver's result does not have.
func (in *Input) verifyLimits(status *v1alpha1.LoadBalanceProblemStatus, r *solver.Result, usage *Usage, mistakes *diagnose.List) {
	in.verifyRoom(usage, mistakes)
	in.verifySpread(r.Assignment, mistakes)
	near := func(a, b float64) bool { return math.Abs(a-b) <= noise*b }
	for _, machine := range status.Assignment {
		if shares := usage.shares(int(in.byName[machine.Machine])); !maps.EqualFunc(machine.Shares, shares, near) {
			mistakes.Addf("status.assignment", "%s is said to have the shares %v, but its jobs give %v", diagnose.Quote(machine.Machine), machine.Shares, shares)
		}
	}
	if r.NoPlan != nil && meta.IsStatusConditionTrue(status.Conditions, v1alpha1.ConditionReady) {
		mistakes.Addf("status.conditions", "Ready is true, but jobs are unplaced")
	}
	if c := status.Capacity; c != nil && in.Cheapest() {
		if cost := in.Cost(r.Capacity.Kept); !near(r.Capacity.Cost, cost) {
			mistakes.Addf("status.capacity.cost", "is %v, but the machines that hold a job cost %v", r.Capacity.Cost, cost)
		}
		if c.Machines != nil && !slices.Equal(c.Machines, in.keptMachines(in.placement(r))) {
			mistakes.Addf("status.capacity.machines", "are not the machines that hold a job")
		}
		if cost := in.Cost(in.Today()); c.CurrentCost != nil && !near(*c.CurrentCost, cost) {
			mistakes.Addf("status.capacity.currentCost", "is %v, but the machines that hold a job today cost %v", *c.CurrentCost, cost)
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
					diagnose.Quote(in.Jobs[j]), diagnose.Quote(in.Machines[i]), rule.Max, word(in.rules[k].Group), in.domain(k))
				break
			}
		}
	}
}
