package columns

import (
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/problem/fleet"
)

// item is some equal jobs that a machine may take.
type item struct {
	shape, count int32
	at           int32 // of its demand in knapsack.demands
	profit       float64
	// weight is its demand under the surrogate constraint, and ratio is profit / weight.
	weight, ratio float64
}

// knapsack finds the contents of one machine with the most profit, less what its load
// exceeds a threshold by. It branches on items by falling ratio, and bounds by the
// fractional knapsack on one surrogate constraint: a weighted sum of the dimensions.
type knapsack struct {
	dims    int
	items   []item
	demands []int64
	free    fleet.Vector
	// The load is the largest of top - rate·free. A threshold of +Inf makes it free of charge.
	top, rate [fleet.MaxDims]float64
	threshold float64

	surrogate [fleet.MaxDims]float64
	// overflow is the cost of a unit of the surrogate beyond what is free.
	overflow float64

	taken, bestTaken []int32 // by item
	lists            []int32
	best             float64
	found            bool
	open             float64 // the highest bound of what was left unexplored
	work, limit      int
}

// slack is the part of the best profit by which a branch must promise more.
const slack = 1e-7

func (k *knapsack) demand(it *item) []int64 { return k.demands[it.at:][:k.dims] }

// add adds an item, with no more copies than fit.
func (k *knapsack) add(shape, count int32, profit float64, demand []int64) {
	k.work += 10 + k.dims
	if count = k.copies(count, demand); count > 0 && profit > 0 {
		k.items = append(k.items, item{shape: shape, count: count, at: int32(len(k.demands)), profit: profit})
		k.demands = append(k.demands, demand...)
	}
}

func (k *knapsack) copies(most int32, demand []int64) int32 {
	for r, amount := range demand {
		switch {
		case amount > k.free[r]:
			return 0
		case most > 1 && amount > 0 && k.free[r]/amount < int64(most):
			most = int32(k.free[r] / amount)
		}
	}
	return most
}

// excess returns what the load exceeds the threshold by.
func (k *knapsack) excess() float64 {
	excess := 0.0
	for r := 0; r < k.dims && !math.IsInf(k.threshold, 1); r++ {
		if over := k.top[r] - k.rate[r]*float64(k.free[r]) - k.threshold; over > excess {
			excess = over
		}
	}
	return excess
}

// room returns how much of dimension r can be taken before the excess grows.
func (k *knapsack) room(r int, excess float64) float64 {
	room := float64(k.free[r])
	if over := k.top[r] - k.threshold - excess; over > 0 && k.rate[r] > 0 {
		room = max(0, room-over/k.rate[r])
	}
	return room
}

func (k *knapsack) surrogateRoom(excess float64) float64 {
	room := 0.0
	for r := range k.dims {
		room += k.surrogate[r] * k.room(r, excess)
	}
	return room
}

// fractional returns the most that the items of a list can add within room, in part or whole.
func (k *knapsack) fractional(list []int32, room float64) float64 {
	profit := 0.0
	for n, at := range list {
		it := &k.items[at]
		weight := it.weight * float64(it.count)
		if weight > room && it.ratio < k.overflow {
			if k.work += 3 * n; room > 0 {
				return profit + room*it.ratio
			}
			return profit + k.charge(room)
		}
		profit, room = profit+it.profit*float64(it.count), room-weight
	}
	k.work += 3 * len(list)
	return profit + k.charge(room)
}

func (k *knapsack) charge(room float64) float64 {
	if room < 0 && !math.IsInf(k.overflow, 1) {
		return room * k.overflow
	}
	return 0
}

// weigh sets the surrogate from a mix of the dimensions, and sorts the items by it.
func (k *knapsack) weigh(mix []float64, scale *[fleet.MaxDims]float64) {
	perLoad := 0.0
	for r := range k.dims {
		if k.surrogate[r] = mix[r] / scale[r]; k.rate[r] > 0 && k.top[r] > k.threshold {
			perLoad += k.surrogate[r] / k.rate[r]
		}
	}
	k.overflow = 1 / perLoad
	for n := range k.items {
		it := &k.items[n]
		it.weight = fleet.Bulk(k.demand(it), k.surrogate[:])
		it.ratio = it.profit / it.weight
	}
	slices.SortFunc(k.items, func(a, b item) int {
		switch {
		case a.ratio > b.ratio:
			return -1
		case a.ratio < b.ratio:
			return 1
		}
		return int(a.at - b.at)
	})
	k.lists = k.lists[:0]
	for n := range k.items {
		k.lists = append(k.lists, int32(n))
	}
	k.work += (60 + 2*k.dims) * len(k.items)
}

