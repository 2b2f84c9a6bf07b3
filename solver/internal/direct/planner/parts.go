package planner

import (
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/direct/turns"
	"github.com/normlb/normlb/solver/internal/evidence/limits"
	"github.com/normlb/normlb/solver/internal/find/parts"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/problem/fleet"
	"github.com/normlb/normlb/solver/internal/prove/cover"
	"github.com/normlb/normlb/solver/model"
)

// A part has at least so many full machines, for their spare room to add up to a machine less; so
// many machines to balance, for its mean load to be near the whole's; and so many under a limit on
// moves, for those to go where they pay most.
const leastToDrop, leastToBalance, leastToMove = 30, 12, 20

// proofPerJob is the work from which on a part's own prices and patterns pay.
const proofPerJob = 400_000

// dealPart returns the shard's part, if its team improves the incumbent in parts. The provers
// keep to the whole.
func dealPart(f *fleet.Fleet, team *ledger.Team) (parts.Share, bool) {
	least := leastToBalance
	if f.Cheapest {
		least = int(min(float64(f.Machines), leastToDrop/fullness(f)))
	} else if f.Limited() {
		least = leastToMove
	}
	share, dealt := parts.ShareOf(team, provers(f, team.Size), f.Machines, least)
	switch {
	case !dealt || !parts.Separable(&f.Objective) || f.Survive != nil: // a fallback may lie in any part
		return share, false
	case f.Cheapest: // under a limit on moves, it matters most which machines of all go
		return share, f.Makespan() && !f.Limited()
	case f.Limited(): // the moves of parts add up only where all come from one plan, and a vote tells which
		return share, team.Brief && share.Count > 2
	}
	return share, true
}

// worksInParts reports whether a team's searchers get parts.
func worksInParts(f *fleet.Fleet, size int, brief bool) bool {
	_, dealt := dealPart(f, &ledger.Team{Rank: size - 1, Size: size, Round: 1, Brief: brief})
	return dealt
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

// inParts gives a search's turn to the shard's part, if it is dealt one. After a part that gained
// nothing, the whole has a turn.
func (p *planner) inParts(search func(work int) bool) func(work int) bool {
	stalled := false
	return func(work int) bool {
		if p.f.Cheapest && !p.onlyImprovesPart() { // the prices tell which machines to drop
			p.relax()
		}
		before := p.book.Best()
		if !stalled && p.improvePart(work) {
			stalled = slices.Equal(before, p.book.Best())
			return true
		}
		stalled = false
		return search(work)
	}
}

func (p *planner) improvePart(work int) bool {
	share, dealt := dealPart(p.f, &p.book.Team)
	return dealt && p.stage() == improving && turns.ImprovePart(&p.book.Core, divisible{p}, share, work)
}

// divisible implements turns.Divisible.
type divisible struct{ *planner }

func (p divisible) Problem() *model.Problem { return p.f.Problem() }

func (p divisible) Offer(plan []int32) float64 { return p.book.Offer(plan).Value }

func (p divisible) Cross(plans [][]int32, values []float64) []int32 {
	return parts.CombinePlans(p.f, plans, values)
}

func (p divisible) SolvePart(part *parts.Part, work int) []int32 {
	part.Weigh(&p.f.Objective, p.f.Loads(p.book.Best()))
	small, err := fleet.New(part.Problem)
	if p.book.Spend(30*p.f.Jobs + 1000*len(part.Plan)); err != nil || small.Jobs == 0 {
		return nil
	}
	sub := p.book.SubBook(small, 0)
	sub.Offer(part.Plan)
	sub.Within(work, func() { p.searchPart(sub, work) })
	if math.IsInf(sub.Score().Value, 1) {
		return nil
	}
	return sub.Best()
}

// searchPart only searches, unless there is work to spare.
func (p *planner) searchPart(sub *ledger.Book, work int) {
	if work >= proofPerJob*sub.Fleet.Jobs {
		Solve(sub)
		return
	}
	small := newPlanner(sub)
	defer small.close()
	if p.f.Cheapest {
		small.dropMachines()
		return
	}
	// The search aims between the value and the bound, so it is told of a gap like the whole's. The
	// part's book is thrown away, so this need not be true of the part.
	if p.f.Makespan() {
		sub.Raise(p.book.Bound())
	} else {
		sub.Raise(sub.Score().Value * p.book.Bound() / p.book.Score().Value)
	}
	for sub.Spend(turns.First / 100) {
		small.balance(max(turns.First, sub.Left()))
	}
}

// dropMachines is the search for the cheapest machines, with only the covering program for a guide.
func (p *planner) dropMachines() {
	p.relaxed, p.cover = &limits.Relaxation{}, cover.New(p.book)
	p.search.Guide(p.cover.Reduced)
	turns.Take(&p.book.Core, []turns.Technique{
		{Applies: true, Share: 1, Turn: p.during(improving, p.shrink)},
		{Applies: true, Share: 1, Turn: p.during(improving, p.chooseMachines)},
	})
}
