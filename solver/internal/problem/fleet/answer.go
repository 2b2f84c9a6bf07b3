package fleet

import (
	"errors"
	"fmt"
	"slices"

	"github.com/normlb/normlb/solver/model"
)

// Answer is a plan in the terms of package model, which knows of no placeholders.
type Answer struct {
	Assignment []int32
	// Empty lists the machines that are kept though they hold no job.
	Empty []int32
	// Fallback is nil unless the fleet has a Survive and all jobs are placed.
	Fallback []int32
}

var errKeptTooFew = errors.New("the plan drops a machine that a rule keeps")

// Answer translates a plan that passes Check.
func (f *Fleet) Answer(plan []int32) Answer {
	a := Answer{Assignment: slices.Clone(plan[:f.Given])}
	holding := f.Kept(a.Assignment)
	for i, kept := range f.Kept(plan) {
		if kept && !holding[i] {
			a.Empty = append(a.Empty, int32(i))
		}
	}
	if f.Survive != nil && !slices.Contains(a.Assignment, model.Unplaced) {
		a.Fallback = make([]int32, f.Given)
		for j := range a.Fallback {
			if a.Fallback[j] = f.Fallback(plan, j); f.Confined(j) {
				a.Fallback[j] = model.Confined
			}
		}
	}
	return a
}

// Judge checks an answer, and returns a plan for it with the machines that it keeps. Those may be
// more than the plan names, since an answer need not say which rule keeps a machine.
func (f *Fleet) Judge(a Answer) (plan []int32, kept []bool, err error) {
	if len(a.Assignment) != f.Given {
		return nil, nil, fmt.Errorf("the assignment has %d jobs, but the problem has %d", len(a.Assignment), f.Given)
	}
	if j := slices.IndexFunc(a.Assignment, func(i int32) bool { return int(i) >= f.Machines }); j >= 0 {
		return nil, nil, fmt.Errorf("job %d is on machine %d, which does not exist", j, a.Assignment[j])
	}
	kept = f.Kept(a.Assignment)
	for _, i := range a.Empty {
		if i < 0 || int(i) >= f.Machines || kept[i] || !f.Cheapest {
			return nil, nil, fmt.Errorf("machine %d is said to be kept though empty, which it cannot be", i)
		}
		kept[i] = true
	}
	plan = filled(a.Assignment, f.Jobs, model.Unplaced)
	f.PlacePlaceholders(plan, func(i int32) bool { return kept[i] })
	if plan, err = f.withFallbacks(plan, a.Fallback); err == nil {
		err = f.Check(plan)
	}
	if err != nil {
		return nil, nil, err
	}
	switch at := slices.IndexFunc(plan, func(i int32) bool { return i >= 0 && !kept[i] }); {
	case at >= f.Jobs:
		return nil, nil, fmt.Errorf("the fallback of job %d is machine %d, which is not kept", at-f.Jobs, plan[at])
	case at >= 0 && !slices.Contains(a.Assignment, model.Unplaced): // without a plan, no machines are chosen
		return nil, nil, errKeptTooFew
	}
	return plan, kept, nil
}

func (f *Fleet) withFallbacks(plan, fallback []int32) ([]int32, error) {
	if wanted := f.Survive != nil && !slices.Contains(plan, model.Unplaced); !wanted && fallback == nil {
		return plan, nil
	} else if !wanted || len(fallback) != f.Given {
		return nil, fmt.Errorf("the result has %d fallbacks, which is not what the problem asks for", len(fallback))
	}
	for j, i := range fallback {
		if (i == model.Confined) != f.Confined(j) {
			return nil, fmt.Errorf("whether job %d needs a fallback is not as the result says", j)
		}
		if i == model.Confined {
			i = model.Unplaced
		}
		plan = append(plan, i)
	}
	return plan, nil
}
