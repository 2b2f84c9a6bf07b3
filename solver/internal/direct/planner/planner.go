// Package planner is the table of techniques for a fleet.
//
// A shard goes through up to three stages: to place all jobs, to meet the target, and to improve
// the answer. In each, techniques that find and techniques that prove take turns.
package planner

import (
	"math"

	"github.com/normlb/normlb/solver/internal/direct/turns"
	"github.com/normlb/normlb/solver/internal/evidence/limits"
	"github.com/normlb/normlb/solver/internal/find/place"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/problem/fleet"
	"github.com/normlb/normlb/solver/internal/prove/columns"
	"github.com/normlb/normlb/solver/internal/prove/cover"
	"github.com/normlb/normlb/solver/internal/prove/relief"
)

// planner holds what the techniques of one run keep between their turns.
type planner struct {
	book        *ledger.Book
	f           *fleet.Fleet
	search      *place.Search
	subproblems ledger.Subproblems
	// relaxed is nil until a technique needs it.
	relaxed *limits.Relaxation
	// exhausted means that all plans have been tried.
	exhausted bool

	choosing choosing
	tidying  tidying

	cover    *cover.Prover
	relief   *relief.Prover
	cheapest *columns.Cheapest
	levels   *columns.Levels
	excesses *columns.Excesses
}

// stage is how far the best plan has come.
type stage int

const (
	placing   stage = iota // some jobs have no machine
	meeting                // the cheapest machines are wanted, and the objective misses the target
	improving              // the plan meets any target, though some jobs may lack a fallback
)

func (p *planner) stage() stage {
	switch score := p.book.Score(); {
	case score.Unplaced > 0:
		return placing
	case score.Missed:
		return meeting
	}
	return improving
}

// infeasible reports whether it is proven that no plan completes the present stage.
func (p *planner) infeasible() bool {
	proof := p.book.Proof()
	return proof.NoPlan || (p.stage() != placing && math.IsInf(proof.Value, 1) && math.IsInf(p.book.Score().Value, 1))
}

// Solve works until the book stops it, or nothing is left to try. It leaves the book with a
// plan, however early it is stopped.
func Solve(b *ledger.Book) {
	p := newPlanner(b)
	defer p.close()
	if !p.resumed() {
		p.begin()
	}
	b.Synchronize()
	for at := stage(-1); at != p.stage() && !b.Stopped() && !p.infeasible() && !p.exhausted; {
		at = p.stage()
		turns.Take(&b.Core, p.schedule(at))
	}
	if math.IsInf(b.Score().Value, 1) && !b.Stopped() && !p.exhausted {
		p.doSecondBest()
	}
}

func newPlanner(b *ledger.Book) *planner {
	return &planner{book: b, f: b.Fleet, search: place.New(b), subproblems: ledger.NewSubproblems(&b.Team, ledger.PatternTree)}
}

// resumed reports whether an earlier round has left an answer to improve.
func (p *planner) resumed() bool {
	return p.book.Team.Brief && p.book.Team.Round > 1 && p.stage() == improving
}

// begin does the steps that a run needs only once, whichever shard does them.
func (p *planner) begin() {
	b := p.book
	if p.start() {
		return
	}
	if place.Enumerable(p.f) {
		// Where the optimum is this quick to prove, people expect it, whatever gap they allow.
		b.Within(2*turns.First, func() { p.exhausted = place.Exhaust(b) })
	}
	if p.f.Cheapest && p.stage() == improving && !p.exhausted {
		// The fractional problem takes a while, and a greedy drain is a fair answer meanwhile.
		b.Within(min(b.Left()/3, 2*turns.First+5000*p.f.Jobs), p.search.Shrink)
	}
	if !b.Stopped() && !p.infeasible() {
		p.relax()
	}
	if p.f.Cheapest && p.stage() != placing && !b.Stopped() && !p.infeasible() && !p.exhausted {
		p.chooseMachines(0)
	}
}

func (p *planner) close() {
	if p.cover != nil {
		p.cover.Close()
	}
	if p.cheapest != nil {
		p.cheapest.Close()
	}
	if p.levels != nil {
		p.levels.Close()
	}
	if p.excesses != nil {
		p.excesses.Close()
	}
}

// relax solves the fractional problem, for its bound and for the machines that it would keep.
func (p *planner) relax() {
	if p.relaxed != nil {
		return
	}
	b, f := p.book, p.f
	scale := 0.0
	for _, load := range f.Loads(b.Best()) {
		scale += load / float64(f.Machines)
	}
	if f.Cheapest {
		scale = math.Inf(1)
	}
	if p.resumed() && len(b.Certificate.Prices) > 0 {
		p.relaxed = new(limits.Recall(f, b.Certificate, b.Spend))
	} else if b.Within(b.Left()/2, func() { p.relaxed = new(limits.Relax(f, scale, b.Spend)) }); len(p.relaxed.Certificate.Prices) > 0 {
		b.Certify(p.relaxed.Certificate)
	}
	if !f.Cheapest {
		return
	}
	if p.cover = cover.New(b); p.cover.Reduced != nil {
		p.search.Guide(p.cover.Reduced)
	}
}

// doSecondBest spends a little work on a question that has no answer: on placing as many jobs
// as can be, on their objective, and on the machines of a plan that leaves some without a fallback.
func (p *planner) doSecondBest() {
	b := p.book
	work := min(b.Left()/2, 20*turns.First+3000*p.f.Jobs)
	if p.stage() == placing {
		b.Within(work, func() { p.search.PlaceMore(turns.First / 2) })
	}
	if p.stage() != improving {
		b.Within(work/2, func() { p.balance(work / 2) })
	}
	if p.stage() == improving && p.f.Cheapest {
		b.Within(min(b.Left()/2, 5*work), p.search.Shrink)
	}
}
