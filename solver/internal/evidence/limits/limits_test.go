package limits_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/normlb/normlb/solver/internal/evidence/limits"
	"github.com/normlb/normlb/solver/internal/trial"
	"github.com/normlb/normlb/solver/model"
)

func TestAnyPricesProveATrueBound(t *testing.T) {
	trial.Seeds(t, 1500, func(t *testing.T, rng *rand.Rand) {
		p := trial.Pick(rng, trial.Limited, trial.WithPolicies)(rng)
		book := trial.Open(t, p, 0)
		f := book.Fleet
		c := limits.Certificate{Group: make([]int32, f.Entries)}
		for e := range c.Group {
			c.Group[e] = int32(rng.IntN(e + 1))
		}
		c.Group[f.Entries-1] = int32(f.Entries - 1)
		draw := func() (prices []float64) {
			for cell := range f.Entries * f.Dims {
				prices = append(prices, trial.Pick(rng, 0, 1, 1, rng.Float64())*f.Scarcity()[cell%f.Dims])
			}
			return prices
		}
		c.Prices = []limits.Prices{{Load: draw(), Room: draw()}, {Load: draw(), Room: make([]float64, f.Entries*f.Dims)}}
		for row := range 12 {
			c.Weights = append(c.Weights, limits.Weight{Row: row, Value: trial.Pick(rng, 0, 0, 0, 1, 0.1, rng.Float64())})
		}
		if !c.Suits(f) {
			t.Fatal("the certificate does not suit its own fleet")
		}
		book.Certify(c)
		book.Certify(limits.Relax(f, trial.Pick(rng, 1, 10, math.Inf(1)), book.Spend).Certificate)
		trial.CheckBook(t, p, book)
	})
}

// Four jobs are heavy on one resource and four on the other, and so are the two machines.
// Each resource alone would allow 40/120, but a machine cannot use its plenty without its lack.
func TestPricesSeeWhatNoSingleResourceDoes(t *testing.T) {
	l := &model.Limits{Resources: 2, Allocatable: []int64{100, 20, 20, 100}}
	for range 8 {
		l.Requests = append(l.Requests, 4, 4)
	}
	f := trial.Open(t, &model.Problem{Machines: []model.Entry{{Count: 1}, {Count: 1}}, Limits: l}, 0).Fleet
	alone := limits.Certificate{}.Proof(f).Value
	priced := limits.Relax(f, 1, func(int) bool { return true }).Certificate.Proof(f).Value
	if alone > 0.5 || !trial.Near(priced, 0.8) {
		t.Errorf("the bound is %v without prices and %v with them, want less than 0.5 and 0.8", alone, priced)
	}
}

func TestPlainCauses(t *testing.T) {
	three := []int32{0, 1, 2}
	for name, c := range map[string]struct {
		change func(p *model.Problem, l *model.Limits)
		want   limits.Obstacle
	}{
		"none":      {func(*model.Problem, *model.Limits) {}, limits.Obstacle{}},
		"too large": {func(_ *model.Problem, l *model.Limits) { l.Requests[2] = 11 }, limits.Obstacle{Kind: limits.TooLarge, Job: 2, Need: 11, Have: 10}},
		"shortage":  {func(_ *model.Problem, l *model.Limits) { l.Requests = []int64{7, 7, 7} }, limits.Obstacle{Kind: limits.Shortage, Need: 21, Have: 20}},
		"barred": {
			func(_ *model.Problem, l *model.Limits) { l.Allowed, l.Class = [][]int32{{}}, []int32{-1, 0, -1} },
			limits.Obstacle{Kind: limits.NotAllowed, Job: 1},
		},
		"domains": {
			func(_ *model.Problem, l *model.Limits) {
				l.Spread = []model.Spread{{Jobs: three, Max: 3, Scope: model.PerMachine}, {Jobs: three, Max: 1, Scope: model.PerMachine}}
			},
			limits.Obstacle{Kind: limits.FewDomains, Spread: 1, Need: 3, Have: 2},
		},
		"pinned": {
			func(p *model.Problem, l *model.Limits) {
				p.Current, l.Pinned = []int32{1, 1, 1}, []bool{true, true, true}
			},
			limits.Obstacle{Kind: limits.Overpinned, Need: 12, Have: 10},
		},
		"moves": {
			func(p *model.Problem, _ *model.Limits) { p.Current, p.MaxMoves = []int32{1, 1, 1}, new(0) },
			limits.Obstacle{Kind: limits.FewMoves, Need: 1},
		},
	} {
		p := &model.Problem{Machines: []model.Entry{{Count: 2}}, Limits: &model.Limits{Resources: 1, Allocatable: []int64{10}, Requests: []int64{4, 4, 4}}}
		c.change(p, p.Limits)
		if got := limits.Cause(trial.Open(t, p, 0).Fleet); got != c.want {
			t.Errorf("%s: the cause is %+v, want %+v", name, got, c.want)
		}
	}
}
