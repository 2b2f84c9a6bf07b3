// Package relief bounds the norm of the loads under a limit on moves, by the fractional problem in
// which a part of a job may move. Each machine has its own price for each dimension.
//
// The prices come from the method of multipliers: jobs shift to where they are cheaper, a
// dimension gets dearer while it exceeds the machine's load, and the loads follow the norm. Any
// prices prove a bound, so nothing rests on how far that has converged.
package relief

import (
	"cmp"
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/evidence/bound"
	"github.com/normlb/normlb/solver/internal/evidence/limits"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/problem/fleet"
	"github.com/normlb/normlb/solver/internal/problem/form"
	"github.com/normlb/normlb/solver/internal/problem/tol"
)

// Prover holds a fractional plan and its prices between steps.
type Prover struct {
	book *ledger.Book
	f    *fleet.Fleet
	norm form.Form
	// unit is a usual load. Inside, loads are in that unit, and the dearest machine weighs about 1.
	unit  float64
	loads []float64
	// cells are by machine and dimension, and so are prices: what one more of a dimension costs.
	cells  []cell
	prices []float64
	// moves is the row of the limit on moves.
	moves cell
	fees  []float64
	most  float64
	parts [][]part // by job
	// cheapest holds, by shape, the best machine when it was last looked for, and its cost.
	cheapest []part
	// stiff is the weight of the rows' penalties.
	stiff float64

	sweeps, stalled int
	// best is the highest bound so far.
	best float64
}

// cell is a row that an amount stays within a cap: the machine's load, its room, or the moves.
type cell struct {
	// The row says that base + scale·amount ≤ cap, and over is its left side less its right.
	base, scale, over float64
	multiplier        float64
	loaded            bool
}

// part is some of a job on one machine.
type part struct {
	machine int32
	amount  float64
}

// Suits reports whether f has a limit on moves to price, and is small enough to try each shape on each machine.
func Suits(f *fleet.Fleet) bool {
	const mostPairs = 100_000_000
	return f.Limited() && !f.Cheapest && len(f.Shapes().Members)*f.Machines <= mostPairs
}

// New starts from the book's best plan, which places all jobs.
func New(book *ledger.Book) *Prover {
	f, plan := book.Fleet, book.Best()
	p := &Prover{
		book: book, f: f, loads: f.Loads(plan), cells: make([]cell, f.Machines*f.Dims), prices: make([]float64, f.Machines*f.Dims),
		parts: make([][]part, f.Jobs), cheapest: make([]part, len(f.Shapes().Members)),
		norm: f.Objective.PricingForm(), stiff: 1,
	}
	if _, equivalent := f.Objective.Equivalent(); !equivalent {
		p.norm = f.Objective.Form
	}
	for _, part := range p.norm {
		for _, power := range part.Powers { // longer steps would overshoot
			p.stiff = max(p.stiff, min(mostStiff, power.P-1))
		}
	}
	for _, load := range p.loads {
		p.unit += load / float64(f.Machines)
	}
	p.unit = cmp.Or(p.unit, 1)
	held := f.Held(plan)
	for i, e := range f.Entry {
		p.loads[i] /= p.unit
		for r := range f.Dims {
			at, c, limit := int(e)*f.Dims+r, &p.cells[i*f.Dims+r], 1.0
			if c.loaded = f.Rate[at] > 0; c.loaded {
				c.base, c.scale, limit = f.Idle[at]/p.unit, f.Rate[at]/p.unit, p.loads[i]
			} else {
				c.scale = 1 / float64(max(1, f.Room[at]))
			}
			c.over = c.base + c.scale*float64(held[i*f.Dims+r]) - limit
		}
	}
	p.fees, p.most = limits.Fees(f)
	// A usual job is about this part of a load, and its move is worth about as much.
	usual := min(1, float64(f.Machines)/float64(f.Jobs))
	p.moves.scale = math.Sqrt(usual / max(1, p.most) * moveStiff)
	p.moves.over = -p.most * p.moves.scale
	all := make([]part, f.Jobs)
	for j, i := range plan[:f.Jobs] {
		all[j], p.parts[j] = part{i, 1}, all[j:j+1:j+1]
		if f.Moved(j, i) {
			p.moves.over += p.fees[j] * p.moves.scale
		}
	}
	book.Spend(100*f.Jobs + 100*len(p.cells))
	return p
}

