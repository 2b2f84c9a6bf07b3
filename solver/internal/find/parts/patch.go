package parts

import (
	"cmp"
	"math"
	"slices"
)

// patch is how a plan differs from the one that it was made from.
type patch struct {
	plan           plan
	jobs, machines []int32
}

// applyPatches joins plans that were made from one, each by changing a few machines: a three-way
// merge. Unlike a crossover it takes each plan's changes whole or not at all. That matters under a
// limit on moves, where one change takes a move back so that another can make one.
func applyPatches(plans []plan, evaluate func([]int32) plan) plan {
	base := evaluate(majority(plans))
	if math.IsInf(base.value, 1) {
		return base
	}
	var patches []patch
	for _, p := range plans {
		changes := patch{plan: p}
		for j, i := range p.machines {
			if was := base.machines[j]; i != was {
				changes.jobs, changes.machines = append(changes.jobs, int32(j)), append(changes.machines, i, was)
			}
		}
		if slices.Sort(changes.machines); changes.jobs != nil {
			changes.machines = slices.Compact(changes.machines)
			patches = append(patches, changes)
		}
	}
	// A large patch bars many others, so they go by their gain for each machine.
	density := func(p patch) float64 { return (base.value - p.plan.value) / float64(len(p.machines)) }
	slices.SortStableFunc(patches, func(a, b patch) int { return cmp.Compare(density(b), density(a)) })

	best, changed := base, make([]bool, len(base.loads))
	for _, p := range patches {
		if slices.ContainsFunc(p.machines, func(i int32) bool { return changed[i] }) {
			continue
		}
		machines := slices.Clone(best.machines)
		for _, j := range p.jobs {
			machines[j] = p.plan.machines[j]
		}
		if patched := evaluate(machines); compare(patched, best) < 0 {
			best = patched
			for _, i := range p.machines {
				changed[i] = true
			}
		}
	}
	return best
}

// majority gives each job the machine that most plans give it, if there is one (Boyer and Moore's
// vote). Where each job was changed by a minority, that is the plan which they were made from.
func majority(plans []plan) []int32 {
	machines, lead := make([]int32, len(plans[0].machines)), make([]int32, len(plans[0].machines))
	for _, p := range plans {
		for j, i := range p.machines {
			if lead[j] == 0 {
				machines[j] = i
			}
			if machines[j] == i {
				lead[j]++
			} else {
				lead[j]--
			}
		}
	}
	return machines
}
