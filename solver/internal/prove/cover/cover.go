// Package cover bounds the price of the cheapest machines by branch and bound on their covering
// program, a limits.Cover, and tells a search which machines to keep.
//
// The program knows nothing of packing, so it is small and quick. It is close where machines hold
// many jobs. No bound rests on CLP: each is the Lagrangian at CLP's duals.
package cover

import (
	"cmp"
	"container/heap"
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/evidence/limits"
	"github.com/normlb/normlb/solver/internal/ledger"
)

// Prover holds the tree between its steps. It holds memory of CLP's, so Close it.
type Prover struct {
	*program
	book *ledger.Book
	// tree is nil if the program is thinned, so that only its weights prove anything.
	tree *tree
	// Reduced holds, for each machine, by how much its price exceeds its worth in the LP. It is nil
	// if the LP was not solved.
	Reduced []float64
}

// New solves the LP and certifies its bound. It builds on the prices of the book's certificate.
func New(book *ledger.Book) *Prover {
	f, certificate := book.Fleet, book.Certificate
	book.Spend(300*f.Jobs + 1000*f.Machines)
	exact := certificate.Cover(f)
	p := &Prover{program: newProgram(thinned(exact), book.Spend), book: book}
	if p.Cover == exact {
		p.tree = p.newTree(0)
	}
	// Where some row cannot be met, any weight makes the certificate look at the rows.
	certificate.Weights = []limits.Weight{{Row: limits.Budget}}
	if !p.Impossible {
		x := p.solve(p.everything(), 0)
		for row, weight := range x.weights {
			if weight > 0 {
				certificate.Weights = append(certificate.Weights, limits.Weight{Row: row, Value: weight})
			}
		}
		p.guide(x)
	}
	book.Certify(certificate)
	return p
}

func (p *Prover) guide(x relaxation) {
	if x.counts == nil {
		return
	}
	f := p.book.Fleet
	p.Reduced = make([]float64, f.Machines)
	for i, e := range f.Entry {
		p.Reduced[i] = f.Price[e]
	}
	for k, class := range p.Classes {
		for _, i := range class.Machines {
			p.Reduced[i] = x.reduced[k]
		}
	}
}

// Step raises the bound until the book stops it. It reports whether there is more to do.
func (p *Prover) Step() (more bool) {
	// A branch takes about 100 bytes.
	const mostBranches = 200_000
	t := p.tree
	for more = t != nil; more && !p.book.Stopped(); {
		more = t.visit(p.book.Goal()) && t.visited < mostBranches
		p.book.Raise(t.bound())
	}
	return more
}

// Choice is a set of machines that meets every row of the program.
type Choice struct {
	Machines []int32
	Cost     float64
	// Loads holds, under a target for an ℓp norm, the load that the program gives each of Machines.
	Loads []float64
}

// Choose returns cheap machines that have room for more than the jobs, by the part margin. They
// cost less than below. It visits at most so many branches, and returns nil if it found none.
func (p *Prover) Choose(margin, below float64, branches int) *Choice {
	t := p.newTree(margin)
	t.cutoff = below
	for t.visited < branches && !p.book.Stopped() && t.visit(math.Inf(1)) {
		if t.best != nil && t.best.Cost <= t.bound()*(1+negligible) {
			break
		}
	}
	return t.best
}

// negligible is the part of a choice's cost that is not worth more branches.
const negligible = 1e-3

// tree is a best-first branch and bound on the counts of machines.
type tree struct {
	*Prover
	margin  float64
	open    branches
	visited int
	// settled is the least bound of the branches that were left without being split.
	settled float64
	// best is the cheapest choice so far, and only one below cutoff can replace it.
	best   *Choice
	cutoff float64
}

// branch narrows one span of its parent.
type branch struct {
	parent *branch
	index  int
	span   span
	bound  float64
	order  int
}

func (p *Prover) newTree(margin float64) *tree {
	t := &tree{Prover: p, margin: margin, settled: math.Inf(1), cutoff: math.Inf(1)}
	if !p.Impossible {
		t.open = branches{{}}
	}
	return t
}

// bound returns a cost that no choice is below.
func (t *tree) bound() float64 {
	if len(t.open) == 0 {
		return t.settled
	}
	return min(t.settled, t.lift(t.open[0].bound))
}

func (t *tree) lift(cost float64) float64 { return limits.LiftCost(t.book.Fleet, cost) }

func (b *branch) narrow(spans []span) []span {
	for ; b.parent != nil; b = b.parent {
		spans[b.index] = span{max(spans[b.index].least, b.span.least), min(spans[b.index].most, b.span.most)}
	}
	return spans
}

// visit solves and splits the lowest branch. It reports false once that cannot lift the bound, or
// the bound has reached goal.
func (t *tree) visit(goal float64) bool {
	if least := t.bound(); least >= min(goal, t.settled, t.cutoff-precision*t.unit) {
		return false
	}
	b := t.open[0]
	spans := b.narrow(t.everything())
	x := t.solve(spans, t.margin)
	if x.counts == nil && !math.IsInf(x.bound, 1) && t.book.Stopped() {
		return true // the branch stays open
	}
	heap.Pop(&t.open)
	t.visited++
	b.bound = max(b.bound, x.bound)
	index, at, split := t.cut(x, spans)
	if !split {
		t.settled = min(t.settled, t.lift(b.bound))
		t.take(x)
		return true
	}
	for _, side := range []span{{0, at}, {at + 1, math.MaxInt}} {
		heap.Push(&t.open, &branch{parent: b, index: index, span: side, bound: b.bound, order: t.visited})
	}
	if t != t.tree && t.visited&(t.visited-1) == 0 {
		t.dive(x, spans)
	}
	return true
}

