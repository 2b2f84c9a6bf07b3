// Package anneal improves assignments by simulated annealing over chains of moves.
//
// One energy serves every objective. It blends the prices of the fractional
// problem, which keep the jobs on cheap machines, with a separable fit of the
// objective, which keeps the loads in shape.
package anneal

import (
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/evidence/bound"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/problem/instance"
	"github.com/normlb/normlb/solver/internal/problem/shortlist"
	"github.com/normlb/normlb/solver/norm"
)

const (
	// A job's shortlist has up to maxWidth options, and fewer where all lists
	// together would not fit in the processor's cache.
	minWidth, maxWidth, cachedOptions = 6, 16, 400_000
	// tieNoise keeps jobs from all listing the same few of many equal entries.
	tieNoise = 1e-3

	// The temperature has no natural scale, so it is steered to give a wanted uphill rate:
	// the uphill energy accepted, in temperatures, per unit of work. A cycle goes
	// from hot to cold, and each epoch changes the temperature by about the gain.
	hot, cold, gain = 3e-4, 1e-5, 0.05
	// An epoch is the work between two updates of the energy's terms.
	minEpoch, epochPerMachine = 20_000, 200
	// refitShare is the least ratio of all work to the work of fitting.
	refitShare = 20
	// One try in focusShare starts on a machine that has too much.
	focusShare = 10
)

// Annealer keeps its assignment and its temperature from one cycle to the next.
type Annealer struct {
	in    *instance.Instance
	run   *ledger.Run
	s     state
	fit   *fit
	watch watch

	shares []float64 // of the norm's parts
	loads  []float64
	reach  float64 // how far a move usually changes a load
	// makespan is nil unless the objective is the makespan.
	makespan *makespan

	temperature float64
	// overloaded samples the machines by what they would gain from losing a job.
	overloaded [64]int32
}

// New prepares to anneal on r, which must have an assignment.
func New(r *ledger.Run) *Annealer {
	m := r.In.Machines
	a := &Annealer{
		in: r.In, run: r, fit: newFit(m), watch: newWatch(m), loads: make([]float64, m),
		shares: slices.Repeat([]float64{1 / float64(len(r.In.Form))}, len(r.In.Form)),
		reach:  norm.Lp{P: 1}.Value(r.In.Smallest) / float64(max(1, r.In.Jobs)),
		s: state{
			in: r.In, list: &shortlist.List{}, machines: make([]machine, m),
			assignment: make([]int32, r.In.Jobs), slot: make([]int32, r.In.Jobs), random: r.Rand.Uint64(),
		},
	}
	if weight, ok := r.In.Form.Makespan(); ok && !r.In.Poisson && m > 1 {
		a.makespan = &makespan{weight: weight, grain: bound.Grain(r.In)}
	}
	return a
}

// Guide sets the prices, and lists the placements that are cheap at them.
func (a *Annealer) Guide(prices bound.Prices) { a.GuideOn(a.in, prices) }

// GuideOn is Guide with only the placements that in allows.
func (a *Annealer) GuideOn(in *instance.Instance, prices bound.Prices) {
	total := prices.Total()
	a.run.Spend(a.s.list.Fill(in, total, min(maxWidth, max(minWidth, cachedOptions/max(1, a.in.Jobs))), tieNoise))
	a.s.cheapest, a.s.movePrice = shortlist.EntryPrices(nil, a.in, total), prices.Move
	for i, price := range total {
		a.s.machines[i].price, a.s.machines[i].multiplier = price, price
	}
	if a.temperature == 0 {
		const part = 0.05 // of a usual job's cost
		a.temperature = part * a.reach * norm.Lp{P: 1}.Value(total) / float64(a.in.Machines)
	}
}

// Share sets how much each part of the norm counts at first.
func (a *Annealer) Share(mix []float64) { copy(a.shares, mix) }

// Shortlist returns the placements that the annealer draws on.
func (a *Annealer) Shortlist() *shortlist.List { return a.s.list }

