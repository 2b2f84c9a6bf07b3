package solver

import (
	"errors"
	"fmt"
	"slices"

	"github.com/normlb/normlb/solver/internal/evidence/limits"
	"github.com/normlb/normlb/solver/internal/evidence/wire"
	"github.com/normlb/normlb/solver/internal/problem/fleet"
	"github.com/normlb/normlb/solver/internal/problem/tol"
)

func (s *limited) verifyAt(count int, r *Result, assignment []int32) (float64, error) {
	f, err := s.fleet.Without(s.task.cut(count))
	if err == nil {
		err = f.Check(assignment)
	}
	if err != nil {
		return 0, err
	}
	score := f.Score(assignment)
	if err := s.verifyScore(f, r, s.task.widen(f.Loads(assignment), count), assignment, score); err != nil {
		return 0, err
	}
	var certificate limits.Certificate
	claimed, err := unseal(limitedCertificate, r, assignment, r.sealedBound(f), func(from *wire.Reader) { certificate = limits.ReadCertificate(from) })
	if err != nil {
		return 0, err
	}
	if !certificate.Suits(f) {
		return 0, errors.New("the certificate was made for other machines")
	}
	proof := certificate.Proof(f)
	if err := verifyCertified(proof.Value, claimed, f.Objective.Sampled(), proof.DisprovedBy(f, score)); err != nil {
		return 0, err
	}
	if r.NoPlan != nil && !proof.NoPlan {
		return 0, nil
	}
	return min(proof.Value, score.Value), nil
}

func (s *limited) verifyScore(f *fleet.Fleet, r *Result, loads []float64, assignment []int32, score fleet.Score) error {
	if (r.NoPlan != nil) != (score.Unplaced > 0) {
		return fmt.Errorf("%d jobs are unplaced, which is not what the result says", score.Unplaced)
	}
	if r.NoPlan != nil {
		return verifyValues(r, loads, 0, 0)
	}
	value, halfWidth := f.Objective.Estimate(f.Loads(assignment))
	if err := verifyValues(r, loads, value, max(2*halfWidth, value*tol.Exact)); err != nil {
		return err
	}
	c := r.Capacity
	switch {
	case !f.Cheapest:
		return verifyGap(r.Objective, r.LowerBound, r.Gap)
	case c == nil:
		return errors.New("the problem asks for the cheapest machines, but the result has no capacity")
	case !near(score.Cost, c.Cost):
		return fmt.Errorf("the cost is said to be %v, but the machines kept cost %v", c.Cost, score.Cost)
	case c.Kept != nil && !slices.Equal(c.Kept, f.KeptCounts(assignment)):
		return errors.New("the machines that are said to be kept are not those that hold a job")
	case r.Target == Infeasible || r.Target == NotFound:
		return nil
	case !(c.CostAtLeast <= c.Cost):
		return fmt.Errorf("the least cost %v is above the cost %v", c.CostAtLeast, c.Cost)
	}
	return verifyGap(c.Cost, c.CostAtLeast, r.Gap)
}
