package solver

import (
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/ledger"
)

// shardWork is what a shard does: one search, or one for each count of machines that it tries.
type shardWork struct {
	core *ledger.Core
	// guesses is nil for a problem with limits.
	guesses *ledger.Guesses
	// adopt takes a report before the work begins. learn takes one while it runs, and may pass over
	// the certificate, which is slow to evaluate.
	adopt, learn func(Report)
	run          func()
	// report reports once there is a plan. A final report is polished.
	report func(final bool) (Report, bool)
}

func (t *task) workOn(s search) shardWork {
	return shardWork{
		core: s.core(), run: s.solve,
		adopt:  func(r Report) { r.seed(s) },
		learn:  func(r Report) { r.tell(s.core()) },
		report: func(final bool) (Report, bool) { return t.reportOf(s, final) },
	}
}

// seed gives a search all that r, a checked report on its problem, has found.
func (r Report) seed(s search) {
	s.certify(r.certificate)
	r.tell(s.core())
}

// tell is seed without the certificate.
func (r Report) tell(c *ledger.Core) {
	if r.disproved {
		c.Learn(r.plan, r.score, ledger.Proof{})
		return
	}
	c.Learn(r.plan, r.score, r.claim())
	for k := range c.SlabBounds() {
		c.RaiseSlab(k, r.slabBounds[k])
	}
}

func (t *task) reportOf(s search, final bool) (Report, bool) {
	c := s.core()
	if c.Incumbent() == nil {
		return Report{}, false
	}
	r := Report{
		machines: s.subject().machines(), plan: c.Incumbent(), score: c.Score(),
		certificate: s.certificate(), certified: c.CertifiedBound(), slabBounds: make([]float64, t.Workers),
	}
	if t.question == nil { // a trial has a single slab
		r.slabBounds = slices.Clone(c.SlabBounds())
	}
	if final {
		r.plan, r.score = s.polish(t.tolerated(c.Bound()))
	}
	lower := c.Bound()
	if s.subject().disproves(r.score, c.Proof()) {
		lower = min(lower, r.certified)
		r.withdraw()
	}
	r.show(lower, c.Proof())
	return r, true
}

// show fills in the exported fields from the score and a bound that is to be believed.
func (r *Report) show(lower float64, claimed ledger.Proof) {
	r.Unplaced, r.Objective, r.LowerBound = r.score.Unplaced, shownValue(r.score), 0
	if r.answers() {
		r.LowerBound = min(lower, r.Objective)
	}
	if r.limited() {
		r.proof = claimed
	}
}

// shownValue returns the finite number that stands for a score in a report.
func shownValue(score ledger.Score) float64 {
	if math.IsInf(score.Value, 1) {
		return score.Objective
	}
	return score.Value
}
