package auto

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/trial"
	"github.com/normlb/normlb/solver/model"
	"github.com/normlb/normlb/solver/norm"
)

// million is the work of one unit of effort.
const million = 1_000_000

func solve(t *testing.T, p *model.Problem, gap float64, work int) *ledger.Run {
	t.Helper()
	r := trial.Start(t, p, ledger.Settings{Gap: gap, Epsilon: 0.1}, work)
	Solve(r)
	if best, _ := r.Best(); r.In.Check(best) != nil || r.Disproved() {
		t.Fatalf("%v is no assignment, or is below the bound %v", best, r.Claimed())
	}
	return r
}

func TestAnyWorkLeavesAnAssignmentAndATrueBound(t *testing.T) {
	trial.Seeds(t, 300, func(t *testing.T, rng *rand.Rand) {
		p := trial.Problem(rng)
		if rng.IntN(2) == 0 {
			trial.Place(rng, p)
			p.MaxMoves = new(rng.IntN(4))
		}
		trial.CheckBounds(t, solve(t, p, 0, trial.Pick(rng, 1, 1000, 100_000, 10*million)))
	})
}

// crowded returns jobs of very unequal length, which are on equal machines at random.
func crowded(rng *rand.Rand, jobs, machines, moves int) *model.Problem {
	p := &model.Problem{Machines: []model.Entry{{Count: machines}}, MaxMoves: &moves}
	for range jobs {
		p.Sizes, p.Current = append(p.Sizes, math.Exp(1.5*rng.NormFloat64())), append(p.Current, rng.Int32N(int32(machines)))
	}
	return p
}

// A split job costs only a part of a move, so the fractional bound is weak here.
func TestFewMovesAreCountedInWholeJobs(t *testing.T) {
	weak := 0
	trial.Seeds(t, 6, func(t *testing.T, rng *rand.Rand) {
		p := crowded(rng, 400, 12, 6)
		p.Norm = trial.Pick[norm.Norm](rng, norm.Makespan{}, norm.Top{Count: 3})
		r := solve(t, p, 0.005, 1000*million)
		if !r.Finished() {
			t.Errorf("%v over %v is left open", r.Objective(), r.Bound())
		}
		if r.Objective() > 1.01*r.Certified() {
			weak++
		}
	})
	if weak < 2 {
		t.Errorf("prices alone leave a gap on only %d problems", weak)
	}
}

// Some have jobs nearly as long as a whole load on all but one machine, and those take longer.
func TestMostStructuredProblemsAreSoonClosed(t *testing.T) {
	closed := 0
	trial.Seeds(t, 25, func(t *testing.T, rng *rand.Rand) {
		p := trial.Structured(rng, 600, 8)
		p.Norm = trial.Pick[norm.Norm](rng, norm.Makespan{}, norm.Top{Count: 3}, norm.Lp{P: 2})
		if solve(t, p, 0.01, 200*million).Finished() {
			closed++
		}
	})
	if closed < 22 {
		t.Errorf("%d of 25 gaps are closed", closed)
	}
}

func TestEqualWorkTakesEqualSteps(t *testing.T) {
	p := trial.Fleet(rand.New(rand.NewPCG(1, 1)), 200, 20)
	first, second := solve(t, p, 0, 40*million), solve(t, p, 0, 40*million)
	a, _ := first.Best()
	if b, _ := second.Best(); !slices.Equal(a, b) || first.Bound() != second.Bound() || first.Finished() {
		t.Errorf("one run has %v over %v, and the other %v over %v", first.Objective(), first.Bound(), second.Objective(), second.Bound())
	}
}

func TestWhatIsEnumerable(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for name, c := range map[string]struct {
		problem *model.Problem
		want    bool
	}{
		"few jobs":   {trial.Fleet(rng, 20, 4), true},
		"many jobs":  {trial.Fleet(rng, 100, 4), false},
		"few moves":  {crowded(rng, 100, 4, 3), true},
		"many moves": {crowded(rng, 100, 4, 30), false},
	} {
		if got := enumerable(trial.Start(t, c.problem, ledger.Settings{}, 0)); got != c.want {
			t.Errorf("%s: got %v", name, got)
		}
	}
}

// BenchmarkFewMoves reports the mean and the worst proven gap of ten draws.
func BenchmarkFewMoves(b *testing.B) {
	const draws = 10
	for name, objective := range map[string]norm.Norm{"makespan": norm.Makespan{}, "top3": norm.Top{Count: 3}} {
		b.Run(name, func(b *testing.B) {
			gaps := make([]float64, draws)
			for b.Loop() {
				for seed := range uint64(draws) {
					p := crowded(rand.New(rand.NewPCG(seed, 1)), 1122, 24, 12)
					p.Norm = objective
					r := trial.Start(b, p, ledger.Settings{}, 1000*million)
					Solve(r)
					gaps[seed] = 100 * (r.Objective()/r.Bound() - 1)
				}
			}
			b.ReportMetric(norm.Lp{P: 1}.Value(gaps)/draws, "mean-gap-%")
			b.ReportMetric(slices.Max(gaps), "worst-gap-%")
		})
	}
}
