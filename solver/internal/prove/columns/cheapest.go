package columns

import (
	"cmp"
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/evidence/branch"
	"github.com/normlb/normlb/solver/internal/evidence/limits"
	"github.com/normlb/normlb/solver/internal/ledger"
)

// Cheapest bounds the price of machines that meet the target, by branch and price on how
// many machines of each price are kept. Once those counts are whole, so is the cost. Its
// branches are a tree of the book's team, in which a cut's Index is a tier.
type Cheapest struct {
	*master
	subproblems ledger.Subproblems
	// all and first are the spans and the duals of the root.
	all   []span
	first []float64
	// branch is under work, or nil.
	branch   *branch.Leaf
	progress progress
	// Reduced holds, for each machine, by how much its price exceeds its worth at the
	// duals of the first branch. It is nil at first.
	Reduced []float64
	visited int
	dived   bool
}

// NewCheapest starts from what each shape is worth in the fractional problem.
func NewCheapest(book *ledger.Book, subproblems ledger.Subproblems, values []float64) *Cheapest {
	f := book.Fleet
	unit := 0.0
	for _, e := range f.Entry {
		unit += f.Price[e] / float64(f.Machines)
	}
	c := &Cheapest{master: newMaster(book, true, values, cmp.Or(unit, 1)), subproblems: subproblems}
	c.ask(f.Level(), math.Inf(1))
	c.seed(book.Best())
	c.all, c.first = c.spans, c.box.center
	return c
}

// Step works until the book stops it or it has a draft. It reports whether there is more to do.
func (c *Cheapest) Step() (draft *Draft, more bool) {
	total := 0.0
	for _, e := range c.f.Entry {
		total += c.f.Price[e]
	}
	for draft == nil && !c.book.Stopped() {
		if c.branch == nil && !c.begin() {
			c.book.Raise(c.subproblems.Tree().Bound())
			return nil, false
		}
		b, g, precision := c.branch, &c.progress, c.precision()
		if !c.round(g, precision) && !g.done {
			break
		}
		if b.Bound = max(b.Bound, c.book.Proof().Value, limits.LiftCost(c.f, g.bound)); b.Bound > total*(1+slack) {
			b.Bound = math.Inf(1)
		}
		if c.visited == 0 && g.best != nil {
			c.guide(g.best)
		}
		// No round can raise a bound that is already the LP's value, rounded up.
		g.done = g.done || limits.LiftCost(c.f, g.value-precision) <= b.Bound && !math.IsInf(g.value, 1)
		c.record()
		if b.Bound >= c.book.Goal() || g.done {
			draft = c.conclude()
		} else if c.visited == 0 && !c.dived && g.value < c.book.Score().Value-c.unit && c.solution.Values != nil {
			// The LP is near its value long before that is proven.
			draft, c.dived = new(c.dive(c.book.Score().Value, precision)), true
		}
		c.book.Raise(c.subproblems.Tree().Bound())
	}
	return draft, true
}

// begin turns to the shard's lowest branch, and reports whether there is one.
func (c *Cheapest) begin() bool {
	c.subproblems.Claim(c.book.Proof().Value, c.book.Goal(), nil)
	l, ok := c.subproblems.Lowest(c.book.Goal())
	if !ok {
		return false
	}
	spans := slices.Clone(c.all)
	for _, turn := range l.Path {
		switch count := int(min(turn.At, float64(c.f.Machines))); {
		case turn.Index >= len(spans):
		case turn.Side == 0:
			spans[turn.Index].most = min(spans[turn.Index].most, count)
		default:
			spans[turn.Index].least = max(spans[turn.Index].least, count+1)
		}
	}
	if c.box.center = c.first; len(l.Duals) == len(c.first) {
		c.box.center = make([]float64, len(l.Duals))
		for row, dual := range l.Duals {
			c.box.center[row] = max(0, min(mostDual, float64(dual))) * c.unit
		}
	}
	c.restrict(spans)
	c.branch, c.progress, c.book.Team.Task = &l, newProgress(), c.subproblems.Describe(c.book.Goal())
	return true
}

// record lets other shards go on from where the branch under work has got to.
func (c *Cheapest) record() {
	b := c.branch
	b.Steps, b.Merit, b.Duals = b.Steps+1, max(0, min(c.box.estimate, math.MaxFloat64)), make([]float32, len(c.box.center))
	for row, dual := range c.box.center {
		b.Duals[row] = float32(min(dual/c.unit, mostDual))
	}
	c.subproblems.Record(*b)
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

// conclude settles or splits the branch under work. It dives from the root, from whole counts,
// and now and then from another branch.
func (c *Cheapest) conclude() (draft *Draft) {
	b := *c.branch
	c.branch, c.visited = nil, c.visited+1
	var cut branch.Cut
	most := 0.0
	if b.Bound < c.book.Goal() && c.solution.Values != nil {
		c.takeShares()
		for t, keep := range c.keeps() {
			if fraction := math.Abs(keep - math.Round(keep)); fraction > draftSlack && fraction*c.tiers[t].price > most && len(c.tiers) > 1 {
				cut, most = branch.Cut{Index: t, At: max(0, math.Floor(keep))}, fraction*c.tiers[t].price
			}
		}
		if most == 0 || c.visited&(c.visited-1) == 0 {
			draft = new(c.dive(min(c.book.Score().Value, 2*b.Bound+c.unit), c.precision()))
		}
	}
	if most == 0 || !c.subproblems.Split(b, cut) {
		b.Steps, b.Duals, b.Merit = branch.Settled, nil, math.MaxFloat64
		c.subproblems.Record(b)
	}
	return draft
}
