package limits

import (
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/evidence/bound"
	"github.com/normlb/normlb/solver/internal/problem/fleet"
	"github.com/normlb/normlb/solver/internal/problem/tol"
)

// Cover is the covering program of the cheapest machines. It forgets which job runs where: each
// row says that the machines kept offer enough of something, such as a resource outside a zone,
// or the moves that they save by staying. needs.go lists the rows.
type Cover struct {
	Rows    []Row
	Classes []Class
	// Curve is empty unless the target limits an ℓp norm. The machines' loads are then variables,
	// and their costs on the curve add up to at most 1. That is the row Budget.
	Curve Curve
	// Impossible means that all machines together fall short of some row.
	Impossible bool
}

// Budget is the index of the row that limits the costs of the loads.
const Budget = 0

// Row needs offers of at least Least.
type Row struct {
	Least float64
	// Bulk marks a row of amounts that jobs take, which a real packing never fills to the brim.
	Bulk bool
	// Spare means that the largest offer among the machines kept does not count.
	Spare bool
}

// Class is a set of machines with the same price and the same offers.
type Class struct {
	Machines []int32
	Price    float64
	// Least of them are kept in every plan.
	Least int
	// Low and High limit their loads, where those are variables.
	Low, High float64
	Offers    []Offer
}

// Offer is what a machine gives to a row: Amount + Slope·load.
type Offer struct {
	Row           int
	Amount, Slope float64
}

// Cover returns the covering program of f, with a row for each of the prices of c.
func (c Certificate) Cover(f *fleet.Fleet) *Cover { return newCover(f, c.appraise(f, f.Level())) }

func newCover(f *fleet.Fleet, appraisals []appraisal) *Cover {
	n := listNeeds(f, appraisals)
	c := &Cover{Rows: n.rows, Curve: n.curve}
	loadRange := func(i int) (low, high float64) {
		if e := f.Entry[i]; len(c.Curve) > 0 {
			low, high = f.Load(e, f.Row(f.Fixed, int32(i))), min(f.Level(), f.Load(e, f.Row(f.Room, e)))
		}
		return min(low, high), high
	}
	alike := fleet.NewPartition(f.Machines, func(i int, key *fleet.Key) {
		if !n.usable[i] {
			c.Impossible = c.Impossible || f.Anchored[i]
			return
		}
		low, high := loadRange(i)
		key.AddFloats(f.Price[f.Entry[i]], low, high)
		for _, offer := range n.offers[i] {
			key.AddFloats(float64(offer.Row), offer.Amount, offer.Slope)
		}
		if f.Anchored[i] {
			key.Add(1)
		}
	})
	for _, machines := range alike.Members {
		i := int(machines[0])
		class := Class{Machines: machines, Price: f.Price[f.Entry[i]], Offers: n.offers[i]}
		if class.Low, class.High = loadRange(i); f.Anchored[i] {
			class.Least = len(machines)
		}
		c.Classes = append(c.Classes, class)
	}
	c.findNeeded()
	return c
}

// findNeeded raises each class's Least to what some row needs even with all other machines kept.
// So a machine stays whose jobs are too dear to move.
func (c *Cover) findNeeded() {
	all := make([]float64, len(c.Rows))
	most := func(class *Class, offer Offer) float64 {
		return max(0, offer.Amount+offer.Slope*class.High*(1+tol.Margin))
	}
	for _, class := range c.Classes {
		for _, offer := range class.Offers {
			all[offer.Row] += most(&class, offer) * float64(len(class.Machines)) * (1 + tol.Margin)
		}
	}
	for k, row := range c.Rows {
		c.Impossible = c.Impossible || all[k] < bound.Safe(row.Least)
	}
	for k := range c.Classes {
		class := &c.Classes[k]
		count := float64(len(class.Machines))
		for _, offer := range class.Offers {
			if each := most(class, offer); each > 0 {
				short := bound.Safe(c.Rows[offer.Row].Least) - (all[offer.Row] - count*each)
				class.Least = max(class.Least, int(math.Ceil(max(0, min(count, short/each)))))
			}
		}
	}
}

// Needs returns what each row needs, given the classes of which a machine is sure to be kept.
func (c *Cover) Needs(sure func(class int) bool) []float64 {
	needs := make([]float64, len(c.Rows))
	for k, class := range c.Classes {
		if !sure(k) {
			continue
		}
		for _, offer := range class.Offers {
			if c.Rows[offer.Row].Spare {
				needs[offer.Row] = max(needs[offer.Row], offer.Amount)
			}
		}
	}
	for k, row := range c.Rows {
		needs[k] += row.Least
	}
	return needs
}

// Worth returns what the needs are worth at a weight for each row, rounded down. No plan costs
// less than that, plus the Reduced price of each machine that it keeps.
func Worth(needs, weights []float64) (worth float64) {
	for k, need := range needs {
		worth += weights[k] * (need - tol.Margin*math.Abs(need))
	}
	return worth
}

// Reduced returns by how much a machine's price exceeds what its offers are worth at the weights,
// rounded down, and the load at which they are worth the most.
func (c *Cover) Reduced(class *Class, weights []float64) (reduced, load float64) {
	worth, gain, size := 0.0, 0.0, class.Price
	for _, offer := range class.Offers {
		weight := weights[offer.Row]
		worth, gain, size = worth+weight*offer.Amount, gain+weight*offer.Slope, size+weight*math.Abs(offer.Amount)
	}
	load = c.Curve.Best(gain, weights[Budget], class.Low, class.High)
	cost := weights[Budget] * c.Curve.At(load)
	return class.Price + cost - worth - gain*load - tol.Margin*(size+cost+gain*load), load
}

// bound returns the Lagrangian bound at some weights, of which those that name no row are ignored.
func (c *Cover) bound(list []Weight) float64 {
	weights := make([]float64, len(c.Rows))
	for _, w := range list {
		if w.Row < len(weights) {
			weights[w.Row] = w.Value
		}
	}
	least, total := Worth(c.Needs(func(k int) bool { return c.Classes[k].Least > 0 }), weights), 0.0
	for class := range slices.Values(c.Classes) {
		reduced, _ := c.Reduced(&class, weights)
		least += min(reduced*float64(class.Least), reduced*float64(len(class.Machines)))
		total += class.Price * float64(len(class.Machines))
	}
	if c.Impossible || bound.Safe(least) > total {
		return math.Inf(1)
	}
	if math.IsNaN(least) {
		return 0
	}
	return least
}
