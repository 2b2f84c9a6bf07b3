package anneal

import (
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/problem/form"
	"github.com/normlb/normlb/solver/norm"
)

// maxHinges caps the thresholds in the energy: each costs every move a little.
const maxHinges = 4

// fit is the objective near some loads as a sum of one convex function per
// machine, so that a move is judged in constant time: slope·load + curve·load²
// plus the hinges. Ordered norms give hinges, and all else a parabola.
type fit struct {
	slopes, curves []float64
	hinges         []hinge

	ranking
	byRank, other []float64
}

// ranking sorts loads, starting from the last order.
type ranking struct {
	order  []int32 // machines by falling load
	sorted []float64
}

func newRanking(machines int) ranking {
	r := ranking{order: make([]int32, machines), sorted: make([]float64, machines)}
	for i := range r.order {
		r.order[i] = int32(i)
	}
	return r
}

func (r *ranking) rank(loads []float64) {
	slices.SortFunc(r.order, func(a, b int32) int {
		switch {
		case loads[a] > loads[b]:
			return -1
		case loads[a] < loads[b]:
			return 1
		}
		return 0
	})
	for k, i := range r.order {
		r.sorted[k] = max(0, loads[i])
	}
}

func newFit(machines int) *fit {
	return &fit{
		slopes: make([]float64, machines), curves: make([]float64, machines), ranking: newRanking(machines),
		byRank: make([]float64, machines), other: make([]float64, machines),
	}
}

// refit fits the objective around the ranked loads. The parts of the norm count
// by their shares, and reach is how far a move usually changes a load.
func (a *Annealer) refit() {
	f := a.fit
	clear(f.slopes)
	clear(f.curves)
	if a.in.Poisson {
		a.run.Spend(7 * a.in.ValueWork(f.sorted))
		f.probe(a.reach, 0, a.in.Expectation().Slopes)
		return
	}
	clear(f.byRank)
	for k := range a.in.Form {
		for rank, w := range a.in.Form[k].Weights {
			f.byRank[rank] += a.shares[k] * w
		}
	}
	f.addOrdered(form.Part{Weights: f.byRank})
	for k, part := range a.in.Form {
		for _, power := range part.Powers {
			f.addPower(power.P, a.shares[k]*power.Weight, a.reach)
		}
		if len(part.Opaque) > 0 {
			a.run.Spend(130 * a.in.ValueWork(f.sorted))
			opaque := form.Part{Opaque: part.Opaque}
			f.probe(a.reach, a.in.Machines/10, func(dst, sorted []float64) {
				clear(dst)
				opaque.AddSlopes(dst, sorted, a.shares[k])
			})
		}
	}
	a.run.Spend(60 * a.in.Machines * len(a.in.Form))
}

// addOrdered gives the steps hinges, and keeps their thresholds from the last fit.
func (f *fit) addOrdered(part form.Part) {
	steps, old, m := part.Steps(), f.hinges, len(f.order)
	if len(steps) > 0 && steps[len(steps)-1].Count == m {
		steps = steps[:len(steps)-1] // the total load needs no threshold
	}
	f.hinges = nil
	for _, step := range pool(steps) {
		h := hinge{threshold: f.sorted[step.Count-1], weight: step.Weight, count: step.Count}
		if at := slices.IndexFunc(old, func(o hinge) bool { return o.count == h.count }); at >= 0 {
			h.threshold = old[at].threshold
		}
		f.hinges = append(f.hinges, h)
	}
	for i := range f.slopes {
		f.slopes[i] += part.Weights[m-1]
	}
}

// pool joins neighbouring steps into at most maxHinges of about equal weight. Slopes
// by rank would be exact, but have no curve, and a search on them overshoots.
func pool(steps []form.Step) []form.Step {
	if len(steps) <= maxHinges {
		return steps
	}
	left := 0.0
	for _, step := range steps {
		left += step.Weight
	}
	var pooled []form.Step
	weight, moment := 0.0, 0.0
	for k, step := range steps {
		weight, moment = weight+step.Weight, moment+step.Weight*float64(step.Count)
		if open := maxHinges - len(pooled); k == len(steps)-1 || (open > 1 && weight*float64(open) >= left) {
			pooled = append(pooled, form.Step{Count: int(math.Round(moment / weight)), Weight: weight})
			left, weight, moment = left-weight, 0, 0
		}
	}
	return pooled
}

// addPower fits the slope at each load, and its change over the reach around it.
func (f *fit) addPower(p, weight, reach float64) {
	value := norm.Lp{P: p}.Value(f.sorted)
	if value == 0 {
		return
	}
	slope := func(load float64) float64 { return weight * math.Pow(min(load/value, 1+1/p), p-1) }
	for rank, load := range f.sorted {
		low := max(0, load-reach)
		curve := (slope(load+reach) - slope(low)) / (load + reach - low) / 2
		if p == 2 {
			curve = weight / value / 2
		}
		f.addParabola(rank, load, slope(load), curve)
	}
}

func (f *fit) addParabola(rank int, load, slope, curve float64) {
	f.slopes[f.order[rank]] += slope - 2*curve*load
	f.curves[f.order[rank]] += curve
}

// probe fits parabolas to a function that is known only by its slopes. It takes the slopes with
// every other load raised and the rest lowered, and then the other way round. Their difference is
// each machine's curvature.
func (f *fit) probe(reach float64, skip int, slopes func(dst, sorted []float64)) {
	m := len(f.sorted)
	var loads, found [2][]float64
	moved := newRanking(m)
	for side := range loads {
		loads[side], found[side] = make([]float64, m), make([]float64, m)
		for rank, load := range f.sorted {
			loads[side][rank] = max(0, load+reach/2*float64(1-2*((rank+side)%2)))
		}
		moved.rank(loads[side])
		slopes(f.other, moved.sorted)
		for k, rank := range moved.order {
			found[side][rank] = f.other[k]
		}
	}
	// Far from the other loads the function looks straight, and a search that
	// believed that would overshoot. So no machine's curve is much below the largest.
	// That leaves out the top skip ranks, where a kink would make all curves too steep.
	curves := f.other
	least := (slices.Max(found[0][skip:]) - slices.Min(found[0])) / (f.sorted[skip] - f.sorted[m-1] + reach) / 2
	for rank := range m {
		curves[rank] = (found[0][rank] - found[1][rank]) / (loads[0][rank] - loads[1][rank]) / 2
	}
	least = max(least, slices.Max(curves[skip:])/2)
	for rank, curve := range curves {
		f.addParabola(rank, (loads[0][rank]+loads[1][rank])/2, (found[0][rank]+found[1][rank])/2, max(least, curve))
	}
}
