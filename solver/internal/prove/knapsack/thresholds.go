package knapsack

import (
	"cmp"
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/evidence/bound"
	"github.com/normlb/normlb/solver/internal/evidence/branch"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/problem/form"
	"github.com/normlb/normlb/solver/internal/problem/instance"
	"github.com/normlb/normlb/solver/internal/problem/tol"
)

// maxThresholds caps the dimensions of a box. Other Top norms count by prices.
const maxThresholds = 4

// thresholds guesses the ℓ-th largest load for each Top norm in the objective. An ℓp norm
// needs no guess.
type thresholds struct {
	in     *instance.Instance
	run    *ledger.Run
	prover *Prover
	power  form.Power // if that is the whole norm
	scale  float64
	linear []float64 // by entry: the prices of all that has no threshold
	tops   []threshold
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

func (p *Prover) newThresholds(prices bound.Prices, mix []float64) *thresholds {
	b := &thresholds{in: p.in, run: p.run, prover: p, scale: 1, linear: make([]float64, p.in.Entries)}
	slopes, fee := bound.EntryMeans(p.in, prices.Total()), prices.Move
	if power, ok := p.in.Form.Power(); ok {
		b.power, b.scale = power, p.run.Objective()/power.Weight
		p.units.cost, p.units.power, p.units.scale = 1, power.P, b.scale
		rate := power.P * b.separate(p.run.Bound()) / p.run.Bound()
		for e := range slopes {
			slopes[e] *= rate
		}
		fee *= rate
	} else {
		b.takeApart(prices, mix)
	}
	p.first = p.newDual(slopes, fee)
	return b
}

// takeApart bounds the norm by the mix of its parts, with the ordered terms kept
// whole and the others replaced by their prices.
func (b *thresholds) takeApart(prices bound.Prices, mix []float64) {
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
		if step.Count < b.in.Machines && len(b.tops) < maxThresholds {
			b.tops = append(b.tops, threshold{step, shares})
		} else {
			addScaled(b.linear, shares, step.Weight)
		}
	}
	slices.SortFunc(b.tops, func(x, y threshold) int { return x.Count - y.Count })
}

func addScaled(dst, values []float64, scale float64) {
	for k, value := range values {
		dst[k] += scale * value
	}
}

