package place

import (
	"math"

	"github.com/normlb/normlb/solver/internal/problem/tol"
)

// lowering is what Lower keeps between its turns.
type lowering struct {
	active bool
	// ambition is the part of the way from the best makespan to its bound that an attempt takes.
	ambition float64
	patience int
}

// Lower lowers the makespan by repairing to one level after another. The level is bold
// after a success, and modest after a failure.
func (s *Search) Lower() {
	const boldest, firstPatience = 0.5, 1_000_000
	l := &s.lowering
	if l.patience == 0 {
		l.ambition, l.patience = boldest, firstPatience
	}
	for s.goOn() && s.book.Score().Objective > 0 {
		if !l.active || s.book.Score().Compare(s.known) < 0 {
			s.restart()
			s.aim()
		}
		switch s.repair(l.patience) {
		case interrupted:
			return
		case repaired:
			if l.ambition = min(boldest, 2*l.ambition); !s.offer() && s.known == s.book.Score() {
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
	if s.f.Cheapest {
		least = s.f.Target
	}
	if math.IsInf(least, 1) || least > best {
		least = 0
	}
	s.setLevel(s.f.Ceiling(min(best-s.lowering.ambition*(best-least), best*(1-tol.Margin))))
	s.openUsable()
	s.beginRepair()
	s.lowering.active = true
}
