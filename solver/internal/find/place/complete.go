package place

import (
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/problem/fleet"
	"github.com/normlb/normlb/solver/model"
)

// Complete looks for a plan that places all jobs and, for the cheapest machines under a
// makespan, meets the target. It goes on where its last turn ended.
func (s *Search) Complete() {
	level := math.Inf(1)
	if s.f.Cheapest && s.book.Score().Unplaced == 0 {
		level = s.f.TargetLevel()
	}
	if !s.repairing.completing || s.level != level {
		s.restart()
		s.setLevel(level)
		s.openUsable()
		s.poolRest()
	}
	s.repairing.completing = true
	const firstPatience = 20_000_000
	for m := &s.repairing.melting; s.melt(); {
		switch s.repair(firstPatience + m.total/4) {
		case repaired:
			s.offer()
			s.repairing.completing = false
			return
		case interrupted:
			return
		case stalled:
			m.total = max(firstPatience, 3*m.total)
			m.left = m.total
			s.resetWeights()
		}
	}
}

// openUsable opens all machines but those that could not be kept, which it empties.
func (s *Search) openUsable() {
	for i := range int32(s.f.Machines) {
		if s.usable[i] || !s.f.Cheapest || s.f.Anchored[i] {
			s.open.add(i)
		} else {
			s.shut(i)
		}
	}
}

// shut closes machine i, and sends its jobs to the pool, which yields the largest first.
func (s *Search) shut(i int32) {
	s.open.put(i, false)
	jobs := slices.Clone(s.on[i])
	slices.SortFunc(jobs, func(a, b int32) int {
		if d := s.bulk(a) - s.bulk(b); d != 0 {
			return int(math.Copysign(1, d))
		}
		return int(a - b)
	})
	for _, j := range jobs {
		s.move(j, model.Unplaced)
	}
}

// PlaceMore places as many jobs as it can where not all fit. Each job's repair ends after
// patience work without progress.
func (s *Search) PlaceMore(patience int) {
	unfinished := s
	s = s.aside()
	s.openAll()
	s.setLevel(math.Inf(1))
	if unfinished.repairing.completing {
		s.load(unfinished.at)
		s.makeFeasible()
	}
	smallestFirst := slices.Clone(s.f.LargestFirst())
	slices.Reverse(smallestFirst)
	// Jobs that run today go first, since they never give way to new ones.
	slices.SortStableFunc(smallestFirst, func(a, b int32) int { return int(min(0, s.f.Home[b]) - min(0, s.f.Home[a])) })
	if !s.repairing.triedSmallest {
		s.repairing.triedSmallest = true
		s.clear()
		s.keepHome()
		s.placeAll(smallestFirst)
		s.offer()
	}
	s.restart()
	defer s.offer()
	failed, failures := map[int32]bool{}, 0
	const mostFailures = 8
	for _, j := range smallestFirst {
		if kind := s.f.Kinds().Part[j]; s.at[j] < 0 && !failed[kind] && s.fitsAloneOn(j, s.f.Fixed) {
			s.journal.begin()
			s.move(j, model.Unplaced)
			s.beginRepair()
			result := s.repair(patience)
			if result != repaired {
				s.rollBack()
				failed[kind], failures = true, failures+1
			}
			if s.journal.commit(); result == interrupted || failures == mostFailures {
				return
			}
		}
	}
}

// fitsAloneOn reports whether some machine would take job j if it held only what cannot move.
func (s *Search) fitsAloneOn(j int32, fixed []int64) bool {
	var buffer fleet.Vector
	for i := range s.partners(j) {
		if fleet.Within(s.row(fixed, i), s.f.Demand(int(j), s.f.Entry[i], &buffer), s.row(s.limit, i)) {
			return true
		}
	}
	return false
}
