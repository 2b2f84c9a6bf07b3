package objective

import (
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/problem/form"
	"github.com/normlb/normlb/solver/internal/problem/tol"
)

// LeastCost returns a lower bound on the norm of the costs of all loads with y·loads ≥ worth, and
// the work done. It does for a load cost what the dual norm does for a norm. Without a load
// cost it returns 0.
//
// Every subgradient of the norm, and every mean of such, is an ordered norm below it. The method
// of Frank and Wolfe seeks the one that gives the highest bound.
func (o *Objective) LeastCost(y []float64, worth float64) (least float64, work int) {
	// These numbers are part of the certificate's format: with fewer steps, a stored
	// certificate would prove less than it says.
	const mostSteps, machineSteps = 40, 4000
	if o.LoadCost == nil || !(worth > 0) || !(slices.Max(y) > 0) {
		return 0, 0
	}
	y = form.Sort(nil, y)
	weights, costs := make([]float64, o.machines), o.firstCosts(y)
	steps := min(mostSteps, 2+machineSteps/o.machines)
	if _, ordered := o.costs.norm.Ordered(); ordered {
		steps = 1
	}
	for step := range steps {
		part, share := *o.costs.norm.Largest(costs), 2/float64(step+2)
		part.Opaque = nil // their slopes prove nothing
		for k := range weights {
			weights[k] *= 1 - share
		}
		if part.AddSlopes(weights, costs, share); !(weights[0] > 0) {
			break
		}
		value, loads := o.costs.curve.leastSum(pool(y, weights), worth)
		least, costs = max(least, value), o.costs.sortedCosts(loads)
		work += 60 * halvings * o.machines
	}
	return least, work
}

// firstCosts returns the shape of the best costs under an ℓp norm and a power, for falling prices.
func (o *Objective) firstCosts(y []float64) []float64 {
	p, power := 1.0, o.LoadCost.Power
	if terms := o.costs.norm[0].Powers; len(terms) > 0 {
		p = terms[0].P
	}
	if power == 0 {
		power = 2
	}
	costs := make([]float64, len(y))
	for i, price := range y {
		costs[i] = math.Pow(price/y[0], power/(p*power-1))
	}
	return costs
}

// block is a run of ranks, with the sums of their prices and of their weights.
type block struct {
	price, weight float64
	ranks         int
}

// pool joins adjacent ranks until price ÷ weight falls from each block to the next. Sharing a block's
// weight among its machines by their prices then gives no ℓ machines more than the first ℓ weights.
// By Jensen's inequality the ordered norm is at least Σ weight·cost(x), where x is the block's
// mean load by price.
func pool(y, weights []float64) []block {
	var blocks []block
	for k, price := range y {
		if price == 0 {
			break
		}
		b := block{price, weights[k], 1}
		for n := len(blocks); n > 0 && (b.weight == 0 || blocks[n-1].price/blocks[n-1].weight <= b.price/b.weight); n-- {
			last := blocks[n-1]
			b, blocks = block{b.price + last.price, b.weight + last.weight, b.ranks + last.ranks}, blocks[:n-1]
		}
		blocks = append(blocks, b)
	}
	return append(blocks, block{ranks: len(y) - ranks(blocks)})
}

func ranks(blocks []block) (count int) {
	for _, b := range blocks {
		count += b.ranks
	}
	return count
}

// halvings take the logarithm of a multiplier from the range of floats to within 1e-12.
const halvings = 50

// leastSum bounds Σ weight·cost(x) from below, given Σ price·x ≥ worth, by the best Lagrange
// multiplier. It also returns the loads at that multiplier, rank by rank.
func (c *curve) leastSum(blocks []block, worth float64) (least float64, loads []float64) {
	load := func(b block, multiplier float64) float64 {
		if b.price == 0 {
			return 0
		}
		return min(worth/b.price, c.loadAtSlope(multiplier*b.price/b.weight)) // no block need carry more than all
	}
	low, high := -700.0, 700.0
	for range halvings {
		middle, carried := (low+high)/2, 0.0
		multiplier := math.Exp(middle)
		for _, b := range blocks {
			carried += b.price * load(b, multiplier)
		}
		if carried < worth {
			low = middle
		} else {
			high = middle
		}
	}
	lower, upper, missing := math.Exp(low), math.Exp(high), worth*(1-tol.Tie)
	for _, b := range blocks {
		x := load(b, lower)
		least, missing = least+b.weight*c.At(x), missing-b.price*x
		for range b.ranks {
			loads = append(loads, (x+load(b, upper))/2)
		}
	}
	if least += lower * missing; !(least > 0) || math.IsInf(least, 1) {
		return 0, loads
	}
	return least, loads
}
