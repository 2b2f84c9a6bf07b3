package solver

import (
	"maps"
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/direct/sizing"
)

// searchCounts makes a search over counts of machines the work of a shard. The function seed
// gives a report to the trial on its own count, and reportOf reports on a trial.
func searchCounts[T sizing.Trial](work *shardWork, s *sizing.Search[T], seed func(Report, T), reportOf func(T, bool) (Report, bool)) {
	work.run = s.Run
	work.adopt = func(r Report) {
		learnCounts(s, r)
		s.Adopt(r.count, func(trial T) { seed(r, trial) })
	}
	// Reports wait until the search is between two tries. A shard's later one knows all that its
	// earlier ones did.
	waiting := map[int]Report{}
	work.hear = func(r Report) { waiting[r.Index] = r }
	s.BeforeTry = func() {
		for _, index := range slices.Sorted(maps.Keys(waiting)) {
			r := waiting[index]
			delete(waiting, index)
			work.adopt(r)
		}
	}
	work.report = func(final bool) (Report, bool) {
		if !s.Begun() {
			return Report{}, false
		}
		report, ok := reportOf(s.Best, final)
		addCounts(&report, s)
		return report, ok
	}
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
	if r.withdrawn() {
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
