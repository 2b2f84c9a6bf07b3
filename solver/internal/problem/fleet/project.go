package fleet

import (
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/problem/instance"
	"github.com/normlb/normlb/solver/model"
)

// A projection is a problem with one size for each job: one dimension that makes a load,
// without the limits. No plan of the fleet has lower loads, so its bounds are the fleet's.

// share returns what job j adds to the load of entry e in dimension r.
func (f *Fleet) share(j int, e int32, r int) float64 {
	if f.Sized() {
		return f.Size(j, e)
	}
	allocatable, _ := f.supply(int(e), r)
	return float64(f.Least(j)[r]) / float64(max(1, allocatable))
}

// Project returns the projection on dimension r, with a size for each job and entry.
func (f *Fleet) Project(r int) (*instance.Instance, error) {
	p := f.Objective.Problem()
	var entries []int32
	for e := range f.Entries {
		if f.Count(e) > 0 {
			entries = append(entries, int32(e))
			p.Machines = append(p.Machines, model.Entry{Count: f.Count(e), Load: f.Idle[e*f.Dims+r]})
		}
	}
	if f.Limited() {
		p.Current, p.MaxMoves = f.Home, &f.MaxMoves
	}
	var empty, buffer Vector
	p.Sizes = make([]float64, 0, f.Jobs*len(entries))
	for j := range f.Jobs {
		for _, e := range entries {
			size := model.Barred()
			if (!f.Pinned[j] || (f.Home[j] >= 0 && f.Entry[f.Home[j]] == e)) && f.Allows(j, e) && Within(empty[:], f.Demand(j, e, &buffer), f.Row(f.Room, e)) {
				size = f.share(j, e, r)
			}
			p.Sizes = append(p.Sizes, size)
		}
	}
	return instance.New(p)
}

// Flatten returns the projection on dimension r in which all machines are as good as the
// best. It takes time and memory linear in the problem.
func (f *Fleet) Flatten(r int) (*instance.Instance, error) {
	idle, best := math.Inf(1), f.Entry[0]
	for _, e := range f.Entry {
		at, rate := int(e)*f.Dims+r, f.Rate[int(best)*f.Dims+r]
		idle = min(idle, f.Idle[at])
		if rate == 0 || (f.Rate[at] > 0 && f.Rate[at] < rate) {
			best = e
		}
	}
	sizes := make([]float64, f.Jobs)
	for j := range sizes {
		if sizes[j] = f.share(j, best, r); f.sizing.perEntry {
			sizes[j] = slices.Min(f.sizes(j))
		}
	}
	p := f.Objective.Problem()
	p.Machines, p.Sizes = []model.Entry{{Count: f.Machines, Load: idle}}, sizes
	return instance.New(p)
}
