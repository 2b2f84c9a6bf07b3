package objective

import (
	"math"
	"slices"
	"sort"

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
	weights, costs := make([]float64, o.machines), o.firstCosts(y, worth)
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

// firstCosts returns a multiple of the best costs under the norm's first ℓp term, for falling prices.
// There, cost^(p-1) times the slope of the cost is in proportion to the price.
func (o *Objective) firstCosts(y []float64, worth float64) []float64 {
	costs, c := slices.Repeat([]float64{1}, len(y)), o.costs.curve
	part := slices.IndexFunc(o.costs.norm, func(part form.Part) bool { return len(part.Powers) > 0 })
	if part < 0 {
		return costs
	}
	p := o.costs.norm[part].Powers[0].P
	if c.corners == nil {
		for i, price := range y {
			costs[i] = math.Pow(price/y[0], c.Power/(p*c.Power-1))
		}
		return costs
	}
	fill := func(scale float64) (carried float64) {
		for i, price := range y {
			on := func(k int) float64 {
				return scale * math.Pow(price/y[0]*c.slopes[len(c.slopes)-1]/c.slopes[k], 1/(p-1))
			}
			k := sort.Search(len(c.slopes)-1, func(k int) bool { return c.slopes[k] > 0 && on(k) < c.corners[k+1].Cost })
			costs[i] = min(MaxTotal, max(c.corners[k].Cost, on(k)))
			carried += price * c.loadCosting(costs[i])
		}
		return carried
	}
	_, enough := bisect(func(scale float64) bool { return fill(scale) < worth })
	fill(enough)
	return costs
}

// halvings take the logarithm of a number from the range of floats to within 1e-12.
const halvings = 50

// bisect returns two close positive numbers, of which the first is too low and the second is not.
func bisect(tooLow func(float64) bool) (low, high float64) {
	low, high = -700, 700
	for range halvings {
		if middle := (low + high) / 2; tooLow(math.Exp(middle)) {
			low = middle
		} else {
			high = middle
		}
	}
	return math.Exp(low), math.Exp(high)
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

// leastSum bounds Σ weight·cost(x) from below, given Σ price·x ≥ worth, by the best Lagrange
// multiplier. It also returns the loads at that multiplier, rank by rank.
func (c *curve) leastSum(blocks []block, worth float64) (least float64, loads []float64) {
	load := func(b block, multiplier float64) float64 {
		if b.price == 0 {
			return 0
		}
		return min(worth/b.price, c.loadAtSlope(multiplier*b.price/b.weight)) // no block need carry more than all
	}
	missing := worth * (1 - tol.Tie)
	lower, upper := bisect(func(multiplier float64) bool {
		carried := 0.0
		for _, b := range blocks {
			carried += b.price * load(b, multiplier)
		}
		return carried < missing
	})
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
