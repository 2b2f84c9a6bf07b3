package knapsack

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/normlb/normlb/solver/internal/evidence/bound"
	"github.com/normlb/normlb/solver/internal/find/search"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/prove/fractional"
	"github.com/normlb/normlb/solver/internal/trial"
	"github.com/normlb/normlb/solver/model"
	"github.com/normlb/normlb/solver/norm"
)

func TestPickEqualsEnumeration(t *testing.T) {
	trial.Seeds(t, 2000, func(t *testing.T, rng *rand.Rand) {
		c := cost{limit: 3 + 10*rng.Float64(), scale: 2}
		if rng.IntN(3) == 0 {
			c.power = trial.Pick(rng, 1.5, 2)
		} else if rng.IntN(2) == 0 {
			c.linear, c.kinks = rng.Float64(), []kink{{4 * rng.Float64(), 1}, {8 * rng.Float64(), 0.5}}
		}
		base, sizes, rewards := 3*rng.Float64(), make([]float64, 9), make([]float64, 9)
		for j := range sizes {
			sizes[j] = trial.Pick(rng, 0, 1, 2, 3*rng.Float64(), 3*rng.Float64(), math.Inf(1))
			rewards[j] = trial.Pick(rng, 0, 1, 3*rng.Float64())
		}
		want := math.Inf(1)
		for set := range 1 << len(sizes) {
			load, reward := base, 0.0
			for j := range sizes {
				if set>>j&1 == 1 {
					load, reward = load+sizes[j], reward+rewards[j]
				}
			}
			want = min(want, c.at(load)-reward)
		}
		p := picker{thorough: rng.IntN(2) == 0}
		got, tuned := 0.0, tuning{price: 3 * rng.Float64(), window: 0.01}
		for range 20 {
			if got, _ = p.pick(&c, base, sizes, rewards, &tuned); got > want+1e-9 {
				t.Fatalf("the bound %v is above the optimum %v", got, want)
			}
		}
		if got < want-1e-9 {
			t.Fatalf("the bound stays at %v, below the optimum %v", got, want)
		}
		checkChosen(t, &p, &c, base, sizes, rewards, want)
	})
}

func checkChosen(t *testing.T, p *picker, c *cost, load float64, sizes, rewards []float64, want float64) {
	t.Helper()
	reward := 0.0
	for _, j := range p.chosen {
		load, reward = load+sizes[j], reward+rewards[j]
	}
	if got := c.at(load) - reward; math.Abs(got-want) > 1e-7 {
		t.Fatalf("the jobs %v are worth %v, and the optimum %v", p.chosen, got, want)
	}
}

func TestPickIsExactAmongManySimilarJobs(t *testing.T) {
	trial.Seeds(t, 300, func(t *testing.T, rng *rand.Rand) {
		limit := 100 + rng.IntN(300)
		c := cost{limit: float64(limit)}
		if rng.IntN(2) == 0 {
			c.linear, c.kinks = 0.3, []kink{{float64(limit / 2), 2 * rng.Float64()}}
		}
		sizes, rewards := make([]float64, 300), make([]float64, 300)
		richest := make([]float64, limit+1) // the most that fits in each load
		for j := range sizes {
			size := 80 + rng.IntN(8)
			sizes[j], rewards[j] = float64(size), 80+trial.Pick(rng, 0, 3*rng.Float64())
			for load := limit; load >= size; load-- {
				richest[load] = max(richest[load], richest[load-size]+rewards[j])
			}
		}
		want := math.Inf(1)
		for load, reward := range richest {
			want = min(want, c.at(float64(load))-reward)
		}
		c.limit *= 1 + roundoff
		p := picker{thorough: rng.IntN(2) == 0}
		got, tuned := 0.0, tuning{price: 1, window: 0.1}
		for range 20 {
			if got, _ = p.pick(&c, 0, sizes, rewards, &tuned); got > want+1e-9 {
				t.Fatalf("the bound %v is above the optimum %v", got, want)
			}
		}
		if got < want-1e-7 {
			t.Fatalf("the bound stays at %v, below the optimum %v", got, want)
		}
		checkChosen(t, &p, &c, 0, sizes, rewards, want)
	})
}

