package parts

import (
	"cmp"
	"math/rand/v2"
	"slices"

	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/problem/objective"
	"github.com/normlb/normlb/solver/model"
	"github.com/normlb/normlb/solver/norm"
)

// Share says which machines a shard gets. With the same plan, Count and Seed, the shares are
// disjoint and cover all machines.
type Share struct {
	Index, Count int
	Seed         uint64
}

// ShareOf returns a shard's share in its team's present round, if the team can cut so many machines
// into parts of at least least. The first reserved shards work on the whole, and get none.
func ShareOf(team *ledger.Team, reserved, machines, least int) (Share, bool) {
	// A gain that is not yet reported is lost if its machines are dealt anew, so a run that
	// deals all the time keeps its parts for several rounds.
	const fewestShards, roundsPerDeal = 3, 8
	count, round := min(team.Size-reserved, machines/least), team.Round
	if !team.Brief {
		round /= roundsPerDeal
	}
	if count < 2 || team.Size < fewestShards || team.Round == 0 || team.Rank < reserved {
		return Share{}, false
	}
	return Share{Index: (team.Rank - reserved) % count, Count: count, Seed: uint64(round)}, true //nolint:gosec // it is not negative
}

// of returns the share's part of an amount. The parts of all shares add up to it.
func (s Share) of(amount int64) int64 {
	part := amount / int64(s.Count)
	if int64(s.Index) < amount%int64(s.Count) {
		part++
	}
	return part
}

// machines returns the share's machines in rising order, with a like number of every entry. Under
// a limit on moves, a job's home and its new machine mostly stay together, or else no part could
// take that move back to make a better one.
func (s Share) machines(whole *model.Problem, plan []int32) []int32 {
	rng := rand.New(rand.NewPCG(s.Seed, 0)) //nolint:gosec // reproducible, not secret
	links := make([][]int32, whole.MachineCount())
	for j := 0; limitsMoves(whole) && j < len(whole.Current); j++ {
		if home, i := whole.Current[j], plan[j]; home >= 0 && home != i {
			links[home], links[i] = append(links[home], i), append(links[i], home)
		}
	}
	var machines, unlinked []int32
	for i := range links {
		if links[i] == nil {
			unlinked = append(unlinked, int32(i))
		}
	}
	for first := 0; first < len(unlinked); first += s.Count {
		if k := first + (rng.IntN(s.Count)+s.Index)%s.Count; k < len(unlinked) {
			machines = append(machines, unlinked[k])
		}
	}
	linked := depthFirst(links, rng)
	machines = append(machines, linked[len(linked)*s.Index/s.Count:len(linked)*(s.Index+1)/s.Count]...)
	slices.Sort(machines)
	return machines
}

// depthFirst lists the machines that have links, so that linked ones tend to be close in the list.
func depthFirst(links [][]int32, rng *rand.Rand) (order []int32) {
	seen := make([]bool, len(links))
	for _, root := range rng.Perm(len(links)) {
		for stack := []int32{int32(root)}; len(stack) > 0; {
			i := stack[len(stack)-1]
			if stack = stack[:len(stack)-1]; !seen[i] && links[i] != nil {
				seen[i], order, stack = true, append(order, i), append(stack, links[i]...)
			}
		}
	}
	return order
}

// Separable reports whether a gain in a part's objective is likely to be a gain in the whole's.
func Separable(o *objective.Objective) bool {
	_, ordered := o.Form.Ordered()
	_, power := o.Form.Power()
	return (ordered || power) && !o.Poisson
}

// Weigh gives the part its norm, from the whole's Separable objective and loads. Under an ordered
// norm the part's machines keep the weights of their present ranks. Its fullest always counts, since
// that is the next to reach them.
func (p *Part) Weigh(o *objective.Objective, loads []float64) {
	if power, ok := o.Form.Power(); ok {
		p.Problem.Norm = norm.Lp{P: power.P}
		return
	}
	fullestFirst := make([]int32, len(loads))
	for i := range fullestFirst {
		fullestFirst[i] = int32(i)
	}
	slices.SortStableFunc(fullestFirst, func(a, b int32) int { return cmp.Compare(loads[b], loads[a]) })
	var weights []float64
	for rank, i := range fullestFirst {
		if _, inside := slices.BinarySearch(p.machines, i); inside && o.Form[0].Weights[rank] > 0 {
			weights = append(weights, o.Form[0].Weights[rank])
		}
	}
	if weights == nil {
		weights = o.Form[0].Weights[:1]
	}
	p.Problem.Norm = norm.Ordered{Weights: weights}
}
