package limits

import (
	"slices"

	"github.com/normlb/normlb/solver/internal/lp"
	"github.com/normlb/normlb/solver/internal/problem/fleet"
	"github.com/normlb/normlb/solver/internal/problem/form"
)

// Relaxation is what CLP makes of the fractional problem, in which jobs may be split and
// each group of machines is one pool. It leaves out the spread rules and the move limit.
type Relaxation struct {
	Certificate Certificate
	// Values holds what a job of each shape is worth at the first prices, or is nil if CLP gave no
	// answer. For the cheapest machines they are in the unit of the machines' prices.
	Values []float64
}

// Relax solves the fractional problem once for each term of the norm, or for the cost.
// Loads are expected to be of the order of scale.
func Relax(f *fleet.Fleet, scale float64, spend func(work int) bool) Relaxation {
	g := newGroups(f, chooseGroups(f), f.Level())
	x := Relaxation{Certificate: Certificate{Group: g.of}}
	spend(len(f.Shapes().Members) * (400 + 30*g.count))
	buckets := newBuckets(g)
	for _, term := range relaxedTerms(f) {
		p := newPools(g, buckets, scale)
		if f.Cheapest {
			p.addCost()
		} else {
			p.addLoads(term)
		}
		p.addJobs()
		solution := p.lp.Solve(spend)
		if solution.Status != lp.Optimal {
			continue
		}
		x.Certificate.Prices = append(x.Certificate.Prices, p.prices(solution.Duals))
	}
	x.appraise(g)
	return x
}

// Recall is Relax without solving, from a certificate that suits f.
func Recall(f *fleet.Fleet, c Certificate, spend func(work int) bool) Relaxation {
	g, x := newGroups(f, c.Group, f.Level()), Relaxation{Certificate: c}
	spend(len(f.Shapes().Members) * (400 + 30*g.count))
	x.appraise(g)
	return x
}

func (x *Relaxation) appraise(g *groups) {
	if len(x.Certificate.Prices) > 0 {
		x.Values = g.values(x.Certificate.Prices[0].total())
	}
}

// relaxedTerms returns the norms to minimize: the objective's own terms, and Top norms
// where those do not tell all.
func relaxedTerms(f *fleet.Fleet) []form.Part {
	if f.Cheapest {
		return []form.Part{{}}
	}
	var list []form.Part
	for _, part := range f.Objective.PricingForm() {
		list = append(list, terms(part)...)
	}
	if !f.Objective.Transparent() && !f.Makespan() {
		for _, l := range Ranks(&f.Objective, f.Machines) {
			list = append(list, form.Top(l, f.Machines)...)
		}
	} else if !f.Makespan() {
		list = append(list, form.Top(1, f.Machines)...)
	}
	return list[:min(len(list), maxPrices)]
}

// bucket is a set of similar jobs, which the program moves as one.
type bucket struct {
	groups  uint64    // where they may go
	demands []float64 // by group and dimension
}

// newBuckets joins the shapes that ask for resources in about the same proportions. That
// makes the prices rougher, and never the bound false.
func newBuckets(g *groups) []bucket {
	const columns, stepsByPlace = 8000, 9
	f, shapes := g.fleet, g.fleet.Shapes().Members
	masks, scarcity := make([]uint64, len(shapes)), f.Scarcity()
	for s, jobs := range shapes {
		g.options(int(jobs[0]), func(k int32, _ []int64) { masks[s] |= 1 << k })
	}
	first := 0
	if len(shapes) > columns { // each step takes a pass over them
		first = stepsByPlace / 2
	}
	p := coarsen(len(shapes), min(400, columns/g.count), func(s, step int, key *fleet.Key) {
		step += first
		if key.Add(0); step < stepsByPlace {
			key.Add(int64(masks[s])) //nolint:gosec // only the bits matter
		}
		if step == 0 {
			key.Add(int64(s))
		}
		demand := f.Least(int(shapes[s][0]))
		for r := 0; r < len(demand) && step < lastStep; r++ {
			key.Add(bin(scarcity[r]*float64(demand[r])/fleet.Bulk(demand, scarcity), step))
		}
	})
	buckets := make([]bucket, len(p.Members))
	least := make([]int64, g.count*f.Dims)
	for b, members := range p.Members {
		buckets[b].demands = make([]float64, len(least))
		for _, s := range members {
			j, seen := int(shapes[s][0]), uint64(0)
			for k := range int32(g.count) {
				copy(f.Row(least, k), f.Least(j))
			}
			g.options(j, func(k int32, demand []int64) {
				if row := f.Row(least, k); seen&(1<<k) == 0 || slices.Compare(demand, row) < 0 {
					copy(row, demand)
				}
				seen |= 1 << k
			})
			buckets[b].groups |= seen
			for cell, amount := range least {
				buckets[b].demands[cell] += float64(amount) * float64(len(shapes[s]))
			}
		}
	}
	return buckets
}
