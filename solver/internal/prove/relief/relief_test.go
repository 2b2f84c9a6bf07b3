package relief_test

import (
	"math/rand/v2"
	"testing"

	"github.com/normlb/normlb/solver/internal/find/place"
	"github.com/normlb/normlb/solver/internal/prove/relief"
	"github.com/normlb/normlb/solver/internal/trial"
	"github.com/normlb/normlb/solver/model"
	"github.com/normlb/normlb/solver/norm"
)

func TestBoundsAreTrue(t *testing.T) {
	tried, tight := 0, 0
	trial.Seeds(t, 5000, func(t *testing.T, rng *rand.Rand) {
		p := trial.Pick(rng, trial.Limited, trial.WithPolicies)(rng)
		book := trial.Open(t, p, 10_000_000)
		if place.New(book).Start(); !relief.Suits(book.Fleet) || book.Score().Unplaced > 0 {
			return
		}
		relief.New(book).Step()
		if tried++; book.Proof().Value >= 0.9*trial.CheckBook(t, p, book).Value {
			tight++
		}
	})
	if 2*tight < tried {
		t.Errorf("only %d of %d bounds are within 10%% of the optimum", tight, tried)
	}
}

func TestSmoothNormsOfAClusterAreBoundedClosely(t *testing.T) {
	for name, change := range map[string]func(p *model.Problem){
		"ℓ2": func(p *model.Problem) { p.Norm = norm.Lp{P: 2} },
		"ℓ5": func(p *model.Problem) { p.Norm = norm.Lp{P: 5} },
		"a sum": func(p *model.Problem) {
			p.Norm = norm.Sum{{Norm: norm.Lp{P: 2}, Weight: 3}, {Norm: norm.Makespan{}, Weight: 1}}
		},
		"load costs": func(p *model.Problem) { p.Norm, p.LoadCost = norm.Lp{P: 1}, &model.LoadCost{Power: 2} },
		"a line of costs": func(p *model.Problem) {
			p.Norm, p.LoadCost = norm.Lp{P: 1}, &model.LoadCost{Points: []model.CostPoint{{Load: 0.5, Cost: 1}, {Load: 1, Cost: 3}}}
		},
	} {
		p := trial.Cluster(rand.New(rand.NewPCG(1, 1)), 600)
		p.MaxMoves = new(25)
		change(p)
		book := trial.Open(t, p, 0)
		search := place.New(book)
		search.Start()
		book.Within(100_000_000, func() { search.Anneal(90_000_000) })
		relief.New(book).Step()
		gap := book.Score().Value/book.Proof().Value - 1
		if gap < 0 || gap > 0.04 {
			t.Errorf("%s: the gap is %.2f%%, want at most 4%%", name, 100*gap)
		}
	}
}
