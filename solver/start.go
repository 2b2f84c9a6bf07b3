package solver

import (
	"github.com/normlb/normlb/solver/internal/direct/sizing"
	"github.com/normlb/normlb/solver/internal/ledger"
)

// seedRun gives a run the assignment and the proof of r, a checked report on its instance.
func (r Report) seedRun(run *ledger.Run) {
	run.Offer(r.assignment)
	for _, prices := range r.certificate {
		run.Certify(prices)
	}
	run.Guesses.Solved, run.Guesses.Pruned = max(run.Guesses.Solved, r.Guesses.Solved), max(run.Guesses.Pruned, r.Guesses.Pruned)
	if r.withdrawn() {
		return
	}
	run.Raise(r.LowerBound)
	for k := range run.SlabBounds() {
		run.RaiseSlab(k, r.slabBounds[k])
	}
}

// seedBook is seedRun for a problem with limits.
func (r Report) seedBook(book *ledger.Book) {
	book.Offer(r.assignment)
	book.Certify(r.limited.certificate)
	if !r.withdrawn() {
		book.Prove(r.limited.proof)
	}
}

// seedCounts gives a search what r knows of each count of machines. The function seed
// does the same for the trial on r's own count.
func seedCounts[T sizing.Trial](s *sizing.Search[T], r Report, seed func(T)) {
	if !r.withdrawn() {
		s.RuleOut(r.atLeast)
		for _, p := range r.points {
			if p.Count < len(s.Points) {
				known := &s.Points[p.Count]
				known.Objective, known.Bound = min(known.Objective, p.Objective), max(known.Bound, p.LowerBound)
			}
		}
	}
	s.Adopt(r.count, seed)
}
