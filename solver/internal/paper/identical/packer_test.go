package identical

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/problem/tol"
	"github.com/normlb/normlb/solver/internal/trial"
	"github.com/normlb/normlb/solver/norm"
)

// triplets returns jobs that fill every machine to exactly 1000, three at a time.
func triplets(rng *rand.Rand, machines int) []float64 {
	var sizes []float64
	for range machines {
		a, b := uniform(rng, 260, 400)(), uniform(rng, 260, 330)()
		sizes = append(sizes, a, b, 1000-a-b)
	}
	return sizes
}

// grahams returns the jobs on which longest-first does worst. They fill every
// machine to three times the number of machines.
func grahams(machines int) []float64 {
	sizes := []float64{float64(machines)}
	for size := machines; size < 2*machines; size++ {
		sizes = append(sizes, float64(size), float64(size))
	}
	return sizes
}

func TestPerfectPackingsAreFound(t *testing.T) {
	const machines = 24
	rng := rand.New(rand.NewPCG(2, 2))
	for _, n := range []norm.Norm{norm.Makespan{}, norm.Top{Count: 3}, norm.Lp{P: 2}, trial.Opaque{}} {
		for load, sizes := range map[float64][]float64{1000: triplets(rng, machines), 3 * machines: grahams(machines)} {
			p, want := problem(sizes, machines, n), n.Value(slices.Repeat([]float64{load}, machines))
			r := trial.Start(t, p, ledger.Settings{Gap: 0.02, Epsilon: 0.02}, plenty)
			if PTAS(r); r.Objective() > 1.02*want || r.Bound() > want || !r.Finished() {
				t.Errorf("%#v: the PTAS got %v with the bound %v, want %v", n, r.Objective(), r.Bound(), want)
			}
			r = trial.Start(t, p, ledger.Settings{}, plenty)
			if packInSlices(r, plenty); r.Objective() > want*(1+1e-12) || !r.Finished() {
				t.Errorf("%#v: the packer got %v with the bound %v, want %v", n, r.Objective(), r.Bound(), want)
			}
		}
	}
}

// packInSlices steps a packer until it is done.
func packInSlices(r *ledger.Run, slice int) {
	p := NewPacker(r)
	defer p.Close()
	for more := true; more && !r.Stopped(); {
		r.Within(slice, func() { more = p.Step() })
	}
}

func TestThePackersBoundsHoldAtAnyTime(t *testing.T) {
	trial.Seeds(t, 400, func(t *testing.T, rng *rand.Rand) {
		p := smallProblem(rng)
		if len(p.Sizes) <= 7 && max((norm.Makespan{}).Value(p.Sizes), p.Machines[0].Load) < 1000 {
			p.Poisson, p.Norm = true, trial.Pick(rng, trial.ExactNorms()...)
		}
		r := trial.Start(t, p, ledger.Settings{Seed: rng.Uint64()}, 1<<(14+rng.IntN(12)))
		packInSlices(r, 1<<(10+rng.IntN(16)))
		check(t, r)
	})
}

func TestThePackerProvesWholeSizesOptimal(t *testing.T) {
	lifted := 0
	trial.Seeds(t, 300, func(t *testing.T, rng *rand.Rand) {
		n := trial.Pick[norm.Norm](rng, norm.Makespan{}, norm.Top{Count: 2}, norm.Top{Count: 3}, norm.Lp{P: 2}, norm.Lp{P: 5})
		p := problem(draw(9+rng.IntN(2), uniform(rng, trial.Pick(rng, 1, 30), 100)), 4, n)
		p.Machines[0].Load = trial.Pick(rng, 0., 17)
		r := trial.Start(t, p, ledger.Settings{Seed: rng.Uint64()}, plenty)
		before := r.Bound()
		packInSlices(r, 20_000)
		check(t, r)
		checkGap(t, r, tol.Exact)
		if r.Bound() > before*1.001 {
			lifted++
		}
	})
	if lifted < 50 {
		t.Errorf("only %d bounds were lifted: the problems are too easy", lifted)
	}
}

// The relaxation settles nearly all small problems, so this goes straight to the
// search, with the threshold of an optimum.
func TestASearchBelowTheOptimumProvesJustThat(t *testing.T) {
	trial.Seeds(t, 100, func(t *testing.T, rng *rand.Rand) {
		rank := 1 + rng.IntN(3)
		r := trial.Start(t, problem(draw(10, uniform(rng, 40, 100)), 4, norm.Top{Count: rank}), ledger.Settings{}, 0)
		p := &Packer{in: r.In, run: r, core: newCore(r), yield: func(struct{}) bool { return true }}
		List(r)
		p.tops = p.core.profile()
		p.refine(0)
		loads, value := optimum(r)
		at, best := int(loads[rank-1]/r.In.Unit), int(value/r.In.Unit)
		guessed := thresholdNode{Box: threshold{low: at, high: at}, Bound: float64(best - 1)}
		if best == rank*at && rank > 1 {
			return // the threshold alone says as much
		}
		if p.newTopGoal(rank).attempt(&guessed, 100); guessed.Bound != float64(best) {
			t.Fatalf("the bound is %v, and the optimum %d", guessed.Bound, best)
		}
	})
}

func TestThePackerEvensOutManyJobs(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	for _, size := range []func() float64{uniform(rng, 1, 100_000), rng.ExpFloat64} {
		r := trial.Start(t, problem(draw(2000, size), 100, nil), ledger.Settings{Gap: 1e-7}, plenty)
		packInSlices(r, 1e6)
		checkGap(t, r, 1e-7)
	}
}

func BenchmarkPacker(b *testing.B) {
	for _, c := range []struct {
		name                      string
		jobs, machines, low, high int
		norm                      norm.Norm
	}{
		{"180x80-makespan", 180, 80, 200, 800, norm.Makespan{}},
		{"100x40-top", 100, 40, 200, 800, norm.Top{Count: 8}},
		{"150x60-l2", 150, 60, 200, 800, norm.Lp{P: 2}},
		{"5000x200-makespan", 5000, 200, 1, 100_000, norm.Makespan{}},
		{"1000000x1000-makespan", 1_000_000, 1000, 1, 100_000, norm.Makespan{}},
	} {
		b.Run(c.name, func(b *testing.B) {
			p := problem(draw(c.jobs, uniform(rand.New(rand.NewPCG(1, 1)), c.low, c.high)), c.machines, c.norm)
			for b.Loop() {
				r := trial.Start(b, p, ledger.Settings{Gap: 1e-6}, 2e9)
				packInSlices(r, plenty)
				b.ReportMetric(r.Objective()/r.Bound()-1, "gap")
				b.ReportMetric(float64(r.Meter.Spent()), "work/op")
			}
		})
	}
}
