package limits

import (
	"cmp"
	"math"
	"slices"
	"sort"

	"github.com/normlb/normlb/solver/internal/evidence/bound"
	"github.com/normlb/normlb/solver/internal/problem/fleet"
	"github.com/normlb/normlb/solver/internal/problem/instance"
)

// leastCost bounds the price of machines that meet the target. Each argument says that
// the machines kept must offer enough of something.
func leastCost(f *fleet.Fleet, appraisals []appraisal) float64 {
	least, ones := 0.0, make([]float64, f.Machines)
	for _, a := range appraisals {
		offers := a.offers(f.Level())
		least = max(least, cover(f, offers, a.worth))
		for i, offer := range offers {
			ones[i] = math.Copysign(1, offer)
		}
	}
	least = max(least, cover(f, ones, float64(leastCount(f))))
	if f.Limited() {
		// Each machine kept saves the moves that would empty it.
		shedding, total := NewShedding(f, f.Level()), 0
		if shedding.Spare < 0 {
			return math.Inf(1)
		}
		for i, optional := range shedding.Optional {
			if total += optional; ones[i] > 0 {
				ones[i] = float64(optional)
			}
		}
		least = max(least, cover(f, ones, float64(total-shedding.Spare)))
	}
	return LiftCost(f, least)
}

// LiftCost raises a lower bound on a cost to the next sum that the prices might make.
func LiftCost(f *fleet.Fleet, cost float64) float64 {
	if math.IsInf(cost, 1) {
		return cost
	}
	return max(cost, bound.RoundUp(cost, instance.CommonUnit(f.Price)))
}

// leastCount returns a number of machines that the spread rules and the norm call for.
func leastCount(f *fleet.Fleet) int {
	count := min(1, f.Jobs)
	for _, rule := range f.Rules {
		count = max(count, (len(rule.Jobs)+rule.Max-1)/max(1, rule.Max))
	}
	for _, r := range f.Loaded {
		in, err := f.Flatten(r)
		if err != nil || f.Makespan() || f.Receivers {
			continue
		}
		// No loads on so many machines are better than the even ones.
		loads := make([]float64, f.Machines)
		count = max(count, 1+sort.Search(f.Machines, func(k int) bool {
			clear(loads)
			for i := range k + 1 {
				loads[i] = in.LongestSums()[f.Jobs] / float64(k+1)
			}
			return f.Meets(bound.Safe(f.Objective.Floor(loads)))
		}))
	}
	return min(count, f.Machines+1) * min(1, f.Jobs)
}

// cover bounds the price of machines whose offers add up to need. Those with pinned
// jobs are among them, and those with a negative offer are not.
func cover(f *fleet.Fleet, offers []float64, need float64) float64 {
	type machine struct{ offer, price float64 }
	var machines []machine
	fixed := 0.0
	need = bound.Safe(need)
	for i, offer := range offers {
		switch price := f.Price[f.Entry[i]]; {
		case f.Anchored[i] && offer < 0:
			return math.Inf(1)
		case f.Anchored[i]:
			fixed, need = fixed+price, need-offer
		case offer > 0:
			machines = append(machines, machine{offer, price})
		}
	}
	// It takes at least as many machines as if they were the largest.
	slices.SortFunc(machines, func(a, b machine) int { return cmp.Compare(b.offer, a.offer) })
	count := 0
	for left := need; left > 0; count++ {
		if count == len(machines) {
			return math.Inf(1)
		}
		left -= machines[count].offer
	}
	slices.SortFunc(machines, func(a, b machine) int { return cmp.Compare(a.price, b.price) })
	whole := fixed
	for _, m := range machines[:count] {
		whole += m.price
	}
	// And they cost at least as much as if the best bargains could be had in part.
	slices.SortFunc(machines, func(a, b machine) int { return cmp.Compare(a.price/a.offer, b.price/b.offer) })
	inPart := fixed
	for _, m := range machines {
		inPart += m.price * min(1, max(0, need)/m.offer)
		need -= m.offer
	}
	return bound.Safe(max(whole, inPart))
}
