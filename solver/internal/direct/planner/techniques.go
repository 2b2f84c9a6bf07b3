package planner

import (
	"github.com/normlb/normlb/solver/internal/direct/auto"
	"github.com/normlb/normlb/solver/internal/direct/turns"
	"github.com/normlb/normlb/solver/internal/evidence/bound"
	"github.com/normlb/normlb/solver/internal/evidence/limits"
	"github.com/normlb/normlb/solver/internal/find/place"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/prove/columns"
)

// shares returns a shard's shares of work for proving and for finding, so that two shards do
// not do the same work twice. No part of the plan may be left to a shard that hardly searches. Where
// parts pay, one prover will do: the bound of so many machines hardly rises by branching.
func (p *planner) shares() (proof, finding float64) {
	team := &p.book.Team
	_, inParts := dealPart(p.f, &ledger.Team{Size: team.Size, Round: 1})
	switch {
	case team.Size == 1:
		return 1, 1
	case team.Brief && (!team.Proving() || (inParts && team.Rank > 0)):
		return 0, 1
	case !team.Proving() || (inParts && team.Rank > 0):
		return 0.02, 1
	case inParts:
		return 1, 1
	}
	return 1, 0.1
}

// techniques lists what applies to the fleet at a stage.
func (p *planner) techniques(at stage) []*turns.Technique {
	f, b := p.f, p.book
	proof, finding := p.shares()
	patterns, unmet := columns.Suits(f), at == meeting
	table := []struct {
		task    string
		applies bool
		share   float64
		turn    func(work int) (more bool)
	}{
		{"placing all jobs", at == placing || (unmet && f.Makespan()), finding, p.complete},
		{"placing more jobs", at == placing, finding / 8, p.placeMore},
		{"balancing", (unmet && !f.Makespan()) || (at == improving && !f.Cheapest), finding, p.inParts(p.balance)},
		{"balancing", unmet && f.Makespan(), finding / 8, p.balance},
		{"dropping machines", at == improving && f.Cheapest, finding, p.inParts(p.shrink())},
		{"trying all plans", place.Enumerable(f), proof, p.exhaust},
		{"solving without the limits", at == improving && !f.Cheapest && len(f.Loaded) == 1 && f.Jobs*f.Entries <= mostProjected, proof / 2, p.project()},
		{"bounding the cost", patterns && f.Cheapest && at != placing, proof, p.priceMachines},
		{"bounding the highest load", patterns && (at == placing || (!f.Cheapest && f.Makespan())), proof, p.priceLevels},
		{"bounding the top loads", patterns && at == improving && !f.Cheapest && !f.Makespan() && f.Limited(), proof, p.priceExcesses},
	}
	var list []*turns.Technique
	for _, t := range table {
		if !t.applies {
			continue
		}
		list = append(list, &turns.Technique{Task: t.task, Share: t.share, Work: turns.First + 1000*f.Jobs, Turn: func(work int) (more bool) {
			if p.stage() != at || p.infeasible() || p.exhausted {
				return false
			}
			b.Within(work, func() { more = t.turn(work) })
			return more
		}})
	}
	return list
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

func (p *planner) shrink() func(int) bool {
	var shedding *limits.Shedding
	return func(int) bool {
		if !p.f.Limited() {
			p.search.Shrink(nil, 0)
			return true
		}
		if shedding == nil {
			shedding = limits.NewShedding(p.f, p.f.Level())
		}
		p.search.Shrink(shedding.Optional, shedding.Spare)
		return true
	}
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

func (p *planner) priceMachines(int) bool {
	// With more provers than open branches, the rest had better search.
	if b := p.book; !p.hand.Deal(b.Proof().Value, b.Goal(), nil) && b.Team.Seat() > 0 && b.Team.Proving() {
		return true
	}
	if p.cheapest == nil {
		p.relax()
		values := p.relaxed.Values
		if p.f.Limited() {
			values = nil
		}
		p.cheapest = columns.NewCheapest(p.book, p.hand, values)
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
