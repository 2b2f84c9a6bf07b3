package fleet

import (
	"cmp"
	"math"

	"github.com/normlb/normlb/solver/internal/problem/tol"
)

// Score is what plans are ranked by.
type Score struct {
	// Unplaced counts the jobs that have no machine, and Evicted those of them that run today
	// and may stay.
	Unplaced, Evicted int
	// Objective is that of the machines on which the target holds: all that are kept, or the receivers.
	Objective float64
	// Missed means that the objective misses the target of the cheapest machines.
	Missed bool
	// Exposed counts the jobs that need a fallback and have none.
	Exposed int
	// Value is what the question asks to minimize: the objective, or the price of the machines
	// kept. It is +Inf if a job is unplaced or exposed, or the target is missed.
	Value float64
	// Cost is the price of the machines kept, where the cheapest are wanted.
	Cost     float64
	MoveCost int64

	cheapest bool
}

// Worst is the score of no plan at all.
func Worst() Score {
	return Score{Unplaced: math.MaxInt, Evicted: math.MaxInt, Objective: math.Inf(1), Value: math.Inf(1)}
}

// Score values a plan that passes Check.
func (f *Fleet) Score(plan []int32) Score { return f.ScoreOn(plan, f.Kept(plan)) }

// ScoreOn is Score with the given machines kept, among which are those that the plan names.
func (f *Fleet) ScoreOn(plan []int32, kept []bool) Score {
	loads := f.judgedLoads(plan, kept)
	objective := f.Objective.Value(loads)
	assured := objective
	if f.Cheapest && f.Objective.Sampled() {
		estimate, halfWidth := f.Objective.Estimate(loads)
		assured = estimate + halfWidth
	}
	s := Score{Objective: objective, Missed: f.Cheapest && !f.Meets(assured), Exposed: f.exposed(plan), MoveCost: f.MoveCost(plan)}
	for j, i := range plan[:f.Jobs] {
		if i < 0 {
			if s.Unplaced++; f.Home[j] >= 0 {
				s.Evicted++
			}
		}
	}
	return f.valued(s, kept)
}

// Floor returns a score that no plan beats which adds jobs to this one, leaves out those that
// partial counts, and has its cost of moves. It also returns the work done.
func (f *Fleet) Floor(plan []int32, partial Score) (floor Score, work int) {
	kept := f.Kept(plan)
	loads := f.judgedLoads(plan, kept)
	if partial.Objective = f.Objective.Floor(loads); f.Objective.Poisson {
		partial.Objective *= 1 - tol.Margin
	}
	partial.Missed = f.Cheapest && !f.Meets(partial.Objective*(1-f.Slack(partial.Objective, tol.Noise)))
	return f.valued(partial, kept), 200 + 8*f.Jobs + 10*f.Machines*f.Dims + f.Objective.FloorWork(loads)
}

// valued adds the cost and the value to a score.
func (f *Fleet) valued(s Score, kept []bool) Score {
	s.Value, s.cheapest = s.Objective, f.Cheapest
	if f.Cheapest {
		for e, count := range f.CountByEntry(kept) {
			s.Cost += float64(count) * f.Price[e]
		}
		s.Value = s.Cost
	}
	if s.Unplaced > 0 || s.Missed || s.Exposed > 0 {
		s.Value = math.Inf(1)
	}
	return s
}

// judgedLoads returns the loads of the machines on which the target holds, and 0 for the others.
func (f *Fleet) judgedLoads(plan []int32, kept []bool) []float64 {
	if f.Receivers {
		kept = make([]bool, f.Machines)
		for j, i := range plan[:f.Given] {
			if i >= 0 && f.Guest(j, i) {
				kept[i] = true
			}
		}
	}
	return f.LoadsOn(plan, kept)
}

// Guest reports whether job j makes a receiver of machine i.
func (f *Fleet) Guest(j int, i int32) bool { return i != f.Home[j] && !f.Placeholder(j) }

// Compare ranks first by the jobs left out, where a running job never gives way to new ones.
// Plans for the cheapest machines that meet the target come next: by exposed jobs, cost, and the
// cost of moves. All others are ranked by their objective.
func (s Score) Compare(other Score) int {
	if order := cmp.Or(cmp.Compare(s.Evicted, other.Evicted), cmp.Compare(s.Unplaced, other.Unplaced)); order != 0 {
		return order
	}
	if s.cheapest && s.Unplaced == 0 {
		switch {
		case s.Missed && !other.Missed:
			return 1
		case !s.Missed && other.Missed:
			return -1
		case !s.Missed:
			return cmp.Or(cmp.Compare(s.Exposed, other.Exposed), compareSums(s.Cost, other.Cost),
				cmp.Compare(s.MoveCost, other.MoveCost), cmp.Compare(s.Objective, other.Objective))
		}
	}
	if s.Exposed != other.Exposed && compareSums(s.Objective, other.Objective) == 0 {
		return cmp.Compare(s.Exposed, other.Exposed)
	}
	return cmp.Compare(s.Objective, other.Objective)
}

func compareSums(a, b float64) int {
	if max(a, b) <= min(a, b)*(1+tol.Tie) {
		return 0
	}
	return cmp.Compare(a, b)
}

// Meets reports whether an objective meets the target. It forgives the rounding of sums, but
// never a whole unit of size, nor of a resource.
func (f *Fleet) Meets(objective float64) bool { return objective <= f.Target*(1+f.targetSlack()) }

func (f *Fleet) targetSlack() float64 {
	if f.Makespan() && !f.Sized() && f.Objective.LoadCost == nil {
		return 4 * tol.Noise // a share is one division of two exact sums
	}
	if f.Whole(f.Target) {
		return f.Slack(f.Target, tol.Noise)
	}
	return tol.Tie
}

// TargetLevel returns a load up to which a makespan surely meets the target.
func (f *Fleet) TargetLevel() float64 {
	if f.targetSlack() < tol.Tie {
		return f.Level() / (1 + tol.Tie)
	}
	return f.Level() * (1 - tol.Tie/2)
}

// Whole reports whether objectives up to value are whole numbers that are computed without any
// rounding.
func (f *Fleet) Whole(value float64) bool { return f.step.Whole(value) }

// Slack returns a relative tolerance for an objective near value: the given one, or less where
// that would confuse two whole numbers.
func (f *Fleet) Slack(value, tolerance float64) float64 { return f.step.Slack(value, tolerance) }
