// Package auction lowers and bounds a makespan where single jobs take much of a load, on any
// number of machines.
//
// Each job offers a reward, and each machine in turn takes the most rewarding jobs that fit within
// a target, from whoever holds them. A job that is fought over offers less, and one that is left
// over offers more. One bid can trade a long job for several short ones, which no chain of single
// moves does.
//
// If machines switch jobs freely, the mean rewards approach the duals of the configuration LP,
// and prove its bound. If they cling to what they hold, the auction becomes an ejection search,
// and ends in an assignment.
package auction

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/normlb/normlb/solver/internal/evidence/bound"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/problem/instance"
	"github.com/normlb/normlb/solver/internal/problem/tol"
)

const (
	// mostJobsEach is the number of jobs to a machine above which single ones hardly matter.
	mostJobsEach = 20
	// leastGap is as close as an auction gets. Annealing and the exact knapsacks are finer.
	leastGap = 0.01
)

// Applies leaves out identical machines, which have a packer of their own, and a move limit.
func Applies(in *instance.Instance) bool {
	_, makespan := in.Form.Makespan()
	return makespan && !in.Poisson && !in.Identical() && !in.Limited() && in.Jobs <= mostJobsEach*in.Machines
}

// RoundWork is about the work of letting every machine bid once.
func RoundWork(in *instance.Instance) int {
	const bidWork = 1200
	return in.Machines * (bidWork + offerWork*in.Jobs/offerShare)
}

// Auction works on a run that has an assignment, and to whose instance it applies.
type Auction struct {
	run    *ledger.Run
	prices []float64
	weight float64

	// proving is the market of Bound, and rounds the length of its next average. Its target is the
	// part ambition of the usual distance above the bound.
	proving  *market
	rounds   int
	ambition float64
}

// New takes the prices of the fractional problem, one for each machine.
func New(r *ledger.Run, prices []float64) *Auction {
	weight, _ := r.In.Form.Makespan()
	return &Auction{run: r, prices: prices, weight: weight, ambition: 1}
}

func (a *Auction) open() bool {
	return a.run.Objective() > a.run.Bound()*(1+leastGap) && a.run.Bound() > 0
}

// between returns the load that lies a part of the way from the bound to the best makespan.
func (a *Auction) between(part float64) float64 {
	return (a.run.Bound() + part*(a.run.Objective()-a.run.Bound())) / a.weight
}

// Bound averages the rewards over some rounds, and raises the bound by what they refute. Each call
// takes more rounds than the last. It reports whether the gap is still wide.
func (a *Auction) Bound() (more bool) {
	const (
		// The rewards are first tested once the step has cooled to warmStep. Below lastStep they would
		// move too slowly to follow a rising target.
		firstStep, warmStep, lastStep, cooling = 0.08, 0.03, 0.015, 0.65
		firstRounds                            = 35
		// The target is above the bound by a part of the gap, or by a part of the bound if that is
		// less. The rewards for a target also refute makespans up to reach times as far above.
		ofGap, ofBound, reach = 0.3, 0.025, 3
		leastAmbition         = 0.3
	)
	if !a.open() {
		return false
	}
	low := a.between(0)
	target := low + a.ambition*(min(a.between(ofGap), low*(1+ofBound))-low)
	if a.proving == nil {
		a.proving, a.rounds = newMarket(a.run, a.prices, target), firstRounds
		for a.proving.step = firstStep; a.proving.step*cooling > warmStep; a.proving.step *= cooling {
			a.meanRewards()
		}
	}
	m := a.proving
	m.target, m.step, a.rounds = target, max(lastStep, m.step*cooling), a.rounds+a.rounds/8
	refuted := m.refute(a.meanRewards(), low, min(a.between(1), low+reach*(target-low)/a.ambition))
	if unit := a.run.In.Unit; unit > 0 && refuted > 0 {
		refuted = (math.Floor(refuted/unit*(1-tol.Tie)) + 1) * unit // the next load that can be
	}
	a.run.Raise(bound.Safe(refuted * a.weight))
	// Rewards are best for a target that is just out of reach.
	if a.between(0) < target {
		a.ambition = max(leastAmbition, a.ambition/2)
	} else {
		a.ambition = 1
	}
	return true
}

// meanRewards runs the next rounds, and returns a multiple of the mean rewards. Equal jobs share theirs.
func (a *Auction) meanRewards() []float64 {
	m, in := a.proving, a.run.In
	sums := make([]float64, in.Jobs)
	for n := 0; n < a.rounds && a.run.Spend(in.Jobs); n++ {
		if m.round(1) {
			a.run.Offer(m.owner)
		}
		floats.Add(sums, m.rewards)
	}
	for _, jobs := range in.Kinds() {
		sum := 0.0
		for _, j := range jobs {
			sum += sums[j]
		}
		for _, j := range jobs {
			sums[j] = sum / float64(len(jobs))
		}
	}
	a.run.Spend(2 * len(in.Sizes))
	return sums
}

// Pack seeks better assignments for the given work, and reports whether the gap is still wide.
//
// At first the machines switch jobs freely, which settles where the long jobs go.
// Then they cling to their jobs, and the target rises towards the best makespan until all jobs fit.
func (a *Auction) Pack(work int) (more bool) {
	const (
		step, floor = 0.05, 0.1
		// The parts of the gap by which the first target, and that after a success, are above the bound.
		bold, modest = 0.6, 0.85
		// Loyalty rises during the first of these parts of the work. During the second, greed fades
		// until only an unsold job can displace others, and with it the need for loyalty.
		settling, fading                    = 0.4, 0.4
		peakLoyalty, lastLoyalty, lastGreed = 1.5, 0.2, 0.02
		// stir is the share of the machines that bid without cause, which moves the free room about.
		stir = 0.2
	)
	if !a.open() {
		return false
	}
	start := a.run.Meter.Spent()
	m := newMarket(a.run, a.prices, a.between(bold))
	m.step, m.floor = step, floor
	first := 0.0
	if a.run.In.Home != nil { // free switching would move nearly every job
		first = settling
	}
	low, since := m.target, settling
	for progress := first; progress < 1 && !a.run.Stopped(); progress = first + (1-first)*float64(a.run.Meter.Spent()-start)/float64(work) {
		share := 1.0
		if progress < settling {
			m.loyalty = glide(step, peakLoyalty, progress*progress/(settling*settling))
		} else {
			rest := min(1, (progress-settling)/fading)
			m.loyalty, m.greed, share = glide(peakLoyalty, lastLoyalty, rest), glide(1, lastGreed, rest), stir
			m.target = glide(low, max(low, a.better()), (progress-since)/(1-since))
		}
		if m.round(share) {
			a.run.Offer(m.owner)
			low, since = min(a.between(modest), a.better()), max(progress, settling)
			m.lower(low)
		}
	}
	return true
}

// better returns the highest target that would beat the best assignment.
func (a *Auction) better() float64 { return a.between(1)*(1-tol.Exact) - a.run.In.Unit/2 }

// glide returns the number that lies a part of the way from one to another, by their ratio.
func glide(from, to, part float64) float64 { return from * math.Pow(to/from, part) }