// tune moves the mix towards the dimensions that the fractional solution overfills, and
// leaves the items sorted by the best mix that it met.
func (k *knapsack) tune(mix []float64, rounds int) {
	const leastMix, step = 1e-4, 1.0
	var scale, used, best [fleet.MaxDims]float64
	excess := k.excess()
	for r := range k.dims {
		if scale[r] = max(1, float64(k.free[r])); k.rate[r] > 0 && !math.IsInf(k.threshold, 1) {
			scale[r] = min(scale[r], max(1, k.threshold/k.rate[r]))
		}
	}
	least, sorted := math.Inf(1), false
	for round := range rounds {
		k.weigh(mix, &scale)
		room := k.surrogateRoom(excess)
		value := k.fractional(k.lists, room)
		if sorted = value < least; sorted {
			least = value
			copy(best[:], mix)
		}
		if k.dims == 1 || round == rounds-1 {
			break
		}
		clear(used[:])
		for n := 0; n < len(k.items) && (room > 0 || k.items[n].ratio >= k.overflow); n++ {
			it := &k.items[n]
			count := float64(it.count)
			if it.ratio < k.overflow {
				count = min(count, room/it.weight)
			}
			for r, amount := range k.demand(it) {
				used[r] += count * float64(amount)
			}
			room -= count * it.weight
		}
		total := 0.0
		for r := range mix {
			over := (used[r] - k.room(r, excess)) / scale[r]
			mix[r] *= math.Exp(step * max(-1, min(1, 3*over)) / (1 + float64(round)/3))
			total += mix[r]
		}
		for r := range mix {
			mix[r] = max(leastMix, mix[r]/total)
		}
	}
	if copy(mix, best[:]); !sorted {
		k.weigh(mix, &scale)
	}
}

// solve looks for contents that are worth more than known, within a limit on its work. It
// returns a worth that no contents exceed.
func (k *knapsack) solve(known float64, limit int) float64 {
	k.best, k.found, k.open, k.limit = known, false, math.Inf(-1), k.work+limit
	k.taken = append(k.taken[:0], make([]int32, len(k.items))...)
	k.lists = k.lists[:0]
	for n, it := range k.items {
		if it.count > 0 {
			k.lists = append(k.lists, int32(n))
		}
	}
	k.fixByReducedCost()
	k.visit(0, 0)
	return max(k.best+slack*math.Abs(k.best), k.open)
}

// solveAround is solve for the contents that hold a copy of one item. It proves nothing.
func (k *knapsack) solveAround(at int, known float64, limit int) {
	it := &k.items[at]
	k.best, k.found, k.limit = known, false, k.work+limit
	clear(k.taken)
	k.lists = k.lists[:0]
	for n := range k.items {
		if n != at && k.items[n].count > 0 {
			k.lists = append(k.lists, int32(n))
		}
	}
	fleet.Add(k.free[:], k.demand(it), -1)
	k.taken[at] = 1
	end := len(k.lists)
	k.keepFitting(0, end)
	k.visit(end, it.profit)
	fleet.Add(k.free[:], k.demand(it), 1)
	k.work += 2 * len(k.items)
}

// fixByReducedCost takes out the items whose ratio is so far below the critical one that a
// single copy would cost more than the bound has to spare.
func (k *knapsack) fixByReducedCost() {
	excess := k.excess()
	room := k.surrogateRoom(excess)
	spare, critical := k.fractional(k.lists, room)-excess-k.best, 0.0
	for _, at := range k.lists {
		it := &k.items[at]
		if room -= it.weight * float64(it.count); room < 0 {
			critical = min(it.ratio, k.overflow)
			break
		}
	}
	k.lists = slices.DeleteFunc(k.lists, func(at int32) bool {
		return critical*k.items[at].weight-k.items[at].profit > max(0, spare)*(1+slack)
	})
}

// visit completes the contents with the items of lists[from:].
func (k *knapsack) visit(from int, profit float64) {
	end, excess := len(k.lists), k.excess()
	if profit-excess > k.best {
		k.best, k.found, k.bestTaken = profit-excess, true, append(k.bestTaken[:0], k.taken...)
		k.work += len(k.taken) / 8
	}
	if from == end {
		return
	}
	room := k.surrogateRoom(excess)
	k.work += 10 + 4*k.dims
	for n := from; n < end; n++ {
		enough := k.best + slack*math.Abs(k.best)
		most := profit - excess + k.fractional(k.lists[n:end], room)
		if most <= enough {
			return
		}
		if k.work > k.limit {
			k.open = max(k.open, most)
			return
		}
		at := k.lists[n]
		it := &k.items[at]
		demand := k.demand(it)
		for count := k.copies(it.count, demand); count > 0; count-- {
			gain := it.profit * float64(count)
			if profit-excess+gain+k.fractional(k.lists[n+1:end], room-it.weight*float64(count)) <= k.best+slack*math.Abs(k.best) {
				continue
			}
			fleet.Add(k.free[:], demand, -int64(count))
			k.taken[at] = count
			k.keepFitting(n+1, end)
			k.visit(end, profit+gain)
			k.lists, k.taken[at] = k.lists[:end], 0
			fleet.Add(k.free[:], demand, int64(count))
		}
	}
}

// keepFitting appends the items of lists[from:to] that still fit.
func (k *knapsack) keepFitting(from, to int) {
	free := k.free[:k.dims]
	for _, at := range k.lists[from:to] {
		var signs int64
		for r, amount := range k.demands[k.items[at].at:][:len(free)] {
			signs |= free[r] - amount
		}
		if signs >= 0 {
			k.lists = append(k.lists, at)
		}
	}
	k.work += 20 + (3+k.dims/2)*(to-from)
}
