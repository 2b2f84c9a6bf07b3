package solver

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/normlb/normlb/solver/internal/evidence/limits"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/problem/fleet"
	"github.com/normlb/normlb/solver/internal/problem/tol"
)

func (s limited) result(plan []int32, proof ledger.Proof) *Result {
	f, score := s.fleet, s.fleet.Score(plan)
	answer := f.Answer(plan)
	r := &Result{Assignment: answer.Assignment, Loads: f.Loads(plan), MoveCost: score.MoveCost}
	r.Moves, r.ForcedMoves = f.Moves(plan)
	if f.Cheapest {
		r.Target = verdict(!math.IsInf(score.Value, 1), math.IsInf(proof.Value, 1))
	}
	if score.Unplaced > 0 {
		r.Loads = f.LoadsOn(plan, f.Kept(answer.Assignment))
		r.NoPlan = &NoPlan{Verdict: verdict(false, proof.NoPlan), Cause: obstacle(limits.Cause(f)), Jobs: obstacles(limits.Explain(f, plan))}
		return r
	}
	r.Objective, r.ObjectiveError = f.Objective.Estimate(r.Loads)
	if !f.Cheapest {
		r.setBound(s, proof.Value)
		return r
	}
	if answer.Fallback != nil {
		r.Survival = &Survival{Fallback: answer.Fallback, Exposed: obstacles(limits.ExplainExposed(f, plan))}
	}
	least := proof.Value
	if least >= score.Cost/(1+tol.Noise) { // only the order of a sum tells them apart
		least = score.Cost
	}
	c := &Capacity{Cost: decimal(score.Cost), CostAtLeast: decimal(least), Kept: f.KeptCounts(plan), Empty: answer.Empty}
	for _, count := range c.Kept {
		c.Count += count
	}
	r.Capacity, r.LowerBound = c, min(r.Objective, limits.LeastObjectiveOn(f, f.Kept(plan)))
	r.Gap = gapOf(c.Cost, c.CostAtLeast)
	return r
}

func (s limited) currentObjective() (*float64, float64) {
	plan := s.fleet.StayPut()
	if plan == nil {
		return nil, 0
	}
	current, halfWidth := s.fleet.Objective.Estimate(s.fleet.Loads(plan))
	return &current, halfWidth
}

// decimal drops the digits that summing prices leaves behind, so that 3 × 0.1 reads 0.3.
func decimal(cost float64) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(cost, 'g', 14, 64), 64)
	return rounded
}

func obstacle(o limits.Obstacle) Obstacle {
	return Obstacle{Kind: ObstacleKind(o.Kind), Job: o.Job, Resource: o.Resource, Spread: o.Spread, Need: o.Need, Have: o.Have}
}

func obstacles(list []limits.Obstacle) (public []Obstacle) {
	for _, o := range list {
		public = append(public, obstacle(o))
	}
	return public
}

func (s limited) verify(r *Result) (ledger.Score, error) {
	f, answer := s.fleet, fleet.Answer{Assignment: r.Assignment}
	if r.Capacity != nil {
		answer.Empty = r.Capacity.Empty
	}
	if r.Survival != nil {
		answer.Fallback = r.Survival.Fallback
	}
	plan, kept, err := f.Judge(answer)
	if err != nil {
		return ledger.Score{}, err
	}
	score, loads := f.ScoreOn(plan, kept), f.LoadsOn(plan, kept)
	if (r.NoPlan != nil) != (score.Unplaced > 0) {
		return score, fmt.Errorf("%d jobs are unplaced, which is not what the result says", score.Unplaced)
	}
	if r.NoPlan != nil {
		return score, firstError(verifyLoads(r, loads), verifyObjective(s, r, 0, 0))
	}
	value, halfWidth := f.Objective.Estimate(loads)
	if err := firstError(verifyLoads(r, loads), verifyObjective(s, r, value, halfWidth)); err != nil {
		return score, err
	}
	if f.Cheapest {
		return score, s.verifyCapacity(r, kept, score)
	}
	return score, verifyGap(r.Objective, r.LowerBound, r.Gap)
}

func (s limited) verifyCapacity(r *Result, kept []bool, score ledger.Score) error {
	f, c := s.fleet, r.Capacity
	switch {
	case c == nil:
		return errors.New("the problem asks for the cheapest machines, but the result has no capacity")
	case !near(score.Cost, c.Cost):
		return fmt.Errorf("the cost is said to be %v, but the machines kept cost %v", c.Cost, score.Cost)
	case c.Kept != nil && !slices.Equal(c.Kept, f.CountByEntry(kept)):
		return errors.New("the machines that are said to be kept are not those that the plan keeps")
	case r.LowerBound > limits.LeastObjectiveOn(f, kept)*(1+tol.Exact) && !s.sampled():
		return fmt.Errorf("the lower bound is said to be %v, which is more than the machines kept prove", r.LowerBound)
	case r.Survival != nil && len(r.Survival.Exposed) != score.Exposed:
		return fmt.Errorf("%d jobs are said to have no fallback, but %d have none", len(r.Survival.Exposed), score.Exposed)
	case r.Target == Infeasible || r.Target == NotFound:
		return nil
	case !(c.CostAtLeast <= c.Cost):
		return fmt.Errorf("the least cost %v is above the cost %v", c.CostAtLeast, c.Cost)
	}
	return verifyGap(c.Cost, c.CostAtLeast, r.Gap)
}
