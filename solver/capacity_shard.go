package solver

import (
	"math"

	"github.com/normlb/normlb/solver/internal/direct/sizing"
	"github.com/normlb/normlb/solver/internal/ledger"
)

// searchCounts makes a search over counts of machines the work of a shard.
func searchCounts[T sizing.Trial](t *task, outer *ledger.Core, s *sizing.Search[T], wrap func(T) search) shardWork {
	adopt := func(r Report) {
		learnCounts(s, r)
		s.Adopt(r.count, func(trial T) { r.seed(wrap(trial)) })
	}
	return shardWork{core: outer, run: s.Run, adopt: adopt, learn: adopt, report: func(final bool) (Report, bool) {
		if !s.Begun() {
			return Report{}, false
		}
		report, ok := t.reportOf(wrap(s.Best), final)
		addCounts(&report, s)
		return report, ok
	}}
}

// addCounts completes the report on a search's best count with what it knows of the others.
func addCounts[T sizing.Trial](report *Report, s *sizing.Search[T]) {
	if s.Disproved {
		report.withdraw()
	}
	report.count, report.atLeast = s.Count, s.AtLeast()
	for count, point := range s.Points {
		if !math.IsInf(point.Objective, 1) {
			report.points = append(report.points, Point{count, point.Objective, min(point.Bound, point.Objective)})
		}
	}
}

// learnCounts is the reverse of addCounts.
func learnCounts[T sizing.Trial](s *sizing.Search[T], r Report) {
	if r.disproved {
		return
	}
	s.RuleOut(r.atLeast)
	for _, p := range r.points {
		if p.Count < len(s.Points) {
			known := &s.Points[p.Count]
			known.Objective, known.Bound = min(known.Objective, p.Objective), max(known.Bound, p.LowerBound)
		}
	}
}
