package planner

import (
	"slices"

	"github.com/normlb/normlb/solver/internal/direct/turns"
	"github.com/normlb/normlb/solver/internal/find/place"
	"github.com/normlb/normlb/solver/internal/problem/tol"
)

// choosing is what chooseMachines keeps between its turns.
type choosing struct {
	// margin is the part of the jobs' demand that the chosen machines are to have to spare.
	margin   float64
	patience int
	last     []int32
}

// The margin starts where nearly any jobs can be packed, and is none below leastMargin.
const firstMargin, leastMargin = 0.02, 1e-4

// chooseMachines lets the covering program choose whole machines that are cheaper than the best
// plan's, and moves the jobs onto them. The margin falls while that works.
func (p *planner) chooseMachines(int) bool {
	const branches = 24
	b, c := p.book, &p.choosing
	if p.relax(); c.patience == 0 {
		c.margin, c.patience = firstMargin, turns.First+1000*p.f.Jobs
	}
	b.Beyond(func() {
		before := b.Score()
		choice := p.cover.Choose(c.margin, before.Value*(1-tol.Exact), branches)
		for ; choice == nil && c.margin > 0; choice = p.cover.Choose(c.margin, before.Value*(1-tol.Exact), branches) {
			if c.margin /= 2; c.margin < leastMargin {
				c.margin = 0
			}
		}
		if choice == nil {
			return
		}
		if slices.Equal(choice.Machines, c.last) {
			c.patience += c.patience / 2
		}
		c.last = choice.Machines
		if p.search.MoveTo(choice.Machines, c.patience); b.Score().Value <= choice.Cost*(1+tol.Exact) {
			c.margin /= 2
		} else {
			c.margin = max(c.margin, leastMargin) * (1 + 2*b.Rand.Float64())
		}
	})
	return true
}

// tidying is what tidyIfDue keeps: the cost of the best plan, and the reading of the meter at which
// that is to be tidied next.
type tidying struct {
	cost float64
	due  int
}

// tidyIfDue seeks fewer moves for the cheapest plan, once that has stood for a while, and again each
// time that the run has doubled. It is no technique, since it never narrows the gap.
func (p *planner) tidyIfDue() {
	const stands, share = 16, 10 // as divisors of the work so far
	b, t := p.book, &p.tidying
	score, now := b.Score(), b.Meter.Spent()
	if !p.f.Cheapest || p.stage() != improving || score.MoveCost == 0 {
		return
	}
	if score.Cost != t.cost {
		if t.cost, t.due = score.Cost, now+now/stands; b.Left() < now/2 {
			t.due = now // there may be no later turn
		}
	}
	if now >= t.due {
		b.Offer(place.Tidy(b, min(b.Left(), max(turns.First, now/share))))
		t.due = 2 * b.Meter.Spent()
	}
}
