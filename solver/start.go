package solver

import (
	"github.com/normlb/normlb/solver/internal/evidence/limits"
	"github.com/normlb/normlb/solver/internal/ledger"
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
