package bound

import (
	"slices"

	"github.com/normlb/normlb/solver/internal/problem/form"
	"github.com/normlb/normlb/solver/internal/problem/instance"
)

// leastMakespan returns a largest load that the move limit cannot get below, even
// if every move takes a machine's largest job and that job then vanishes.
func leastMakespan(in *instance.Instance) float64 {
	// Only the fullest machines can matter: one more of them than there are moves.
	loads := slices.Clone(in.Base)
	for j, home := range in.Home {
		if home >= 0 {
			loads[home] += in.Size(j, int(home))
		}
	}
	least := form.Sort(nil, loads)[min(in.MaxMoves, in.Machines-1)]
	sizes := make([][]float64, in.Machines)
	for j, home := range in.Home {
		if home >= 0 && loads[home] >= least {
			sizes[home] = append(sizes[home], in.Size(j, int(home)))
		}
	}
	// To get below one of these loads takes a move of its own.
	var stages []float64
	for i, held := range sizes {
		slices.Sort(held)
		for _, sum := range instance.PrefixSums(held)[max(1, len(held)-in.MaxMoves):] {
			stages = append(stages, in.Base[i]+sum)
		}
	}
	if len(stages) <= in.MaxMoves {
		return 0
	}
	slices.Sort(stages)
	return stages[len(stages)-1-in.MaxMoves]
}
