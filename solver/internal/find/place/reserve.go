package place

import (
	"math"

	"github.com/normlb/normlb/solver/internal/problem/fleet"
	"github.com/normlb/normlb/solver/model"
)

// reserveRounds caps how often the plan is repaired to make room for fallbacks.
const reserveRounds = 8

// makeRoom looks for fallbacks on the machines that are kept already, and moves jobs to make room for
// them. Where a fallback fits nowhere, some machine gets a reserve for it, which lowers its limit until
// the next setLevel. The repair then clears the reserves, and so on. It returns nil if that fails, and
// the plan may then be over its limits.
func (s *Search) makeRoom(terms fallbackTerms) []int32 {
	terms.reserving = true
	for range reserveRounds {
		fallback := s.failover.findFallbacks(terms)
		if fallback == nil || s.faults() == 0 {
			return fallback
		}
		s.failover.hints = fallback
		// The repair measures progress in faults, so it must not start from a few large ones.
		s.shed()
		s.poolRest()
		s.resetWeights()
		result := interrupted
		if s.book.Beyond(func() { result = s.repair(terms.patience) }); result != repaired {
			return nil
		}
	}
	return nil
}

// reserveFor places displaced job j on the open machine whose reserve has to grow least for it. So the
// reserves stay few and large, and serve many losses. It reports whether any machine could take the job.
func (c *failover) reserveFor(j int32) bool {
	var (
		f, plan      = c.f, c.plan
		demand       = f.Least(int(j))[:f.Resources]
		best, least  = int32(-1), math.Inf(1)
		wanted, need fleet.Vector
	)
	for i := range c.partners(j) {
		room, left, fixed := f.Row(f.Room, f.Entry[i]), c.row(plan.room, i), c.row(plan.f.Fixed, i)
		growth := 0.0
		for r, amount := range demand {
			reserve := room[r] - left[r]
			need[r] = max(reserve, amount+c.held[int(i)*c.dims+r]-c.row(c.heldByOthers, i)[r])
			preference := float64(reserve) + float64(room[r]) - float64(plan.held[int(i)*c.dims+r])/2
			if growth += c.scarcity[r] * (float64(need[r]-reserve) - tieBreak*preference); need[r] > room[r]-fixed[r] {
				growth = math.Inf(1)
			}
		}
		if c.work += 10 + 5*c.dims; growth < least && c.tally.Blocker(int(j), model.Unplaced, i, -1) < 0 {
			best, least, wanted = i, growth, need
		}
	}
	if best < 0 {
		return false
	}
	for r, room := range f.Row(f.Room, f.Entry[best])[:f.Resources] {
		cell := int(best)*c.dims + r
		plan.room[cell] = room - wanted[r]
		plan.limit[cell] = min(plan.limit[cell], plan.room[cell])
		// The search for fallbacks goes on as if the reserve were clear.
		cleared := max(0, c.heldByOthers[cell]-plan.room[cell])
		c.heldByOthers[cell], c.held[cell] = c.heldByOthers[cell]-cleared, c.held[cell]-cleared
	}
	plan.review(best)
	c.move(j, best)
	return true
}

// tieBreak makes reserveFor prefer, of machines whose reserves would grow alike, one that has a large
// reserve already, is large, and holds little.
const tieBreak = 1e-3
