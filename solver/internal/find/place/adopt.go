package place

import (
	"math"
	"slices"

	"github.com/normlb/normlb/solver/model"
)

// Adopt repairs and offers a draft, which may break limits and leave jobs out. No load is
// to exceed level. Unless machines is nil, those are the ones to use.
func (s *Search) Adopt(draft, machines []int32, level float64, patience int) {
	s = s.aside()
	s.load(draft)
	s.resetWeights()
	s.setLevel(min(level, s.f.TargetLevel()))
	if machines == nil {
		s.openAll()
	} else {
		s.openOnly(machines)
	}
	if s.f.Cheapest && !s.f.Makespan() {
		s.aimAt(s.f.Target)
	}
	s.poolRest()
	if s.repair(patience) != repaired && !s.f.Cheapest {
		s.setLevel(math.Inf(1))
		s.beginRepair()
		s.repair(patience / 4)
	}
	s.finishDraft(patience)
}

// MoveTo offers a plan on the given machines, and on further ones where it needs them. Jobs start
// at their homes, so that few move.
func (s *Search) MoveTo(machines []int32, patience int) {
	s = s.aside()
	f := s.f
	s.clear()
	s.resetWeights()
	s.setLevel(f.TargetLevel())
	s.openOnly(machines)
	for _, i := range machines {
		s.spares.add(i)
	}
	if !f.Makespan() {
		s.aimAt(f.Target)
	}
	for _, j := range slices.Backward(f.LargestFirst()) {
		if home := f.Home[j]; home >= 0 && s.open.has(home) && s.fits(j, home) {
			s.move(j, home)
		}
	}
	s.poolRest()
	if s.repair(patience) == repaired && f.Survive != nil {
		if fallback := s.makeRoom(fallbackTerms{spare: s.spares.has, exposed: math.MaxInt, patience: patience / 4}); fallback != nil {
			s.failover.accept(fallback)
		} else {
			s.setLevel(f.TargetLevel())
		}
	}
	s.finishDraft(patience)
}

// finishDraft offers what the repair has left, and goes on by annealing where that may help.
func (s *Search) finishDraft(patience int) {
	s.makeFeasible()
	if !s.f.Makespan() && s.faults() == 0 && !slices.Contains(s.at, model.Unplaced) {
		if s.f.Cheapest {
			s.setLevel(s.f.TargetLevel())
		}
		s.anneal(patience, coldStart)
	}
}
