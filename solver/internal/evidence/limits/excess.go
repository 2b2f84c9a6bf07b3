package limits

import (
	"cmp"
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/evidence/bound"
	"github.com/normlb/normlb/solver/internal/problem/fleet"
	"github.com/normlb/normlb/solver/internal/problem/objective"
)

// Excess holds, for some thresholds t, a lower bound on Σ (load - t)⁺. That sum is one
// term for each machine, so it can be bounded machine by machine, which a Top norm cannot.
// But Top_ℓ is the least of ℓ·t + Σ (load - t)⁺ over all t.
type Excess struct{ points []point }

type point struct{ threshold, excess float64 }

// Add records a bound. It also holds for every lower threshold.
func (x *Excess) Add(threshold, excess float64) {
	at, found := slices.BinarySearchFunc(x.points, threshold, func(p point, t float64) int { return cmp.Compare(p.threshold, t) })
	if !found {
		x.points = slices.Insert(x.points, at, point{threshold: threshold})
	}
	if at+1 < len(x.points) {
		excess = max(excess, x.points[at+1].excess)
	}
	for ; at >= 0 && x.points[at].excess < excess; at-- {
		x.points[at].excess = excess
	}
}

// Weakest returns the bound on Top_ℓ, and the range of thresholds that holds it down.
func (x *Excess) Weakest(l int) (top, from, to float64) {
	top, low := math.Inf(1), 0.0
	for _, p := range x.points {
		if value := float64(l)*low + p.excess; value < top {
			top, from, to = value, low, p.threshold
		}
		low = p.threshold
	}
	if value := float64(l) * low; value < top {
		return value, low, math.Inf(1)
	}
	return top, from, to
}

// Raise lifts a profile to what x implies.
func (x *Excess) Raise(p bound.Profile) {
	for l := 1; l < len(p); l++ {
		top, _, _ := x.Weakest(l)
		p[l] = max(p[l], top)
	}
}

// Ranks returns a few ℓ whose Top norms say most about the objective.
func Ranks(o *objective.Objective, machines int) []int {
	const most = 4
	steps, ordered := o.PricingForm().Ordered()
	if !ordered || o.Poisson || (o.LoadCost != nil && steps[0].Count == machines) {
		return slices.Compact([]int{1, (machines + 7) / 8, (machines + 1) / 2})
	}
	var ranks []int
	for k := range min(most, len(steps)) {
		ranks = append(ranks, steps[(2*k+1)*len(steps)/(2*min(most, len(steps)))].Count)
	}
	return ranks
}

// Trace returns the excess at the thresholds that matter for the objective.
func (s *Shedding) Trace(f *fleet.Fleet) *Excess {
	// These numbers are part of the certificate's format: with fewer thresholds, a
	// stored certificate would prove less than it says.
	const leastPoints, mostPoints, mostWork = 24, 300, 60_000_000
	x, ranks, highest := &Excess{}, Ranks(&f.Objective, f.Machines), 0.0
	for _, stages := range s.stages {
		highest = max(highest, stages[0])
	}
	x.Add(highest, 0)
	for k, work := 0, 0; k < leastPoints || (k < mostPoints && work < mostWork); k++ {
		_, from, to := x.Weakest(ranks[k%len(ranks)])
		threshold := (from + min(to, highest)) / 2
		excess, spent := s.Excess(threshold)
		x.Add(threshold, excess)
		work += spent
	}
	return x
}
