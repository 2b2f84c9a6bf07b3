package unrelated

import (
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/evidence/bound"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/lp"
	"github.com/normlb/normlb/solver/internal/problem/form"
	"github.com/normlb/normlb/solver/internal/problem/instance"
	"github.com/normlb/normlb/solver/internal/problem/tol"
)

// relaxation solves LP(t, ζ, C) on a few pairs at a time, and prices the rest.
// What it learns in one box starts it off in the next.
type relaxation struct {
	in    *instance.Instance
	run   *ledger.Run
	norm  minorant
	homes []int32 // each job's main entry in the last solution
	moves []pair  // the other pairs that the LP may use, by job
	// maxMoves grows when the LP stalls, so that it ends with all the pairs it needs.
	maxMoves int
	// steady is a running mean of the load prices. Those of a vertex jump about.
	steady []float64
	noise  []float64
}

// optimum is a solution of the LP on the pairs that it was given.
type optimum struct {
	parts  []part    // by job
	sorted []float64 // the loads
	value  float64   // of the LP's objective
	prices prices
	// frame is the part of the dual bound that does not depend on the jobs.
	frame float64
}

// solve runs CLP once, on the homes and those moves that c allows. The homes
// must be allowed. It returns nil if CLP is stopped or fails.
func (x *relaxation) solve(c *corner) *optimum {
	moves := slices.DeleteFunc(slices.Clone(x.moves), func(p pair) bool { return !c.allows(p) })
	p := newFrame(c, &x.norm)
	p.addOverflow(&x.norm)
	first := p.addJobs(x.homes, moves)
	x.run.Spend(60*x.in.Jobs + 100*p.lp.Columns() + 50*x.in.Machines)
	p.lp.Primal = true // the homes are a start for it, and none for the dual method
	solution := p.lp.Solve(x.run.Spend)
	if solution.Status == lp.Failed || solution.Status == lp.Infeasible {
		p.lp.Primal = false
		solution = p.lp.Solve(x.run.Spend)
	}
	if solution.Status != lp.Optimal {
		return nil
	}
	f := &optimum{
		parts: partsOf(x.homes, moves, solution.Values[first:]),
		value: solution.Objective * p.normUnit, prices: p.prices(solution.Duals),
		frame: newFrame(c, &x.norm).lp.Bound(solution.Duals) * p.normUnit,
	}
	f.sorted = form.Sort(nil, meanLoads(x.in, f.parts))
	return f
}

func partsOf(homes []int32, moves []pair, amounts []float64) []part {
	parts, k := make([]part, 0, len(homes)), 0
	for j, home := range homes {
		left := 1.0
		for ; k < len(moves) && int(moves[k].job) == j; k++ {
			if amounts[k] >= negligible {
				parts = append(parts, part{moves[k], min(1, amounts[k])})
				left -= amounts[k]
			}
		}
		if left >= negligible {
			parts = append(parts, part{pair{int32(j), home}, left})
		}
	}
	return parts
}

// progress is what has been learnt about one corner.
type progress struct {
	last    *optimum
	rounded []int32 // from last
	bound   float64 // no assignment that keeps to the corner is below it
	rounds  int
	// done means that more rounds would change little.
	done bool
}

// maxRounds limits the pricing in one visit.
const maxRounds = 100

// improve does one round: solve, price, and take up new pairs and a new cut. It
// reports whether there is a new solution.
func (x *relaxation) improve(c *corner, at *progress, tolerance float64) bool {
	f := x.solve(c)
	if f == nil {
		at.done = true
		return false
	}
	x.rehome(f.parts)
	worth, fresh := x.price(c, f.prices, f.parts)
	// Weak duality, with the jobs' rows priced at their cheapest pairs.
	at.bound = max(at.bound, bound.Safe(worth)+f.frame-tol.Tie*math.Abs(f.frame))
	cut := x.norm.tighten(f.sorted, tolerance)
	if at.last != nil && !cut && f.value > (1-tolerance/4)*at.last.value && len(x.moves) >= x.maxMoves {
		x.maxMoves = min(mostMoves, x.maxMoves*3/2)
	}
	at.last, at.rounds = f, at.rounds+1
	at.done = at.rounds == maxRounds || (!cut && (!fresh || at.bound >= (1-tolerance)*f.value))
	return true
}

// rehome makes each job's largest part its home, and its old home a move.
func (x *relaxation) rehome(parts []part) {
	for from := 0; from < len(parts); {
		largest := parts[from]
		for ; from < len(parts) && parts[from].job == largest.job; from++ {
			if parts[from].amount > largest.amount {
				largest = parts[from]
			}
		}
		x.setHome(largest.pair)
	}
}

// setHome leaves x.moves unsorted until the next pricing.
func (x *relaxation) setHome(p pair) {
	if old := x.homes[p.job]; old != p.entry {
		x.moves, x.homes[p.job] = append(x.moves, pair{p.job, old}), p.entry
	}
}

// enter finds every job a home that c allows, or reports that one has none.
func (x *relaxation) enter(c *corner) bool {
	for j, home := range x.homes {
		job := int32(j)
		if c.allows(pair{job, home}) {
			continue
		}
		best, least := -1, math.Inf(1)
		for e, size := range c.sizes(job) {
			if size <= c.limits[e] && x.steady[e]*size < least {
				best, least = e, x.steady[e]*size
			}
		}
		if best < 0 {
			return false
		}
		x.setHome(pair{job, int32(best)})
	}
	x.price(c, prices{load: x.steady, level: make([]float64, len(c.counts)+1)}, nil)
	return true
}
