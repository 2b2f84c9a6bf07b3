package solver

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/direct/sizing"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/problem/instance"
	"github.com/normlb/normlb/solver/model"
)

// Verify rechecks a result without solving: the assignment and every limit, the objective, the
// gap and the certificate. It checks Loads, CurrentObjective and Target where they are set.
//
// It returns the lower bound that the certificate alone supports: on the cost for
// model.AnyEntry, or else on the objective. That is +Inf where it proves that the
// question has no answer. The result's own bound may be higher, where a search proved
// more than prices can.
func Verify(p *model.Problem, r *Result) (certified float64, err error) {
	t, err := newTask(p, Options{})
	if err != nil {
		return 0, err
	}
	if r == nil {
		return 0, errors.New("there is no result to verify")
	}
	s, r, err := t.narrow(r)
	if err != nil {
		return 0, err
	}
	score, err := s.verify(r)
	if err == nil {
		err = firstError(t.verifyTarget(s, r, score), verifyCurrent(s, r))
	}
	if err != nil {
		return 0, err
	}
	c, claimed, err := t.unseal(s, r)
	if err != nil {
		return 0, err
	}
	switch proof := s.prove(c); {
	case proof.Value < claimed && (math.IsInf(claimed, 1) || !near(claimed, proof.Value)) && !s.sampled():
		return 0, fmt.Errorf("the certificate claims the bound %v, but for this problem it proves only %v", claimed, proof.Value)
	case s.disproves(score, proof):
		return 0, fmt.Errorf("the certificate gives the bound %v, which the assignment disproves", proof.Value)
	case r.NoPlan != nil && !proof.NoPlan:
		return 0, nil
	default:
		return min(proof.Value, score.Value), nil
	}
}

// narrow is the reverse of addCapacity. It returns the problem with the result's count of machines,
// and the result in their numbers.
func (t *task) narrow(r *Result) (subject, *Result, error) {
	if t.question == nil {
		return t.subject, r, nil
	}
	if r.Capacity == nil {
		return nil, nil, errors.New("the problem asks for a capacity, but the result has none")
	}
	s, err := t.at(r.Capacity.Count)
	if err != nil {
		return nil, nil, err
	}
	narrowed, cut := *r, t.cut(r.Capacity.Count)
	narrowed.Assignment = instance.Renumber(r.Assignment, cut.Narrow)
	if r.Loads != nil {
		if len(r.Loads) != t.subject.machines() {
			return nil, nil, fmt.Errorf("there are %d loads for %d machines", len(r.Loads), t.subject.machines())
		}
		if k := slices.IndexFunc(r.Loads[cut.From:cut.To], func(load float64) bool { return load != 0 }); k >= 0 {
			return nil, nil, fmt.Errorf("machine %d is said to have a load, but the count leaves it out", int(cut.From)+k)
		}
		narrowed.Loads = slices.Concat(r.Loads[:cut.From], r.Loads[cut.To:])
	}
	return s, &narrowed, nil
}

func firstError(errs ...error) error { return cmp.Or(errs...) }

func verifyLoads(r *Result, loads []float64) error {
	if r.Loads != nil && len(r.Loads) != len(loads) {
		return fmt.Errorf("there are %d loads for %d machines", len(r.Loads), len(loads))
	}
	for i, load := range r.Loads {
		if !near(loads[i], load) {
			return fmt.Errorf("machine %d is said to have the load %v, but its jobs give %v", i, load, loads[i])
		}
	}
	return nil
}

// verifyObjective lets two 99% intervals overlap, since another build may draw other samples.
func verifyObjective(s subject, r *Result, objective, halfWidth float64) error {
	if !(math.Abs(objective-r.Objective) <= 2*halfWidth) && !sameObjective(s, objective, r.Objective) {
		return fmt.Errorf("the objective is said to be %v, but the assignment has %v", r.Objective, objective)
	}
	if !(r.LowerBound <= r.Objective) {
		return fmt.Errorf("the lower bound %v is above the objective %v", r.LowerBound, r.Objective)
	}
	return nil
}

func verifyGap(value, lower, claimed float64) error {
	if gap := gapOf(value, lower); !near(1+gap, 1+claimed) {
		return fmt.Errorf("the gap is said to be %v, but the objective and the bound give %v", claimed, gap)
	}
	return nil
}

func verifyCurrent(s subject, r *Result) error {
	if r.CurrentObjective == nil {
		return nil
	}
	switch current, halfWidth := s.currentObjective(); {
	case current == nil:
		return errors.New("the result has a current objective, but not every job can stay where it runs")
	case !(math.Abs(*current-*r.CurrentObjective) <= 2*halfWidth) && !sameObjective(s, *current, *r.CurrentObjective):
		return fmt.Errorf("the current objective is said to be %v, but staying put has %v", *r.CurrentObjective, *current)
	}
	return nil
}

// verifyTarget checks the verdict as far as the plan and the bound settle it. For a sampled
// objective they do not settle that the target is met, since that takes the whole interval.
func (t *task) verifyTarget(s subject, r *Result, score ledger.Score) error {
	if r.Target == "" {
		return nil
	}
	if t.target == nil {
		return fmt.Errorf("the verdict is %s, but the problem has no target", r.Target)
	}
	met := r.NoPlan == nil && sizing.Meets(r.Objective, *t.target)
	if t.cheapest { // the score's objective is that of the machines on which the target holds
		met = r.NoPlan == nil && score.Exposed == 0 && (!score.Missed || (s.sampled() && met))
	}
	switch {
	case r.Target == Met && !met:
		return fmt.Errorf("the target %v is said to be met, but the assignment misses it", *t.target)
	case r.Target != Met && met && !s.sampled():
		return fmt.Errorf("the verdict is %s, but the assignment meets the target %v", r.Target, *t.target)
	case r.Target == Infeasible && t.question != nil && r.Capacity.AtLeast <= t.question.Most():
		return fmt.Errorf("the target is said to be out of reach, but only counts below %d are ruled out", r.Capacity.AtLeast)
	case r.Target == Infeasible && t.question == nil && !t.cheapest && sizing.Meets(r.bound(), *t.target):
		return fmt.Errorf("the target %v is said to be out of reach, but the lower bound is only %v", *t.target, r.LowerBound)
	}
	return nil
}
