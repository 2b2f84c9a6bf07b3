package planner

import (
	"math"

	"github.com/normlb/normlb/solver/internal/direct/turns"
	"github.com/normlb/normlb/solver/internal/find/parts"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/problem/fleet"
	"github.com/normlb/normlb/solver/model"
)

// A part has at least so many full machines, for their spare room to add up to a machine less.
// To balance takes more: no part's loads can fall below its own mean.
const leastToDrop, leastToBalance = 120, 300

// proofPerJob is the work from which on a part's own prices and patterns pay.
const proofPerJob = 400_000

// dealPart returns the shard's part, if its team improves the best plan in parts. A limit on
// moves keeps changes few, and then it matters more where they are made. A fallback may lie in any part.
func dealPart(f *fleet.Fleet, team *ledger.Team) (parts.Deal, bool) {
	least := leastToBalance
	if f.Cheapest {
		least = int(min(float64(f.Machines), leastToDrop/fullness(f)))
	}
	deal, dealt := parts.DealFor(team, &f.Objective, f.Machines, least)
	return deal, dealt && !f.Limited() && f.Survive == nil && (!f.Cheapest || f.Makespan())
}

// fullness returns the share of all machines that the jobs would fill.
func fullness(f *fleet.Fleet) float64 {
	var wanted, offered [fleet.MaxDims]float64
	for j := range f.Jobs {
		for r, amount := range f.Least(j) {
			wanted[r] += float64(amount)
		}
	}
	limit, share := make([]int64, f.Dims), 0.0
	for e := range f.Entries {
		f.Limit(limit, int32(e), f.Level())
		for r, amount := range limit {
			offered[r] += float64(f.Count(e)) * float64(max(0, amount))
		}
	}
	for r := range f.Dims {
		share = max(share, wanted[r]/max(1, offered[r]))
	}
	return min(1, share)
}

// inParts gives a search's turn to the shard's part, whenever it is dealt one.
func (p *planner) inParts(search func(work int) bool) func(work int) bool {
	return func(work int) bool {
		if p.f.Cheapest { // the prices tell which machines to drop
			p.relax()
		}
		return p.improvePart(work) || search(work)
	}
}

func (p *planner) improvePart(work int) bool {
	deal, dealt := dealPart(p.f, &p.book.Team)
	return dealt && p.stage() == improving && turns.ImprovePart(&p.book.Core, divisible{p}, deal, work)
}

// divisible implements turns.Divisible.
type divisible struct{ *planner }

func (p divisible) Problem() *model.Problem { return p.f.Problem() }

func (p divisible) Offer(plan []int32) float64 { return p.book.Offer(plan).Value }

func (p divisible) Cross(plans [][]int32, values []float64) []int32 {
	return parts.CombinePlans(p.f, plans, values)
}

func (p divisible) SolvePart(part *parts.Part, work int) []int32 {
	small, err := fleet.New(part.Problem)
	if p.book.Spend(30*p.f.Jobs + 1000*len(part.Plan)); err != nil || small.Jobs == 0 {
		return nil
	}
	sub := p.book.SubBook(small, 0)
	sub.Offer(part.Plan)
	sub.Within(work, func() { p.searchPart(sub, part, work) })
	if math.IsInf(sub.Score().Value, 1) {
		return nil
	}
	return sub.Best()
}

// searchPart only searches, by the prices of the whole, unless there is work to spare.
func (p *planner) searchPart(sub *ledger.Book, part *parts.Part, work int) {
	if work >= proofPerJob*sub.Fleet.Jobs {
		Solve(sub)
		return
	}
	small := newPlanner(sub)
	if !p.f.Cheapest {
		small.balance(work)
		return
	}
	if p.cover != nil && p.cover.Reduced != nil {
		small.search.Guide(part.OfMachines(p.cover.Reduced))
	}
	small.search.Shrink()
}
