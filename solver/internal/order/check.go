package order

import (
	"errors"
	"fmt"
	"slices"

	"github.com/normlb/normlb/solver/internal/problem/instance"
	"github.com/normlb/normlb/solver/model"
)

// check refuses what the package would index out of range.
func check(p *model.Problem, assignment []int32) error {
	if err := instance.CheckShape(p); err != nil {
		return err
	}
	jobs, machines := p.JobCount(), p.MachineCount()
	if len(assignment) != jobs {
		return fmt.Errorf("the assignment has %d jobs, but the problem has %d", len(assignment), jobs)
	}
	for j, i := range assignment {
		if i != model.Unplaced && (i < 0 || int(i) >= machines) {
			return fmt.Errorf("job %d is on machine %d, which does not exist", j, i)
		}
	}
	l := p.Limits
	if l == nil {
		return nil
	}
	cells := len(p.Machines) * l.Resources
	if len(l.Requests) != jobs*l.Resources || len(l.Allocatable) != cells || l.Used != nil && len(l.Used) != cells ||
		slices.ContainsFunc(l.Scopes, func(scope []int32) bool { return len(scope) != len(p.Machines) }) {
		return errors.New("the limits do not match the problem: give each job and each entry one row")
	}
	for k, rule := range l.Spread {
		if rule.Scope < model.PerMachine || rule.Scope >= len(l.Scopes) ||
			slices.ContainsFunc(rule.Jobs, func(j int32) bool { return j < 0 || int(j) >= jobs }) {
			return fmt.Errorf("rule %d of spread names a job or a scope that does not exist", k)
		}
	}
	return nil
}
