package solver

import (
	"github.com/normlb/normlb/solver/internal/direct/sizing"
	"github.com/normlb/normlb/solver/internal/problem/fleet"
	"github.com/normlb/normlb/solver/model"
	"github.com/normlb/normlb/solver/norm"
)

// task is a checked problem with complete options.
type task struct {
	Options
	// question is nil unless the problem asks for the fewest machines of one entry.
	question *sizing.Question
	// target is nil unless the problem has an objective to reach.
	target *float64
	// cheapest means that the problem asks for the cheapest machines, so that values are costs.
	cheapest bool
	subject  subject
}

func newTask(p *model.Problem, o Options) (*task, error) {
	o, err := o.complete()
	if err != nil {
		return nil, err
	}
	t := &task{Options: o}
	if fleet.Concerns(p) {
		t.subject, err = newLimited(t, p)
	} else {
		t.subject, err = newOneSize(t, p)
	}
	if err != nil {
		return nil, err
	}
	if _, budgets := p.Norm.(norm.Budgets); budgets {
		t.target = new(1.0)
	}
	if c := p.Capacity; c != nil {
		if t.target, t.cheapest = &c.Target, c.Entry == model.AnyEntry; !t.cheapest {
			t.question, err = newQuestion(p)
		}
	}
	return t, err
}

// stopGap returns the gap at which a run ends.
func (t *task) stopGap() float64 {
	if t.Algorithm == Auto {
		return t.TargetGap
	}
	return t.guarantee(t.subject.identical())
}

// slack is subject.slack for the value that the question asks to minimize.
func (t *task) slack(s subject, value, tolerance float64) float64 {
	if t.cheapest {
		return tolerance
	}
	return s.slack(value, tolerance)
}
