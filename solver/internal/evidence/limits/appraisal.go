package limits

import (
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/evidence/bound"
	"github.com/normlb/normlb/solver/internal/problem/fleet"
	"github.com/normlb/normlb/solver/internal/problem/tol"
	"github.com/normlb/normlb/solver/norm"
)

// appraisal is one set of prices with what the jobs are worth at them.
type appraisal struct {
	groups *groups
	prices Prices
	total  []float64
	worth  float64
}

// appraise takes the prices of c, and a price on each dimension alone.
func (c Certificate) appraise(f *fleet.Fleet, level float64) []appraisal {
	var list []appraisal
	add := func(g *groups, prices Prices) {
		total := prices.total()
		list = append(list, appraisal{groups: g, prices: prices, total: total, worth: g.worth(total)})
	}
	all := newGroups(f, make([]int32, f.Entries), level)
	for r := range f.Dims {
		prices := Prices{Load: make([]float64, f.Dims), Room: make([]float64, f.Dims)}
		if slices.Contains(f.Loaded, r) {
			prices.Load[r] = 1
		} else {
			prices.Room[r] = 1
		}
		add(all, prices)
	}
	if len(c.Prices) > 0 {
		g := newGroups(f, c.Group, level)
		for _, prices := range c.Prices {
			add(g, prices)
		}
	}
	return list
}

// Reach is Fleet.Free for a machine that need not be a receiver. It may then stay as it is today.
func Reach(f *fleet.Fleet, dst []int64, i int32, level float64) bool {
	receives := f.Free(dst, i, level)
	if !f.Receivers {
		return receives
	}
	for r, room := range f.Row(f.Room, f.Entry[i]) {
		own := min(room, f.Row(f.Today, i)[r]) - f.Row(f.Fixed, i)[r]
		if !receives || own > dst[r] {
			dst[r] = own
		}
	}
	return slices.Min(dst) >= 0
}

// offers returns what each machine's free room is worth if its load stays within level.
// It is negative for a machine that exceeds level with its pinned jobs alone.
func (a appraisal) offers(level float64) []float64 {
	f := a.groups.fleet
	offers, free := make([]float64, f.Machines), make([]int64, f.Dims)
	for i, e := range f.Entry {
		switch {
		case i > 0 && f.Entry[i-1] == e && !f.Anchored[i] && !f.Anchored[i-1] && !f.Receivers:
			offers[i] = offers[i-1]
		case Reach(f, free, int32(i), level):
			offers[i] = fleet.Bulk(free, a.total[int(a.groups.of[e])*f.Dims:])
		default:
			offers[i] = -1
		}
	}
	return offers
}

// refutes reports whether the jobs are worth more than all machines within level.
func (a appraisal) refutes(level float64) bool {
	offers := a.offers(level)
	return slices.Min(offers) < 0 || norm.Lp{P: 1}.Value(offers) < bound.Safe(a.worth)
}

// makespan returns the highest level, from a known bound up, that the prices refute.
func (a appraisal) makespan(known float64) float64 {
	if !(known > 0) || !a.refutes(known) {
		return known
	}
	low, high := known, 2*known
	for !math.IsInf(high, 1) && a.refutes(high) {
		low, high = high, 2*high
	}
	for !math.IsInf(high, 1) && high > low*(1+tol.Tie) {
		if middle := (low + high) / 2; a.refutes(middle) {
			low = middle
		} else {
			high = middle
		}
	}
	return low
}

// byLoad returns, for each machine, a line in its load that its jobs are not worth more than.
func (a appraisal) byLoad() (bases, slopes []float64) {
	f := a.groups.fleet
	bases, slopes = make([]float64, f.Machines), make([]float64, f.Machines)
	for i, e := range f.Entry {
		for r, fixed := range f.Row(f.Fixed, int32(i)) {
			at, price := int(e)*f.Dims+r, a.total[int(a.groups.of[e])*f.Dims+r]
			if f.Rate[at] == 0 {
				bases[i] += price * float64(f.Room[at]-fixed)
			} else {
				bases[i], slopes[i] = bases[i]-price*(f.Idle[at]/f.Rate[at]+float64(fixed)), slopes[i]+price/f.Rate[at]
			}
		}
	}
	return bases, slopes
}

// weigh returns a weight y for each machine, and a value that y·loads is not below.
// A load is at least any one of its shares, so y·load is at least what the machine holds
// at the load prices. With the room prices that is at least the jobs' worth, less the room.
func (a appraisal) weigh() (y []float64, least float64) {
	f := a.groups.fleet
	y = make([]float64, f.Machines)
	free, gain, loss := make([]int64, f.Dims), a.worth, 0.0
	for i, e := range f.Entry {
		f.Free(free, int32(i), math.Inf(1))
		for r, fixed := range f.Row(f.Fixed, int32(i)) {
			at, cell := int(e)*f.Dims+r, int(a.groups.of[e])*f.Dims+r
			if loss += a.prices.Room[cell] * float64(free[r]); f.Rate[at] == 0 {
				loss += a.prices.Load[cell] * float64(free[r])
				continue
			}
			weight := a.prices.Load[cell] / f.Rate[at]
			y[i] += weight
			gain += weight * (f.Idle[at] + f.Rate[at]*float64(fixed))
		}
	}
	return y, bound.Safe(gain) - loss
}
