package holes_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/normlb/normlb/solver/internal/find/search"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/prove/holes"
	"github.com/normlb/normlb/solver/internal/trial"
	"github.com/normlb/normlb/solver/model"
	"github.com/normlb/normlb/solver/norm"
)

// crowded returns jobs of very unequal length, which are on equal machines at random.
func crowded(rng *rand.Rand, jobs, machines int) *model.Problem {
	p := &model.Problem{Machines: []model.Entry{{Count: machines}}, Norm: norm.Top{Count: 2}}
	for range jobs {
		p.Sizes, p.Current = append(p.Sizes, math.Exp(rng.NormFloat64())), append(p.Current, rng.Int32N(int32(machines)))
	}
	return p
}

func TestBoundsAreTrue(t *testing.T) {
	tried, tight := 0, 0
	trial.Seeds(t, 400, func(t *testing.T, rng *rand.Rand) {
		p := trial.Problem(rng)
		if trial.Place(rng, p); rng.IntN(2) == 0 {
			p = crowded(rng, 6, 3)
		}
		p.MaxMoves = new(rng.IntN(4))
		r := trial.Start(t, p, ledger.Settings{}, 8_000_000)
		if !holes.Applies(r.In) {
			return
		}
		r.Offer(search.Greedy(r.In))
		before := r.Claimed()
		holes.New(r).Step()
		trial.CheckBounds(t, r)
		if tried++; r.Claimed() > 1.01*before {
			tight++
		}
	})
	if 5*tight < tried {
		t.Errorf("only %d of %d bounds have risen", tight, tried)
	}
}

// Each machine has 10 in small jobs, and the first also a job of 30. Neither counting nor splitting
// sees that this job has 10 beside it wherever it goes. No move gains anything.
func TestALongJobFindsNoHole(t *testing.T) {
	p := &model.Problem{Machines: []model.Entry{{Count: 8}}, Norm: norm.Top{Count: 2}, MaxMoves: new(1), Sizes: []float64{30}, Current: []int32{0}}
	for j := range int32(80) {
		p.Sizes, p.Current = append(p.Sizes, 1), append(p.Current, j%8)
	}
	r := trial.Start(t, p, ledger.Settings{}, 100_000_000)
	r.Offer(p.Current)
	if holes.New(r).Step(); !trial.Near(r.Claimed(), 50) {
		t.Errorf("the bound is %v, want 50", r.Claimed())
	}
}
