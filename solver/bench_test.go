package solver_test

import (
	"fmt"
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

// BenchmarkFanOut reports the mean proven gap of more workers, and of one with more effort.
func BenchmarkFanOut(b *testing.B) {
	const effort = 200
	rng := rand.New(rand.NewPCG(1, 1))
	fleet, even := trial.Fleet(rng, 500, 60), uniform(rng, 400, 50, 10, 100)
	fleet.Norm, even.Norm = norm.Top{Count: 12}, norm.Top{Count: 10}
	drain, relieve := trial.Cluster(rng, 4000), trial.Cluster(rng, 600)
	drain.Capacity = &model.Capacity{Entry: model.AnyEntry, Target: 0.85}
	relieve.Norm, relieve.MaxMoves = norm.Top{Count: 6}, new(30)
	for _, group := range []struct {
		name     string
		problems []*model.Problem
	}{
		{"sizes", []*model.Problem{fleet, even, correlated(rng, 500, 30, norm.Top{Count: 6}), correlated(rng, 300, 40, nil)}},
		{"limits", []*model.Problem{drain, relieve, purchase(rng, 300), purchase(rng, 3000)}},
	} {
		for _, o := range []solver.Options{{Workers: 1}, {Workers: 4}, {Workers: 16}, {Workers: 64}, {Workers: 1, Effort: 3 * effort}, {Workers: 1, Effort: 15 * effort}} {
			o.Effort += effort
			b.Run(fmt.Sprintf("%s/workers=%d/effort=%d", group.name, o.Workers, o.Effort), func(b *testing.B) {
				for b.Loop() {
					total := 0.0
					for _, p := range group.problems {
						total += mustSolve(b, p, o).Gap
					}
					b.ReportMetric(100*total/float64(len(group.problems)), "%gap")
				}
			})
		}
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
