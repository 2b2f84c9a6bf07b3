package instance

import (
	"math"
	"testing"
)

func TestCommonUnit(t *testing.T) {
	for _, c := range []struct {
		values []float64
		want   float64
	}{
		{nil, 0},
		{[]float64{0, math.Inf(1)}, 0},
		{[]float64{12, 0, 18, math.Inf(1), 30}, 6},
		{[]float64{0.1, 0.25, 7.3}, 0.05},
		{[]float64{1e-9, 3e-9}, 1e-9},
		{[]float64{1.0 / 3, 0.5}, 1.0 / 6},
		{[]float64{1e-9, 1e12}, 0},
		{[]float64{1, 1 + 1e-11}, 0},
		{[]float64{1, math.Pi, math.E}, 0},
	} {
		if got := CommonUnit(c.values); math.Abs(got-c.want) > 1e-14*c.want {
			t.Errorf("CommonUnit(%v) = %v, want %v", c.values, got, c.want)
		}
	}
}
