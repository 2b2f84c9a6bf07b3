package knapsack

import (
	"cmp"
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/problem/form"
	"github.com/normlb/normlb/solver/internal/problem/instance"
	"github.com/normlb/normlb/solver/internal/problem/tol"
	"github.com/normlb/normlb/solver/internal/prove/bound"
	"github.com/normlb/normlb/solver/internal/prove/frontier"
)

const (
	// maxThresholds caps the dimensions of a box. Other Top norms count by prices.
	maxThresholds = 4
	// maxBoxCells caps the numbers that the open boxes hold.
	maxBoxCells = 4 << 20
	// boxSteps are enough for a new box, which starts from the rewards of its parent.
	boxSteps = 60
)

// boxes searches boxes of guesses, lowest bound first. A box confines the ℓ-th
// largest load for each Top norm in the objective. An ℓp norm needs no guess, and
// so has a single box.
type boxes struct {
	in         *instance.Instance
	run        *ledger.Run
	prover     *Prover
	power      form.Power // if that is the whole norm
	scale      float64
	linear     []float64 // by entry: the prices of all that has no threshold
	thresholds []threshold
	open       *frontier.Frontier[*box]
}

// threshold is one Top norm. For shares in [0, 1] that add up to ℓ, and an ℓ-th
// largest load in [low, high], that norm is at least
//
//	ℓ·low + Σ share·(load - low)⁺ + Σ (1 - share)·(load - high)⁺.
//
// This is the price bound for the widest box and Claim 2.3 for a point.
type threshold struct {
	form.Step
	shares []float64 // by entry
}

type box struct {
	low, high []float64
	dual      dual
	steps     int // of the last ascent; 0 before the first
	packed    int // the work that beams have spent on it
}

type boxNode = frontier.Node[*box]

func (p *Prover) newBoxes(prices bound.Prices, mix []float64) *boxes {
	b := &boxes{in: p.in, run: p.run, prover: p, scale: 1, linear: make([]float64, p.in.Entries)}
	slopes, fee := bound.EntryMeans(p.in, prices.Total()), prices.Move
	if power, ok := p.in.Form.Power(); ok {
		b.power, b.scale = power, p.run.Objective()/power.Weight
		rate := power.P * b.separate(p.run.Bound()) / p.run.Bound()
		for e := range slopes {
			slopes[e] *= rate
		}
		fee *= rate
	} else {
		b.takeApart(prices, mix)
	}
	root := &box{low: make([]float64, len(b.thresholds)), dual: p.newDual(slopes, fee)}
	for _, t := range b.thresholds {
		root.high = append(root.high, p.highest(t.Count))
	}
	b.open = frontier.New(boxNode{Box: root, Bound: p.run.Bound()})
	return b
}

// takeApart bounds the norm by the mix of its parts, with the ordered terms kept
// whole and the others replaced by their prices.
func (b *boxes) takeApart(prices bound.Prices, mix []float64) {
	ordered, orderedPrices, terms := form.Part{Weights: make([]float64, b.in.Machines)}, make([]float64, b.in.Entries), prices.Terms
	for k, part := range b.in.Form {
		if part.Weights != nil {
			addScaled(ordered.Weights, part.Weights, mix[k])
			addScaled(orderedPrices, bound.EntryMeans(b.in, terms[0]), 1)
			terms = terms[1:]
		}
		for _, power := range part.Powers {
			dual := bound.Prices{Terms: terms[:1]}.Dual(form.Form{{Powers: []form.Power{power}}})
			addScaled(b.linear, bound.EntryMeans(b.in, terms[0]), mix[k]/dual)
			terms = terms[1:]
		}
	}
	steps := ordered.Steps()
	slices.SortStableFunc(steps, func(x, y form.Step) int {
		return cmp.Compare(y.Weight*float64(y.Count), x.Weight*float64(x.Count))
	})
	for _, step := range steps {
		shares := b.share(orderedPrices, step.Count)
		if step.Count < b.in.Machines && len(b.thresholds) < maxThresholds {
			b.thresholds = append(b.thresholds, threshold{step, shares})
		} else {
			addScaled(b.linear, shares, step.Weight)
		}
	}
	slices.SortFunc(b.thresholds, func(x, y threshold) int { return x.Count - y.Count })
}

func addScaled(dst, values []float64, scale float64) {
	for k, value := range values {
		dst[k] += scale * value
	}
}

// share returns shares of at most 1 that follow the prices, and add up to at
// most count over the machines.
func (b *boxes) share(prices []float64, count int) []float64 {
	shares, order := make([]float64, b.in.Entries), make([]int, b.in.Entries)
	for e := range order {
		order[e] = e
	}
	slices.SortStableFunc(order, func(x, y int) int { return cmp.Compare(prices[y], prices[x]) })
	rest := make([]float64, b.in.Entries+1)
	for k, e := range slices.Backward(order) {
		rest[k] = rest[k+1] + prices[e]*float64(b.in.Count(e))
	}
	left := float64(count)
	for k, e := range order {
		if rest[k] > 0 {
			shares[e] = max(0, min(1, left*prices[e]/rest[k]))
		}
		left -= shares[e] * float64(b.in.Count(e))
	}
	return shares
}

// highest returns a limit on the ℓ-th largest load of any assignment that is at
// least as good as the best.
func (p *Prover) highest(l int) float64 {
	ones := make([]float64, p.in.Machines)
	for i := range l {
		ones[i] = 1
	}
	return p.onGrid(p.run.Objective() / p.in.Form.Value(ones) * (1 + 1e3*roundoff))
}

