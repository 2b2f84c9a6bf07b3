package solver

import (
	"fmt"
	"math"

	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/problem/tol"
	"github.com/normlb/normlb/solver/model"
)

// CheckReport returns an error if r does not belong to the problem, if its assignment is
// broken or breaks a limit, or if its objective is not that of the assignment.
func CheckReport(p *model.Problem, o Options, r Report) error {
	t, err := newTask(p, o)
	if err != nil {
		return err
	}
	_, err = t.admit(r)
	return err
}

// admit checks a report from outside, and returns it with its plan scored anew.
func (t *task) admit(r Report) (Report, error) {
	if r.Index < 0 || r.Index >= t.Workers || len(r.slabBounds) != t.Workers || len(r.tallies) > t.Workers {
		return r, fmt.Errorf("report %d is not from a run with %d workers", r.Index, t.Workers)
	}
	switch r.StopReason {
	case "", Optimal, TargetGap, GuaranteeMet, TimeLimit, EffortLimit, Interrupted, Exhausted:
	default:
		return r, fmt.Errorf("report %d has an unknown stop reason", r.Index)
	}
	if t.question != nil && r.shared != (ledger.Shared{}) { // they would outlast their count of machines
		return r, fmt.Errorf("report %d has boxes or prices to share, which a search over counts has not", r.Index)
	}
	if codecOf(r.certificate) != codecOf(t.subject.emptyCertificate()) {
		return r, fmt.Errorf("report %d is for another problem: only one of the two has limits", r.Index)
	}
	s, err := t.at(r.count)
	if err != nil {
		return r, fmt.Errorf("report %d: %w", r.Index, err)
	}
	score, err := s.score(r.plan)
	switch claimed := r.score; {
	case err != nil:
		return r, fmt.Errorf("report %d: %w", r.Index, err)
	case r.machines != s.machines() || !s.suits(r.certificate):
		return r, fmt.Errorf("report %d is for other machines", r.Index)
	case score.Unplaced != claimed.Unplaced:
		return r, fmt.Errorf("report %d claims %d jobs unplaced, but its assignment has %d", r.Index, claimed.Unplaced, score.Unplaced)
	case !t.sameValue(s, shownValue(score), r.Objective) || !t.sameValue(s, score.Value, claimed.Value) || !sameObjective(s, score.Objective, claimed.Objective):
		return r, fmt.Errorf("report %d claims the objective %v, but its assignment has %v", r.Index, r.Objective, shownValue(score))
	case !(r.LowerBound >= 0) || r.LowerBound > r.Objective:
		return r, fmt.Errorf("report %d claims the lower bound %v with the objective %v", r.Index, r.LowerBound, r.Objective)
	}
	r.score = score
	return r, nil
}

func (t *task) admitAll(reports []Report) ([]Report, error) {
	admitted := make([]Report, len(reports))
	for k, r := range reports {
		var err error
		if admitted[k], err = t.admit(r); err != nil {
			return nil, err
		}
	}
	return admitted, nil
}

// near allows for arithmetic that differs between builds and processors.
func near(a, b float64) bool { return within(a, b, tol.Exact) }

// sameObjective is near, but tells whole numbers apart.
func sameObjective(s subject, objective, claimed float64) bool {
	return within(objective, claimed, s.slack(objective, tol.Exact))
}

func (t *task) sameValue(s subject, value, claimed float64) bool {
	return within(value, claimed, t.slack(s, value, tol.Exact))
}

func within(a, b, tolerance float64) bool {
	return a == b || (!math.IsInf(a, 0) && math.Abs(a-b) <= tolerance*math.Abs(a))
}
