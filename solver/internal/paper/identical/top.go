package identical

import (
	"slices"

	"github.com/normlb/normlb/solver/internal/prove/pattern"
)

// topGoal minimizes the sum of the core's rank largest loads on the grid. With
// t for the last of them, that is what rank machines cost at max(load, t) each,
// while the others stay within t (Claim 2.3). It searches ranges of t.
type topGoal struct {
	packer *Packer
	rank   int
	total  int // of all sizes
	best   int // the least value seen
	ranges []threshold
}

// threshold is a range of t, with a value that no packing in it is below.
type threshold struct {
	low, high int
	bound     int
	relaxed   bool
	tries     int
}

func (p *Packer) newTopGoal(rank int) *topGoal {
	_, high := p.core.span()
	total := 0
	for k, size := range p.grid.sizes {
		total += size * p.grid.demand[k]
	}
	// Rounding lowers no Top norm by more than it lowers the total.
	proven := p.tops.Loads(p.in.Unit)
	top := -max(0, p.grid.lost)
	for _, load := range proven[:rank] {
		top += load
	}
	least := max(int(top/p.grid.step*(1-1e-9)+0.999), (total*rank+p.core.machines-1)/p.core.machines)
	return &topGoal{
		packer: p, rank: rank, best: total + 1, total: total,
		ranges: []threshold{{high: p.grid.capacity(high), bound: least}},
	}
}

func (g *topGoal) note(loads []int) {
	top := 0
	for _, load := range loads[:g.rank] {
		top += load
	}
	g.best = min(g.best, top)
}

// tighten narrows each range to what could beat the best, and drops it if nothing can.
func (g *topGoal) tighten() {
	others := g.packer.core.machines - g.rank
	kept := g.ranges[:0]
	for _, t := range g.ranges {
		t.low = max(t.low, (g.total-(g.best-1)+others-1)/others)
		t.high = min(t.high, (g.best-1)/g.rank)
		t.bound = max(t.bound, g.rank*t.low, g.total-others*t.high)
		if g.rank == 1 {
			t.low = t.bound
		}
		if t.low <= t.high && t.bound < g.best {
			kept = append(kept, t)
		}
	}
	g.ranges = kept
	slices.SortStableFunc(g.ranges, func(a, b threshold) int {
		if a.bound != b.bound {
			return a.bound - b.bound
		}
		return a.tries - b.tries
	})
}

func (g *topGoal) settled() bool { return len(g.ranges) == 0 }

// review tightens the ranges, publishes their bound, and reports whether to go on.
func (g *topGoal) review() bool {
	g.tighten()
	least := g.best
	if !g.settled() {
		least = g.ranges[0].bound
	}
	if top := float64(least) * g.packer.grid.step; top > g.packer.tops[g.rank] {
		g.packer.tops[g.rank] = top
		g.packer.publish()
	}
	return g.packer.spend(1000) && !g.settled()
}

// program returns the classes of a range, and the cutoff at which a packing has
// at most the given value.
func (g *topGoal) program(t threshold, value int) (classes []pattern.Class, cutoff float64) {
	if g.rank == 1 {
		// Counting the bins in use keeps the room that is to spare for the last ones.
		costs := slices.Repeat([]float64{1}, min(t.high, value)+1)
		costs[0] = 0
		return []pattern.Class{{Count: g.packer.core.machines, Costs: costs}}, float64(g.packer.core.machines)
	}
	_, high := g.packer.core.span()
	excess := value - g.rank*t.low
	costs := make([]float64, min(g.packer.grid.capacity(high), t.low+excess)+1)
	for load := t.low; load < len(costs); load++ {
		costs[load] = float64(load - t.low)
	}
	return []pattern.Class{
		{Count: g.rank, Costs: costs},
		{Count: g.packer.core.machines - g.rank, Costs: make([]float64, t.high+1)},
	}, float64(excess)
}

// relax raises the bound of a range by its relaxation.
func (g *topGoal) relax(t *threshold) {
	t.relaxed = true
	classes, cutoff := g.program(*t, g.best-1)
	enough := cutoff
	if g.rank > 1 {
		enough = float64(t.bound - g.rank*t.low)
	}
	switch cost := g.packer.solver.Relax(classes, enough, cutoff); {
	case cost > cutoff+1e-9:
		t.bound = g.best
	case g.rank > 1:
		t.bound = max(t.bound, g.rank*t.low+int(cost+1-1e-6))
	}
}

// advance bounds and splits ranges until the lowest is a single t, and searches
// that. It reports whether the goal is still open.
func (g *topGoal) advance(round int) bool {
	for g.review() {
		t := &g.ranges[0]
		switch {
		case t.low < t.high && (t.relaxed || g.rank == 1):
			// The makespan is usually near its bound.
			middle := (t.low + t.high) / 2
			if g.rank == 1 {
				middle = t.low + (t.high-t.low)/8
			}
			upper := threshold{low: middle + 1, high: t.high, bound: t.bound}
			*t = threshold{low: t.low, high: middle, bound: t.bound}
			if g.rank == 1 {
				g.relax(t)
			}
			g.ranges = append(g.ranges, upper)
		case !t.relaxed:
			g.relax(t)
		default:
			t.tries++
			if !g.attempt(t, t.bound, round) {
				g.retreat(round)
				return g.review()
			}
		}
	}
	return false
}

// attempt searches a range for a packing of at most value, and reports whether
// that was decided.
func (g *topGoal) attempt(t *threshold, value, round int) bool {
	best := g.best
	classes, cutoff := g.program(*t, value)
	if g.packer.search(classes, cutoff, round) == pattern.Refuted {
		t.bound = value + 1
		return true
	}
	return g.best < best && g.best <= value
}

// retreat aims between the bound and the best, where packings are easier to find.
func (g *topGoal) retreat(round int) {
	if !g.review() || g.ranges[0].bound+1 >= g.best {
		return
	}
	value := (g.ranges[0].bound + g.best) / 2
	t := g.ranges[0]
	if g.rank == 1 {
		t.high = value
	}
	classes, cutoff := g.program(t, value)
	g.packer.search(classes, cutoff, round)
}
