package planner

import (
	"math"

	"github.com/normlb/normlb/solver/internal/find/parts"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/problem/fleet"
)

// A part has at least so many machines, for their spare room to add up to a machine less. To
// balance takes more: no part's loads can fall below its own mean.
const leastToDrop, leastToBalance = 50, 300

// dealPart returns the shard's part, if its team improves the best plan in parts. A limit on
// moves keeps changes few, and then it matters more where they are made.
func dealPart(f *fleet.Fleet, team *ledger.Team) (parts.Deal, bool) {
	least := leastToBalance
	if f.Cheapest {
		least = leastToDrop
	}
	deal, dealt := parts.DealFor(team, &f.Objective, f.Machines, least)
	return deal, dealt && !f.Limited() && (!f.Cheapest || f.Makespan())
}

// inParts gives a search's turn to the shard's part, whenever it is dealt one.
func (p *planner) inParts(search func(work int) bool) func(work int) bool {
	return func(work int) bool {
		if p.improvePart(work) {
			return true
		}
		if p.f.Cheapest { // the prices tell which machines to drop
			p.relax()
		}
		return search(work)
	}
}

func (p *planner) improvePart(work int) bool {
	b, f := p.book, p.f
	deal, dealt := dealPart(f, &b.Team)
	if !dealt || p.stage() != improving || (b.Team.Brief && b.Team.Round == 1) {
		return false
	}
	whole := b.Best()
	part := parts.Cut(f.Problem(), whole, deal)
	small, err := fleet.New(part.Problem)
	if b.Spend(30*f.Jobs + 1000*len(part.Plan)); err != nil || small.Jobs == 0 {
		return false
	}
	b.Team.Task = part.String()
	sub := b.SubBook(small, 0)
	sub.Offer(part.Plan)
	sub.Within(work, func() { Solve(sub) })
	if math.IsInf(sub.Score().Value, 1) {
		return false
	}
	// Meanwhile other shards may have improved other parts.
	pasted := part.Paste(whole, sub.Best())
	if score := b.Offer(pasted); &b.Best()[0] != &whole[0] && !math.IsInf(score.Value, 1) {
		b.Offer(parts.CombinePlans(f, [][]int32{b.Best(), pasted}, []float64{b.Score().Value, score.Value}))
	}
	return true
}
