// Package limits proves lower bounds for a fleet that need no solver to check, and tells
// what stands in the way of a plan.
//
// The bounds come from counting, and from prices on the machines' resources. Each job
// costs at least its cheapest placement, and the machines that a plan uses must be worth
// as much as all jobs. For the cheapest machines, such arguments are the rows of a Cover. A
// certificate holds the prices, and a weight for each row.
package limits

import (
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/evidence/wire"
	"github.com/normlb/normlb/solver/internal/problem/fleet"
	"github.com/normlb/normlb/solver/internal/problem/tol"
)

// Prices are what one unit of a dimension costs, by group and dimension. Load prices
// its part in a machine's load, and Room its running out. None is negative.
type Prices struct{ Load, Room []float64 }

func (p Prices) total() []float64 {
	total := slices.Clone(p.Room)
	for k, price := range p.Load {
		total[k] += price
	}
	return total
}

// Certificate is a list of prices. Any prices prove a true bound, and so do none.
type Certificate struct {
	// Group holds each entry's group.
	Group  []int32
	Prices []Prices
	// Weights are multipliers of some rows of its Cover, for the cheapest machines.
	Weights []Weight
}

// Weight is the multiplier of a row.
type Weight struct {
	Row   int
	Value float64
}

// maxPrices caps the work and the space that a certificate takes.
const maxPrices = 6

// weighted is added to the packed count of prices if weights come first. Earlier formats have none.
const weighted = maxPrices + 1

// Write packs c.
func (c Certificate) Write(w *wire.Writer) {
	if len(c.Weights) == 0 {
		w.Int(len(c.Prices))
	} else {
		w.Int(weighted + len(c.Prices))
		w.Int(len(c.Weights))
	}
	for _, weight := range c.Weights {
		w.Int(weight.Row)
		w.Float(weight.Value)
	}
	if len(c.Prices) == 0 {
		return
	}
	w.Int(len(c.Group))
	for _, group := range c.Group {
		w.Int(int(group))
	}
	for _, prices := range c.Prices {
		w.Floats(prices.Load)
		w.Floats(prices.Room)
	}
}

// ReadCertificate unpacks a certificate. Whether it suits a fleet is for Suits to say.
func ReadCertificate(r *wire.Reader) Certificate {
	var c Certificate
	count := r.Int(weighted + maxPrices)
	if count >= weighted {
		count, c.Weights = count-weighted, make([]Weight, r.Len(1+8))
	}
	for k := range c.Weights {
		c.Weights[k] = Weight{Row: r.Int(math.MaxInt32), Value: r.Float()}
	}
	if count == 0 {
		return c
	}
	c.Group = make([]int32, r.Len(1))
	for e := range c.Group {
		c.Group[e] = int32(r.Int(maxGroups - 1))
	}
	for range count {
		c.Prices = append(c.Prices, Prices{Load: r.Floats(), Room: r.Floats()})
	}
	return c
}

// Suits reports whether c has a usable price for each entry and dimension of f.
func (c Certificate) Suits(f *fleet.Fleet) bool {
	if slices.ContainsFunc(c.Weights, func(w Weight) bool { return Unusable(w.Value) }) {
		return false
	}
	if len(c.Prices) == 0 {
		return true
	}
	if len(c.Group) != f.Entries {
		return false
	}
	cells := (int(slices.Max(c.Group)) + 1) * f.Dims
	return !slices.ContainsFunc(c.Prices, func(p Prices) bool {
		return len(p.Load) != cells || len(p.Room) != cells || slices.ContainsFunc(slices.Concat(p.Load, p.Room), Unusable)
	})
}

// Unusable reports whether products with a price could overflow, or be rounded too coarsely.
func Unusable(price float64) bool {
	const extreme = 1e100
	return price != 0 && !(price >= 1/extreme && price <= extreme)
}

// Proof is what is proven about a fleet.
type Proof struct {
	// Value is a lower bound on the value of every plan's score.
	Value float64
	// NoPlan means that no plan places all jobs. Value is then +Inf.
	NoPlan bool
}

// And returns what two proofs say together.
func (p Proof) And(other Proof) Proof {
	return Proof{Value: max(p.Value, other.Value), NoPlan: p.NoPlan || other.NoPlan}
}

// DisprovedBy reports whether a plan with the given score shows p to be false.
func (p Proof) DisprovedBy(f *fleet.Fleet, score fleet.Score) bool {
	if p.NoPlan && score.Unplaced == 0 {
		return true
	}
	if f.Cheapest {
		return p.Value > score.Value*(1+tol.Exact)
	}
	return f.Objective.Disproves(score.Value, p.Value, tol.Exact)
}

// Proof returns what c proves about f, which it suits. It takes about linear time.
func (c Certificate) Proof(f *fleet.Fleet) Proof {
	if Cause(f).Kind != "" {
		return Proof{Value: math.Inf(1), NoPlan: true}
	}
	roomy := c.appraise(f, math.Inf(1))
	if slices.ContainsFunc(roomy, func(a appraisal) bool { return a.refutes(math.Inf(1)) }) {
		return Proof{Value: math.Inf(1), NoPlan: true}
	}
	if f.Cheapest {
		appraisals := c.appraise(f, f.Level())
		least := leastCost(f, appraisals)
		if len(c.Weights) > 0 {
			least = max(least, LiftCost(f, newCover(f, appraisals).bound(c.Weights)))
		}
		return Proof{Value: least}
	}
	return Proof{Value: leastObjective(f, roomy)}
}
