package columns

import (
	"cmp"
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/prove/limits"
)

// Cheapest bounds the price of machines that meet the target, by branch and price on how
// many machines of each price are kept. Once those counts are whole, so is the cost.
type Cheapest struct {
	*Program
	// branches cover all plans. The first is under work.
	branches []*branch
	// closed is the least bound of the branches that need or allow no more work.
	closed float64
	// Reduced holds, for each machine, by how much its price exceeds its worth at the
	// root's duals. It is nil at first.
	Reduced []float64
	visited int
}

type branch struct {
	spans    []span
	bound    float64
	center   []float64
	progress progress
}

// NewCheapest starts from what each shape is worth in the fractional problem.
func NewCheapest(book *ledger.Book, values []float64) *Cheapest {
	f := book.Fleet
	unit := 0.0
	for _, e := range f.Entry {
		unit += f.Price[e] / float64(f.Machines)
	}
	c := &Cheapest{Program: newProgram(book, true, values, cmp.Or(unit, 1)), closed: math.Inf(1)}
	c.ask(f.Level(), math.Inf(1))
	c.seed(book.Best())
	c.branches = []*branch{{spans: c.spans, center: c.box.center, progress: newProgress()}}
	return c
}

// Step works until the book stops it or it has a draft. It reports whether there is more to do.
func (c *Cheapest) Step() (draft *Draft, more bool) {
	total := 0.0
	for _, e := range c.f.Entry {
		total += c.f.Price[e]
	}
	for len(c.branches) > 0 && !c.book.Stopped() {
		b := c.branches[0]
		g := &b.progress
		if g.rounds == 0 {
			c.box.center = b.center
			c.restrict(b.spans)
		}
		precision := c.precision()
		if !c.round(g, precision) && !g.done {
			break
		}
		if b.bound = max(b.bound, c.book.Proof().Value, limits.LiftCost(c.f, g.bound)); b.bound > total*(1+slack) {
			b.bound = math.Inf(1)
		}
		if c.visited == 0 && g.best != nil {
			c.guide(g.best)
		}
		// No round can raise a bound that is already the LP's value, rounded up.
		g.done = g.done || limits.LiftCost(c.f, g.value-precision) <= b.bound && !math.IsInf(g.value, 1)
		if b.bound >= c.book.Goal() || g.done {
			draft = c.conclude(b)
		}
		least := c.closed
		for _, open := range c.branches {
			least = min(least, open.bound)
		}
		if c.book.Raise(least); draft != nil {
			break
		}
	}
	return draft, len(c.branches) > 0
}

// precision is how close to its LP's value a branch's bound must get.
func (c *Cheapest) precision() float64 {
	const partOfGap, finest = 0.02, 1e-5
	bound := c.book.Proof().Value
	return max(finest*c.unit, min(partOfGap*(c.book.Score().Value-bound), partOfGap*max(bound, c.unit)/10))
}

func (c *Cheapest) guide(x *pricing) {
	c.Reduced = make([]float64, c.f.Machines)
	for k, class := range c.classes {
		for _, i := range class.machines {
			c.Reduced[i] = c.price(class) - max(0, x.found[k])
		}
	}
}

// conclude closes or splits the branch under work, and turns to the one with the lowest bound.
// It dives from the root, from whole counts, and now and then from another branch.
func (c *Cheapest) conclude(b *branch) (draft *Draft) {
	c.branches, c.visited = c.branches[1:], c.visited+1
	defer slices.SortStableFunc(c.branches, func(a, b *branch) int { return cmp.Compare(a.bound, b.bound) })
	if b.bound >= c.book.Goal() || c.solution.Values == nil {
		c.closed = min(c.closed, b.bound)
		return nil
	}
	split, most := -1, 0.0
	keeps := c.keeps(c.solution.Values)
	for t, keep := range keeps {
		if doubt := math.Abs(keep - math.Round(keep)); doubt > draftSlack && doubt*c.tiers[t].price > most && len(c.tiers) > 1 {
			split, most = t, doubt*c.tiers[t].price
		}
	}
	if split < 0 || c.visited&(c.visited-1) == 0 {
		d := c.dive(min(c.book.Score().Value, 2*b.bound+c.unit), c.precision())
		draft = &d
	}
	if split < 0 {
		c.closed = min(c.closed, b.bound)
		return draft
	}
	for _, s := range []span{{int(keeps[split]) + 1, b.spans[split].most}, {b.spans[split].least, int(keeps[split])}} {
		child := &branch{spans: slices.Clone(b.spans), bound: b.bound, center: c.box.center, progress: newProgress()}
		child.spans[split] = s
		c.branches = append([]*branch{child}, c.branches...)
	}
	slices.SortStableFunc(c.branches, func(a, b *branch) int { return cmp.Compare(a.bound, b.bound) })
	return draft
}
