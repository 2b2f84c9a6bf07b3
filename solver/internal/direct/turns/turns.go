// Package turns is the runner of a shard's techniques. Packages auto and planner each give it a
// table of them.
//
// A shard's [Role] sets each technique's share of the work. The techniques then take turns, and the
// share of one grows while it narrows the gap. Between turns the shard takes what the others have
// found.
package turns

import (
	"slices"

	"github.com/normlb/normlb/solver/internal/ledger"
)

// Technique is one way to narrow the gap: a row of a table.
type Technique struct {
	// Task tells people what it does.
	Task string
	// Applies tells whether it suits the problem.
	Applies bool
	// Share is its weight among the shard's techniques, and 0 if it is left to other shards.
	Share float64
	// Turn does about the given work, and reports whether more might pay.
	Turn func(work int) (more bool)
	// FirstWork is the work of its first turn, if that should be above First.
	FirstWork int
}

const (
	// First is the least work of a turn.
	First = 2_000_000
	// longestTurn is about two seconds.
	longestTurn = 2_000_000_000
	// turnCost is charged for each turn, so that time passes even if no technique spends any.
	turnCost = 1000
	// A technique's share is multiplied by a boost within these limits.
	leastBoost, mostBoost = 0.15, 3.0
	// After a gain the boost grows. Otherwise it fades, and the turn grows instead.
	growth, fade = 1.5, 0.8
)

// runner is a technique with its place in the schedule, which is weighted fair queueing.
type runner struct {
	Technique
	// work is that of its next turn.
	work  int
	boost float64
	// served is the work that it has done, divided by its weight at the time.
	served float64
}

func (r *runner) weight() float64 { return r.Share * r.boost }

// due is what it will have been served halfway through its next turn. The lowest goes next.
func (r *runner) due() float64 { return r.served + float64(r.work)/2/r.weight() }

// Take gives the techniques turns until the search stops, or none has more to try.
func Take(search *ledger.Core, table []Technique) {
	runners := schedule(search, table)
	for search.Synchronize(); !search.Stopped() && len(runners) > 0; search.Synchronize() {
		next := 0
		for k, r := range runners {
			if r.due() <= runners[next].due() {
				next = k
			}
		}
		if !runners[next].takeTurn(search) {
			runners = slices.Delete(runners, next, next+1)
		}
	}
}

func schedule(search *ledger.Core, table []Technique) (runners []*runner) {
	total := 0.0
	for _, t := range table {
		if t.Applies && t.Share > 0 {
			runners, total = append(runners, &runner{Technique: t, work: t.FirstWork, boost: 1}), total+t.Share
		}
	}
	for _, r := range runners {
		if search.Team.Brief { // there is no time to learn how long a turn should be
			r.work = min(longestTurn, int(float64(search.Left())*r.Share/total))
		}
		r.work = max(r.work, First)
	}
	return runners
}

func (r *runner) takeTurn(search *ledger.Core) (more bool) {
	before, gains := search.Meter.Spent(), search.Gains()
	search.Team.Task = r.Task
	more = r.Turn(min(r.work, max(First, search.Left())))
	search.Spend(turnCost)
	spent := search.Meter.Spent() - before
	// A technique that passes its turn pays for some of it, so that the others go on.
	r.served += float64(max(spent, r.work/4)) / r.weight()
	if search.Gains() > gains {
		r.boost = min(mostBoost, max(1, r.boost*growth))
		r.work = min(longestTurn, max(r.work, spent))
	} else {
		r.boost = max(leastBoost, r.boost*fade)
		r.work = min(longestTurn, int(float64(max(r.work, spent))*growth))
	}
	return more
}
