package identical

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/normlb/normlb/solver/internal/form"
	"github.com/normlb/normlb/solver/internal/guess"
	"github.com/normlb/normlb/solver/internal/run"
	"github.com/normlb/normlb/solver/internal/trial"
	"github.com/normlb/normlb/solver/model"
	"github.com/normlb/normlb/solver/norm"
)

// plenty is far more work than any test needs, but ends one that goes wrong.
const plenty = 20e9

func problem(sizes []float64, machines int, n norm.Norm) *model.Problem {
	return &model.Problem{Machines: []model.Entry{{Count: machines}}, Sizes: sizes, Norm: n}
}

func draw(jobs int, size func() float64) []float64 {
	sizes := make([]float64, jobs)
	for j := range sizes {
		sizes[j] = size()
	}
	return sizes
}

func uniform(rng *rand.Rand, low, high int) func() float64 {
	return func() float64 { return float64(low + rng.IntN(high-low+1)) }
}

// smallProblem is either odd (zero sizes, one machine, idle machines, sizes from
// 1e-9 to 1e12) or hard, with two to three jobs a machine.
func smallProblem(rng *rand.Rand) *model.Problem {
	scale := trial.Pick(rng, 1, 1, 0.37, 1e-9, 1e9)
	machines := 2 + rng.IntN(3)
	jobs := min(10, 2*machines+1+rng.IntN(3))
	size := trial.Pick(rng, uniform(rng, 20, 100), uniform(rng, 3, 12), rng.ExpFloat64, func() float64 { return 1 + rng.Float64() })
	if rng.IntN(3) == 0 {
		machines, jobs = 1+rng.IntN(5), rng.IntN(9)
		choices := trial.Pick(rng, []float64{0}, []float64{0, 1, 2, 3}, []float64{1, 2, 1000, 1e6}, []float64{1e-9, 1e-3, 1, 1e12})
		size = func() float64 { return trial.Pick(rng, choices...) }
	}
	p := problem(draw(jobs, func() float64 { return scale * size() }), machines, trial.Pick(rng, trial.Norms()...))
	if rng.IntN(3) == 0 {
		p.Machines[0].Load = scale * size()
	}
	return p
}

// optimum returns the sorted loads of the most even optimum, by enumeration.
func optimum(r *run.Run) (best []float64, objective float64) {
	objective = math.Inf(1)
	loads := slices.Clone(r.Base)
	var place func(j, used int)
	place = func(j, used int) {
		if j == r.Jobs {
			value := r.Value(loads)
			if value < objective*(1-1e-14) || (value <= objective*(1+1e-14) && run.Unevenness(loads) < run.Unevenness(best)) {
				best, objective = form.Sort(best, loads), value
			}
			return
		}
		for i, before := range loads[:min(used+1, r.Machines)] {
			loads[i] += r.Sizes[j]
			place(j+1, max(used, i+1))
			loads[i] = before
		}
	}
	place(0, 0)
	return best, objective
}

// check fails unless bound ≤ optimum ≤ objective, in the optimum's slab too.
func check(t *testing.T, r *run.Run) {
	t.Helper()
	loads, value := optimum(r)
	if best, _ := r.Best(); best != nil {
		if err := r.Check(best); err != nil {
			t.Fatal(err)
		}
	}
	if bound := max(r.Bound(), r.Claimed()); bound > value*(1+1e-13) || r.Objective() < value*(1-1e-13) {
		t.Fatalf("the optimum %v is not between %v and %v", value, bound, r.Objective())
	}
	for k, slab := range r.Slabs {
		if slab.Low <= loads[0] && loads[0] <= slab.High && r.SlabBounds()[k] > value*(1+1e-13) {
			t.Fatalf("slab %d holds the optimum %v but has the bound %v", k, value, r.SlabBounds()[k])
		}
	}
}

func checkGap(t *testing.T, r *run.Run, gap float64) {
	t.Helper()
	if r.Objective() > r.Bound()*(1+gap)*(1+1e-12) {
		t.Fatalf("%v is not proven within %v: the bound is %v", r.Objective(), gap, r.Bound())
	}
}

