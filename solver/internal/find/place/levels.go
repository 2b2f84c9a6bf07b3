package place

import (
	"math"

	"github.com/normlb/normlb/solver/internal/problem/tol"
)

// setLevel limits all machines to one load.
func (s *Search) setLevel(level float64) {
	s.level = level
	for i := range int32(s.f.Machines) {
		s.limitTo(i, level)
	}
}

// limitTo limits machine i to a load. Pinned jobs never put a machine over its limit.
func (s *Search) limitTo(i int32, level float64) {
	f := s.f
	limit, fixed, room := s.row(s.limit, i), s.row(f.Fixed, i), f.Row(f.Room, f.Entry[i])
	f.Limit(limit, f.Entry[i], level)
	copy(s.row(s.room, i), room)
	s.usable[i] = true
	for r := range limit {
		if limit[r] < fixed[r] && !f.Receivers {
			limit[r], s.usable[i] = min(fixed[r], room[r]), false
		}
	}
	s.review(i)
	s.work += 30 * s.dims
}

// aimAt gives each open machine a level, such that the objective is at most the given one if all
// keep to theirs. That lets the repair, which packs far better than annealing, work under any norm.
//
// The levels are equal, which is best for many machines under an ordered norm. Under ℓp a machine's
// level grows with its size to the power 1/(p-1), as at the fractional optimum. No level is below the
// load of what cannot move, nor above that of a full machine.
func (s *Search) aimAt(objective float64) {
	f := s.f
	if s.setLevel(f.Ceiling(objective)); f.Makespan() {
		return
	}
	exponent := 0.0
	if power, ok := f.Objective.Form.Power(); ok {
		exponent = min(4, 1/(power.P-1))
	}
	machines := s.open.items
	shape, least, most := make([]float64, len(machines)), make([]float64, len(machines)), make([]float64, len(machines))
	smallest := math.Inf(1)
	for k, i := range machines {
		shape[k] = math.Pow(s.size(i), exponent)
		least[k], most[k] = f.Load(f.Entry[i], s.row(f.Fixed, i)), f.Load(f.Entry[i], s.row(s.limit, i))
		smallest = min(smallest, shape[k])
	}
	loads := make([]float64, f.Machines)
	level := func(k int, scale float64) float64 { return max(least[k], min(most[k], scale*shape[k])) }
	low, high := 0.0, s.level/smallest
	for step := 0; step < 64 && high-low > levelPrecision*high; step++ {
		middle := (low + high) / 2
		for k, i := range machines {
			loads[i] = level(k, middle)
		}
		if s.work += f.Objective.ValueWork(loads) / 2; f.Objective.Value(loads) <= objective {
			low = middle
		} else {
			high = middle
		}
	}
	for k, i := range machines {
		// A round level, such as a third of a whole budget, must not be missed by the bisection.
		s.limitTo(i, level(k, high)*(1-tol.Tie))
		s.usable[i] = true
	}
}

// levelPrecision is how far, relatively, the levels of aimAt may be too high. A plan fills hardly any
// machine to its very level, so that is rarely noticed.
const levelPrecision = 1e-4

// size returns how much work a load of 1 is on machine i, in a unit that all machines share.
func (s *Search) size(i int32) float64 {
	f, size := s.f, 0.0
	for _, r := range f.Loaded {
		if rate := f.Rate[int(f.Entry[i])*s.dims+r]; rate > 0 {
			size += s.scarcity[r] / rate
		}
	}
	return max(size, 1e-9)
}
