package solver

import (
	"fmt"
	"math"

	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/problem/instance"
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
	return t.check(r)
}

func (t *task) check(r Report) error {
	if r.Index < 0 || r.Index >= t.Workers || len(r.slabBounds) != t.Workers || len(r.tallies) > t.Workers {
		return fmt.Errorf("report %d is not from a run with %d workers", r.Index, t.Workers)
	}
	switch r.StopReason {
	case "", Optimal, TargetGap, GuaranteeMet, TimeLimit, EffortLimit, Interrupted, Exhausted:
	default:
		return fmt.Errorf("report %d has an unknown stop reason", r.Index)
	}
	if err := t.checkCount(r.count); err != nil {
		return fmt.Errorf("report %d: %w", r.Index, err)
	}
	if t.question != nil && r.shared != (ledger.Shared{}) { // they would outlast their count of machines
		return fmt.Errorf("report %d has boxes or prices to share, which a search over counts has not", r.Index)
	}
	if err := t.subject.check(r); err != nil {
		return err
	}
	if !(r.LowerBound >= 0) || r.LowerBound > r.Objective {
		return fmt.Errorf("report %d claims the lower bound %v with the objective %v", r.Index, r.LowerBound, r.Objective)
	}
	return nil
}

// near allows for arithmetic that differs between builds and processors.
func near(a, b float64) bool {
	return math.Abs(a-b) <= tol.Exact*math.Abs(a)
}

// sameObjective is near, but tells whole numbers apart.
func sameObjective(in *instance.Instance, value, claimed float64) bool {
	return math.Abs(value-claimed) <= value*in.Slack(value, tol.Exact)
}

func (t *task) checkAll(reports []Report) error {
	for _, report := range reports {
		if err := t.check(report); err != nil {
			return err
		}
	}
	return nil
}
