package main

import (
	"cmp"
	"math"
	"slices"
)

// greedy takes the jobs longest first, and keeps the better of two rules: a job
// goes where it would finish first, or where the sum of squared loads grows least.
func (p *problem) greedy() map[int]int {
	least := p.leastSizes()
	order := row(len(p.sizes), func(j int) int { return j })
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(least[b], least[a]) })
	var best map[int]int
	bestValue := math.Inf(1)
	for _, cost := range []func(load, size int) int{
		func(load, size int) int { return load + size },
		func(load, size int) int { return size * (2*load + size) },
	} {
		assignment, loads := map[int]int{}, make([]int, p.machines)
		for _, j := range order {
			sizes, choice := p.sizes[j], -1
			for i, size := range sizes {
				if size != barred && (choice < 0 || cost(loads[i], size) < cost(loads[choice], sizes[choice])) {
					choice = i
				}
			}
			assignment[j] = choice
			loads[choice] += sizes[choice]
		}
		if value, err := p.value(assignment); err == nil && value < bestValue {
			best, bestValue = assignment, value
		}
	}
	return best
}

// simpleBound is the least total work, spread evenly.
func (p *problem) simpleBound() float64 {
	total := 0
	for _, size := range p.leastSizes() {
		total += size
	}
	return p.norm.value(slices.Repeat([]float64{float64(total) / float64(p.machines)}, p.machines))
}

func (p *problem) leastSizes() []int {
	return row(len(p.sizes), func(j int) int {
		return slices.Min(slices.DeleteFunc(slices.Clone(p.sizes[j]), func(size int) bool { return size == barred }))
	})
}