// Whatever the tuning, and whichever jobs it takes for sure or leaves in doubt.
func TestPickIsNeverAboveTheOptimum(t *testing.T) {
	trial.Seeds(t, 1000, func(t *testing.T, rng *rand.Rand) {
		limit := 20 + rng.IntN(200)
		c := cost{limit: float64(limit) * (1 + roundoff), scale: 10}
		switch rng.IntN(3) {
		case 0:
			c.power = 2
		case 1:
			c.linear, c.kinks = 0.3, []kink{{float64(limit / 2), 2 * rng.Float64()}}
		}
		sizes, rewards := make([]float64, 200), make([]float64, 200)
		richest := make([]float64, limit+1)
		least, spread, noise := 1+rng.IntN(30), 1+rng.IntN(30), trial.Pick(rng, 0.1, 1, 5)
		for j := range sizes {
			size := least + rng.IntN(spread)
			sizes[j], rewards[j] = float64(size), float64(size)+noise*rng.Float64()
			if rng.IntN(50) == 0 {
				rewards[j] += 10 * noise * rng.Float64()
			}
			for load := limit; load >= size; load-- {
				richest[load] = max(richest[load], richest[load-size]+rewards[j])
			}
		}
		want := math.Inf(1)
		for load, reward := range richest {
			want = min(want, c.at(float64(load))-reward)
		}
		p := picker{thorough: rng.IntN(2) == 0}
		tuned := tuning{price: 0.8 + 0.4*rng.Float64(), window: 5 * noise * rng.Float64()}
		for range 5 {
			if got, _ := p.pick(&c, 0, sizes, rewards, &tuned); got > want+1e-9 {
				t.Fatalf("the bound %v is above the optimum %v", got, want)
			}
		}
	})
}

// A sum that has held a huge size is too coarse to compare with the limit.
func TestHugeSizesDoNotRefuteAFeasibleMakespan(t *testing.T) {
	problem := &model.Problem{Machines: []model.Entry{{Count: 1}, {Count: 1}, {Count: 1}, {Count: 2}}}
	for _, size := range []float64{1, 2, 1, 1, 1, 1e3, 1e3, 1e6, 1, 2, 2, 2, 2, 1e3, 1e6, 2, 1e3, 1e6, 1, 2} {
		problem.Sizes = append(problem.Sizes, size*1e-9)
	}
	r, p := start(t, problem, 0, New)
	p.Tighten()
	trial.CheckBounds(t, r)
}

type constructor func(*ledger.Run, bound.Prices, []float64) *Prover

// eachProver runs a test on the ascent and on column generation.
func eachProver(t *testing.T, test func(t *testing.T, construct constructor)) {
	t.Run("ascent", func(t *testing.T) { test(t, New) })
	t.Run("patterns", func(t *testing.T) { test(t, NewPatterns) })
}

func start(tb testing.TB, p *model.Problem, gap float64, construct constructor) (*ledger.Run, *Prover) {
	tb.Helper()
	r := trial.Start(tb, p, ledger.Settings{Gap: gap}, 0)
	r.Offer(search.Greedy(r.In))
	if r.Finished() || !r.In.Transparent() {
		return r, nil
	}
	relaxed := fractional.New(r, r.In.Form)
	defer relaxed.Close()
	relaxed.Refine(r, 1e-4)
	r.Certify(relaxed.Prices())
	return r, construct(r, relaxed.Prices(), relaxed.Mix())
}

func TestBoundsAreTrueAndMostGapsClose(t *testing.T) { eachProver(t, boundsAreTrueAndMostGapsClose) }

func boundsAreTrueAndMostGapsClose(t *testing.T, construct constructor) {
	open, closed := 0, 0
	trial.Seeds(t, 3000, func(t *testing.T, rng *rand.Rand) {
		problem := trial.Problem(rng)
		if rng.IntN(2) == 0 {
			trial.Place(rng, problem)
			problem.MaxMoves = new(rng.IntN(4))
		}
		r, p := start(t, problem, trial.Pick(rng, 0, 1e-3), construct)
		if p == nil || r.Finished() {
			return
		}
		for turn := 0; turn < 40 && !r.Finished(); turn++ {
			if p.Tighten(); turn%4 == 3 && !r.Finished() {
				p.Pack(trial.Pick(rng, 2000, 100_000))
			}
		}
		trial.CheckBounds(t, r)
		// The run's bound is capped by its objective, which hides a false proof of optimality.
		if _, optimum := trial.Optimum(r.In); r.Finished() && r.Objective() > optimum*(1+r.Settings.Gap+2e-9) {
			t.Fatalf("%v is proven, but the optimum is %v", r.Objective(), optimum)
		}
		if open++; r.Finished() {
			closed++
		}
	})
	if closed < open/2 || open < 100 {
		t.Errorf("closed %d of %d gaps", closed, open)
	}
}

