package search

import (
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/bound"
	"github.com/normlb/normlb/solver/internal/instance"
	"github.com/normlb/normlb/solver/internal/lightest"
	"github.com/normlb/normlb/solver/internal/relax"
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

// Earliest is Greedy with each job going where it ends first. That wastes work on
// slow machines, but keeps the fast ones from being crowded.
func Earliest(in *instance.Instance) []int32 {
	return place(in, in.Home, func(j int, lightest []float64) int {
		best, least := -1, math.Inf(1)
		for e, size := range in.Row(j) {
			if end := lightest[e] + size; end < least {
				best, least = e, end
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
	// More pacing would even the loads at the cost of dear placements. An overflow
	// must outweigh what even a large job saves by it.
	const pacing, overflow = 0.1, 10
	return place(in, shed(in, loads), func(j int, lightest []float64) int {
		placed += in.Smallest[j]
		best, least := list.Of(j)[0].Entry, math.Inf(1)
		for _, o := range list.Of(j) {
			after, room := lightest[o.Entry]+o.Size, loads[o.Entry]
			cost := prices[o.Entry] * (o.Size*(1+pacing*(after/room-placed/total)) + overflow*max(0, after-room))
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
	if in.Home == nil || in.Limited() {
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
	const tolerance = 0.002 // an excess that is not worth a move
	for _, j := range slices.Backward(in.LongestFirst()) {
		if i := homes[j]; i >= 0 && excess[i] > tolerance*loads[in.Entry[i]] && in.Size(int(j), int(i)) >= excess[i] {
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
	heaps, least := entryHeaps(in, loads)
	for _, j := range in.LongestFirst() {
		if homes == nil || homes[j] < 0 {
			e := choose(int(j), least)
			assignment[j] = in.First[e] + heaps[e].Add(in.Row(int(j))[e])
			least[e] = heaps[e].Load()
		}
	}
	return assignment
}

// entryHeaps returns the machines of each entry as a heap, and its least load.
func entryHeaps(in *instance.Instance, loads []float64) (heaps []lightest.Heap, least []float64) {
	heaps, least = make([]lightest.Heap, in.Entries), make([]float64, in.Entries)
	for e := range heaps {
		heaps[e] = lightest.New(loads[in.First[e]:in.First[e+1]])
		least[e] = heaps[e].Load()
	}
	return heaps, least
}
