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
	assignment := make([]int32, in.Jobs)
	loads := slices.Clone(in.Base)
	for j, home := range in.Home {
		if home >= 0 {
			assignment[j] = home
			loads[home] += in.Size(j, int(home))
		}
	}
	pools := newPools(in, loads)
	for _, j := range LongestFirst(in) {
		if in.Home != nil && in.Home[j] >= 0 {
			continue
		}
		row := in.Row(int(j))
		best, least := -1, math.Inf(1)
		for e, size := range row {
			if cost := size * (size + 2*pools.lightest[e]); cost < least {
				best, least = e, cost
			}
		}
		assignment[j] = pools.add(best, row[best])
	}
	return assignment
}

// LongestFirst returns the jobs by falling smallest size.
func LongestFirst(in *instance.Instance) []int32 {
	type job struct {
		size  float64
		index int32
	}
	jobs := make([]job, in.Jobs)
	for j, size := range in.Smallest {
		jobs[j] = job{size, int32(j)}
	}
	slices.SortFunc(jobs, func(a, b job) int {
		switch {
		case a.size > b.size:
			return -1
		case a.size < b.size:
			return 1
		}
		return int(a.index - b.index)
	})
	order := make([]int32, in.Jobs)
	for k, job := range jobs {
		order[k] = job.index
	}
	return order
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
