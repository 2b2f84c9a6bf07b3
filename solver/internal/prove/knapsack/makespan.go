package knapsack

import (
	"math"

	"github.com/normlb/normlb/solver/internal/evidence/bound"
	"github.com/normlb/normlb/solver/internal/evidence/branch"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/problem/instance"
	"github.com/normlb/normlb/solver/internal/problem/tol"
)

// The parts of the gap by which guesses climb and dive. See targets.
const firstClimb, leastClimb, maxDive = 0.25, 0.06, 0.15

// targets guesses the makespan. A guess needs no cost but a limit on the loads,
// and is refuted by any positive bound.
type targets struct {
	in     *instance.Instance
	run    *ledger.Run
	prover *Prover
	weight float64
	// climb and dive are the parts of the gap by which the next guess lies above
	// the bound, or below the best assignment.
	climb, dive float64
	last        float64 // the guess that was bounded last
}

// newTargets lets each shard climb by a part of its own.
func (p *Prover) newTargets(weight float64, prices bound.Prices) *targets {
	p.first = p.newDual(bound.EntryMeans(p.in, prices.Total()), prices.Move)
	return &targets{in: p.in, run: p.run, prover: p, weight: weight, climb: 2 * firstClimb * ledger.Stagger(p.run.Team.ProofRank()), dive: maxDive}
}

func (t *targets) limited(x *box, target float64) *separable {
	s := &separable{costs: make([]cost, t.in.Entries), rows: x.rows}
	for e := range s.costs {
		s.costs[e].limit = target * (1 + roundoff)
	}
	return s
}

// open returns the least and the greatest makespan that are still in question in a box.
func (t *targets) open(x *box) (low, high float64) {
	return bound.RoundUp(x.Bound/t.weight, t.in.Unit), t.prover.below(t.run.Goal() / t.weight)
}

// onGrid returns the greatest possible load that is at most value.
func (p *Prover) onGrid(value float64) float64 {
	if p.in.Unit == 0 {
		return value
	}
	return math.Floor(value/p.in.Unit*(1+roundoff)) * p.in.Unit
}

// below returns a load such that to refute it proves value.
func (p *Prover) below(value float64) float64 {
	if p.in.Unit == 0 {
		return value * (1 + 2*tol.Margin)
	}
	return (math.Ceil(value/p.in.Unit*(1+2*tol.Margin)) - 1) * p.in.Unit
}

func (t *targets) refute(x *box, target float64) {
	t.run.Guesses.Pruned++
	x.prove(bound.Safe((target + t.in.Unit) * t.weight))
}

// cut never splits a box, since refuting a makespan refutes all lower ones too.
func (t *targets) cut(*box, bool) (branch.Cut, float64) { return branch.Cut{}, 0 }

// raise tries to refute one guess.
func (t *targets) raise(x *box) bool {
	low, high := t.open(x)
	target := max(low, t.prover.onGrid(low+t.climb*(high-low)))
	if target != t.last || x.Steps == 0 {
		t.run.Guesses.Solved++
	}
	t.last, x.Steps = target, max(x.Steps, firstSteps)
	d := x.dual.clone()
	value, slope := t.prover.relaxation.bound(t.limited(x, target), d, 0, t.weight*(high-low+t.in.Unit), x.Steps), 1e-300
	for e, tuned := range d.tunings {
		slope += tuned.price * float64(t.in.Count(e))
	}
	if x.Merit = max(0, min(2*target, target+value/slope)); value > 0 {
		x.dual = d
		t.refute(x, target)
		return true
	}
	if t.climb /= 2; target > low && t.climb > leastClimb && !t.run.Interrupted() {
		return true
	}
	x.dual, t.climb = d, 2*leastClimb
	x.took(min(2*x.Steps, maxSteps))
	return false
}

// pack searches for an assignment somewhat below the best.
func (t *targets) pack(x *box, effort int) {
	low, high := t.open(x)
	// Rounded at random, or a gap of a few units would never get a search for the least gain.
	below := t.prover.onGrid(t.dive*(high-low) + t.in.Unit*t.run.Rand.Float64())
	target, before := max(low, high-below), t.run.Objective()
	// Rewards that refute a guess can be scaled at will, so 0 is the cutoff.
	cutoff := 1e3 * roundoff * before
	if t.prover.relaxation.pack(t.limited(x, target), x.dual, cutoff, effort) >= cutoff {
		t.refute(x, target)
		t.dive /= 2
		if t.dive < maxDive/3 {
			t.dive = 0
		}
		return
	}
	if t.run.Objective() >= before {
		t.dive = maxDive * t.run.Rand.Float64()
	}
}
