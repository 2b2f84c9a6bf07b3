package fleet

import "slices"

// Held returns what the jobs of a plan take, by machine and dimension.
func (f *Fleet) Held(plan []int32) []int64 {
	held := make([]int64, f.Machines*f.Dims)
	var buffer Vector
	for j, i := range plan[:f.Jobs] {
		if i >= 0 {
			Add(f.Row(held, i), f.Demand(j, f.Entry[i], &buffer), 1)
		}
	}
	return held
}

// Kept marks the machines that a plan names: for a job, a placeholder or a fallback.
func (f *Fleet) Kept(plan []int32) []bool {
	kept := make([]bool, f.Machines)
	for _, i := range plan {
		if i >= 0 {
			kept[i] = true
		}
	}
	return kept
}

// Loads returns the machines' loads as they are reported. Where the cheapest machines
// are wanted, one that is not kept is gone, and has none.
func (f *Fleet) Loads(plan []int32) []float64 { return f.LoadsOn(plan, f.Kept(plan)) }

// LoadsOn is Loads with the given machines kept.
func (f *Fleet) LoadsOn(plan []int32, kept []bool) []float64 {
	loads := make([]float64, f.Machines)
	if f.Sized() {
		for i, e := range f.Entry {
			loads[i] = f.source.Machines[e].Load
		}
		for j, i := range plan[:f.Jobs] {
			if i >= 0 {
				loads[i] += f.Size(j, f.Entry[i])
			}
		}
	} else {
		held := f.Held(plan)
		for i, e := range f.Entry {
			for _, r := range f.Loaded {
				if allocatable, used := f.supply(int(e), r); allocatable > 0 {
					loads[i] = max(loads[i], float64(used+held[i*f.Dims+r])/float64(allocatable))
				}
			}
		}
	}
	for i := 0; f.Cheapest && i < f.Machines; i++ {
		if !kept[i] {
			loads[i] = 0
		}
	}
	return loads
}

// KeptCounts returns how many machines of each entry a plan keeps.
func (f *Fleet) KeptCounts(plan []int32) []int { return f.CountByEntry(f.Kept(plan)) }

// CountByEntry returns how many machines of each entry are marked.
func (f *Fleet) CountByEntry(marked []bool) []int {
	counts := make([]int, f.Entries)
	for i, e := range f.Entry {
		if marked[i] {
			counts[e]++
		}
	}
	return counts
}

// StayPut returns the plan in which no job moves, or nil unless every job may stay where it
// runs. That plan may break limits.
func (f *Fleet) StayPut() []int32 {
	if !f.Running() || slices.ContainsFunc(f.Home[:f.Given], func(i int32) bool { return i < 0 }) {
		return nil
	}
	plan := slices.Clone(f.Home)
	f.PlacePlaceholders(plan, func(int32) bool { return false })
	return plan
}
