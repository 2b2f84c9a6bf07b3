package bound

import (
	"github.com/normlb/normlb/solver/internal/problem/instance"
	"github.com/normlb/normlb/solver/norm"
)

// wholeFloor returns the objective of the most even loads that the total and the
// longest jobs allow, or 0 unless objectives are whole. It rounds nothing, and so
// needs no margin, which beyond 1e10 would cost more than a unit.
func wholeFloor(in *instance.Instance) float64 {
	const maxTotal = 1 << 62
	if !in.Whole(0) || in.LongestSums()[in.Jobs]+(norm.Lp{P: 1}).Value(in.Base) > maxTotal {
		return 0
	}
	divisor, rest := int64(in.Divisor), int64(0)
	for _, sizes := range [][]float64{in.Base, in.Smallest} {
		for _, size := range sizes {
			rest += int64(size) / divisor
		}
	}
	loads, longest := make([]float64, in.Machines), in.LongestFirst()
	for i := range loads {
		left := int64(in.Machines - i)
		load := (rest + left - 1) / left
		if i < in.Jobs {
			load = max(load, int64(in.Smallest[longest[i]])/divisor)
		}
		loads[i], rest = float64(load*divisor), rest-load
	}
	if value := in.Form.Value(loads); in.Whole(value + 1) {
		return value
	}
	return 0
}
