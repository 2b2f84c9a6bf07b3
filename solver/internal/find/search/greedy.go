package search

import (
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/evidence/bound"
	"github.com/normlb/normlb/solver/internal/find/lightest"
	"github.com/normlb/normlb/solver/internal/problem/instance"
	"github.com/normlb/normlb/solver/internal/problem/shortlist"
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

// Round completes a fractional solution, which has for each job that it places
// whole a machine of its entry, and otherwise -1. The other jobs go, longest first,
// where they cost least at the prices, with a penalty for exceeding the loads.
func Round(in *instance.Instance, whole []int32, prices, loads []float64) []int32 {
	prices, loads = shortlist.EntryPrices(nil, in, prices), bound.EntryMeans(in, loads)
	pending := make([]float64, in.Entries)
	for j, i := range whole {
		if i >= 0 {
			pending[in.Entry[i]] += in.Size(j, int(i)) / float64(in.Count(int(in.Entry[i])))
		}
	}
	return place(in, nil, func(j int, lightest []float64) int {
		if i := whole[j]; i >= 0 {
			pending[in.Entry[i]] -= in.Size(j, int(i)) / float64(in.Count(int(in.Entry[i])))
			return int(in.Entry[i])
		}
		best, least := -1, math.Inf(1)
		mean := norm.Lp{P: 1}.Value(prices) / float64(in.Entries)
		for e, size := range in.Row(j) {
			if cost := prices[e]*size + 3*mean*max(0, lightest[e]+pending[e]+size-loads[e]); cost < least {
				best, least = e, cost
			}
		}
		return best
	})
}
