package bound_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/normlb/normlb/solver/internal/evidence/bound"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/trial"
	"github.com/normlb/normlb/solver/model"
	"github.com/normlb/normlb/solver/norm"
)

func TestAnyPricesGiveATrueBound(t *testing.T) {
	trial.Seeds(t, 1500, func(t *testing.T, rng *rand.Rand) {
		p := trial.Problem(rng)
		if rng.IntN(8) == 0 {
			p = trial.Shaped(rng, func() float64 { return trial.Pick(rng, 0, 0.1, 0.5, 1, 2.5) })
			p.Norm, p.Poisson = trial.Pick(rng, trial.ExactNorms()...), true
		}
		if rng.IntN(3) == 0 {
			for range p.JobCount() {
				p.Current = append(p.Current, rng.Int32N(int32(p.MachineCount())))
			}
			p.MaxMoves = new(rng.IntN(3))
		}
		in := trial.Start(t, p, ledger.Settings{}, 0).In
		certificate := make(bound.Certificate, rng.IntN(6))
		for k := range certificate {
			scale := trial.Pick(rng, 1, 1, 1, 1e-320, 1e300)
			certificate[k] = bound.Prices{Terms: make([][]float64, 1+rng.IntN(2)), Move: scale * trial.Pick(rng, 0, rng.Float64())}
			for term := range certificate[k].Terms {
				for range in.Machines {
					certificate[k].Terms[term] = append(certificate[k].Terms[term], scale*trial.Pick(rng, 0, 1, 1, rng.Float64(), 0.5+rng.Float64()))
				}
			}
		}
		if _, optimum := trial.Optimum(in); !(certificate.Value(in) <= optimum*(1+1e-12)) {
			t.Fatalf("the bound %v is above the optimum %v", certificate.Value(in), optimum)
		}
	})
}

// cubic is the ℓ3 norm in disguise.
type cubic struct{}

func (cubic) Value(loads []float64) float64 { return norm.Lp{P: 3}.Value(loads) }

func TestEvenLoadsAreKnownToCostALargerTotal(t *testing.T) {
	p := &model.Problem{Machines: []model.Entry{{Count: 1}, {Count: 1}}, Norm: cubic{}}
	for range 100 {
		p.Sizes = append(p.Sizes, 1, math.Pi)
	}
	in := trial.Start(t, p, ledger.Settings{}, 0).In
	optimum := math.Inf(1)
	for slow := range 101 {
		optimum = min(optimum, in.Value([]float64{float64(100 - slow), float64(slow) * math.Pi}))
	}
	prices := bound.Prices{Terms: [][]float64{{math.Pi, 1}}}
	profile := bound.NewProfile(in)
	profile.Add(in, prices)
	if alone, got := profile.Value(in), (bound.Certificate{prices}).Value(in); alone > 0.9*optimum || got < 0.995*optimum || got > optimum {
		t.Errorf("the profile proves %v and the certificate %v, of %v", alone, got, optimum)
	}
}

func TestProfileCountsJobsThatMustShareAMachine(t *testing.T) {
	p := &model.Problem{Machines: []model.Entry{{Count: 3}}, Sizes: []float64{7.3, 7.2, math.E * 2.6, 7}}
	in := trial.Start(t, p, ledger.Settings{}, 0).In
	if got, want := bound.NewProfile(in).Value(in), 7+math.E*2.6; math.Abs(got-want) > 1e-8 {
		t.Errorf("the bound is %v, want %v", got, want)
	}
}
