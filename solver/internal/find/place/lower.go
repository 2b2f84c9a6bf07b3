package place

import (
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/problem/tol"
)

// lowering is what Lower keeps between its turns.
type lowering struct {
	active bool
	// ambition is the part of the way from the best makespan to its bound that an attempt takes.
	ambition float64
	patience int
	// Under another norm than the makespan, a plan within levels is better than the levels themselves.
	// So the descent is of those: aimed is the objective of the present ones, and reached that of the last
	// ones that were met.
	aimed, reached float64
}

// Lower lowers the objective by repairing to one level after another. The level is bold
// after a success, and modest after a failure.
func (s *Search) Lower() {
	const boldest, firstPatience = 0.5, 1_000_000
	l := &s.lowering
	if l.patience == 0 {
		l.ambition, l.patience = boldest, firstPatience
	}
	for s.goOn() && s.book.Score().Objective > 0 {
		if !l.active || (s.f.Makespan() && s.book.Score().Compare(s.known) < 0) {
			s.restart()
			if l.reached == 0 {
				loads := s.f.Loads(s.at)
				l.reached = s.f.Objective.Value(slices.Repeat([]float64{slices.Max(loads)}, len(loads)))
			}
			s.aim()
		}
		switch s.repair(l.patience) {
		case interrupted:
			return
		case repaired:
			l.ambition, l.reached = min(boldest, 2*l.ambition), l.aimed
			if !s.offer() && s.f.Makespan() && s.known == s.book.Score() {
				l.active = false
				return // the loads that remain are those of pinned jobs
			}
		case stalled:
			l.ambition, l.patience = max(tol.Exact, l.ambition/3), l.patience+l.patience/4
			if s.f.Limited() {
				s.restart()
			}
		}
		s.aim()
	}
}

func (s *Search) aim() {
	best, least := s.book.Score().Objective, s.book.Proof().Value
	if !s.f.Makespan() {
		best = s.lowering.reached
	}
	if s.f.Cheapest {
		least = s.f.Target
	}
	if math.IsInf(least, 1) || least > best {
		least = 0
	}
	objective := min(best-s.lowering.ambition*(best-least), best*(1-tol.Margin))
	s.lowering.aimed = objective
	s.setLevel(s.f.Ceiling(objective))
	if s.openUsable(); !s.f.Makespan() {
		s.aimAt(objective)
	}
	s.beginRepair()
	s.lowering.active = true
}

// Gather seeks to meet the target on fewer machines. That helps under a norm that counts the load
// which a machine has of its own. It empties one after another while the objective does not rise.
func (s *Search) Gather(patience int) {
	s = s.aside()
	f := s.f
	s.restart()
	s.setLevel(math.Inf(1))
	s.openOnly(nil)
	objective := s.book.Score().Objective
	for _, i := range slices.Clone(s.open.items) {
		if f.Anchored[i] || !s.book.Score().Missed || f.Load(f.Entry[i], s.row(f.Fixed, i)) == 0 {
			continue
		}
		s.journal.begin()
		s.shut(i)
		s.resetWeights()
		result := s.repair(patience)
		if s.work += 50 * f.Jobs; result == repaired {
			if now := f.Score(s.at).Objective; now <= objective {
				objective = now
				s.offer()
				continue
			}
		}
		s.open.add(i)
		if s.rollBack(); result == interrupted {
			return
		}
	}
	s.journal.commit()
}
