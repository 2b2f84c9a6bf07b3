package search

import (
	"cmp"
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/instance"
)

// Greedy leaves every job that can stay where it is, and gives the others,
// longest first, to the machine where they add least to the squared loads.
func Greedy(in *instance.Instance) []int32 {
	return place(in, func(j int, lightest []float64) int {
		best, least := -1, math.Inf(1)
		for e, size := range in.Row(j) {
			if cost := size * (size + 2*lightest[e]); cost < least {
				best, least = e, cost
			}
		}
		return best
	})
}

// Spread is Greedy with the entry of each job given.
func Spread(in *instance.Instance, entry func(j int) int) []int32 {
	return place(in, func(j int, _ []float64) int { return entry(j) })
}

func place(in *instance.Instance, choose func(j int, lightest []float64) int) []int32 {
	assignment := make([]int32, in.Jobs)
	loads := slices.Clone(in.Base)
	for j, home := range in.Home {
		if home >= 0 {
			assignment[j] = home
			loads[home] += in.Size(j, int(home))
		}
	}
	pools := newPools(in, loads)
	for _, j := range in.LongestFirst() {
		if in.Home == nil || in.Home[j] < 0 {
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
