// This program stands for a user's module. It solves a problem under a norm of its
// own, and prints the objective, the lower bound, and the optimum by enumeration.
package main

import (
	"context"
	"fmt"
	"log"
	"math"
	"slices"

	"github.com/normlb/normlb/solver"
	"github.com/normlb/normlb/solver/model"
)

// peakAndTotal is the Euclidean length of the largest load and a third of the total.
type peakAndTotal struct{}

func (peakAndTotal) Value(loads []float64) float64 {
	total := 0.0
	for _, load := range loads {
		total += load
	}
	return math.Hypot(slices.Max(loads), total/3)
}

func main() {
	problem := &model.Problem{
		Machines: []model.Entry{{Count: 1}, {Count: 1}, {Count: 1}},
		Sizes: []float64{
			4, 7, 9,
			3, 2, 8,
			5, 9, model.Barred(),
			2, 6, 3,
			6, 7, 11,
			1, 4, 2,
		},
		Norm: peakAndTotal{},
	}
	result, err := solver.Solve(context.Background(), problem, solver.Options{Effort: 1000})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Objective, result.LowerBound, optimum(problem.Sizes, make([]float64, 3)))
}

func optimum(sizes, loads []float64) float64 {
	if len(sizes) == 0 {
		return peakAndTotal{}.Value(loads)
	}
	best := math.Inf(1)
	for i := range loads {
		next := slices.Clone(loads)
		next[i] += sizes[i]
		best = min(best, optimum(sizes[len(loads):], next))
	}
	return best
}
