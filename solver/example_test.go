package solver_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"slices"

	"github.com/normlb/normlb/solver"
	"github.com/normlb/normlb/solver/model"
	"github.com/normlb/normlb/solver/norm"
)

// Four jobs go to one GPU and two CPUs, so that the two busiest machines have as
// little as possible to do.
func ExampleSolve() {
	problem := &model.Problem{
		Machines: []model.Entry{{Count: 1}, {Count: 2}},
		Sizes: []float64{ // on the GPU, and on a CPU
			20, model.Barred(),
			5, 8,
			3, 2,
			6, 7,
		},
		Norm: norm.Top{Count: 2},
	}
	result, err := solver.Solve(context.Background(), problem, solver.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("loads:", slices.Sorted(slices.Values(result.Loads)))
	fmt.Printf("objective %.4g, at least %.4g: %s\n", result.Objective, result.LowerBound, result.StopReason)
	// Output:
	// loads: [8 9 20]
	// objective 29, at least 29: Optimal
}

// peakAndHalfSum is the ℓ2 norm of the largest load and half the sum of the loads.
type peakAndHalfSum struct{}

func (peakAndHalfSum) Value(loads []float64) float64 {
	sum := 0.0
	for _, load := range loads {
		sum += load
	}
	return math.Hypot(slices.Max(loads), sum/2)
}

// A norm of your own needs one method, its value at a vector of loads.
func ExampleSolve_ownNorm() {
	problem := &model.Problem{
		Machines: []model.Entry{{Count: 3}},
		Sizes:    []float64{5, 5, 4, 4, 3, 3, 3},
		Norm:     peakAndHalfSum{},
	}
	result, err := solver.Solve(context.Background(), problem, solver.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("loads %v, objective %.4f: %s\n", result.Loads, result.Objective, result.StopReason)
	// Output:
	// loads [9 9 9], objective 16.2250: Optimal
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
				log.Fatal(err)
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

// Shards may run anywhere, at any time, and any of them may be lost.
func ExampleMerge() {
	problem := &model.Problem{Machines: []model.Entry{{Count: 2}}, Sizes: []float64{3, 3, 2, 2, 2}}
	options := solver.Options{Workers: 3}
	shards, err := solver.Plan(problem, options)
	if err != nil {
		log.Fatal(err)
	}
	var reports []solver.Report
	for _, shard := range shards[1:] { // the first is lost
		report, err := solver.RunShard(context.Background(), problem, options, shard, nil)
		if err != nil {
			log.Fatal(err)
		}
		reports = append(reports, report)
	}
	result, err := solver.Merge(problem, options, reports)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Loads, result.StopReason)
	// Output:
	// [6 6] Optimal
}

func ExampleVerify() {
	problem := &model.Problem{Machines: []model.Entry{{Count: 2}}, Sizes: []float64{3, 3, 2, 2, 2}}
	result, err := solver.Solve(context.Background(), problem, solver.Options{})
	if err != nil {
		log.Fatal(err)
	}
	certified, err := solver.Verify(problem, result)
	fmt.Printf("%.4g %v\n", certified, err)

	result.Objective = 5
	_, err = solver.Verify(problem, result)
	fmt.Println(err)
	// Output:
	// 6 <nil>
	// the objective is said to be 5, but the assignment has 6
}