// The limit on moves is softer than the other rows, since every job's move bears on it.
const mostStiff, moveStiff = 100, 0.3

// Step works until the book stops it. It reports whether there is more to gain.
func (p *Prover) Step() (more bool) {
	// It ends after so many bounds that gain less than that part.
	const sweepsPerBound, patience, gain = 20, 3, 2e-4
	for !p.book.Stopped() && p.stalled < patience {
		p.followNorm()
		p.sweep()
		if p.sweeps++; p.sweeps%sweepsPerBound != 0 {
			continue
		}
		least := p.prove()
		if p.stalled++; least > p.best*(1+gain) {
			p.stalled = 0
		}
		p.best = max(p.best, least)
		p.book.Raise(least)
	}
	return p.stalled < patience
}

// force returns the row's multiplier together with its penalty.
func (p *Prover) force(c *cell) float64 { return max(0, c.multiplier+p.stiff*c.over) }

// prove returns the Lagrangian bound at the present prices: each job stays or takes its cheapest
// place, and the moves go to the jobs that gain the most by them.
func (p *Prover) prove() (least float64) {
	f, weights := p.f, make([]float64, p.f.Machines)
	worth, size := 0.0, 0.0
	add := func(term float64) { worth, size = worth+term, size+math.Abs(term) }
	for k, price := range p.prices {
		i, r := k/f.Dims, k%f.Dims
		at := int(f.Entry[i])*f.Dims + r
		if add(price * float64(f.Fixed[k])); f.Rate[at] > 0 {
			weights[i] += price / f.Rate[at]
			add(price / f.Rate[at] * f.Idle[at])
		} else {
			add(-price * float64(f.Room[at]))
		}
	}
	type saving struct{ gain, fee float64 }
	var savings []saving
	for s, jobs := range f.Shapes().Members {
		if p.book.Meter.Cause() != ledger.Running {
			return 0
		}
		p.findCheapest(s)
		elsewhere := p.cheapest[s].amount
		for _, j := range jobs {
			if p.fees[j] == 0 {
				add(elsewhere)
				continue
			}
			cost := p.cost(int(j), f.Home[j])
			if add(cost); cost != elsewhere {
				savings = append(savings, saving{cost - elsewhere, p.fees[j]})
			}
		}
	}
	slices.SortFunc(savings, func(a, b saving) int { return cmp.Compare(b.gain*a.fee, a.gain*b.fee) })
	left, perMove := p.most, 0.0
	for _, s := range savings {
		if left -= s.fee; left < 0 {
			perMove = max(0, s.gain/s.fee)
			break
		}
	}
	add(-perMove * p.most)
	for _, s := range savings {
		add(min(0, perMove*s.fee-s.gain))
	}
	p.book.Spend(150*f.Jobs + 500*f.Machines + f.Objective.FloorWork(p.loads))
	if worth -= tol.Margin * size; worth > 0 && !math.IsInf(worth, 1) && slices.Max(weights) > 0 {
		least = limits.Weighing{Y: weights, Least: worth}.Bound(f)
		if terms := p.byTerm(weights); terms != nil {
			least = max(least, bound.Safe(worth/bound.Prices{Terms: terms}.Dual(f.Objective.Form)))
		}
	}
	return least
}

// byTerm divides the weights among the terms of a sum of norms, or returns nil for another objective.
// The ℓp terms get their slopes, and the first term whatever is left.
func (p *Prover) byTerm(weights []float64) (terms [][]float64) {
	sum := p.f.Objective.Form[0]
	if len(p.f.Objective.Form) > 1 || len(sum.Powers) == 0 {
		return nil
	}
	order, sorted := falling(p.loads)
	all, rest := make([]float64, len(sorted)), slices.Clone(weights)
	if sum.AddSlopes(all, sorted, 1); !(all[0] > 0) {
		return nil
	}
	if sum.Weights == nil {
		sum.Powers = sum.Powers[1:]
	}
	for _, power := range sum.Powers {
		slopes, term := make([]float64, len(sorted)), make([]float64, len(sorted))
		(&form.Part{Powers: []form.Power{power}}).AddSlopes(slopes, sorted, 1/all[0]/p.unit)
		for k, i := range order {
			term[i] = min(rest[i], slopes[k])
			rest[i] -= term[i]
		}
		terms = append(terms, term)
	}
	return append([][]float64{rest}, terms...)
}
