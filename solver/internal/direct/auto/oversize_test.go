package auto

import (
	"math/rand/v2"
	"testing"

	"github.com/normlb/normlb/solver/internal/find/search"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/trial"
	"github.com/normlb/normlb/solver/model"
	"github.com/normlb/normlb/solver/norm"
)

func TestBarringOversizedJobsProvesNothingFalse(t *testing.T) {
	raised := 0
	trial.Seeds(t, 1500, func(t *testing.T, rng *rand.Rand) {
		p := trial.Problem(rng)
		if p.Norm = trial.Pick[norm.Norm](rng, norm.Makespan{}, norm.Ordered{Weights: []float64{2.5}}); rng.IntN(4) == 0 {
			trial.Place(rng, p)
		}
		r := trial.Start(t, p, ledger.Settings{Gap: trial.Pick(rng, 0, 0.01)}, 0)
		if r.Offer(search.Greedy(r.In)); r.Finished() || !oversizeApplies(r.In) {
			return
		}
		s := newShard(r)
		defer s.close()
		before, o := r.Bound(), s.newOversize()
		for !r.Stopped() && o.turn(million) {
			trial.CheckBounds(t, r)
		}
		if r.Bound() > before {
			raised++
		}
	})
	if raised < 30 {
		t.Errorf("only %d bounds rose", raised)
	}
}

// The jobs take 1 on machine 0 and 40 elsewhere, so the optimum is 40. Split thinly over
// the other machines, they would all end within 4.
func TestJobsAreNotSplitOverMachinesThatCannotHoldOne(t *testing.T) {
	const jobs, machines = 60, 600 // too many machines for the knapsacks
	p := &model.Problem{}
	for range machines {
		p.Machines = append(p.Machines, model.Entry{Count: 1})
	}
	for range jobs {
		p.Sizes = append(p.Sizes, 1)
		for range machines - 1 {
			p.Sizes = append(p.Sizes, 40)
		}
	}
	if r := solve(t, p, 0, 500*million); !r.Finished() || r.Objective() != 40 {
		t.Errorf("%v over %v, want 40 proven", r.Objective(), r.Bound())
	}
}
