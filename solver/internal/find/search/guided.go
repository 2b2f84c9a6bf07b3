package search

import (
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/evidence/bound"
	"github.com/normlb/normlb/solver/internal/problem/instance"
	"github.com/normlb/normlb/solver/internal/problem/shortlist"
	"github.com/normlb/normlb/solver/internal/problem/tol"
	"github.com/normlb/normlb/solver/model"
)

// Guided is Greedy steered by the fractional problem. A job whose second choice
// costs more than 1+doubt times its first goes to the first. The others go where
// they are cheap at the prices, unless that machine is filling too fast the room
// that its fractional load leaves them.
func Guided(in *instance.Instance, list *shortlist.List, prices, loads []float64, doubt float64) []int32 {
	prices, loads = shortlist.EntryPrices(nil, in, prices), bound.EntryMeans(in, loads)
	homes := shed(in, loads)
	decided := func(j int) bool {
		o := list.Of(j)
		return len(o) == 1 || prices[o[1].Entry]*o[1].Size > (1+doubt)*prices[o[0].Entry]*o[0].Size
	}
	// What each machine of an entry is yet to get of the decided jobs.
	pending, total := make([]float64, in.Entries), 0.0
	for j, size := range in.Smallest {
		switch first := list.Of(j)[0]; {
		case homes != nil && homes[j] >= 0:
		case decided(j):
			pending[first.Entry] += first.Size / float64(in.Count(int(first.Entry)))
		default:
			total += size
		}
	}
	rooms, left := slices.Clone(loads), total
	for e := range rooms {
		rooms[e] -= pending[e]
	}

	// More pacing would even the loads at the cost of dear placements. An overflow
	// must outweigh what even a large job saves by it.
	const overflow = 10
	pacing := min(0.1, doubt)
	return place(in, homes, func(j int, lightest []float64) int {
		best, least := list.Of(j)[0], math.Inf(1)
		if decided(j) {
			pending[best.Entry] -= best.Size / float64(in.Count(int(best.Entry)))
			return int(best.Entry)
		}
		left -= in.Smallest[j]
		for _, o := range list.Of(j) {
			free := loads[o.Entry] - lightest[o.Entry] - pending[o.Entry] - o.Size
			ahead := left/total - free/max(rooms[o.Entry], o.Size)
			if cost := prices[o.Entry] * (o.Size*(1+pacing*ahead) + overflow*max(0, -free)); cost < least {
				best, least = o, cost
			}
		}
		return int(best.Entry)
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
		if i := homes[j]; i >= 0 && in.Size(int(j), int(i)) <= excess[i]*(1+tol.Exact) && excess[i] > 0 {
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
