// Package turns shares a shard's work among techniques. Each gets a share that grows
// while it narrows the gap.
package turns

import (
	"slices"

	"github.com/normlb/normlb/solver/internal/ledger"
)

// Technique is one way to narrow the gap.
type Technique struct {
	// Task tells people what it does.
	Task string
	// Share is 0 for a technique that is left to other shards.
	Share float64
	// Turn does about the given work, and reports whether more might pay.
	Turn func(work int) bool
	// Work is that of the next turn.
	Work int

	boost float64
	debt  float64 // the work done, divided by the share at the time
}

const (
	// First is the least work of a turn.
	First = 2_000_000
	// lastTurn caps a turn at about two seconds.
	lastTurn = 2_000_000_000
	// A technique's share is multiplied by a boost within these limits.
	leastBoost, mostBoost = 0.15, 3.0
	// After a gain the boost grows. Otherwise it fades, and the turn grows instead.
	growth, fade = 1.5, 0.8
)

// Take gives the techniques turns until the budget stops them, or none has more to try.
func Take(r *ledger.Budget, team *ledger.Team, techniques []*Technique) {
	techniques = slices.DeleteFunc(techniques, func(t *Technique) bool { return t.Share == 0 })
	total := 0.0
	for _, t := range techniques {
		total += t.Share
	}
	for _, t := range techniques {
		if team.Brief { // there is no time to learn how long a turn should be
			t.Work = min(lastTurn, int(float64(r.Left())*t.Share/total))
		}
		t.Work, t.boost = max(t.Work, First), 1
	}
	for !r.Stopped() && len(techniques) > 0 {
		t := slices.MinFunc(techniques, func(a, b *Technique) int {
			if a.debt+float64(a.Work)/2/(a.Share*a.boost) <= b.debt+float64(b.Work)/2/(b.Share*b.boost) {
				return -1
			}
			return 1
		})
		spent, gains := r.Meter.Spent(), r.Gains()
		team.Task = t.Task
		more := t.Turn(min(t.Work, max(First, r.Left())))
		r.Spend(1000)
		spent = r.Meter.Spent() - spent
		// A technique that passes its turn pays for some of it, so that the others go on.
		t.debt += float64(max(spent, t.Work/4)) / (t.Share * t.boost)
		if r.Gains() > gains {
			t.boost = min(mostBoost, max(1, t.boost*growth))
			t.Work = min(lastTurn, max(t.Work, spent))
		} else {
			t.boost = max(leastBoost, t.boost*fade)
			t.Work = min(lastTurn, int(float64(max(t.Work, spent))*growth))
		}
		if !more {
			techniques = slices.DeleteFunc(techniques, func(other *Technique) bool { return other == t })
		}
	}
}
