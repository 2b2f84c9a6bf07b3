// Package auto decides which technique a shard spends its work on next.
//
// A shard starts greedily and prices the machines. Its techniques then take
// turns, and each gets a share of the work that grows while it narrows the gap.
package auto

import (
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/find/search"
	"github.com/normlb/normlb/solver/internal/ledger"
)

// technique is one way to narrow the gap.
type technique struct {
	share float64
	// turn does about the given work, and reports whether more might pay.
	turn func(work int) bool

	work  int // of the next turn
	boost float64
	debt  float64 // the work done, divided by the share at the time
}

const (
	firstTurn = 2_000_000
	// lastTurn caps a turn at about two seconds.
	lastTurn = 2_000_000_000
	// A technique's share is multiplied by a boost within these limits.
	leastBoost, mostBoost = 0.15, 3.0
	// After a gain the boost grows. Otherwise it fades, and the turn grows instead.
	growth, fade = 1.5, 0.8
)

// Solve works on r until it stops.
func Solve(r *ledger.Run) {
	stay := r.Offer(search.Greedy(r.In))
	r.Spend(len(r.In.Sizes))
	if r.In.Home != nil && r.Settings.Target == nil {
		r.Prefer(stay)
	}
	if !r.In.Identical() {
		// This is what people's own scripts do, so no limit may leave the answer worse.
		r.Offer(search.Earliest(r.In))
		r.Spend(len(r.In.Sizes))
	}
	if r.In.Limited() {
		r.Within(r.Left()/4, func() { search.Relieve(r) })
	}
	if enumerable(r) {
		// Where the optimum is this quick to prove, people expect it, whatever gap they allow.
		r.Within(firstTurn, func() { r.Exactly(func() { search.Exhaust(r) }) })
	}
	if r.Stopped() {
		return
	}
	s := newShard(r)
	defer s.close()
	takeTurns(r, s.techniques())
}

// enumerable reports whether trying all assignments could ever end.
func enumerable(r *ledger.Run) bool {
	const maxBits, maxJobs = 64, 4096
	free, perJob := r.In.Jobs, math.Log2(float64(r.In.Machines))
	for _, home := range r.In.Home {
		if home >= 0 {
			free--
		}
	}
	bits := min(float64(r.In.Jobs)*perJob, float64(free)*perJob+float64(r.In.MaxMoves)*math.Log2(float64(1+r.In.Jobs*r.In.Machines)))
	return bits <= maxBits && r.In.Jobs <= maxJobs
}

func takeTurns(r *ledger.Run, techniques []*technique) {
	for _, t := range techniques {
		t.work, t.boost = max(t.work, firstTurn), 1
	}
	for !r.Stopped() && len(techniques) > 0 {
		t := slices.MinFunc(techniques, func(a, b *technique) int {
			if a.debt+float64(a.work)/2/(a.share*a.boost) <= b.debt+float64(b.work)/2/(b.share*b.boost) {
				return -1
			}
			return 1
		})
		spent, gains := r.Meter.Spent(), r.Gains()
		more := t.turn(min(t.work, max(firstTurn, r.Left())))
		r.Spend(1000)
		spent = r.Meter.Spent() - spent
		t.debt += float64(spent) / (t.share * t.boost)
		if r.Gains() > gains {
			t.boost = min(mostBoost, max(1, t.boost*growth))
			t.work = min(lastTurn, max(t.work, spent))
		} else {
			t.boost = max(leastBoost, t.boost*fade)
			t.work = min(lastTurn, int(float64(max(t.work, spent))*growth))
		}
		if !more {
			techniques = slices.DeleteFunc(techniques, func(other *technique) bool { return other == t })
		}
	}
}