// Cycle anneals the assignment from, for the given work. The thresholds of Top norms start at the
// loads in guess. For a makespan, the target lies the part ambition of the gap below the best one.
// With cooled at 0 the cycle starts hot, and near 1 it starts almost cold.
func (a *Annealer) Cycle(from []int32, guess []float64, ambition, cooled float64, work int) {
	s := &a.s
	s.load(from)
	allowance := a.allowance()
	a.watch.floor, a.fit.hinges = math.Inf(-1), nil
	a.fit.rank(guess)
	a.refit()
	start, epoch := a.run.Meter.Spent(), max(minEpoch, epochPerMachine*a.in.Machines)
	refitAt, priceAt := start, start
	for now := start; now < start+work && !a.run.Stopped(); now = a.run.Meter.Spent() {
		progress := cooled + (1-cooled)*float64(now-start)/float64(work)
		a.readLoads()
		if a.makespan != nil {
			a.retarget(ambition)
		} else {
			if now >= refitAt {
				a.fit.rank(a.loads)
				a.reshare()
				a.refit()
				refitAt = now + refitShare*(a.run.Meter.Spent()-now)
			}
			a.rethreshold(progress)
		}
		if a.in.Home != nil && now >= priceAt {
			a.priceMoves(allowance)
			priceAt = now + workPerMovePrice*a.in.Jobs
		}
		s.updatePenalties()
		a.focus()
		const fastestCooling = 4
		want := hot * math.Pow(cold/hot, progress) * float64(epoch)
		a.temperature *= math.Exp(gain * max(-fastestCooling, 1-a.sweep(epoch)/want))
	}
	a.run.Offer(s.assignment)
}

func (a *Annealer) readLoads() {
	for i := range a.s.machines {
		a.loads[i] = a.s.machines[i].load
	}
}

// focus draws the overloaded machines. It uses a.loads as scratch space.
func (a *Annealer) focus() {
	const fineness = 1024
	total := 0.0
	for i := range a.s.machines {
		m := &a.s.machines[i]
		total += max(0, m.penalty-a.s.penalty(m, m.load-a.reach))
		a.loads[i] = total
	}
	for k := range a.overloaded {
		place := (float64(k*fineness+a.s.below(fineness)) + 0.5) / float64(fineness*len(a.overloaded))
		i, _ := slices.BinarySearch(a.loads, place*total)
		a.overloaded[k] = int32(min(i, a.in.Machines-1))
	}
	a.s.work += 10*a.in.Machines + 20*len(a.overloaded)
}

func (a *Annealer) randomJob() int32 {
	s := &a.s
	if s.below(focusShare) == 0 {
		if members := s.machines[a.overloaded[s.below(len(a.overloaded))]].members; len(members) > 0 {
			return members[s.below(len(members))].job
		}
	}
	return int32(s.below(a.in.Jobs))
}

// sweep tries chains for the given work, and returns their uphill rate. That is +Inf if
// so many go uphill that the search is a random walk.
func (a *Annealer) sweep(work int) float64 {
	const walkShare, level = 10, 1e-6
	s := &a.s
	rise, tries, uphill := 0.0, 0, 0
	for ; s.work < work; tries++ {
		if !s.try(a.randomJob(), a.temperature*exponentials[s.below(len(exponentials))]) {
			continue
		}
		if s.change > level*a.temperature {
			rise, uphill = rise+s.change, uphill+1
		}
		for _, link := range s.chain[:s.length] {
			from, to := s.assignment[link.job], link.to
			before := a.watch.tangent[from]*s.machines[from].load + a.watch.tangent[to]*s.machines[to].load
			s.move(link.job, to)
			a.watch.floor += a.watch.tangent[from]*s.machines[from].load + a.watch.tangent[to]*s.machines[to].load - before
		}
		a.look()
	}
	a.run.Spend(s.work)
	if s.work = 0; uphill*walkShare > tries {
		return math.Inf(1)
	}
	return rise / a.temperature
}

// exponentials are the quantiles of the exponential distribution.
var exponentials = func() (table [1024]float64) {
	for k := range table {
		table[k] = -math.Log((float64(k) + 0.5) / float64(len(table)))
	}
	return table
}()
