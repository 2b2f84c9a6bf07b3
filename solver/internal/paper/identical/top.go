package identical

import (
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/paper/frontier"
	"github.com/normlb/normlb/solver/internal/problem/tol"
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
	ranges *frontier.Frontier[threshold]
}

// threshold is a range of t. Its bound, like all values here, is a whole number of steps.
type threshold struct {
	low, high int
	relaxed   bool
}

type thresholdNode = frontier.Node[threshold]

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
	least := max(int(top/p.grid.step*(1-tol.Exact)+0.999), (total*rank+p.core.machines-1)/p.core.machines)
	return &topGoal{
		packer: p, rank: rank, best: total + 1, total: total,
		ranges: frontier.New(thresholdNode{Box: threshold{high: p.grid.capacity(high)}, Bound: float64(least)}),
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
	g.ranges.Narrow(func(node *thresholdNode) bool {
		t := &node.Box
		t.low = max(t.low, (g.total-(g.best-1)+others-1)/others)
		t.high = min(t.high, (g.best-1)/g.rank)
		least := max(int(node.Bound), g.rank*t.low, g.total-others*t.high)
		if node.Bound = float64(least); g.rank == 1 {
			t.low = least
		}
		return t.low <= t.high && least < g.best
	})
}

func (g *topGoal) settled() bool { return g.ranges.Len() == 0 }

// review tightens the ranges, publishes their bound, and reports whether to go on.
func (g *topGoal) review() bool {
	g.tighten()
	if top := min(float64(g.best), g.ranges.Bound()) * g.packer.grid.step; top > g.packer.tops[g.rank] {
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
func (g *topGoal) relax(node thresholdNode) thresholdNode {
	node.Box.relaxed = true
	classes, cutoff := g.program(node.Box, g.best-1)
	fixed, enough := float64(g.rank*node.Box.low), cutoff
	if g.rank > 1 {
		enough = node.Bound - fixed
	}
	const doubt = 1e-6 // of a step
	switch cost := g.packer.solver.Relax(classes, enough, cutoff); {
	case cost > cutoff+tol.Exact:
		node.Bound = float64(g.best)
	case g.rank > 1:
		node.Bound = max(node.Bound, fixed+math.Ceil(cost-doubt))
	}
	return node
}

// advance bounds and splits ranges until the lowest is a single t, and searches
// that. It reports whether the goal is still open.
func (g *topGoal) advance(round int) bool {
	for decided := true; g.review(); {
		g.ranges.Visit(func(node thresholdNode) []thresholdNode {
			switch t := node.Box; {
			case t.low < t.high && (t.relaxed || g.rank == 1):
				return g.split(node)
			case !t.relaxed:
				node = g.relax(node)
			default:
				decided = g.attempt(&node, round)
			}
			return []thresholdNode{node}
		})
		if !decided {
			g.retreat(round)
			return g.review()
		}
	}
	return false
}

func (g *topGoal) split(node thresholdNode) []thresholdNode {
	t := node.Box
	middle := (t.low + t.high) / 2
	if g.rank == 1 { // the makespan is usually near its bound
		middle = t.low + (t.high-t.low)/8
	}
	lower, upper := node, node
	lower.Box, upper.Box = threshold{low: t.low, high: middle}, threshold{low: middle + 1, high: t.high}
	if g.rank == 1 {
		lower = g.relax(lower)
	}
	return []thresholdNode{lower, upper}
}

// attempt searches a range for a packing at its bound, and reports whether that
// was decided.
func (g *topGoal) attempt(node *thresholdNode, round int) bool {
	best, value := g.best, int(node.Bound)
	classes, cutoff := g.program(node.Box, value)
	if g.packer.search(classes, cutoff, round) == pattern.Refuted {
		node.Bound++
		return true
	}
	return g.best < best && g.best <= value
}

// retreat aims between the bound and the best, where packings are easier to find.
func (g *topGoal) retreat(round int) {
	if !g.review() || int(g.ranges.Bound())+1 >= g.best {
		return
	}
	value, t := (int(g.ranges.Bound())+g.best)/2, g.ranges.Lowest().Box
	if g.rank == 1 {
		t.high = value
	}
	classes, cutoff := g.program(t, value)
	g.packer.search(classes, cutoff, round)
}
