package solver_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/normlb/normlb/solver"
	"github.com/normlb/normlb/solver/internal/find/search"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/paper/identical"
	"github.com/normlb/normlb/solver/internal/paper/reduction"
	"github.com/normlb/normlb/solver/internal/paper/unrelated"
	"github.com/normlb/normlb/solver/internal/prove/fractional"
	"github.com/normlb/normlb/solver/internal/prove/knapsack"
	"github.com/normlb/normlb/solver/internal/trial"
	"github.com/normlb/normlb/solver/model"
)

// midSized returns a problem beyond enumeration, often with many similar jobs.
func midSized(rng *rand.Rand) *model.Problem {
	p := &model.Problem{Norm: trial.Pick(rng, trial.Norms()...)}
	scale, step := trial.Pick(rng, 1, 1, 0.37, 1e-7, 1e6), trial.Pick(rng, 1, 1, 0.01, 1e-9)
	low, spread, noise := trial.Pick(rng, 1.0, 20, 200), trial.Pick(rng, 5.0, 100), trial.Pick(rng, 0, 0, 3.0, 50)
	loaded, barred := trial.Pick(rng, 0, 0, 3.0), trial.Pick(rng, 0, 0, 0.3)
	round := func(size float64) float64 { return scale * step * math.Ceil(size/step) }
	var slowness []float64
	for range trial.Pick(rng, 1, 1, 2, 4, 8, 16) {
		p.Machines = append(p.Machines, model.Entry{Count: trial.Pick(rng, 1, 1, 1, 3, 9), Load: round(loaded * low * rng.Float64())})
		slowness = append(slowness, trial.Pick(rng, 1, 1, 1.5, 3))
	}
	draw := trial.Pick(rng, rng.Float64, rng.ExpFloat64)
	for range 5 + rng.IntN(p.MachineCount()*trial.Pick(rng, 3, 3, 8)) + trial.Pick(rng, 0, 0, 100) {
		size, sure := low+spread*draw(), rng.IntN(len(slowness))
		for e, slow := range slowness {
			if p.Sizes = append(p.Sizes, round(size*slow+noise*rng.Float64())); e != sure && rng.Float64() < barred {
				p.Sizes[len(p.Sizes)-1] = model.Barred()
			}
		}
	}
	switch rng.IntN(6) {
	case 0:
		trial.Place(rng, p)
		p.MaxMoves = new(rng.IntN(p.JobCount() / 2))
	case 1:
		p.Norm, p.Poisson = trial.Pick(rng, trial.ExactNorms()...), true
	}
	return p
}

// provers are the ways to raise a bound.
var provers = map[string]func(r *ledger.Run){
	"knapsacks": func(r *ledger.Run) {
		if !r.In.Transparent() {
			return
		}
		relaxed := fractional.New(r, r.In.Form)
		relaxed.Refine(r, 1e-4)
		r.Certify(relaxed.Prices())
		p := knapsack.New(r, relaxed.Prices(), relaxed.Mix())
		for turn := 1; p != nil && r.Spend(1000); turn++ {
			if p.Tighten(); turn%16 == 0 && !r.Stopped() {
				p.Pack(1_000_000)
			}
		}
	},
	"packer": func(r *ledger.Run) {
		if r.In.Identical() && !r.In.Limited() {
			p := identical.NewPacker(r)
			defer p.Close()
			p.Step()
		}
	},
	"PTAS": func(r *ledger.Run) {
		if r.Settings.Epsilon = 0.002; r.In.Identical() && !r.In.Limited() {
			reduction.Algorithm{Solve: identical.PTAS, Gap: identical.Gap}.Prove(r)
		}
	},
	"LP": func(r *ledger.Run) {
		r.Settings.Epsilon = 0.1
		reduction.Algorithm{Solve: unrelated.Solve, Gap: unrelated.Gap}.Prove(r)
	},
}

// In a whole run, an early optimum hides a false bound, since no bound is pushed
// past the best assignment. Here each prover has only a greedy one to aim at.
func TestNoProverPassesAKnownAssignment(t *testing.T) {
	trial.Seeds(t, 40, func(t *testing.T, rng *rand.Rand) {
		p := midSized(rng)
		known := solve(t.Context(), t, p, solver.Options{Workers: 1, Effort: 40})
		least, claims := known.Objective, map[string]float64{"Auto": known.LowerBound}
		for name, prove := range provers {
			r := trial.Start(t, p, ledger.Settings{}, 60_000_000)
			if r.Offer(search.Greedy(r.In)); !r.Finished() {
				prove(r)
			}
			least, claims[name] = min(least, r.Objective()), max(r.Bound(), r.Claimed())
		}
		for name, claim := range claims {
			if claim > least*(1+1e-11) {
				t.Errorf("%s proves %v, but an assignment has %v", name, claim, least)
			}
		}
	})
}
