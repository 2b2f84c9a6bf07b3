package anneal

import (
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/evidence/bound"
	"github.com/normlb/normlb/solver/internal/problem/tol"
)

// makespan is the energy for a makespan: one hinge at a target below the best,
// for which each machine learns a multiplier of its own.
type makespan struct{ weight, grain float64 }

// retarget raises the multipliers of the machines above the target, and lowers all a little.
func (a *Annealer) retarget(ambition float64) {
	const (
		rate = 0.02
		// over is how many machines are above the target when the two balance.
		over = 4
		// discount is the part of its price that a load below the target gets back,
		// so that a job may go where there is room though it costs more there.
		discount = 0.5
		// A multiplier stays within these multiples of the machine's price, or of a
		// hundredth of the mean price where that is more.
		least, most = 1.05 * discount, 20
	)
	c := a.makespan
	target := bound.RoundUp((a.run.Objective()-max(c.grain, ambition*(a.run.Objective()-a.run.Bound())))/c.weight, a.in.Unit)
	if a.run.Settings.Target != nil {
		target = *a.run.Settings.Target / c.weight
	}
	a.s.hinges = append(a.s.hinges[:0], hinge{threshold: target, weight: 1, count: 1})
	decay, floor := 1/(1+rate*over/float64(a.in.Machines)), 0.01*c.weight/float64(a.in.Machines)
	for i := range a.s.machines {
		m := &a.s.machines[i]
		if m.load > target*(1+tol.Tie) {
			m.multiplier *= 1 + rate
		}
		price := max(floor, m.price)
		m.slope, m.multiplier = -discount*m.price, min(max(m.multiplier*decay, least*price), most*price)
	}
	a.run.Spend(10 * a.in.Machines)
}

// rethreshold moves the threshold of each Top-ℓ norm towards having ℓ machines above it. As the
// cycle goes on, it shifts the energy from the prices to the fit of the objective.
func (a *Annealer) rethreshold(progress float64) {
	const (
		rate, firstBlend = 0.05, 0.15
		// With too few machines above it, a hinge cannot get a plateau of equal
		// loads down. So a cycle starts with at least this part of them there.
		plateau = 0.15
	)
	machines := float64(a.in.Machines)
	for k := range a.fit.hinges {
		h := &a.fit.hinges[k]
		above, level, spread := 0, 0, 0.0
		for _, load := range a.loads {
			if load > h.threshold {
				above++
			} else if load == h.threshold {
				level++
			}
			spread += min(a.reach, math.Abs(load-h.threshold))
		}
		count := max(h.count, 1+int(plateau*machines*(1-progress)))
		excess := max(0, above-count) - max(0, count-above-level)
		h.threshold += rate * (spread/machines + 0.01*a.reach) * float64(excess) / min(machines, float64(count+above))
	}
	a.s.hinges = a.fit.hinges
	blend := math.Pow(firstBlend, 1-progress)
	for i := range a.s.machines {
		m := &a.s.machines[i]
		m.slope, m.curve, m.multiplier = blend*(a.fit.slopes[i]-m.price), blend*a.fit.curves[i], blend
	}
	a.run.Spend(a.in.Machines * (5 + 4*len(a.fit.hinges)))
}

// reshare shifts weight to the part of the norm that is largest.
func (a *Annealer) reshare() {
	const rate = 0.05
	if len(a.shares) == 1 {
		return
	}
	values := make([]float64, len(a.shares))
	for k := range values {
		values[k] = a.in.Form[k].Value(a.fit.sorted)
	}
	a.shares[slices.Index(values, slices.Max(values))] += rate
	for k := range a.shares {
		a.shares[k] /= 1 + rate
	}
}

// workPerMovePrice, times the jobs, is the work between two prices of a move:
// each new one takes a pass over them.
const workPerMovePrice = 100

// allowance returns how many moves a cycle may make. Without a limit that is a
// few more than it starts with, or many more while the gap is wide.
func (a *Annealer) allowance() int {
	const growth, growthPerGap = 1.1, 5
	if a.in.Limited() {
		return a.in.MaxMoves
	}
	return int(float64(a.s.moves+spareMoves) * (growth + growthPerGap*(1-a.run.Bound()/a.run.Objective())))
}

// priceMoves keeps the number of moves near the allowance.
func (a *Annealer) priceMoves(allowance int) {
	const rate, leastTemperatures = 1.1, 4 // a lower price would not be felt
	s := &a.s
	if s.moves > allowance {
		s.movePrice = max(s.movePrice, leastTemperatures*a.temperature) * rate
	} else {
		s.movePrice /= rate
	}
	s.load(s.assignment)
}
