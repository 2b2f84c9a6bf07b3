package reduction

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/normlb/normlb/solver/internal/evidence/bound"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/paper/unrelated"
	"github.com/normlb/normlb/solver/internal/trial"
	"github.com/normlb/normlb/solver/model"
	"github.com/normlb/normlb/solver/norm"
)

const ample = 5e9

// grudging is a (1+ε)-approximation that gives no more than it must: its worst
// assignment within that factor, and the weakest bound that proves it.
var grudging = Algorithm{
	Gap: func(epsilon float64) float64 { return epsilon },
	Solve: func(r *ledger.Run) {
		worst, optimum := trial.Optimum(r.In)
		highest := optimum
		trial.Each(r.In, func(assignment []int32, loads []float64) {
			if value := r.In.Value(loads); value > highest && value < optimum*(1+0.99*r.Settings.Gap) {
				worst, highest = slices.Clone(assignment), value
			}
		})
		r.Offer(worst)
		r.Raise(bound.Safe(highest / (1 + 0.99*r.Settings.Gap)))
	},
}

var rounding = Algorithm{Solve: unrelated.Solve, Gap: unrelated.Gap}

func start(t *testing.T, rng *rand.Rand, a Algorithm, epsilon float64, work int) *ledger.Run {
	scale := trial.Pick(rng, 1e-6, 0.3, 0.3, 1, 1, 1, 1e6)
	p := trial.Shaped(rng, func() float64 { return scale * trial.Pick(rng, 0, 1, rng.Float64(), 2*rng.Float64(), 2*rng.Float64()) })
	if rng.IntN(2) == 0 { // a low sum and even rates pull in different directions
		p = &model.Problem{Machines: slices.Repeat([]model.Entry{{Count: 1}}, 3+rng.IntN(2))}
		for k := range 4 * len(p.Machines) {
			p.Sizes = append(p.Sizes, (0.2+0.5*rng.Float64())*float64(1+k%len(p.Machines)))
		}
	}
	p.Poisson, p.Norm = true, trial.Pick(rng, trial.ExactNorms()...)
	p.Sizes = p.Sizes[:min(4, p.JobCount())*len(p.Machines)] // each expected value takes a while
	s := ledger.Settings{Gap: a.Gap(epsilon), Epsilon: epsilon, Slabs: trial.Slabs(rng, p)}
	s.Shard = rng.IntN(len(s.Slabs))
	return trial.Start(t, p, s, work)
}

func TestTheorem31(t *testing.T) {
	split := 0
	trial.Seeds(t, 300, func(t *testing.T, rng *rand.Rand) {
		a := trial.Pick(rng, grudging, grudging, rounding)
		r := start(t, rng, a, trial.Pick(rng, 0.25, 0.05, 0.02, 0.02), ample)
		a.Prove(r)
		trial.CheckBounds(t, r)
		if !r.Finished() || r.Guesses.Open != 0 {
			t.Fatalf("%v is not proven by %v, with guesses %+v", r.Objective(), r.Bound(), r.Guesses)
		}
		if r.Guesses.Solved > 1 && a.Gap(0) == 0 {
			split++
		}
	})
	if split < 20 {
		t.Errorf("only %d problems needed a second box", split)
	}
}

func TestBoundsHoldWhenStopped(t *testing.T) {
	trial.Seeds(t, 200, func(t *testing.T, rng *rand.Rand) {
		a := trial.Pick(rng, grudging, rounding)
		r := start(t, rng, a, 0.001, int(math.Pow(10, 3+4*rng.Float64())))
		a.Prove(r)
		trial.CheckBounds(t, r)
	})
}

// Each group of jobs is small only on its home machine, so the first corner is
// far too low, and at these rates the norm of the means is too.
func TestGuaranteeWhereTheFirstGuessFails(t *testing.T) {
	trial.Seeds(t, 16, func(t *testing.T, rng *rand.Rand) {
		machines, jobs, rate := 40+rng.IntN(80), 6+rng.IntN(10), trial.Pick(rng, 0.03, 0.1, 0.3, 1, 3, 100)
		p := &model.Problem{
			Machines: slices.Repeat([]model.Entry{{Count: 1}}, machines), Poisson: true,
			Norm: trial.Pick[norm.Norm](rng, norm.Makespan{}, norm.Top{Count: 3}, norm.Lp{P: 4}, trial.Norms()[10]),
		}
		for home := range 1 + rng.IntN(4) {
			row := slices.Repeat([]float64{rate * float64(jobs)}, machines)
			row[home] = rate
			p.Sizes = append(p.Sizes, slices.Repeat(row, jobs)...)
		}
		r := trial.Start(t, p, ledger.Settings{Gap: 1.01, Epsilon: 0.01}, ample)
		rounding.Prove(r)
		if !r.Finished() {
			t.Fatalf("%v is not proven by %v, with guesses %+v", r.Objective(), r.Bound(), r.Guesses)
		}
	})
}
