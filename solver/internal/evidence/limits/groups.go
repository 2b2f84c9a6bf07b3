package limits

import (
	"math"

	"github.com/normlb/normlb/solver/internal/problem/fleet"
	"github.com/normlb/normlb/solver/model"
)

// maxGroups lets one word mark a set of groups.
const maxGroups = 64

// groups are sets of entries that share their prices. A job can go to a group if some
// entry there allows it, and if it fits the best of the group in each dimension.
type groups struct {
	fleet *fleet.Fleet
	of    []int32 // by entry
	count int
	most  []int64  // by group and dimension
	masks []uint64 // the groups that each class allows
}

func newGroups(f *fleet.Fleet, of []int32, level float64) *groups {
	g := &groups{fleet: f, of: of, masks: make([]uint64, f.Classes())}
	for _, k := range of {
		g.count = max(g.count, int(k)+1)
	}
	g.most = make([]int64, g.count*f.Dims)
	for k := range g.most {
		g.most[k] = -1
	}
	free := make([]int64, f.Dims)
	for i, e := range f.Entry {
		if most := f.Row(g.most, of[e]); Reach(f, free, int32(i), level) {
			for r, amount := range free {
				most[r] = max(most[r], amount)
			}
		}
	}
	for class := range g.masks {
		for _, e := range f.Listed(int32(class)) {
			if f.Count(int(e)) > 0 {
				g.masks[class] |= 1 << of[e]
			}
		}
	}
	return g
}

// options calls visit with each group that job j can go to, and what it takes there. Where
// sizes differ by entry, it does so for each entry.
func (g *groups) options(j int, visit func(group int32, demand []int64)) {
	f := g.fleet
	var empty, buffer fleet.Vector
	if f.Matrix() {
		for e, k := range g.of {
			if f.Count(e) > 0 && f.Allows(j, int32(e)) {
				if demand := f.Demand(j, int32(e), &buffer); fleet.Within(empty[:], demand, f.Row(g.most, k)) {
					visit(k, demand)
				}
			}
		}
		return
	}
	mask, demand := uint64(math.MaxUint64), f.Least(j)
	if class := f.Class(j); class != model.Anywhere {
		mask = g.masks[class]
	}
	for k := range int32(g.count) {
		if mask&(1<<k) != 0 && fleet.Within(empty[:], demand, f.Row(g.most, k)) {
			visit(k, demand)
		}
	}
}

// values returns the least that a job of each shape costs at the prices, which are by
// group and dimension. It is +Inf for one that can go nowhere.
func (g *groups) values(prices []float64) []float64 {
	shapes := g.fleet.Shapes().Members
	values := make([]float64, len(shapes))
	for s, jobs := range shapes {
		least := math.Inf(1)
		g.options(int(jobs[0]), func(k int32, demand []int64) {
			if cost := fleet.Bulk(demand, prices[int(k)*len(demand):]); cost < least {
				least = cost
			}
		})
		values[s] = least
	}
	return values
}

// worth returns the least that all jobs that are not pinned cost at the prices.
func (g *groups) worth(prices []float64) float64 {
	worth := 0.0
	for s, value := range g.values(prices) {
		worth += value * float64(len(g.fleet.Shapes().Members[s]))
	}
	return worth
}

// coarsen returns the finest partition with at most the given number of parts. Keys get
// coarser with each step, and must all be equal at last.
func coarsen(items, most int, write func(item, step int, key *fleet.Key)) *fleet.Partition {
	for step := 0; ; step++ {
		if p := fleet.NewPartition(items, func(item int, key *fleet.Key) { write(item, step, key) }); len(p.Members) <= most {
			return p
		}
	}
}

// lastStep is the step of coarsen at which no two keys differ.
const lastStep = 12

// bin returns the bin of a positive number on a logarithmic scale that widens with the step.
func bin(x float64, step int) int64 {
	const finest = 0.01
	if !(x > 0) {
		return math.MinInt64
	}
	return int64(math.Round(math.Log(x) / math.Ldexp(finest, step)))
}

// chooseGroups joins the entries of a type, and similar types if there are too many.
func chooseGroups(f *fleet.Fleet) []int32 {
	// The LP has a row for each group and dimension, and its time grows with their square.
	const mostRows, stepsByType = 160, 5
	types, most := f.Types(), min(40, mostRows/f.Dims)
	p := coarsen(len(types.Members), most, func(t, step int, key *fleet.Key) {
		e := types.Members[t][0]
		switch key.Add(0); {
		case step == 0:
			key.Add(int64(t))
		case step < lastStep:
			for r, room := range f.Row(f.Room, e) {
				if rate := f.Rate[int(e)*f.Dims+r]; rate > 0 {
					key.Add(bin(rate, step))
				} else {
					key.Add(bin(float64(room), step))
				}
			}
			if step < stepsByType {
				key.Add(bin(f.Price[e], step))
			}
		}
	})
	of := make([]int32, f.Entries)
	for e, t := range types.Part {
		if t >= 0 {
			of[e] = p.Part[t]
		}
	}
	return of
}
