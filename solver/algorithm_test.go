package solver_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/normlb/normlb/solver"
	"github.com/normlb/normlb/solver/internal/instance"
	"github.com/normlb/normlb/solver/internal/trial"
	"github.com/normlb/normlb/solver/model"
)

// peakAndHalfSum is a norm of the caller's own: the ℓ2 norm of the largest load
// and half the sum of the loads.
type peakAndHalfSum struct{}

func (peakAndHalfSum) Value(loads []float64) float64 {
	sum := 0.0
	for _, load := range loads {
		sum += load
	}
	return math.Hypot(slices.Max(loads), sum/2)
}

// Every algorithm proves its guarantee for a norm that it knows by value alone,
// whether the sizes are fixed or the rates of Poisson variables.
func ExampleAlgorithm() {
	problem := &model.Problem{
		Machines: []model.Entry{{Count: 3}},
		Sizes:    []float64{5, 5, 4, 4, 3, 3, 3},
		Norm:     peakAndHalfSum{},
	}
	for _, algorithm := range []solver.Algorithm{solver.LPRounding, solver.PTAS, solver.ListScheduling} {
		for _, problem.Poisson = range []bool{false, true} {
			result, err := solver.Solve(context.Background(), problem, solver.Options{Algorithm: algorithm, Effort: 10_000})
			if err != nil {
				fmt.Println(err)
				return
			}
			fmt.Printf("%s, Poisson %v: guarantee met %v\n", algorithm, problem.Poisson, result.GuaranteeMet)
		}
	}
	// Output:
	// LPRounding, Poisson false: guarantee met true
	// LPRounding, Poisson true: guarantee met true
	// PTAS, Poisson false: guarantee met true
	// PTAS, Poisson true: guarantee met true
	// ListScheduling, Poisson false: guarantee met true
	// ListScheduling, Poisson true: guarantee met true
}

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
	trial.Seeds(t, 600, func(t *testing.T, rng *rand.Rand) {
		o := solver.Options{
			Algorithm: trial.Pick(rng, solver.LPRounding, solver.PTAS, solver.ListScheduling),
			Epsilon:   epsilon, Workers: 1 + rng.IntN(3), Effort: trial.Pick[int64](rng, 1, ample, ample),
		}
		p := problemFor(rng, o.Algorithm)
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		if o.Effort == 1 && rng.IntN(2) == 0 {
			cancel()
		}
		result, err := solver.Solve(ctx, p, o)
		if err != nil {
			t.Fatal(err)
		}
		in, err := instance.New(p)
		if err != nil {
			t.Fatal(err)
		}
		if err := in.Check(result.Assignment); err != nil {
			t.Fatal(err)
		}
		_, optimum := trial.Optimum(in)
		if result.LowerBound > optimum*(1+1e-12) || result.Objective < optimum*(1-1e-12) {
			t.Fatalf("%s: the optimum %v is not between %v and %v", o.Algorithm, optimum, result.LowerBound, result.Objective)
		}
		if met := result.Objective <= factors[o.Algorithm]*result.LowerBound; met != result.GuaranteeMet || (o.Effort == ample && !met) {
			t.Fatalf("%s: %v over %v, and GuaranteeMet is %v", o.Algorithm, result.Objective, result.LowerBound, result.GuaranteeMet)
		}
	})
}
