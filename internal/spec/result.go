package spec

import (
	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/solver"
	"github.com/normlb/normlb/solver/model"
)

// Result is the inverse of SetResult: it returns what a status claims, true or not.
func (in *Input) Result(status *v1alpha1.LoadBalanceProblemStatus) (*solver.Result, error) {
	p, loads, err := in.place(status)
	if err != nil {
		return nil, err
	}
	return in.result(status, p, loads)
}

func (in *Input) result(status *v1alpha1.LoadBalanceProblemStatus, p placement, loads []float64) (r *solver.Result, err error) {
	// Where no machines meet a target, there is no cost for a gap to compare with.
	unpriced := in.Cheapest() && status.Capacity != nil && status.Capacity.CostAtLeast == nil
	if len(p.unplaced) == 0 && (status.Objective == nil || status.LowerBound == nil || status.Gap == nil && !unpriced) {
		return nil, diagnose.Errorf("status", "lacks objective, lowerBound or gap")
	}
	r = &solver.Result{
		Assignment: p.machines, Loads: loads,
		Objective: valueOr(status.Objective, 0), ObjectiveError: valueOr(status.ObjectiveError, 0),
		LowerBound: valueOr(status.LowerBound, 0), Gap: valueOr(status.Gap, 0),
		GuaranteeMet: valueOr(status.GuaranteeMet, false), Certificate: status.Certificate,
		StopReason: solver.StopReason(status.StopReason),
		Moves:      int(valueOr(status.Moves, 0)), ForcedMoves: int(valueOr(status.ForcedMoves, 0)),
		CurrentObjective: status.CurrentObjective,
	}
	// Where each move costs 1, an earlier release wrote only their number.
	r.MoveCost = valueOr(status.MoveCost, int64(r.Moves))
	if p.fallback != nil {
		r.Survival = &solver.Survival{Fallback: p.fallback, Exposed: unexplained(p.fallback)}
	}
	if g := status.Guesses; g != nil {
		r.Guesses = solver.Guesses{Solved: int(g.Solved), Pruned: int(g.Pruned), Open: int(g.Open)}
	}
	for _, point := range status.History {
		r.History = append(r.History, solver.Sample(point))
	}
	for _, condition := range status.Conditions {
		if condition.Type == v1alpha1.ConditionTargetMet {
			r.Target = solver.Verdict(condition.Reason)
		}
	}
	if r.NoPlan, err = readNoPlan(status, p); err != nil {
		return nil, err
	}
	if r.Capacity, err = in.readCapacity(status, p, r); err != nil {
		return nil, err
	}
	return r, nil
}

func readNoPlan(status *v1alpha1.LoadBalanceProblemStatus, p placement) (n *solver.NoPlan, err error) {
	switch {
	case (status.NoPlan != nil) != (len(p.unplaced) > 0):
		err = diagnose.Errorf("status.noPlan", "must be there if jobs are unplaced, and only then")
	case status.NoPlan == nil:
	case status.Objective != nil:
		err = diagnose.Errorf("status.objective", "is there, though jobs are unplaced")
	case status.NoPlan.Reason != v1alpha1.ReasonInfeasible && status.NoPlan.Reason != v1alpha1.ReasonNotFound:
		err = diagnose.Errorf("status.noPlan.reason", "is %s, and neither Infeasible nor NotFound", diagnose.Quote(status.NoPlan.Reason))
	default:
		n = &solver.NoPlan{Verdict: solver.Verdict(status.NoPlan.Reason), Jobs: unexplained(p.machines)}
	}
	return n, err
}

// unexplained returns an obstacle for each job without a machine. They have no kind, since a
// status has that only in words.
func unexplained(machines []int32) (obstacles []solver.Obstacle) {
	for j, i := range machines {
		if i == model.Unplaced {
			obstacles = append(obstacles, solver.Obstacle{Job: j})
		}
	}
	return obstacles
}

func (in *Input) readCapacity(status *v1alpha1.LoadBalanceProblemStatus, p placement, r *solver.Result) (answer *solver.Capacity, err error) {
	c := status.Capacity
	switch {
	case r.NoPlan != nil && in.shrunk() >= 0:
		// Without a plan a status has no counts, and its verdict says all that is proven.
		if answer = (&solver.Capacity{Count: p.kept}); r.Target == solver.Infeasible {
			answer.AtLeast = in.entries[in.shrunk()].Count + 1
		}
		return answer, nil
	case (c != nil) != (in.Problem.Capacity != nil && r.NoPlan == nil):
		return nil, diagnose.Errorf("status.capacity", "must be there if spec.capacity is, and only then")
	case c == nil:
		return answer, nil
	}
	answer = &solver.Capacity{Count: p.kept, AtLeast: int(c.AtLeast), Empty: p.empty}
	for _, point := range c.Points {
		answer.Points = append(answer.Points, solver.Point{Count: int(point.Count), Objective: point.Objective, LowerBound: point.LowerBound})
	}
	if in.Cheapest() {
		if c.Cost == nil || c.CostAtLeast == nil && r.Target == solver.Met {
			return nil, diagnose.Errorf("status.capacity", "lacks cost or costAtLeast")
		}
		answer.Cost, answer.CostAtLeast, answer.Kept = *c.Cost, valueOr(c.CostAtLeast, 0), in.countByEntry(in.inUse(p))
		for _, count := range answer.Kept {
			answer.Count += count
		}
	}
	if c.Count != nil && int(*c.Count) != answer.Count {
		return nil, diagnose.Errorf("status.capacity.count", "is %d, but the assignment has %d such machines", *c.Count, answer.Count)
	}
	return answer, nil
}
