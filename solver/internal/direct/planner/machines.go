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

// tidy seeks fewer moves for the best plan. Where that has failed, it waits for longer turns.
func (p *planner) tidy() func(work int) bool {
	var (
		failedOn   []int32
		failedWith int
	)
	return func(work int) bool {
		b, before := p.book, p.book.Best()
		if work < 3*failedWith && slices.Equal(before, failedOn) {
			return true
		}
		if b.Offer(place.Tidy(b, work)); slices.Equal(before, b.Best()) {
			failedOn, failedWith = before, work
		}
		return true
	}
}
