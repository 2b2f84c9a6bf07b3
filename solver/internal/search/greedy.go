package search

import (
	"cmp"
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/bound"
	"github.com/normlb/normlb/solver/internal/instance"
	"github.com/normlb/normlb/solver/internal/relax"
	"github.com/normlb/normlb/solver/internal/tune"
	"github.com/normlb/normlb/solver/model"
	"github.com/normlb/normlb/solver/norm"
)

// Greedy leaves every job that can stay where it is, and gives the others,
// longest first, to the machine where they add least to the squared loads.
func Greedy(in *instance.Instance) []int32 { return Complete(in, in.Home) }

// Complete is Greedy for the jobs that have a negative machine in partial.
func Complete(in *instance.Instance, partial []int32) []int32 {
	return place(in, partial, func(j int, lightest []float64) int {
		best, least := -1, math.Inf(1)
		for e, size := range in.Row(j) {
			if cost := size * (size + 2*lightest[e]); cost < least {
				best, least = e, cost
			}
		}
		return best
	})
}

// Guided is Greedy steered by the fractional problem. A job goes where it is cheap
// at the prices, unless that machine is filling its fractional load too fast.
func Guided(in *instance.Instance, list *relax.Shortlist, prices, loads []float64) []int32 {
	prices, loads = relax.EntryPrices(nil, in, prices), bound.EntryMeans(in, loads)
	total, placed := norm.Lp{P: 1}.Value(in.Smallest), 0.0
	kappa, over := tune.Get("kappa", 0.1), tune.Get("gover", 1)
	return place(in, shed(in, loads), func(j int, lightest []float64) int {
		placed += in.Smallest[j]
		best, least := list.Of(j)[0].Entry, math.Inf(1)
		for _, o := range list.Of(j) {
			after, room := lightest[o.Entry]+o.Size, loads[o.Entry]
			cost := prices[o.Entry] * (o.Size*(1+kappa*(after/room-placed/total)) + over*max(0, after-room))
			if cost < least {
				best, least = o.Entry, cost
			}
		}
		return int(best)
	})
}

// shed returns the homes without the fewest jobs that bring each machine down to
// about its entry's load. Under a move limit, the search has to choose them.
func shed(in *instance.Instance, loads []float64) []int32 {
	if in.Home == nil || in.Limited() || tune.Get("shed", 1) == 0 {
		return in.Home
	}
	homes, excess := slices.Clone(in.Home), slices.Clone(in.Base)
	for i, e := range in.Entry {
		excess[i] -= loads[e]
	}
	for j, i := range homes {
		if i >= 0 {
			excess[i] += in.Size(j, int(i))
		}
	}
	for _, j := range in.LongestFirst() {
		if i := homes[j]; i >= 0 && in.Size(int(j), int(i)) <= excess[i]*(1+1e-9) && excess[i] > 0 {
			excess[i] -= in.Size(int(j), int(i))
			homes[j] = model.New
		}
	}
	for _, j := range slices.Backward(in.LongestFirst()) {
		if i := homes[j]; i >= 0 && excess[i] > tune.Get("tol", 0.002)*loads[in.Entry[i]] && in.Size(int(j), int(i)) >= excess[i] {
			excess[i], homes[j] = 0, model.New
		}
	}
	return homes
}

// place keeps the jobs that have one of the homes there, and asks where the others go.
func place(in *instance.Instance, homes []int32, choose func(j int, lightest []float64) int) []int32 {
	assignment := make([]int32, in.Jobs)
	loads := slices.Clone(in.Base)
	for j, home := range homes {
		if home >= 0 {
			assignment[j] = home
			loads[home] += in.Size(j, int(home))
		}
	}
	pools := newPools(in, loads)
	for _, j := range in.LongestFirst() {
		if homes == nil || homes[j] < 0 {
			e := choose(int(j), pools.lightest)
			assignment[j] = pools.add(e, in.Row(int(j))[e])
		}
	}
	return assignment
}

// pools finds the least loaded machine of each entry, with a heap for each.
type pools struct {
	first    []int32
	heaps    []slot
	lightest []float64 // the load at the top of each heap
}

type slot struct {
	load    float64
	machine int32
}

func newPools(in *instance.Instance, loads []float64) *pools {
	p := &pools{first: in.First, heaps: make([]slot, in.Machines), lightest: make([]float64, in.Entries)}
	for i, load := range loads {
		p.heaps[i] = slot{load, int32(i)}
	}
	for e := range p.lightest {
		heap := p.heaps[p.first[e]:p.first[e+1]]
		slices.SortStableFunc(heap, func(a, b slot) int { return cmp.Compare(a.load, b.load) })
		p.lightest[e] = heap[0].load
	}
	return p
}

// add puts size on the least loaded machine of entry e, and returns that machine.
func (p *pools) add(e int, size float64) int32 {
	heap := p.heaps[p.first[e]:p.first[e+1]]
	top, at := heap[0], 0
	top.load += size
	for child := 1; child < len(heap); child = 2*at + 1 {
		if child+1 < len(heap) && heap[child+1].load < heap[child].load {
			child++
		}
		if heap[child].load > top.load {
			break
		}
		heap[at], at = heap[child], child
	}
	heap[at] = top
	p.lightest[e] = heap[0].load
	return top.machine
}
