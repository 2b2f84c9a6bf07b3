package unrelated

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/trial"
	"github.com/normlb/normlb/solver/model"
	"github.com/normlb/normlb/solver/norm"
)

// ample is far more work than any problem here needs.
const ample = 20e9

func settings(epsilon float64) ledger.Settings {
	return ledger.Settings{Gap: Gap(epsilon), Epsilon: epsilon}
}

func TestTheorem41(t *testing.T) {
	trial.Seeds(t, 600, func(t *testing.T, rng *rand.Rand) {
		p, s := trial.Problem(rng), settings(trial.Pick(rng, 1, 0.25, 0.001))
		s.Slabs = trial.Slabs(rng, p)
		s.Shard = rng.IntN(len(s.Slabs))
		r := trial.Start(t, p, s, ample)
		Solve(r)
		trial.CheckBounds(t, r)
		if !r.Finished() || r.Guesses.Open != 0 {
			t.Fatalf("%v is not proven by %v, with guesses %+v", r.Objective(), r.Bound(), r.Guesses)
		}
	})
}

// A gap that the algorithm cannot promise drives it through all kinds of split.
func TestBoundsHoldInDeepAndStoppedSearches(t *testing.T) {
	trial.Seeds(t, 600, func(t *testing.T, rng *rand.Rand) {
		p := trial.Problem(rng)
		s := ledger.Settings{Slabs: trial.Slabs(rng, p)}
		s.Shard = rng.IntN(len(s.Slabs))
		r := trial.Start(t, p, s, int(math.Pow(10, 3+5*rng.Float64())))
		solve(r, 0, trial.Pick(rng, 1, 0.25))
		trial.CheckBounds(t, r)
		if r.Finished() != (r.Guesses.Open == 0) && r.Objective() > 0 {
			t.Fatalf("finished is %v with guesses %+v", r.Finished(), r.Guesses)
		}
	})
}

func singles(machines int) []model.Entry { return slices.Repeat([]model.Entry{{Count: 1}}, machines) }

// thin gives each group of jobs a home where they are small. The plain
// relaxation spreads them thinly over the idle machines, far below any assignment.
func thin(rng *rand.Rand, groups, machines int, noise float64) *model.Problem {
	p := &model.Problem{Machines: singles(machines)}
	for home := range groups {
		jobs, scale := 6+rng.IntN(8), 1/(1+noise*float64(home))
		for range jobs {
			for i := range machines {
				size := float64(jobs)
				if i == home {
					size = 1
				}
				p.Sizes = append(p.Sizes, size*scale*(1+noise*rng.Float64()))
			}
		}
	}
	return p
}

// tight is the example on which rounding a makespan LP loses nearly a factor of
// 2: one job as long as a whole machine's load, among many short ones.
func tight(rng *rand.Rand, machines int) *model.Problem {
	p := &model.Problem{Machines: singles(machines)}
	for j := range machines*(machines-1) + 1 {
		size := 1.0
		if j == 0 {
			size = float64(machines)
		}
		for range machines {
			p.Sizes = append(p.Sizes, size*(1+0.001*rng.Float64()))
		}
	}
	return p
}

// correlated has machines of very different speeds, so that the jobs' smallest
// sizes say little, and few jobs for each.
func correlated(rng *rand.Rand, jobs, entries, count int) *model.Problem {
	p, speeds := &model.Problem{}, make([]float64, entries)
	for e := range speeds {
		speeds[e] = math.Exp(4 * rng.Float64())
		p.Machines = append(p.Machines, model.Entry{Count: 1 + rng.IntN(count), Load: trial.Pick(rng, 0, 0, 10*rng.Float64())})
	}
	for range jobs {
		size, sure := math.Exp(rng.NormFloat64()), rng.IntN(entries)
		for e, speed := range speeds {
			if e != sure && rng.IntN(4) == 0 {
				p.Sizes = append(p.Sizes, model.Barred())
			} else {
				p.Sizes = append(p.Sizes, size*speed*(1+0.3*rng.Float64()))
			}
		}
	}
	return p
}

func hardNorm(rng *rand.Rand) norm.Norm {
	return trial.Pick(rng, append(trial.Norms(), norm.Makespan{}, norm.Top{Count: 4}, norm.Lp{P: 4}, norm.Lp{P: 8})...)
}

func TestGuaranteeOnHardProblems(t *testing.T) {
	branched := 0
	trial.Seeds(t, 80, func(t *testing.T, rng *rand.Rand) {
		var p *model.Problem
		switch rng.IntN(4) {
		case 0:
			p = tight(rng, 3+rng.IntN(12))
		case 1:
			p = correlated(rng, 5+rng.IntN(100), 2+rng.IntN(40), trial.Pick(rng, 1, 1, 200))
		default:
			p = thin(rng, 1+rng.IntN(6), 30+rng.IntN(150), trial.Pick(rng, 0, 0.1, 0.5))
		}
		p.Norm = hardNorm(rng)
		r := trial.Start(t, p, settings(0.001), ample)
		Solve(r)
		if best, _ := r.Best(); !r.Finished() || r.In.Check(best) != nil {
			t.Fatalf("%v is not proven by %v, with guesses %+v", r.Objective(), r.Bound(), r.Guesses)
		}
		if r.Guesses.Solved > 1 {
			branched++
		}
	})
	if branched < 10 {
		t.Errorf("only %d problems needed a second guess", branched)
	}
}

func TestSolveStopsAtItsOwnGuarantee(t *testing.T) {
	r := trial.Start(t, thin(rand.New(rand.NewPCG(1, 1)), 1, 150, 0), ledger.Settings{Epsilon: 0.1}, ample)
	r.Offer(make([]int32, r.In.Jobs)) // all at home, which is optimal
	optimum := r.Objective()
	Solve(r)
	if r.Meter.Cause() != ledger.Running || r.Objective() != optimum || r.Bound() < optimum/2.1 {
		t.Errorf("it ends with %v above %v, and the meter at %v", r.Objective(), r.Bound(), r.Meter.Cause())
	}
}

func TestSolveIsReproducible(t *testing.T) {
	p := correlated(rand.New(rand.NewPCG(2, 2)), 60, 12, 3)
	a, b := trial.Start(t, p, ledger.Settings{}, 1e8), trial.Start(t, p, ledger.Settings{}, 1e8)
	solve(a, 0, firstDelta)
	solve(b, 0, firstDelta)
	first, _ := a.Best()
	if second, _ := b.Best(); !slices.Equal(first, second) || a.Bound() != b.Bound() || a.Guesses != b.Guesses {
		t.Errorf("two runs differ: %v and %v", a.Guesses, b.Guesses)
	}
}

func BenchmarkSolve(b *testing.B) {
	for _, shape := range [][3]int{{1000, 50, 1}, {10_000, 20, 500}, {10_000, 100, 1}, {100_000, 100, 1}, {10_000, 1000, 1}} {
		p := correlated(rand.New(rand.NewPCG(3, 3)), shape[0], shape[1], shape[2])
		for _, n := range []norm.Norm{norm.Makespan{}, norm.Top{Count: shape[1] / 5}, norm.Lp{P: 2}} {
			p.Norm = n
			b.Run(fmt.Sprintf("%dx%d/%T", shape[0], p.MachineCount(), n), func(b *testing.B) {
				for b.Loop() {
					r := trial.Start(b, p, settings(0.1), ample)
					Solve(r)
					b.ReportMetric(r.Objective()/r.Bound()-1, "gap")
					b.ReportMetric(float64(r.Meter.Spent()), "work/op")
				}
			})
		}
	}
}