func TestTheorem52ListSchedulingIsWithinTwo(t *testing.T) {
	trial.Seeds(t, 300, func(t *testing.T, rng *rand.Rand) {
		r := trial.Start(t, smallProblem(rng), run.Settings{Gap: 1}, 0)
		List(r)
		check(t, r)
		checkGap(t, r, 1)
	})
}

func TestListSchedulingMeetsGrahamsWorstCase(t *testing.T) {
	r := trial.Start(t, problem([]float64{3, 4, 5, 3, 4, 5, 3}, 3, nil), run.Settings{Gap: 1}, 0)
	if List(r); r.Objective() != 11 {
		t.Errorf("got %v, want 11", r.Objective())
	}
}

// coreLoads returns the core's share of an optimum, after checking step P2.
func coreLoads(t *testing.T, c *core) []float64 {
	t.Helper()
	loads, _ := optimum(c.Run)
	for _, size := range c.alone {
		i := slices.IndexFunc(loads, func(load float64) bool { return math.Abs(load-size) <= 1e-12*size })
		if i < 0 {
			t.Fatalf("no load of %v is the job %v alone", loads, size)
		}
		loads = slices.Delete(loads, i, i+1)
	}
	return loads
}

// plainProblem has sizes of one scale, so that floats tell all loads apart.
func plainProblem(rng *rand.Rand) *model.Problem {
	size := trial.Pick(rng, uniform(rng, 20, 100), rng.ExpFloat64, func() float64 { return math.Exp(2 * rng.NormFloat64()) })
	return problem(draw(6+rng.IntN(5), size), 2+rng.IntN(3), trial.Pick(rng, trial.Norms()...))
}

func TestClaim53TheLoadsOfTheCoreAreClose(t *testing.T) {
	trial.Seeds(t, 200, func(t *testing.T, rng *rand.Rand) {
		c := newCore(trial.Start(t, plainProblem(rng), run.Settings{}, 0))
		loads := coreLoads(t, c)
		largest, smallest := loads[0], loads[len(loads)-1]
		if low, high := c.span(); smallest < low || largest > high || smallest < largest/2 {
			t.Fatalf("the loads %v are not within a factor of 2, and between %v and %v", loads, low, high)
		}
	})
}

func TestLemmas55And56TheOptimumsOwnGuessIsMet(t *testing.T) {
	trial.Seeds(t, 200, func(t *testing.T, rng *rand.Rand) {
		c := newCore(trial.Start(t, plainProblem(rng), run.Settings{Epsilon: trial.Pick(rng, 1, 0.25, 0.02)}, 0))
		if c.trivial() {
			return
		}
		s := &scheme{core: c}
		l := s.level(0)
		l.nodes = math.MaxInt32
		guessed := l.positions.Expand(l.positions.Sample(coreLoads(t, c)))
		placement, valid := s.assign(l, guessed)
		if !valid {
			t.Fatalf("the guess %v is declared invalid", guessed)
		}
		allowed := guess.Tops(guessed)
		for count, top := range guess.Tops(c.sortedLoads(placement)) {
			if top > (1+l.delta)*(allowed[count]+float64(count)*l.delta*c.mean()) {
				t.Fatalf("the loads %v exceed the guess %v", c.sortedLoads(placement), guessed)
			}
		}
	})
}

func randomSettings(rng *rand.Rand, p *model.Problem, epsilon float64) run.Settings {
	slabs := trial.Slabs(rng, p)
	return run.Settings{Gap: epsilon, Epsilon: epsilon, Slabs: slabs, Shard: rng.IntN(len(slabs)), Seed: rng.Uint64()}
}

func TestTheorem51ThePTASProvesItsGuarantee(t *testing.T) {
	pruned := 0
	trial.Seeds(t, 600, func(t *testing.T, rng *rand.Rand) {
		p, epsilon := smallProblem(rng), trial.Pick(rng, 0.25, 0.02, 0.02, 0.002)
		r := trial.Start(t, p, randomSettings(rng, p, epsilon), plenty)
		PTAS(r)
		check(t, r)
		checkGap(t, r, epsilon)
		if r.Guesses.Solved > 3 {
			pruned += r.Guesses.Pruned
		}
	})
	if pruned < 100 {
		t.Errorf("only %d boxes were pruned: the problems are too easy", pruned)
	}
}

