package solver

import (
	"maps"
	"slices"

	"github.com/normlb/normlb/solver/internal/direct/sizing"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/prove/limits"
)

// seedRun gives a run all that r, a checked report on its instance, has found.
func (r Report) seedRun(run *ledger.Run) {
	for _, prices := range r.certificate {
		run.Certify(prices)
	}
	r.tellRun(run)
}

// tellRun is seedRun without the certificate, for a run that is at work.
func (r Report) tellRun(run *ledger.Run) {
	run.Learn(r.assignment, r.Objective)
	if r.withdrawn() {
		return
	}
	run.Trust(r.LowerBound)
	for k := range run.SlabBounds() {
		run.RaiseSlab(k, r.slabBounds[k])
	}
}

// seedBook is seedRun for a problem with limits.
func (r Report) seedBook(book *ledger.Book) {
	book.Certify(r.limited.certificate)
	r.tellBook(book)
}

func (r Report) tellBook(book *ledger.Book) {
	proof := r.limited.proof
	if r.withdrawn() {
		proof = limits.Proof{}
	}
	book.Learn(r.assignment, r.limited.score, proof)
}

// countsListener returns the adopt and hear of a search over counts. The function seed gives a
// report to the trial on its own count.
func countsListener[T sizing.Trial](s *sizing.Search[T], seed func(Report, T)) (adopt, hear func(Report)) {
	adopt = func(r Report) {
		if !r.withdrawn() {
			s.RuleOut(r.atLeast)
			for _, p := range r.points {
				if p.Count < len(s.Points) {
					known := &s.Points[p.Count]
					known.Objective, known.Bound = min(known.Objective, p.Objective), max(known.Bound, p.LowerBound)
				}
			}
		}
		s.Adopt(r.count, func(trial T) { seed(r, trial) })
	}
	// A shard's later report knows all that its earlier ones did.
	latest := map[int]Report{}
	s.BeforeTry = func() {
		for _, index := range slices.Sorted(maps.Keys(latest)) {
			r := latest[index]
			delete(latest, index)
			adopt(r)
		}
	}
	return adopt, func(r Report) { latest[r.Index] = r }
}
