package identical

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/paper/guess"
	"github.com/normlb/normlb/solver/internal/trial"
	"github.com/normlb/normlb/solver/model"
	"github.com/normlb/normlb/solver/norm"
)

// coreLoads returns the core's share of an optimum, after checking step P2.
func coreLoads(t *testing.T, c *core) []float64 {
	t.Helper()
	loads, _ := optimum(c.run)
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
		c := newCore(trial.Start(t, plainProblem(rng), ledger.Settings{}, 0))
		loads := coreLoads(t, c)
		largest, smallest := loads[0], loads[len(loads)-1]
		if low, high := c.span(); smallest < low || largest > high || smallest < largest/2 {
			t.Fatalf("the loads %v are not within a factor of 2, and between %v and %v", loads, low, high)
		}
	})
}

func TestLemmas55And56TheOptimumsOwnGuessIsMet(t *testing.T) {
	trial.Seeds(t, 200, func(t *testing.T, rng *rand.Rand) {
		c := newCore(trial.Start(t, plainProblem(rng), ledger.Settings{Epsilon: trial.Pick(rng, 1, 0.25, 0.02)}, 0))
		if c.trivial() {
			return
		}
		s := &scheme{in: c.in, run: c.run, core: c}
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

func randomSettings(rng *rand.Rand, p *model.Problem, epsilon float64) ledger.Settings {
	slabs := trial.Slabs(rng, p)
	return ledger.Settings{Gap: epsilon, Epsilon: epsilon, Slabs: slabs, Shard: rng.IntN(len(slabs)), Seed: rng.Uint64()}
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
	r := trial.Start(t, problem(draw(25, uniform(rng, 200, 800)), 10, nil), ledger.Settings{Epsilon: 0.02}, plenty)
	List(r)
	r.Within(1000, func() { PTAS(r) })
	PTAS(r)
	if checkGap(t, r, 0.02); r.Stopped() {
		t.Error("the PTAS went on past its guarantee")
	}
}

func BenchmarkPTAS(b *testing.B) {
	p := problem(draw(100, uniform(rand.New(rand.NewPCG(1, 1)), 200, 800)), 40, norm.Top{Count: 8})
	for b.Loop() {
		r := trial.Start(b, p, ledger.Settings{Gap: 0.02, Epsilon: 0.02}, plenty)
		PTAS(r)
		b.ReportMetric(float64(r.Meter.Spent()), "work/op")
	}
}
