// Package holes bounds the Top norms of an instance under a limit on moves. It sees that a move is
// whole, and that a long job does not vanish when it leaves: it has to fit into a hole below the
// threshold, or else adds to the excess over it.
//
// Let u be a convex price of a size, with u(0) = 0 and slopes of at most 1. A machine with the hole
// H that takes jobs of sizes x gets an excess of at least Σ u(x) - u(H). So each job that leaves
// pays u(x) and a fee, each hole earns u(H), and the machines can be solved one by one. Any such
// prices prove a bound. CLP finds good ones, by Dantzig-Wolfe decomposition.
package holes

import (
	"cmp"
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/evidence/bound"
	"github.com/normlb/normlb/solver/internal/evidence/limits"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/lp"
	"github.com/normlb/normlb/solver/internal/problem/instance"
	"github.com/normlb/normlb/solver/norm"
)

// Prover holds the bounds at the thresholds so far.
type Prover struct {
	run      *ledger.Run
	machines []machine
	// arrivals holds the least size of each job that has no home.
	arrivals []float64
	ranks    []int
	excess   limits.Excess
	// doubts holds, for each threshold, how much more better prices might prove.
	doubts map[float64]float64
	// last holds the best prices at the last threshold.
	last prices
	// settled counts the turns in a row on which a rank had nothing to gain.
	turn, settled int
	choices       choices
}

// Applies reports whether moves are limited, and Top norms other than the makespan tell the objective.
func Applies(in *instance.Instance) bool {
	_, smooth := in.PricingForm().Power()
	return in.Limited() && !in.Makespan() && !smooth
}

// firstFee is a guess of what a move is worth, as a part of the threshold.
const firstFee = 0.05

// New sorts the jobs by their homes. The run must have an assignment.
func New(run *ledger.Run) *Prover {
	in := run.In
	p := &Prover{
		run: run, machines: make([]machine, in.Machines), ranks: limits.Ranks(&in.Objective, in.Machines),
		doubts: map[float64]float64{}, last: prices{fee: firstFee},
	}
	for i, load := range in.Base {
		p.machines[i].load = load
	}
	for j, home := range in.Home {
		if home < 0 {
			p.arrivals = append(p.arrivals, in.Smallest[j])
			continue
		}
		m, size := &p.machines[home], in.Size(j, int(home))
		m.load, m.jobs = m.load+size, append(m.jobs, job{size, in.Smallest[j]})
	}
	for _, m := range p.machines {
		slices.SortFunc(m.jobs, func(a, b job) int { return cmp.Or(cmp.Compare(b.size, a.size), cmp.Compare(b.least, a.least)) })
	}
	// Machines with like loads share a row of the LP.
	slices.SortStableFunc(p.machines, func(a, b machine) int { return cmp.Compare(b.load, a.load) })
	run.Spend(150 * in.Jobs)
	return p
}

// Step halves the range of thresholds that holds the bound down, until the run stops it. It reports
// whether there is more to gain.
func (p *Prover) Step() (more bool) {
	// A range is left once it costs less than partOfGap, or finest of the objective. A gap counts as
	// widest at most, since the assignment may yet improve.
	const partOfGap, finest, widest = 0.03, 1e-4, 0.04
	in := p.run.In
	for ; !p.run.Stopped() && p.settled < len(p.ranks); p.turn++ {
		rank := p.ranks[p.turn%len(p.ranks)]
		_, loads := p.run.Best()
		best := norm.Top{Count: rank}.Value(loads)
		top, from, to := p.excess.Weakest(rank)
		to = min(to, best/float64(rank))
		loss, precision := float64(rank)*(to-from), max(finest*best, partOfGap*min(best-top, widest*best))
		threshold := (from + to) / 2
		if p.doubts[to] > 2*max(precision, loss/2) { // the range's end was solved too roughly for it
			threshold = to
		} else if !(loss > precision) {
			p.settled++
			continue
		}
		least, doubt := p.solve(threshold, max(precision, loss/4)/threshold, (best-float64(rank)*from)/threshold)
		if doubt *= threshold; threshold == to { // so that one which CLP cannot solve is given up
			doubt = min(doubt, p.doubts[to]/2)
		}
		p.settled, p.doubts[threshold] = 0, doubt
		p.excess.Add(threshold, threshold*least)
		profile := make(bound.Profile, in.Machines+1)
		p.excess.Raise(profile)
		even := profile.Loads(in.Unit)
		p.run.Spend(300*in.Machines + in.FloorWork(even))
		p.run.Raise(bound.Safe(in.Floor(even)))
	}
	return p.settled < len(p.ranks)
}

// The LP has a row for each knot, then one for the moves, and one for each group of machines.
const moveRow, mostGroups = knots, 24

// solve returns a lower bound on the excess over a threshold, which is the unit of all amounts. It
// ends once its doubt is within precision, or the bound is enough.
func (p *Prover) solve(threshold, precision, enough float64) (least, doubt float64) {
	const mostRounds = 15
	groups := slices.Collect(slices.Chunk(p.machines, (len(p.machines)+mostGroups-1)/mostGroups))
	var arriving outcome
	for _, size := range p.arrivals {
		arriving.add(size/threshold, 1)
	}
	model := &lp.Model{}
	defer model.Close()
	var overflow []lp.Entry
	for _, amount := range arriving.beyond {
		overflow = append(overflow, lp.Entry{Row: model.AddRow(amount, math.Inf(1)), Value: 1})
	}
	model.AddRow(-float64(p.run.In.MaxMoves), math.Inf(1))
	model.AddColumn(1, 0, math.Inf(1), overflow...)
	for _, group := range groups {
		var staying outcome
		for _, m := range group {
			staying.end(m.load / threshold)
		}
		staying.addColumn(model, model.AddRow(1, 1))
	}
	least, ceiling, trial := math.Inf(-1), enough, p.last
	for range mostRounds {
		value := trial.value(&arriving, float64(p.run.In.MaxMoves))
		for g, group := range groups {
			var o outcome
			for _, m := range group {
				value += p.choices.relieve(m, threshold, &trial, &o)
			}
			o.addColumn(model, moveRow+1+g)
		}
		if value > least {
			least, p.last = value, trial
		}
		p.run.Spend(p.choices.work + 10*len(p.arrivals))
		if p.choices.work = 0; least >= enough || p.run.Meter.Cause() != ledger.Running {
			break
		}
		s := model.Solve(lp.Primal, p.run.Meter.Spend)
		if s.Status != lp.Optimal {
			break
		}
		if ceiling = min(ceiling, s.Objective); s.Objective-least <= precision {
			break
		}
		trial = p.last.towards(s.Duals)
	}
	return max(0, least), ceiling - max(0, least)
}

// outcome is what some machines come to, in the unit of the threshold.
type outcome struct {
	excess, moves float64
	// beyond holds, for each knot, what the jobs that leave exceed it by, less what the holes do.
	beyond [knots]float64
}

func (o *outcome) add(size, times float64) {
	for k := 0; k < knots && knot(k) < size; k++ {
		o.beyond[k] += times * (size - knot(k))
	}
}

// end counts a machine that is left with a load.
func (o *outcome) end(load float64) {
	o.excess += max(0, load-1)
	o.add(1-load, -1)
}

func (o *outcome) addColumn(model *lp.Model, row int) {
	entries := []lp.Entry{{Row: row, Value: 1}, {Row: moveRow, Value: -o.moves}}
	for k, amount := range o.beyond {
		entries = append(entries, lp.Entry{Row: k, Value: -amount})
	}
	model.AddColumn(o.excess, 0, math.Inf(1), entries...)
}
