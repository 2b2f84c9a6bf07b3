package instance

import (
	"math"
	"slices"
)

// Kinds groups the jobs that are interchangeable: with equal sizes everywhere
// and, under a move limit, the same home. It takes one pass over the sizes.
func (in *Instance) Kinds() [][]int32 {
	var kinds [][]int32
	byHash := make(map[uint64]int, in.Jobs)
	for j := range in.Jobs {
		hash := uint64(in.LimitedHome(j) + 1) //nolint:gosec // only the bits matter
		for _, size := range in.Row(j) {
			hash = (hash ^ hash>>32 ^ math.Float64bits(size)) * 0x9e3779b97f4a7c15
		}
		k, seen := byHash[hash]
		if !seen || !in.sameKind(j, int(kinds[k][0])) {
			k, kinds = len(kinds), append(kinds, nil)
			byHash[hash] = k
		}
		kinds[k] = append(kinds[k], int32(j))
	}
	return kinds
}

func (in *Instance) sameKind(j, k int) bool {
	return in.LimitedHome(j) == in.LimitedHome(k) && slices.Equal(in.Row(j), in.Row(k))
}

// LimitedHome returns the machine that job j needs a move to leave, or -1.
func (in *Instance) LimitedHome(j int) int32 {
	if !in.Limited() {
		return -1
	}
	return max(-1, in.Home[j])
}

// Moved returns 1 if job j on machine i counts against the move limit, or else 0.
func (in *Instance) Moved(j, i int) int {
	if home := in.LimitedHome(j); home >= 0 && int(home) != i {
		return 1
	}
	return 0
}
