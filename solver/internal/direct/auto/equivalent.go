package auto

import (
	"math"

	"github.com/normlb/normlb/solver/internal/evidence/bound"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/problem/tol"
)

// solveEquivalent minimizes a norm of costs by way of a plain norm of the loads that ranks all
// assignments alike, if there is one. Every technique then applies.
func solveEquivalent(r *ledger.Run) {
	n, ok := r.In.Equivalent()
	if !ok || r.Stopped() {
		return
	}
	in, err := r.In.Deterministic(n)
	if err != nil {
		return
	}
	// A line of points has no fixed ratio of gaps, so there the exchange ends the search.
	inLoads := func(gap float64) float64 {
		if power := r.In.LoadCost.Power; power > 0 {
			return math.Pow(1+gap, 1/power) - 1
		}
		return 0
	}
	sub := r.Sub(in, inLoads(r.Settings.Gap), max(inLoads(r.Settings.Epsilon), r.Settings.Epsilon/8))
	if target := r.Settings.Target; target != nil {
		sub.Aim(sub.Settings.Gap, new(r.In.Ceiling(*target)))
	}
	sub.Raise(bound.NewProfile(in).Value(in))
	for _, prices := range r.Certificate {
		sub.Certify(prices)
	}
	known := sub.Certified()
	sub.OnSynchronize = func() { exchange(r, sub) }
	exchange(r, sub)
	Solve(sub)
	if sub.Certified() > known {
		for _, prices := range sub.Certificate {
			r.Certify(prices)
		}
	}
	exchange(r, sub)
}

// exchange gives r, the run on the costs, and sub, that on the loads, what the other has found.
func exchange(r, sub *ledger.Run) {
	if best := sub.Incumbent(); best != nil {
		r.Offer(best)
		if least := bound.Lift(sub.In, sub.Bound()); least >= sub.Objective()*(1-tol.Noise) {
			r.Raise(r.Objective())
		} else {
			r.Raise(bound.Safe(r.In.Alone(least)))
		}
		r.Team.Task = sub.Team.Task
	}
	r.Synchronize()
	if sub.Offer(r.Incumbent()); r.Stopped() {
		sub.Halt()
	}
	if least := r.Bound(); least > 0 {
		sub.Learn(sub.Incumbent(), sub.Score(), ledger.Proof{Value: bound.Safe(r.In.Ceiling(least))})
	}
}
