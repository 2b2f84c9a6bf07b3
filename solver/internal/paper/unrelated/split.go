package unrelated

import (
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/paper/frontier"
	"github.com/normlb/normlb/solver/internal/paper/guess"
	"github.com/normlb/normlb/solver/internal/problem/form"
)

// split divides a box whose rounded assignment is too far above its bound.
//
// The rounded loads are at most L + (1+δ)P, the LP's loads plus each machine's
// costliest job. So the norm of L or of P is above the bound, or δ is too large.
// If it is P's, then P is above the lower corner of ζ, or it breaks a count row
// because a costly pair was fractional. Each case has its split, and each split
// can happen only finitely often.
func (s *space) split(node frontier.Node[box], c *corner, parts []part, assignment []int32) []frontier.Node[box] {
	b := node.Box
	costliest := s.costliest(assignment)
	loadAt, loadValue, loadNorm := s.widest(b.loads, form.Sort(nil, meanLoads(s.in, parts)), node.Bound)
	costAt, costValue, costNorm := s.widest(b.costs, costliest, node.Bound)
	first, second := b, b
	if loadNorm > costNorm {
		first.loads, second.loads = b.loads.AtMost(loadAt, loadValue), b.loads.AtLeast(loadAt, loadValue)
	} else if costNorm > 0 {
		first.costs, second.costs = b.costs.AtMost(costAt, costValue), b.costs.AtLeast(costAt, s.sizeAbove(costValue))
	} else if p, ok := costlyFraction(c, parts, costliest); ok {
		first.pins, second.pins = append(slices.Clip(b.pins), pin{p, true}), append(slices.Clip(b.pins), pin{p, false})
	} else {
		return []frontier.Node[box]{s.refine(node)}
	}
	return []frontier.Node[box]{s.node(first, node.Bound), s.node(second, node.Bound)}
}

// costliest returns the vector P, sorted.
func (s *space) costliest(assignment []int32) []float64 {
	costs := make([]float64, s.in.Machines)
	for j, i := range assignment {
		costs[i] = max(costs[i], s.in.Size(j, int(i)))
	}
	return form.Sort(nil, costs)
}

// widest chooses where to halve the distance from the lower corner of g to a
// sorted vector: at the first position that, raised alone, closes the box, or
// else does the most for it. It returns the norm of the part of that vector
// which lies in g, or 0 if that gives no reason to split.
func (s *space) widest(g guess.Range, sorted []float64, bound float64) (at int, value, norm float64) {
	inside := g.Sample(sorted)
	for k := range inside {
		inside[k] = min(inside[k], g.High[k])
	}
	grid := 1 + g.Delta/4
	norm = s.in.Form.Value(g.ExpandDown(inside))
	if norm <= grid*bound {
		return 0, 0, 0
	}
	// The paper's κ: raising every load by this much hardly changes the norm.
	kappa := (grid - 1) * bound / s.in.Form.Value(slices.Repeat([]float64{1}, s.in.Machines))
	at, best := -1, -1.0
	for k, target := range inside {
		if target <= grid*g.Low[k]+kappa {
			continue
		}
		s.run.Spend(20 * s.in.Machines * len(s.in.Form))
		if score := min(s.in.Form.Value(g.ExpandDown(g.AtLeast(k, target).Low)), grid*guess.Goal(s.run, s.gap)); score > best*(1+margin) {
			at, best = k, score
		}
	}
	if at < 0 {
		return 0, 0, 0
	}
	return at, (g.Low[at] + inside[at]) / 2, norm
}

// sizeAbove returns the least size that exceeds value.
func (s *space) sizeAbove(value float64) float64 {
	least := math.Inf(1)
	for _, size := range s.in.Sizes {
		if size > value && size < least {
			least = size
		}
	}
	s.run.Spend(len(s.in.Sizes))
	return least
}

// costlyFraction returns the costliest fractional pair in a row up to ℓ0 that
// the rounding broke. With none of those, Lemma 4.3(d) holds.
func costlyFraction(c *corner, parts []part, costliest []float64) (worst pair, ok bool) {
	above := math.Inf(1)
	for _, count := range c.counts {
		if count.costly && costliest[count.position-1] > count.threshold {
			above = count.threshold
		}
	}
	for _, p := range parts {
		if size := sizeOf(c.in, p.pair); p.amount < 1-negligible && size > above {
			worst, above, ok = p.pair, size, true
		}
	}
	return worst, ok
}

// refine halves δ, and with it the grid, the spacing of POS and the LP's tolerance.
func (s *space) refine(node frontier.Node[box]) frontier.Node[box] {
	b := node.Box
	if node.Final = b.loads.Delta <= lastDelta; !node.Final {
		finer := guess.NewPositions(s.in.Machines, b.loads.Delta/2)
		node.Box.loads, node.Box.costs = b.loads.On(finer), b.costs.On(finer)
	}
	return node
}
