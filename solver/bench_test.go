package solver_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"testing"
	"time"

	"github.com/normlb/normlb/solver"
	"github.com/normlb/normlb/solver/internal/trial"
	"github.com/normlb/normlb/solver/model"
	"github.com/normlb/normlb/solver/norm"
)

func mustSolve(b *testing.B, p *model.Problem, o solver.Options) *solver.Result {
	b.Helper()
	result, err := solver.Solve(b.Context(), p, o)
	if err != nil {
		b.Fatal(err)
	}
	return result
}

// BenchmarkFanOut gives each worker the same effort. Dealt workers are the shards
// of one run. Seeded ones are separate runs of one worker, of which the best
// objective and the best bound count.
func BenchmarkFanOut(b *testing.B) {
	rng := rand.New(rand.NewPCG(1, 1))
	var problems []*model.Problem
	for _, n := range []norm.Norm{norm.Makespan{}, norm.Top{Count: 6}, norm.Ordered{Weights: []float64{4, 2, 2, 2, 1, 1, 1, 1}}} {
		for _, jobs := range []int{200, 600} {
			for _, p := range []*model.Problem{trial.Fleet(rng, jobs, 30), uniform(rng, jobs, 30, 10, 100), uniform(rng, jobs, 30, 100, 200)} {
				p.Norm, problems = n, append(problems, p)
			}
		}
	}
	for _, c := range []struct{ dealt, seeded int }{{1, 1}, {2, 1}, {8, 1}, {1, 2}, {1, 8}} {
		b.Run(fmt.Sprintf("dealt=%d/seeded=%d", c.dealt, c.seeded), func(b *testing.B) {
			for b.Loop() {
				total := 0.0
				for _, p := range problems {
					objective, lower := math.Inf(1), 0.0
					for seed := range int64(c.seeded) {
						result := mustSolve(b, p, solver.Options{Workers: c.dealt, Effort: 200, Seed: seed})
						objective, lower = min(objective, result.Objective), max(lower, result.LowerBound)
					}
					total += objective/lower - 1
				}
				b.ReportMetric(100*total/float64(len(problems)), "%gap")
			}
		})
	}
}

// BenchmarkGrowth solves ever larger problems to a proven gap of 1%.
func BenchmarkGrowth(b *testing.B) {
	for _, jobs := range []int{10_000, 100_000, 1_000_000} {
		b.Run(fmt.Sprintf("%dx100", jobs), func(b *testing.B) {
			p := trial.Fleet(rand.New(rand.NewPCG(1, 1)), jobs, 100)
			runtime.GC()
			b.ReportAllocs()
			for b.Loop() {
				b.ReportMetric(100*mustSolve(b, p, solver.Options{Workers: 2, TargetGap: 0.01, TimeLimit: 5 * time.Minute}).Gap, "%gap")
			}
		})
	}
}
