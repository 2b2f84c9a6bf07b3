package fleet

import (
	"cmp"
	"fmt"
	"math"

	"github.com/normlb/normlb/solver/internal/problem/tol"
	"github.com/normlb/normlb/solver/model"
)

// Check returns an error unless the jobs that a plan places keep every limit. It is the
// one judge of plans, and works in whole numbers.
func (f *Fleet) Check(plan []int32) error {
	if len(plan) != f.Jobs {
		return fmt.Errorf("the assignment has %d jobs, but the problem has %d", len(plan), f.Jobs)
	}
	held, tally := make([]int64, f.Machines*f.Dims), f.NewTally()
	for j, i := range plan {
		switch {
		case i == model.Unplaced:
			continue
		case i < 0 || int(i) >= f.Machines:
			return fmt.Errorf("job %d is on machine %d, which does not exist", j, i)
		case f.Pinned[j] && i != f.Home[j]:
			return fmt.Errorf("job %d is pinned, but is on machine %d", j, i)
		case !f.May(j, i):
			return fmt.Errorf("job %d is on machine %d, where it cannot run", j, i)
		}
		row, room := f.Row(held, i), f.Row(f.Room, f.Entry[i])
		for r, amount := range f.Least(j)[:f.Resources] {
			if row[r] += amount; row[r] > room[r] {
				return fmt.Errorf("machine %d has too little of resource %d for job %d and those before it", i, r, j)
			}
		}
		if rule := tally.Blocker(j, model.Unplaced, i, -1); rule >= 0 {
			return fmt.Errorf("job %d on machine %d is one too many for spread rule %d", j, i, f.Rules[rule].Spread)
		}
		tally.Add(j, i)
	}
	if row := tally.Overspent(); row != nil {
		return row.violation(f, plan)
	}
	return nil
}

// Held returns what the jobs of a plan take, by machine and dimension.
func (f *Fleet) Held(plan []int32) []int64 {
	held := make([]int64, f.Machines*f.Dims)
	var buffer Vector
	for j, i := range plan {
		if i >= 0 {
			Add(f.Row(held, i), f.Demand(j, f.Entry[i], &buffer), 1)
		}
	}
	return held
}

// Kept marks the machines that hold a job.
func (f *Fleet) Kept(plan []int32) []bool {
	kept := make([]bool, f.Machines)
	for _, i := range plan {
		if i >= 0 {
			kept[i] = true
		}
	}
	return kept
}

// Loads returns the machines' loads as they are reported. Where the cheapest machines
// are wanted, one that holds no job is gone, and has none.
func (f *Fleet) Loads(plan []int32) []float64 {
	loads := make([]float64, f.Machines)
	if f.Sized() {
		for i, e := range f.Entry {
			loads[i] = f.source.Machines[e].Load
		}
		for j, i := range plan {
			if i >= 0 {
				loads[i] += f.Size(j, f.Entry[i])
			}
		}
	} else {
		held := f.Held(plan)
		for i, e := range f.Entry {
			for _, r := range f.Loaded {
				if allocatable, used := f.supply(int(e), r); allocatable > 0 {
					loads[i] = max(loads[i], float64(used+held[i*f.Dims+r])/float64(allocatable))
				}
			}
		}
	}
	if f.Cheapest {
		for i, kept := range f.Kept(plan) {
			if !kept {
				loads[i] = 0
			}
		}
	}
	return loads
}

// KeptCounts returns how many machines of each entry hold a job.
func (f *Fleet) KeptCounts(plan []int32) []int {
	counts := make([]int, f.Entries)
	for i, kept := range f.Kept(plan) {
		if kept {
			counts[f.Entry[i]]++
		}
	}
	return counts
}

// Meets reports whether an objective meets the target, forgiving the rounding of its sums.
func (f *Fleet) Meets(objective float64) bool { return objective <= f.Target*(1+tol.Tie) }

// Score is what plans are ranked by.
type Score struct {
	Unplaced  int
	Objective float64
	// Value is what the question asks to minimize: the objective, or the price of the
	// machines kept. It is +Inf if a job is unplaced or the target is missed.
	Value float64
	// Cost is the price of the machines kept, where the cheapest are wanted.
	Cost float64
}

// Worst is the score of no plan at all.
func Worst() Score { return Score{Unplaced: math.MaxInt, Objective: math.Inf(1), Value: math.Inf(1)} }

// Score values a plan that passes Check.
func (f *Fleet) Score(plan []int32) Score {
	loads := f.Loads(plan)
	s := Score{Objective: f.Objective.Value(loads), Value: math.Inf(1)}
	for _, i := range plan {
		if i < 0 {
			s.Unplaced++
		}
	}
	value := s.Objective
	if f.Cheapest {
		for e, count := range f.KeptCounts(plan) {
			s.Cost += float64(count) * f.Price[e]
		}
		assured := s.Objective
		if f.Objective.Sampled() {
			estimate, halfWidth := f.Objective.Estimate(loads)
			assured = estimate + halfWidth
		}
		if value = s.Cost; !f.Meets(assured) {
			value = math.Inf(1)
		}
	}
	if s.Unplaced == 0 {
		s.Value = value
	}
	return s
}

// Compare ranks by the jobs left out, then by value, then by objective.
func (s Score) Compare(other Score) int {
	return cmp.Or(cmp.Compare(s.Unplaced, other.Unplaced), compareSums(s.Value, other.Value), cmp.Compare(s.Objective, other.Objective))
}

func compareSums(a, b float64) int {
	if max(a, b) <= min(a, b)*(1+tol.Tie) {
		return 0
	}
	return cmp.Compare(a, b)
}
