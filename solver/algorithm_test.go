package solver_test

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/normlb/normlb/solver"
	"github.com/normlb/normlb/solver/internal/problem/instance"
	"github.com/normlb/normlb/solver/internal/trial"
	"github.com/normlb/normlb/solver/model"
	"github.com/normlb/normlb/solver/norm"
)

// byValue hides the type of a norm, as a caller's own norm does.
type byValue struct{ norm.Norm }

// problemFor returns a tiny problem that the algorithm accepts.
func problemFor(rng *rand.Rand, algorithm solver.Algorithm) *model.Problem {
	p := trial.Problem(rng)
	if rng.IntN(3) == 0 {
		scale := trial.Pick(rng, 1e-6, 0.3, 1, 1e6)
		p = trial.Shaped(rng, func() float64 { return scale * rng.Float64() })
		p.Poisson, p.Norm = true, trial.Pick(rng, trial.ExactNorms()...)
		p.Sizes = p.Sizes[:min(4, p.JobCount())*len(p.Machines)]
	}
	if algorithm != solver.LPRounding {
		var sizes []float64
		for row := range slices.Chunk(p.Sizes, len(p.Machines)) {
			sizes = append(sizes, slices.Min(row))
		}
		p.Machines, p.Sizes = []model.Entry{{Count: p.MachineCount(), Load: p.Machines[0].Load}}, sizes
	}
	return p
}

func TestEachAlgorithmAloneBracketsTheOptimum(t *testing.T) {
	const epsilon, ample = 0.05, 10_000
	factors := map[solver.Algorithm]float64{solver.LPRounding: 2 + epsilon, solver.PTAS: 1 + epsilon, solver.ListScheduling: 2}
	trial.Seeds(t, 900, func(t *testing.T, rng *rand.Rand) {
		o := solver.Options{
			Algorithm: trial.Pick(rng, solver.LPRounding, solver.PTAS, solver.ListScheduling),
			Epsilon:   epsilon, Workers: 1 + rng.IntN(3), Effort: trial.Pick[int64](rng, 1, ample, ample),
		}
		p := problemFor(rng, o.Algorithm)
		// The optimum is found with the norm in plain view, so that it is never sampled.
		in, err := instance.New(p)
		if err != nil {
			t.Fatal(err)
		}
		_, optimum := trial.Optimum(in)
		if rng.IntN(2) == 0 {
			p.Norm = byValue{p.Norm}
		}
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		if o.Effort == 1 && rng.IntN(2) == 0 {
			cancel()
		}
		result, err := solver.Solve(ctx, p, o)
		if err != nil {
			t.Fatal(err)
		}
		if err := in.Check(result.Assignment); err != nil {
			t.Fatal(err)
		}
		value := in.Value(in.Loads(nil, result.Assignment))
		if result.LowerBound > optimum*(1+1e-12) || math.Abs(result.Objective-value) > 2*result.ObjectiveError+1e-10*value {
			t.Fatalf("%s: %v ± %v over %v, but the assignment has %v and the optimum %v",
				o.Algorithm, result.Objective, result.ObjectiveError, result.LowerBound, value, optimum)
		}
		met := result.Objective <= factors[o.Algorithm]*result.LowerBound
		stoppedAtProof := result.StopReason == solver.GuaranteeMet || result.StopReason == solver.Optimal
		if met != result.GuaranteeMet || met != stoppedAtProof || (o.Effort == ample && !met) {
			t.Fatalf("%s: %v over %v, with %s and GuaranteeMet %v", o.Algorithm, result.Objective, result.LowerBound, result.StopReason, result.GuaranteeMet)
		}
	})
}