// separate maps a value of the objective to the separable cost, and join maps back.
func (b *boxes) separate(value float64) float64 {
	if b.power.P == 0 {
		return value
	}
	return math.Pow(value/b.power.Weight/b.scale, b.power.P)
}

func (b *boxes) join(cost float64) float64 {
	if b.power.P > 0 {
		cost = b.power.Weight * b.scale * math.Pow(max(0, cost), 1/b.power.P)
	}
	return bound.Safe(bound.Lift(b.in, max(0, cost)))
}

func (b *boxes) separable(x *box) *separable {
	s, limit := &separable{costs: make([]cost, b.in.Entries)}, b.prover.highest(1)
	for k, t := range b.thresholds {
		s.constant += t.Weight * float64(t.Count) * x.low[k]
		if t.Count == 1 {
			limit = min(limit, x.high[k])
		}
	}
	for e := range s.costs {
		c := cost{linear: b.linear[e], power: b.power.P, scale: b.scale, limit: limit * (1 + roundoff)}
		for k, t := range b.thresholds {
			if x.low[k] == x.high[k] {
				c.kinks = append(c.kinks, kink{x.low[k], t.Weight})
			} else {
				c.kinks = append(c.kinks, kink{x.low[k], t.Weight * t.shares[e]}, kink{x.high[k], t.Weight * (1 - t.shares[e])})
			}
		}
		s.costs[e] = c
	}
	return s
}

// cutoff returns the separable cost from which on a box is closed.
func (b *boxes) cutoff() float64 {
	goal := b.run.Goal() * (1 + 3*tol.Margin)
	if grain := bound.Grain(b.in); grain > 0 {
		goal = min(goal, (math.Ceil(goal/grain)-1)*grain*(1+tol.Exact)+1e-6*grain)
	}
	return b.separate(goal)
}

// update closes the boxes that are done, and raises the run's bound to the lowest.
func (b *boxes) update() {
	if pruned := b.open.Prune(b.run.Goal()); len(b.thresholds) > 0 { // or else nothing is guessed
		b.run.Guesses.Pruned += pruned
		b.run.Guesses.Open = b.open.Open()
	}
	b.run.Raise(min(b.open.Bound(), b.run.Objective()))
}

// raise works on the lowest box, and reports whether another turn is worth trying.
func (b *boxes) raise() (more bool) {
	if b.update(); b.open.Len() == 0 {
		return false
	}
	defer b.update()
	b.open.Visit(func(node boxNode) []boxNode {
		x := node.Box
		if upper := b.split(x, node.Bound); upper != nil {
			more = true
			return []boxNode{node, {Box: upper, Bound: node.Bound}}
		}
		fresh := x.steps == 0
		x.steps = min(max(2*x.steps, boxSteps), maxSteps)
		if !fresh {
			x.steps = max(x.steps, firstSteps)
		} else if len(b.thresholds) > 0 {
			b.run.Guesses.Solved++
		}
		before, reach := node.Bound, b.separate(b.run.Objective())-b.separate(b.run.Bound())
		node.Bound = max(before, b.join(b.prover.relaxation.bound(b.separable(x), x.dual, b.cutoff(), reach, x.steps)))
		const worthwhile = 0.05 // of the box's gap
		more = fresh || node.Bound-before > worthwhile*(b.run.Goal()-before)
		return []boxNode{node}
	})
	return more
}

// split halves a box that has been bounded along the threshold whose width costs
// most, and returns the upper half, or nil if that is little beside the gap. The
// first cuts go through the best assignment's loads.
func (b *boxes) split(x *box, lower float64) *box {
	widest, loss := -1, (b.run.Goal()-lower)/4
	for k, t := range b.thresholds {
		if l := t.Weight * float64(t.Count) * (x.high[k] - x.low[k]); l > loss {
			widest, loss = k, l
		}
	}
	if x.steps == 0 || widest < 0 || b.open.Len()*(b.in.Jobs+2*b.in.Entries) > maxBoxCells {
		return nil
	}
	_, loads := b.run.Best()
	low, high := x.low[widest], x.high[widest]
	t := b.thresholds[widest]
	cut := (low + high) / 2
	// Far below the best assignment's threshold, one box will do.
	if near := form.Sort(nil, loads)[t.Count-1] - (b.run.Objective()-b.run.Bound())/(t.Weight*float64(t.Count)); low == 0 && near > cut && near < high {
		cut = near
	}
	cut = b.prover.onGrid(cut)
	upper := &box{low: slices.Clone(x.low), high: slices.Clone(x.high), dual: x.dual.clone()}
	x.steps = 0
	for k := range b.thresholds { // thresholds fall with their counts
		if k >= widest {
			x.high[k] = min(x.high[k], cut)
		}
		if k <= widest {
			upper.low[k] = max(upper.low[k], b.prover.onGrid(cut+1.5*b.in.Unit))
		}
	}
	return upper
}

// pack searches one of the lowest boxes for a better assignment.
func (b *boxes) pack(effort int) {
	if b.update(); b.open.Len() == 0 {
		return
	}
	defer b.update()
	const among = 4
	lowest := b.open.Sorted()[:min(b.open.Len(), among)]
	x := slices.MinFunc(lowest, func(x, y boxNode) int { return x.Box.packed - y.Box.packed }).Box
	x.packed += effort
	proven := b.join(b.prover.relaxation.pack(b.separable(x), x.dual, b.cutoff(), effort))
	b.open.Narrow(func(node *boxNode) bool {
		if node.Box == x {
			node.Bound = max(node.Bound, proven)
		}
		return true
	})
}