// share returns shares of at most 1 that follow the prices, and add up to at
// most count over the machines.
func (b *thresholds) share(prices []float64, count int) []float64 {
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
func (p *Prover) highest(l int) float64 { return p.onGrid(p.highestMean(l)) }

// highestMean is highest for the mean of the ℓ largest loads.
func (p *Prover) highestMean(l int) float64 {
	ones := make([]float64, p.in.Machines)
	for i := range l {
		ones[i] = 1
	}
	return p.run.Objective() / p.in.Form.Value(ones) * (1 + 1e3*roundoff)
}

// lowest is the opposite of highest: the other machines carry the rest of the least total load.
func (b *thresholds) lowest(l int) float64 {
	rest := bound.Safe(b.prover.units.load) - float64(l)*b.prover.highestMean(l)
	return b.prover.onGrid(max(0, rest/float64(b.in.Machines-l)))
}

// separate maps a value of the objective to the separable cost, and join maps back.
func (b *thresholds) separate(value float64) float64 {
	if b.power.P == 0 {
		return value
	}
	return math.Pow(value/b.power.Weight/b.scale, b.power.P)
}

func (b *thresholds) join(cost float64) float64 {
	if b.power.P > 0 {
		cost = b.power.Weight * b.scale * math.Pow(max(0, cost), 1/b.power.P)
	}
	return bound.Safe(bound.Lift(b.in, max(0, cost)))
}

// ranges returns the least and the greatest value of each threshold in a box, for the
// assignments that are at least as good as the best.
func (b *thresholds) ranges(x *box) (low, high []float64) {
	low, high = make([]float64, len(b.tops)), make([]float64, len(b.tops))
	for k, t := range b.tops {
		low[k], high[k] = b.lowest(t.Count), b.prover.highest(t.Count)
		for _, turn := range x.Path { // thresholds fall with their counts
			switch {
			case turn.Kind != byThreshold:
			case turn.Side == 0 && t.Count >= turn.Index:
				high[k] = min(high[k], turn.At)
			case turn.Side == 1 && t.Count <= turn.Index:
				low[k] = max(low[k], b.prover.onGrid(turn.At+1.5*b.in.Unit))
			}
		}
	}
	return low, high
}

// separable returns nil for a box in which no assignment is as good as the best.
func (b *thresholds) separable(x *box) *separable {
	s, limit := &separable{costs: make([]cost, b.in.Entries), rows: x.rows}, b.prover.highest(1)
	low, high := b.ranges(x)
	for k, t := range b.tops {
		if low[k] > high[k] {
			return nil
		}
		s.constant += t.Weight * float64(t.Count) * low[k]
		if t.Count == 1 {
			limit = min(limit, high[k])
		}
	}
	for e := range s.costs {
		c := cost{linear: b.linear[e], power: b.power.P, scale: b.scale, limit: limit * (1 + roundoff)}
		for k, t := range b.tops {
			if low[k] == high[k] {
				c.kinks = append(c.kinks, kink{low[k], t.Weight})
			} else {
				c.kinks = append(c.kinks, kink{low[k], t.Weight * t.shares[e]}, kink{high[k], t.Weight * (1 - t.shares[e])})
			}
		}
		s.costs[e] = c
	}
	return s
}

// cutoff returns the separable cost from which on a box is closed.
func (b *thresholds) cutoff() float64 {
	goal := b.run.Goal() * (1 + 3*tol.Margin)
	if grain := bound.Grain(b.in); grain > 0 {
		goal = min(goal, (math.Ceil(goal/grain)-1)*grain*(1+tol.Exact)+1e-6*grain)
	}
	return b.separate(goal)
}

// boxSteps are enough for a new box, which starts from the rewards of its parent.
const boxSteps = 60

func (b *thresholds) raise(x *box) (more bool) {
	const worthwhile = 0.05 // of the box's gap
	s, fresh, before := b.separable(x), x.Steps == 0, x.Bound
	if s == nil {
		x.prove(b.run.Objective())
		return true
	}
	steps := boxSteps
	if !fresh {
		steps = min(max(2*x.Steps, firstSteps), maxSteps)
	} else if len(x.Path) > 0 || len(b.tops) > 0 { // or else nothing is guessed
		b.run.Guesses.Solved++
	}
	reach := b.separate(b.run.Objective()) - b.separate(b.run.Bound())
	x.Merit = b.join(b.prover.relaxation.bound(s, x.dual, b.cutoff(), reach, steps))
	x.prove(x.Merit)
	x.took(steps)
	return fresh || x.Bound-before > worthwhile*(b.run.Goal()-before)
}

// cut halves a box along the threshold whose width costs most, unless that is little beside
// the gap. The first cuts go near the best assignment's loads.
func (b *thresholds) cut(x *box, spare bool) (cut branch.Cut, loss float64) {
	const leastPart, leastSparePart = 1.0 / 4, 1.0 / 16
	const widening = 3
	least := (b.run.Goal() - x.Bound) * leastPart
	if spare {
		least *= leastSparePart / leastPart
	} else if x.Steps == 0 {
		return cut, 0
	}
	low, high := b.ranges(x)
	_, loads := b.run.Best()
	sorted := form.Sort(nil, loads)
	for k, t := range b.tops {
		weight := t.Weight * float64(t.Count)
		// Below the best assignment's threshold the bound rises steeply, so boxes can be the
		// wider, the further away they are.
		gap, distance := (b.run.Objective()-b.run.Bound())/weight, max(0, sorted[t.Count-1]-high[k])
		at := (low[k] + high[k]) / 2
		if near := sorted[t.Count-1] - max(gap, widening*distance); near > at && near < high[k] {
			at = near
		}
		l := weight * (high[k] - low[k])
		if spare {
			nearness := gap / (gap + distance)
			l *= nearness * nearness
		}
		if l > max(loss, least) {
			cut, loss = branch.Cut{Kind: byThreshold, Index: t.Count, At: b.prover.onGrid(at)}, l
		}
	}
	return cut, loss
}

func (b *thresholds) pack(x *box, effort int) {
	if s := b.separable(x); s == nil {
		x.prove(b.run.Objective())
	} else {
		x.prove(b.join(b.prover.relaxation.pack(s, x.dual, b.cutoff(), effort)))
	}
}
