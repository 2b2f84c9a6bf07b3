package solver

import (
	"github.com/normlb/normlb/solver/internal/evidence/bound"
	"github.com/normlb/normlb/solver/internal/evidence/wire"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/problem/tol"
)

func (s *oneSize) verifyAt(count int, r *Result, assignment []int32) (float64, error) {
	in, err := s.in.Without(s.task.cut(count))
	if err == nil {
		err = in.Check(assignment)
	}
	if err != nil {
		return 0, err
	}
	loads := in.Loads(nil, assignment)
	value, halfWidth := in.Estimate(loads)
	if err := verifyValues(r, s.task.widen(loads, count), value, max(2*halfWidth, value*in.Slack(value, tol.Exact))); err != nil {
		return 0, err
	}
	if err := verifyGap(r.Objective, r.LowerBound, r.Gap); err != nil {
		return 0, err
	}
	var prices bound.Certificate
	claimed, err := unseal(oneSizeCertificate, r, assignment, r.LowerBound, func(from *wire.Reader) { prices = bound.ReadCertificate(from, in.Machines) })
	if err != nil {
		return 0, err
	}
	certified := prices.Value(in)
	if err := verifyCertified(certified, claimed, in.Sampled(), ledger.Disproves(in, r.Objective, certified)); err != nil {
		return 0, err
	}
	return min(certified, r.Objective), nil
}
