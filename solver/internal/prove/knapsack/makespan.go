package knapsack

import (
	"math"

	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/problem/instance"
	"github.com/normlb/normlb/solver/internal/problem/tol"
	"github.com/normlb/normlb/solver/internal/prove/bound"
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
	dual   dual
	// climb and dive are the parts of the gap by which the next guess lies above
	// the bound, or below the best assignment.
	climb, dive float64
	steps       int
	last        float64 // the guess that was bounded last
}

func (t *targets) limited(target float64) *separable {
	s := &separable{costs: make([]cost, t.in.Entries)}
	for e := range s.costs {
		s.costs[e].limit = target * (1 + roundoff)
	}
	return s
}

// open returns the least and the greatest makespan that are still in question.
func (t *targets) open() (low, high float64) {
	return bound.RoundUp(t.run.Bound()/t.weight, t.in.Unit), t.prover.below(t.run.Goal() / t.weight)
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

func (t *targets) refute(target float64) {
	t.run.Guesses.Pruned++
	t.run.Raise(bound.Safe((target + t.in.Unit) * t.weight))
}

// raise tries to refute one guess, and reports whether another is worth trying.
func (t *targets) raise() bool {
	low, high := t.open()
	target := max(low, t.prover.onGrid(low+t.climb*(high-low)))
	if target != t.last {
		t.run.Guesses.Solved++
	}
	t.last = target
	d := t.dual.clone()
	value := t.prover.relaxation.bound(t.limited(target), d, 0, t.weight*(high-low+t.in.Unit), t.steps)
	if value > 0 {
		t.dual = d
		t.refute(target)
		return true
	}
	if t.climb /= 2; target > low && t.climb > leastClimb {
		return true
	}
	t.dual, t.climb, t.steps = d, 2*leastClimb, min(2*t.steps, maxSteps)
	return false
}

// pack searches for an assignment somewhat below the best.
func (t *targets) pack(effort int) {
	low, high := t.open()
	target, before := max(low, t.prover.onGrid(high-t.dive*(high-low))), t.run.Objective()
	// Rewards that refute a guess can be scaled at will, so 0 is the cutoff.
	cutoff := 1e3 * roundoff * before
	if t.prover.relaxation.pack(t.limited(target), t.dual, cutoff, effort) >= cutoff {
		t.refute(target)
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
