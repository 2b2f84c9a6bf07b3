package planner

import (
	"math"

	"github.com/normlb/normlb/solver/internal/direct/auto"
	"github.com/normlb/normlb/solver/internal/direct/turns"
	"github.com/normlb/normlb/solver/internal/evidence/bound"
	"github.com/normlb/normlb/solver/internal/find/place"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/prove/columns"
	"github.com/normlb/normlb/solver/internal/prove/holes"
	"github.com/normlb/normlb/solver/internal/prove/relief"
)

// techniques is the table: which fleets each technique is for at a stage, and its share of the work.
func (p *planner) techniques(at stage) []turns.Technique {
	f, role := p.f, p.role()
	find, prove := finding[role], proving[role]
	patterns, unmet, balancing := columns.Suits(f), at == meeting, at == improving && !f.Cheapest
	saving := at == improving && f.Cheapest
	projects := balancing && len(f.Loaded) == 1 && f.Jobs*f.Entries <= mostProjected
	table := []turns.Technique{
		{Task: "placing all jobs", Applies: at == placing || (unmet && f.Makespan()), Share: find, Turn: p.complete},
		{Task: "placing more jobs", Applies: at == placing, Share: find / 8, Turn: p.placeMore},
		{Task: "balancing", Applies: (unmet && !f.Makespan()) || balancing, Share: find, Turn: p.inParts(p.balance)},
		{Task: "balancing", Applies: unmet && f.Makespan(), Share: find / 8, Turn: p.balance},
		{Task: "levelling", Applies: (unmet || balancing) && !f.Makespan(), Share: find / 2, Turn: p.lower},
		{Task: "gathering", Applies: unmet && !f.Makespan(), Share: find / 2, Turn: p.gather},
		{Task: "dropping machines", Applies: saving, Share: find, Turn: p.inParts(p.shrink)},
		{Task: "choosing machines", Applies: f.Cheapest && at != placing, Share: find / 3, Turn: p.chooseMachines},
		{Task: "trying all plans", Applies: place.Enumerable(f), Share: prove, Turn: p.exhaust},
		{Task: "solving without the limits", Applies: projects, Share: prove / 2, Turn: p.project()},
		{Task: "fitting moved jobs into holes", Applies: projects && f.Limited(), Share: prove, Turn: p.fitHoles},
		{Task: "bounding the cost by capacity", Applies: f.Cheapest && at != placing, Share: prove / 2, Turn: p.branchOnCover},
		{Task: "bounding the cost", Applies: patterns && f.Cheapest && at != placing && f.Survive == nil, Share: prove, Turn: p.priceMachines},
		{Task: "bounding the highest load", Applies: patterns && (at == placing || (!f.Cheapest && f.Makespan())), Share: prove, Turn: p.priceLevels},
		{Task: "pricing the moves", Applies: balancing && relief.Suits(f), Share: prove / 2, Turn: p.priceMoves},
		{Task: "bounding the top loads", Applies: balancing && !f.Makespan() && columns.SuitsExcesses(f), Share: prove, Turn: p.priceExcesses},
	}
	for k, t := range table {
		table[k].Turn, table[k].FirstWork = p.during(at, t.Turn), turns.First+1000*f.Jobs
	}
	return table
}

// during keeps a technique within its turn, and ends it with its stage.
func (p *planner) during(at stage, turn func(work int) bool) func(work int) bool {
	return func(work int) (more bool) {
		if p.stage() == at && !p.infeasible() && !p.exhausted {
			p.tidyIfDue()
			p.book.Within(work, func() { more = turn(work) })
		}
		return more
	}
}

func (p *planner) complete(int) bool {
	p.search.Complete()
	return true
}

func (p *planner) placeMore(work int) bool {
	p.search.PlaceMore(work / 8)
	return true
}

func (p *planner) balance(work int) bool {
	if p.f.Makespan() {
		p.search.Lower()
	} else {
		p.search.Anneal(work - work/16)
	}
	return true
}