func TestThePTASMayBeStoppedAtAnyTime(t *testing.T) {
	trial.Seeds(t, 300, func(t *testing.T, rng *rand.Rand) {
		p := smallProblem(rng)
		r := trial.Start(t, p, randomSettings(rng, p, 0.001), 1<<rng.IntN(24))
		PTAS(r)
		check(t, r)
	})
}

func TestThePTASEndsAtItsGuaranteeWithinALargerRun(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	r := trial.Start(t, problem(draw(25, uniform(rng, 200, 800)), 10, nil), run.Settings{Epsilon: 0.02}, plenty)
	List(r)
	r.Within(1000, func() { PTAS(r) })
	PTAS(r)
	if checkGap(t, r, 0.02); r.Stopped() {
		t.Error("the PTAS went on past its guarantee")
	}
}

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
			r := trial.Start(t, p, run.Settings{Gap: 0.02, Epsilon: 0.02}, plenty)
			if PTAS(r); r.Objective() > 1.02*want || r.Bound() > want || !r.Finished() {
				t.Errorf("%#v: the PTAS got %v with the bound %v, want %v", n, r.Objective(), r.Bound(), want)
			}
			r = trial.Start(t, p, run.Settings{}, plenty)
			if packInSlices(r, plenty); r.Objective() > want*(1+1e-12) || !r.Finished() {
				t.Errorf("%#v: the packer got %v with the bound %v, want %v", n, r.Objective(), r.Bound(), want)
			}
		}
	}
}

// packInSlices steps a packer until it is done.
func packInSlices(r *run.Run, slice int) {
	p := NewPacker(r)
	defer p.Close()
	for more := true; more && !r.Stopped(); {
		r.Within(slice, func() { more = p.Step() })
	}
}

func TestThePackersBoundsHoldAtAnyTime(t *testing.T) {
	trial.Seeds(t, 400, func(t *testing.T, rng *rand.Rand) {
		p := smallProblem(rng)
		if len(p.Sizes) <= 7 && slices.Max(append(p.Sizes[:len(p.Sizes):len(p.Sizes)], p.Machines[0].Load)) < 1000 {
			p.Poisson, p.Norm = true, trial.Pick(rng, trial.ExactNorms()...)
		}
		r := trial.Start(t, p, run.Settings{Seed: rng.Uint64()}, 1<<(14+rng.IntN(12)))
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
		r := trial.Start(t, p, run.Settings{Seed: rng.Uint64()}, plenty)
		before := r.Bound()
		packInSlices(r, 20_000)
		check(t, r)
		checkGap(t, r, run.Exact)
		if r.Bound() > before*1.001 {
			lifted++
		}
	})
	if lifted < 50 {
		t.Errorf("only %d bounds were lifted: the problems are too easy", lifted)
	}
}

func TestThePackerEvensOutManyJobs(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	for _, size := range []func() float64{uniform(rng, 1, 100_000), rng.ExpFloat64} {
		r := trial.Start(t, problem(draw(2000, size), 100, nil), run.Settings{Gap: 1e-7}, plenty)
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
				r := trial.Start(b, p, run.Settings{Gap: 1e-6}, 2e9)
				packInSlices(r, plenty)
				b.ReportMetric(r.Objective()/r.Bound()-1, "gap")
				b.ReportMetric(float64(r.Meter.Spent()), "work/op")
			}
		})
	}
}

func BenchmarkPTAS(b *testing.B) {
	p := problem(draw(100, uniform(rand.New(rand.NewPCG(1, 1)), 200, 800)), 40, norm.Top{Count: 8})
	for b.Loop() {
		r := trial.Start(b, p, run.Settings{Gap: 0.02, Epsilon: 0.02}, plenty)
		PTAS(r)
		b.ReportMetric(float64(r.Meter.Spent()), "work/op")
	}
}