// cut returns a span and the count after which to split it, unless x is a choice or has no solution.
// Tiers come first: once their counts are whole, so is the cost.
func (t *tree) cut(x relaxation, spans []span) (index, at int, split bool) {
	most := 0.0
	for k, count := range x.counts {
		if k == len(t.tiers) && most > 0 {
			break
		}
		floor := int(math.Floor(count))
		if fraction := math.Abs(count - math.Round(count)); fraction > precision/10 && floor >= spans[k].least && floor < spans[k].most {
			if gain := fraction * (t.price(k) + precision*t.unit); gain > most {
				index, at, most = k, floor, gain
			}
		}
	}
	if most > 0 || x.counts == nil {
		return index, at, most > 0
	}
	index, split = t.largestUnsure(x, spans)
	return index, 0, split
}

// price returns that of a machine which counts for span k.
func (t *tree) price(k int) float64 {
	if k < len(t.tiers) {
		return t.Classes[t.tiers[k][0]].Price
	}
	return t.Classes[k-len(t.tiers)].Price
}

// largestUnsure returns the span of a class whose loss x could not bear. The LP sets a machine
// aside only once it is sure to be kept.
func (t *tree) largestUnsure(x relaxation, spans []span) (index int, found bool) {
	left := make([]float64, len(t.Rows))
	for k, class := range t.Classes {
		for _, offer := range class.Offers {
			left[offer.Row] += offer.Amount * x.counts[len(t.tiers)+k]
		}
	}
	worst := precision
	for k, class := range t.Classes {
		if at := len(t.tiers) + k; spans[at].least == 0 && x.counts[at] > 0.5 {
			for _, offer := range class.Offers {
				row := t.Rows[offer.Row]
				if short := (row.Least + offer.Amount - left[offer.Row]) / t.scale[offer.Row]; row.Spare && short > worst {
					index, found, worst = at, true, short
				}
			}
		}
	}
	return index, found
}

// dive rounds counts up for a choice, since more machines never offer less: one after another, and
// all at once if that takes long or costs next to nothing.
func (t *tree) dive(x relaxation, spans []span) {
	const singly = 20
	for step := 0; x.counts != nil && x.bound < t.cutoff; step++ {
		index, most := -1, precision/10
		for k := len(t.tiers); k < len(spans); k++ {
			if fraction := x.counts[k] - math.Floor(x.counts[k]+precision/10); fraction > most && int(x.counts[k]) >= spans[k].least {
				index, most = k, fraction
			}
		}
		if index >= 0 && (step >= singly || t.unit < negligible*x.bound) {
			for k := len(t.tiers); k < len(spans); k++ {
				spans[k].least = max(spans[k].least, min(spans[k].most, int(math.Ceil(x.counts[k]-precision/10))))
			}
		} else if index >= 0 {
			spans[index].least = min(spans[index].most, int(x.counts[index])+1)
		} else if index, unsure := t.largestUnsure(x, spans); unsure {
			spans[index].least = 1
		} else {
			t.take(x)
			return
		}
		if x = t.solve(spans, t.margin); t.book.Stopped() {
			return
		}
	}
}

// take keeps the choice that x makes, if it is the cheapest so far.
func (t *tree) take(x relaxation) {
	if x.counts == nil {
		return
	}
	f, choice := t.book.Fleet, &Choice{}
	for k, class := range t.Classes {
		// Entries take turns, which spreads the machines over zones.
		machines := slices.SortedStableFunc(slices.Values(class.Machines), func(a, b int32) int {
			return cmp.Compare(a-f.First[f.Entry[a]], b-f.First[f.Entry[b]])
		})
		for _, i := range machines[:max(0, min(len(machines), int(math.Round(x.counts[len(t.tiers)+k]))))] {
			choice.Machines, choice.Cost = append(choice.Machines, i), choice.Cost+class.Price
			if len(t.Curve) > 0 {
				choice.Loads = append(choice.Loads, x.loads[k])
			}
		}
	}
	t.spend(50 * f.Machines)
	if choice.Cost < t.cutoff-precision*t.unit {
		t.best, t.cutoff = choice, choice.Cost
	}
}

// branches is a heap: the lowest bound first, and among equals the latest.
type branches []*branch

func (h branches) Len() int      { return len(h) }
func (h branches) Swap(a, b int) { h[a], h[b] = h[b], h[a] }

func (h branches) Less(a, b int) bool {
	return cmp.Or(cmp.Compare(h[a].bound, h[b].bound), cmp.Compare(h[b].order, h[a].order)) < 0
}

func (h *branches) Push(b any) { *h = append(*h, b.(*branch)) } //nolint:forcetypeassert // only branches are pushed

func (h *branches) Pop() any {
	last := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return last
}
