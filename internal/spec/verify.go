package spec

import (
	"maps"
	"math"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/solver"
)

// noise is the relative error that summing in another order may leave.
const noise = 1e-9

// Verify rechecks what a problem's status claims, apart from the fields of Unchecked and the digest. It returns
// the claims, and the lower bound that the certificate alone supports: for the cheapest machines,
// on the cost.
func (in *Input) Verify(problem *v1alpha1.LoadBalanceProblem) (claimed *solver.Result, certified float64, err error) {
	status := &problem.Status
	p, loads, err := in.place(status)
	if err != nil {
		return nil, 0, err
	}
	if claimed, err = in.result(status, p, loads); err != nil {
		return nil, 0, err
	}
	// The solver checks the loads and the limits too, but it cannot name the machine or the rule.
	var mistakes diagnose.List
	usage, moved := in.Usage(claimed.Assignment), in.moves(p)
	in.verifyLoads(claimed, usage, &mistakes)
	in.verifyShares(status, usage, &mistakes)
	if in.Problem.Limits != nil {
		in.verifyLimits(p, usage, moved, &mistakes)
		in.verifyCosts(problem, p, claimed, &mistakes)
	}
	in.verifyConditions(status, &mistakes)
	if err := mistakes.Err(); err != nil {
		return nil, 0, err
	}
	if certified, err = solver.Verify(in.Problem, claimed); err != nil {
		return nil, 0, err
	}
	verifyMoves(claimed, moved, &mistakes)
	in.verifyVerdicts(claimed, &mistakes)
	in.verifyDerived(problem, claimed, &mistakes)
	verifyPacked(status, p, &mistakes)
	return claimed, certified, mistakes.Err()
}

func near(stated, actual float64) bool {
	return math.Abs(stated-actual) <= noise*actual
}

func (in *Input) verifyLoads(r *solver.Result, usage *Usage, mistakes *diagnose.List) {
	loads, kept := usage.Loads, in.Kept(r)
	for i, stated := range r.Loads {
		if kept[i] && !near(stated, loads[i]) {
			mistakes.Addf("status.assignment", "%s is said to have the load %v, but its jobs give %v", diagnose.Quote(in.Machines[i]), stated, loads[i])
		}
	}
}

func (in *Input) verifyShares(status *v1alpha1.LoadBalanceProblemStatus, usage *Usage, mistakes *diagnose.List) {
	for _, machine := range status.Assignment {
		if shares := usage.shares(int(in.byName[machine.Machine])); !maps.EqualFunc(machine.Shares, shares, near) {
			mistakes.Addf("status.assignment", "%s is said to have the shares %v, but its jobs give %v", diagnose.Quote(machine.Machine), machine.Shares, shares)
		}
	}
}

func verifyMoves(r *solver.Result, moved moves, mistakes *diagnose.List) {
	if r.Moves != moved.count || r.ForcedMoves != moved.forced {
		mistakes.Addf("status.moves", "is %d and forcedMoves is %d, but %d jobs leave their current machine by choice and %d by need", r.Moves, r.ForcedMoves, moved.count, moved.forced)
	} else if r.MoveCost != moved.cost {
		mistakes.Addf("status.moveCost", "is %d, but the moves cost %d", r.MoveCost, moved.cost)
	}
}

// verifyVerdicts checks the words of a status against its figures.
func (in *Input) verifyVerdicts(r *solver.Result, mistakes *diagnose.List) {
	in.verifyTarget(r, mistakes)
	// With a capacity's entry, the gap is that of one count among several.
	judged := in.shrunk() < 0
	answered := r.NoPlan == nil && (!in.Cheapest() || r.Target == solver.Met || r.Target == "")
	switch {
	case !answered && (r.StopReason == solver.Optimal || r.StopReason == solver.TargetGap || r.GuaranteeMet):
		mistakes.Addf("status.stopReason", "is %s and guaranteeMet is %t, but there is no answer", r.StopReason, r.GuaranteeMet)
	case !answered:
	case r.StopReason == solver.Optimal && judged && r.Gap > 2*noise:
		mistakes.Addf("status.stopReason", "is Optimal, but the gap is %v", r.Gap)
	case r.StopReason == solver.TargetGap && judged && 1+r.Gap > (1+in.Options.TargetGap)*(1+2*noise):
		mistakes.Addf("status.stopReason", "is TargetGap, but the gap %v is above the target %v", r.Gap, in.Options.TargetGap)
	case valueOr(in.guarantee(r.Gap), r.GuaranteeMet) != r.GuaranteeMet:
		mistakes.Addf("status.guaranteeMet", "is %t, but the gap is %v", r.GuaranteeMet, r.Gap)
	}
}

// guarantee tells whether a gap proves the guarantee. It is nil where that depends on whether the
// solver took the machines as identical, or on the last digits.
func (in *Input) guarantee(gap float64) *bool {
	least, most := in.Options.Epsilon, 1+in.Options.Epsilon
	if in.Options.Algorithm == solver.ListScheduling {
		least, most = 1, 1
	} else if in.Options.Algorithm == solver.LPRounding || in.Problem.Limits != nil {
		least = most
	}
	if gap >= least*(1-2*noise) && gap <= most*(1+2*noise) {
		return nil
	}
	return new(gap < least)
}

// verifyTarget checks the verdict against the figures. That of the cheapest machines is the
// solver's to check, since the certificate is tied to it.
func (in *Input) verifyTarget(r *solver.Result, mistakes *diagnose.List) {
	const field = "status.conditions"
	target := 1.0
	if c := in.Problem.Capacity; c != nil {
		target = c.Target
	}
	above, below := target*(1+2*noise), target*(1-2*noise)
	refuted, unrefuted := r.LowerBound > above, r.LowerBound < below
	if e := in.shrunk(); e >= 0 && r.NoPlan == nil {
		refuted = r.Capacity.AtLeast > in.entries[e].Count
		unrefuted = unrefuted || !refuted
	} else if r.NoPlan != nil {
		refuted = r.NoPlan.Verdict == solver.Infeasible && e < 0
		unrefuted = r.NoPlan.Verdict != solver.Infeasible && e < 0
	}
	switch {
	case r.Target == solver.Met && r.NoPlan != nil:
		mistakes.Addf(field, "TargetMet is true, but jobs are unplaced")
	case r.Target == solver.Met && r.Survival != nil && len(r.Survival.Exposed) > 0:
		mistakes.Addf(field, "TargetMet is true, but jobs are exposed")
	case r.Target == solver.Met && r.Objective > above && !in.receiversOnly():
		mistakes.Addf(field, "TargetMet is true, but the objective %v is above the target %v", r.Objective, target)
	case r.Target == solver.Met || r.Target == "":
	case in.Cheapest():
		if r.Target == solver.NotFound && r.NoPlan != nil && refuted {
			mistakes.Addf(field, "the target is said to be not found, but it is proven that there is no plan")
		}
	case r.NoPlan == nil && r.Objective+r.ObjectiveError < below:
		mistakes.Addf(field, "TargetMet is false, but the objective %v meets the target %v", r.Objective, target)
	case r.Target == solver.Infeasible && unrefuted:
		mistakes.Addf(field, "the target %v is said to be infeasible, but the lower bound is only %v", target, r.LowerBound)
	case r.Target == solver.NotFound && refuted:
		mistakes.Addf(field, "the target %v is said to be not found, but the bound proves it infeasible", target)
	}
}
