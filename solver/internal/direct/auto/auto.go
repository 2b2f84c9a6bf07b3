// Package auto is the table of techniques for an instance.
//
// A shard starts greedily and prices the machines. Package turns then runs the techniques.
package auto

import (
	"math"

	"github.com/normlb/normlb/solver/internal/direct/turns"
	"github.com/normlb/normlb/solver/internal/find/search"
	"github.com/normlb/normlb/solver/internal/ledger"
)

// Solve works on r until it stops.
func Solve(r *ledger.Run) {
	guide := r.Team.Known.Guide
	if guide == nil || r.In.Home != nil {
		stay := r.Offer(search.Greedy(r.In))
		r.Spend(len(r.In.Sizes))
		if r.In.Home != nil && r.Settings.Target == nil {
			r.Prefer(stay)
		}
	}
	if guide == nil {
		begin(r)
	}
	if solveEquivalent(r); r.Stopped() {
		return
	}
	s := newShard(r)
	defer s.close()
	r.Synchronize()
	turns.Take(&r.Core, s.techniques())
}

// begin does the cheap steps that a run needs only once, whichever shard does them.
func begin(r *ledger.Run) {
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
		r.Within(turns.First, func() { r.Exactly(func() { search.Exhaust(r) }) })
	}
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