// Exhaustive search is independent of everything here, and reaches further than enumeration.
func TestProofsAgreeWithExhaustiveSearch(t *testing.T) {
	eachProver(t, proofsAgreeWithExhaustiveSearch)
}

func proofsAgreeWithExhaustiveSearch(t *testing.T, construct constructor) {
	trial.Seeds(t, 120, func(t *testing.T, rng *rand.Rand) {
		problem := &model.Problem{
			Machines: []model.Entry{{Count: 1}, {Count: 1 + rng.IntN(2)}, {Count: 1, Load: float64(rng.IntN(9))}},
			Norm:     trial.Pick(rng, trial.Norms()...),
		}
		fraction := float64(rng.IntN(2))
		for range 3 * 11 {
			problem.Sizes = append(problem.Sizes, float64(5+rng.IntN(15))+fraction*rng.Float64())
		}
		if rng.IntN(2) == 0 {
			trial.Place(rng, problem)
			problem.MaxMoves = new(rng.IntN(6))
		}
		exact := trial.Start(t, problem, ledger.Settings{}, 0)
		search.Exhaust(exact)
		r, p := start(t, problem, 0, construct)
		for turn := 0; p != nil && turn < 60 && !r.Finished(); turn++ {
			if p.Tighten(); turn%3 == 2 && !r.Finished() {
				p.Pack(trial.Pick(rng, 5000, 500_000))
			}
		}
		if r.Bound() > exact.Objective()*(1+1e-12) {
			t.Fatalf("the bound %v is above the optimum %v", r.Bound(), exact.Objective())
		}
	})
}

func BenchmarkPick(b *testing.B) {
	rng := rand.New(rand.NewPCG(1, 1))
	sizes, rewards := make([]float64, 1000), make([]float64, 1000)
	for j := range sizes {
		sizes[j], rewards[j] = 10+90*rng.Float64(), 10+4*rng.Float64()
	}
	var p picker
	c, tuned := cost{limit: 230}, tuning{price: 1, window: 1}
	b.ReportAllocs()
	for b.Loop() {
		p.pick(&c, 0, sizes, rewards, &tuned)
	}
}

// With no beam to try all assignments, only cuts by a job's place can close what the knapsacks leave.
func TestBranchingAloneProvesTheOptimum(t *testing.T) {
	branched := 0
	trial.Seeds(t, 60, func(t *testing.T, rng *rand.Rand) {
		problem := &model.Problem{
			Machines: []model.Entry{{Count: 1}, {Count: 1}, {Count: 1}, {Count: 1, Load: float64(rng.IntN(9))}},
			Norm:     trial.Pick[norm.Norm](rng, norm.Makespan{}, norm.Top{Count: 2}, norm.Lp{P: 2}),
		}
		for range 10 {
			size := 10 + rng.IntN(60)
			for range problem.Machines {
				problem.Sizes = append(problem.Sizes, float64(size+rng.IntN(5)))
			}
		}
		exact := trial.Start(t, problem, ledger.Settings{}, 0)
		search.Exhaust(exact)
		optimum, _ := exact.Best()
		r, p := start(t, problem, 0, New)
		// Half of the runs do not know the optimum, so a false bound cannot hide behind it.
		told := rng.IntN(2) == 0
		if told {
			r.Offer(optimum)
		}
		turns := 300
		if told {
			turns = 20_000
		}
		for ; p != nil && turns > 0 && !r.Finished(); turns-- {
			p.Tighten()
		}
		if r.Claimed() > exact.Objective()*(1+1e-12) || (told && !r.Finished()) {
			t.Fatalf("the bound is %v, and the optimum %v", r.Claimed(), exact.Objective())
		}
		for leaf := range r.Team.Known.Trees[ledger.KnapsackTree].Open(math.Inf(1), nil) {
			if len(leaf.Path) > 0 && leaf.Path[len(leaf.Path)-1].Kind == byPlace {
				branched++
				break
			}
		}
	})
	if branched < 5 {
		t.Errorf("only %d runs branched on a job", branched)
	}
}