func (p *planner) lower(int) bool {
	p.search.Lower()
	return true
}

func (p *planner) gather(work int) bool {
	p.search.Gather(work / 4)
	return true
}

func (p *planner) shrink(int) bool {
	p.search.Shrink()
	return true
}

func (p *planner) exhaust(int) bool {
	p.exhausted = place.Exhaust(p.book)
	return !p.exhausted
}

// mostProjected caps the sizes of a projection, which has one for each job and entry.
const mostProjected = 4_000_000

// project gives the problem without its limits to the solver for one size. Its bound holds
// here too, and its assignment is a draft. Each turn starts anew with more work.
func (p *planner) project() func(int) bool {
	var last *ledger.Run
	return func(int) bool {
		b := p.book
		in, err := p.f.Project(p.f.Loaded[0])
		if err != nil {
			return false
		}
		sub := b.Sub(in, b.Settings.Gap/2, 1)
		sub.Raise(bound.NewProfile(in).Value(in))
		sub.Offer(b.Best())
		if last != nil {
			best, _ := last.Best()
			sub.Offer(best)
			sub.Raise(last.Bound())
		}
		auto.Solve(sub)
		b.Raise(sub.Bound())
		if best, _ := sub.Best(); sub.Objective() < b.Score().Value && (last == nil || sub.Objective() < last.Objective()) {
			p.adopt(&columns.Draft{Plan: best, Level: p.f.Ceiling(sub.Objective())}, true)
		}
		last = sub
		return !sub.Finished()
	}
}

// fitHoles runs one prover on the projection to its end, which the solver for one size would reach
// only in a late turn.
func (p *planner) fitHoles(int) bool {
	b := p.book
	in, err := p.f.Project(p.f.Loaded[0])
	if err != nil || !holes.Applies(in) {
		return false
	}
	b.Beyond(func() {
		b.Within(b.Left()/3, func() {
			sub := b.Sub(in, b.Settings.Gap, 1)
			if !math.IsInf(sub.Offer(b.Best()), 1) {
				holes.New(sub).Step()
				b.Raise(sub.Bound())
			}
		})
	})
	return false
}

func (p *planner) branchOnCover(int) bool {
	p.relax()
	return p.cover.Step()
}

func (p *planner) priceMachines(int) bool {
	// With more provers than open branches, the rest had better search.
	if b := p.book; !p.subproblems.Claim(b.Proof().Value, b.Goal(), nil) && b.Team.ProofRank() > 0 && b.Team.Proving() {
		return true
	}
	if p.cheapest == nil {
		p.relax()
		values := p.relaxed.Values
		if p.f.Limited() {
			values = nil
		}
		p.cheapest = columns.NewCheapest(p.book, p.subproblems, values)
	}
	more := p.adopt(p.cheapest.Step())
	if p.cheapest.Reduced != nil {
		p.search.Guide(p.cheapest.Reduced)
	}
	return more
}

func (p *planner) priceLevels(int) bool {
	if p.levels == nil {
		p.relax()
		p.levels = columns.NewLevels(p.book, p.relaxed.Values)
	}
	return p.adopt(p.levels.Step())
}

func (p *planner) priceMoves(int) bool {
	if p.relief == nil {
		p.relief = relief.New(p.book)
	}
	return p.relief.Step()
}

func (p *planner) priceExcesses(int) bool {
	if p.excesses == nil {
		p.excesses = columns.NewExcesses(p.book)
	}
	return p.adopt(p.excesses.Step())
}

// adopt makes a plan of a draft, if there is one, and passes more on.
func (p *planner) adopt(draft *columns.Draft, more bool) bool {
	if draft == nil {
		return more
	}
	if !p.f.Cheapest {
		draft.Machines = nil
	}
	p.book.Beyond(func() { p.search.Adopt(draft.Plan, draft.Machines, draft.Level, 2*turns.First+1000*p.f.Jobs) })
	return more
}
