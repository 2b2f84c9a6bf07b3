package norm_test

import (
	"math"
	"slices"
	"testing"

	"github.com/normlb/normlb/solver/norm"
)

func TestValues(t *testing.T) {
	loads := []float64{3, 12, 0, 4}
	for _, c := range []struct {
		norm norm.Norm
		want float64
	}{
		{norm.Makespan{}, 12},
		{norm.Lp{P: 1}, 19},
		{norm.Lp{P: 2}, 13},
		{norm.Lp{P: 3}, math.Cbrt(1819)},
		{norm.Lp{P: 1e6}, 12},
		{norm.Top{Count: 2}, 16},
		{norm.Top{Count: 9}, 19},
		{norm.Ordered{Weights: []float64{3, 2}}, 44},
		{norm.Ordered{Weights: []float64{3, 2, 1, 1, 1}}, 47},
		{norm.Budgets{{Norm: norm.Makespan{}, Limit: 24}, {Norm: norm.Lp{P: 2}, Limit: 13}}, 1},
		{norm.Sum{{Norm: norm.Makespan{}, Weight: 0.5}, {Norm: norm.Lp{P: 2}, Weight: 2}}, 32},
	} {
		for _, scale := range []float64{0, 1e-200, 1, 1e200} {
			scaled := slices.Clone(loads)
			for i := range scaled {
				scaled[i] *= scale
			}
			before := slices.Clone(scaled)
			if got := c.norm.Value(scaled); !(math.Abs(got-c.want*scale) <= 1e-12*c.want*scale) || !slices.Equal(scaled, before) {
				t.Errorf("%#v of %v = %v, want %v and the loads unchanged", c.norm, before, got, c.want*scale)
			}
		}
	}
}
