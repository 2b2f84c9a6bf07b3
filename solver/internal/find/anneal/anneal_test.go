package anneal

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/normlb/normlb/solver/internal/find/search"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/prove/fractional"
	"github.com/normlb/normlb/solver/internal/trial"
	"github.com/normlb/normlb/solver/model"
	"github.com/normlb/normlb/solver/norm"
)

// cooled anneals once from the greedy assignment.
func cooled(tb testing.TB, p *model.Problem, work int) *Annealer {
	tb.Helper()
	r := trial.Start(tb, p, ledger.Settings{}, 0)
	start := search.Greedy(r.In)
	r.Offer(start)
	relaxed := fractional.New(r, r.In.Form)
	relaxed.Refine(r, 1e-4)
	r.Certify(relaxed.Prices())
	a := New(r)
	a.Guide(relaxed.Prices())
	a.Share(relaxed.Mix())
	a.Cycle(start, relaxed.Loads(), 0.5, 0, work)
	return a
}

func TestOneCycleComesCloseToTheBound(t *testing.T) {
	for _, n := range []norm.Norm{
		norm.Makespan{}, norm.Top{Count: 4}, norm.Lp{P: 2}, norm.Lp{P: 10}, norm.Ordered{Weights: []float64{4, 2, 2, 1, 1}},
		norm.Budgets{{Norm: norm.Makespan{}, Limit: 1}, {Norm: norm.Lp{P: 1}, Limit: 16}},
		norm.Sum{{Norm: norm.Makespan{}, Weight: 1}, {Norm: norm.Lp{P: 2}, Weight: 1}},
	} {
		p := trial.Fleet(rand.New(rand.NewPCG(1, 1)), 500, 20)
		p.Norm = n
		a := cooled(t, p, 50_000_000)
		if gap := a.run.Objective()/a.run.Bound() - 1; gap > 0.025 {
			t.Errorf("%#v: the gap is %v, want at most 2.5%%", n, gap)
		}
	}
}

func (s *state) energy() float64 {
	total := s.movePrice * float64(s.moves)
	for i, load := range s.in.Loads(nil, s.assignment) {
		total += s.machines[i].price*load + s.penalty(&s.machines[i], load)
	}
	return total
}

func TestAChainChangesTheEnergyByWhatItSays(t *testing.T) {
	trial.Seeds(t, 20, func(t *testing.T, rng *rand.Rand) {
		p := trial.Fleet(rng, 60, 6)
		p.Norm, p.Machines[2] = trial.Pick(rng, trial.ExactNorms()...), model.Entry{Count: 3, Load: 1}
		for range p.JobCount() * rng.IntN(2) {
			p.Current = append(p.Current, rng.Int32N(9)-1)
		}
		a := cooled(t, p, 100_000)
		s, chains := &a.s, 0
		for range 2000 {
			if !s.try(a.randomJob(), 0.2*rng.Float64()) {
				continue
			}
			before := s.energy()
			for _, link := range s.chain[:s.length] {
				s.move(link.job, link.to)
			}
			if chains++; math.Abs(s.energy()-before-s.change) > 1e-9*(1+math.Abs(before)) {
				t.Fatalf("a chain of %d says %v, and changes the energy by %v", s.length, s.change, s.energy()-before)
			}
		}
		if chains == 0 {
			t.Fatal("no chain was accepted")
		}
	})
}

func TestTryingChainsAllocatesNothing(t *testing.T) {
	a := cooled(t, trial.Fleet(rand.New(rand.NewPCG(1, 1)), 500, 20), 5_000_000)
	if n := testing.AllocsPerRun(1000, func() { a.s.try(a.randomJob(), a.temperature) }); n > 0 {
		t.Errorf("%v allocations", n)
	}
}

// BenchmarkSweep does a million units of work, which should take about a millisecond.
func BenchmarkSweep(b *testing.B) {
	a := cooled(b, trial.Fleet(rand.New(rand.NewPCG(1, 1)), 1000, 50), 50_000_000)
	b.ReportAllocs()
	for b.Loop() {
		a.sweep(1_000_000)
	}
}
