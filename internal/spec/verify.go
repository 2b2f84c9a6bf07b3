package spec

import (
	"math"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/solver"
	"github.com/normlb/normlb/solver/model"
)

// noise is the relative error that summing in another order may leave.
const noise = 1e-9

// Verify rechecks what a status claims. It returns the claims, and the lower bound that the
// certificate alone supports: for the cheapest machines, on the cost.
func (in *Input) Verify(status *v1alpha1.LoadBalanceProblemStatus) (claimed *solver.Result, certified float64, err error) {
	if claimed, err = in.Result(status); err != nil {
		return nil, 0, err
	}
	// The solver checks the loads and the limits too, but it cannot name the machine.
	var mistakes diagnose.List
	usage := in.Usage(claimed.Assignment)
	in.verifyLoads(claimed, usage, &mistakes)
	if in.Problem.Limits != nil {
		in.verifyLimits(status, claimed, usage, &mistakes)
	}
	if err := mistakes.Err(); err != nil {
		return nil, 0, err
	}
	if certified, err = solver.Verify(in.Problem, claimed); err != nil {
		return nil, 0, err
	}
	in.verifyMoves(claimed, &mistakes)
	in.verifyVerdicts(claimed, &mistakes)
	return claimed, certified, mistakes.Err()
}

func (in *Input) verifyLoads(r *solver.Result, usage *Usage, mistakes *diagnose.List) {
	loads, kept := usage.Loads, in.Kept(r)
	for i, stated := range r.Loads {
		if kept[i] && !(math.Abs(stated-loads[i]) <= noise*loads[i]) {
			mistakes.Addf("status.assignment", "%s is said to have the load %v, but its jobs give %v", diagnose.Quote(in.Machines[i]), stated, loads[i])
		}
	}
}

// verifyMoves counts both kinds together, since a capacity turns a choice into a need.
func (in *Input) verifyMoves(r *solver.Result, mistakes *diagnose.List) {
	moved := 0
	for j, name := range in.Current {
		if name != "" && r.Assignment[j] != model.Unplaced && in.Problem.Current[j] != r.Assignment[j] {
			moved++
		}
	}
	if r.Moves+r.ForcedMoves != moved {
		mistakes.Addf("status.moves", "is %d and forcedMoves is %d, but %d jobs leave their current machine", r.Moves, r.ForcedMoves, moved)
	}
}

// verifyVerdicts checks the words of a status against its figures.
func (in *Input) verifyVerdicts(r *solver.Result, mistakes *diagnose.List) {
	if r.NoPlan != nil {
		if r.Target == solver.Met {
			mistakes.Addf("status.conditions", "TargetMet is true, but jobs are unplaced")
		}
		return
	}
	// With a capacity's entry, the gap is that of one count among several.
	judged := in.shrunk() < 0
	if r.StopReason == solver.Optimal && judged && r.Gap > 2*noise {
		mistakes.Addf("status.stopReason", "is Optimal, but the gap is %v", r.Gap)
	}
	if r.StopReason == solver.TargetGap && judged && 1+r.Gap > (1+in.Options.TargetGap)*(1+2*noise) {
		mistakes.Addf("status.stopReason", "is TargetGap, but the gap %v is above the target %v", r.Gap, in.Options.TargetGap)
	}
	// No algorithm promises less than 2+ε.
	if r.GuaranteeMet && r.Gap > (1+in.Options.Epsilon)*(1+2*noise) {
		mistakes.Addf("status.guaranteeMet", "is true, but the gap is %v", r.Gap)
	}
	target := 1.0
	if c := in.Problem.Capacity; c != nil {
		target = c.Target
	}
	switch {
	case r.Target == solver.Met && r.Objective > target*(1+2*noise):
		mistakes.Addf("status.conditions", "TargetMet is true, but the objective %v is above the target %v", r.Objective, target)
	case r.Target == solver.Infeasible && !in.Cheapest() && r.LowerBound < target*(1-2*noise):
		mistakes.Addf("status.conditions", "the target %v is said to be infeasible, but the lower bound is only %v", target, r.LowerBound)
	}
}
