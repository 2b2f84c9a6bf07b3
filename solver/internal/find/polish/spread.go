package polish

import (
	"github.com/normlb/normlb/solver/internal/find/lightest"
)

// spreadWeightless gives each loose job of size 0 to the machine with the fewest
// jobs, among those on which it has size 0. That changes no load and adds no move.
func (p *polisher) spreadWeightless() {
	var weightless []int
	counts := make([]float64, p.in.Machines)
	for j, i := range p.assignment {
		if p.in.Size(j, int(i)) == 0 && p.loose(j) {
			weightless = append(weightless, j)
		} else {
			counts[i]++
		}
	}
	if len(weightless) == 0 {
		return
	}
	heaps := make([]lightest.Heap, p.in.Entries)
	for e := range heaps {
		heaps[e] = lightest.New(counts[p.in.First[e]:p.in.First[e+1]])
	}
	for _, j := range weightless {
		best := int(p.in.Entry[p.assignment[j]])
		for e, size := range p.in.Row(j) {
			if size == 0 && heaps[e].Load() < heaps[best].Load() {
				best = e
			}
		}
		p.assignment[j] = p.in.First[best] + heaps[best].Add(1)
	}
}
