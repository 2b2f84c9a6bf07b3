package guess

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/paper/frontier"
	"github.com/normlb/normlb/solver/internal/problem/form"
	"github.com/normlb/normlb/solver/internal/problem/instance"
	"github.com/normlb/normlb/solver/internal/trial"
	"github.com/normlb/normlb/solver/model"
)

func random(rng *rand.Rand) (*Positions, []float64) {
	p := NewPositions(1+rng.IntN(200), trial.Pick(rng, 1, 0.5, 0.1, 1e-20))
	u, power := make([]float64, p.Machines), trial.Pick(rng, 0.0, 1, 30)
	for i := range 1 + rng.IntN(len(u)) {
		u[i] = math.Pow(rng.Float64(), power)
	}
	return p, form.Sort(nil, u)
}

// checkTops fails unless Top_i(u) ≤ factor·Top_i(v) + i·add for all i, which by
// Theorem 2.4 carries over to every norm.
func checkTops(t *testing.T, name string, u, v []float64, factor, add float64) {
	t.Helper()
	limits := Tops(v)
	for i, top := range Tops(u) {
		if limit := factor*limits[i] + float64(i)*add; top > limit*(1+1e-12) {
			t.Fatalf("%s: Top_%d is %v, above %v", name, i, top, limit)
		}
	}
}

func TestPositions(t *testing.T) {
	p := NewPositions(30, 0.5)
	if want := []int{1, 2, 3, 5, 8, 12, 18, 27}; !slices.Equal(p.At, want) || !slices.Equal(p.Closed(), append(want, 30)) {
		t.Errorf("the positions are %v, and closed %v", p.At, p.Closed())
	}
	if few := NewPositions(10, 0.5); p.Costly() != 18 || few.Costly() != 10 {
		t.Errorf("ℓ0 is %d and %d, want 18 and 10", p.Costly(), few.Costly())
	}
}

func TestClaims25And26(t *testing.T) {
	trial.Seeds(t, 200, func(t *testing.T, rng *rand.Rand) {
		p, u := random(rng)
		if float64(len(p.At)) > 1+math.Log(float64(p.Machines))/math.Log1p(p.Delta)+1e-9 {
			t.Fatalf("there are %d positions", len(p.At))
		}
		v := form.Sort(nil, u)
		clear(v[rng.IntN(len(v))+1:])
		factor := 0.0
		for _, l := range p.At {
			factor = max(factor, Tops(u)[l]/Tops(v)[l])
		}
		checkTops(t, "Claim 2.6", u, v, factor*(1+p.Delta), 0)
	})
}

func TestLemmas27And28(t *testing.T) {
	trial.Seeds(t, 300, func(t *testing.T, rng *rand.Rand) {
		p, u := random(rng)
		epsilon, kappa := trial.Pick(rng, 0, 0.3), trial.Pick(rng, 0, 0.01)
		v := p.Sample(u)
		checkTops(t, "downward expansion", p.ExpandDown(v), u, 1, 0)
		checkTops(t, "Lemma 2.7", u, p.ExpandDown(v), 1+p.Delta, 0)
		for k := range v {
			v[k] = (1+epsilon)*v[k] + kappa
		}
		checkTops(t, "Lemma 2.8(a)", u, p.Expand(v), 1, 0)
		checkTops(t, "Lemma 2.8(b)", p.Expand(v), u, (1+p.Delta)*(1+epsilon), kappa)
		// The greatest vector with at most (1+δ)ℓ − 1 values above each v_ℓ.
		alpha := slices.Repeat(v[:1], p.Machines)
		for k, l := range p.At {
			for i := int((1+p.Delta)*float64(l)) - 1; i < len(alpha); i++ {
				alpha[i] = v[k]
			}
		}
		checkTops(t, "Lemma 2.8(c)", alpha, u, (1+4*p.Delta)*(1+epsilon), 5*kappa)
	})
}

func contains(g Range, sorted []float64) bool {
	for k, value := range g.Sample(sorted) {
		if value < g.Low[k] || value > g.High[k] {
			return false
		}
	}
	return true
}

func TestSplitsAndRefinementsKeepEveryVector(t *testing.T) {
	trial.Seeds(t, 200, func(t *testing.T, rng *rand.Rand) {
		p, u := random(rng)
		g := NewRange(p, 0, 1)
		for range 20 {
			k, value := rng.IntN(len(g.At)), rng.Float64()
			before, inside, outside := g, g.AtMost(k, value), g.AtLeast(k, value)
			if u[g.At[k]-1] > value {
				inside, outside = outside, inside
			}
			g = inside.On(NewPositions(p.Machines, trial.Pick(rng, 1, 0.3, 0.1)))
			if !contains(before, u) || !contains(inside, u) || !contains(g, u) || contains(outside, u) || g.Empty() {
				t.Fatalf("%v is misplaced by a split at %d and %v", u, k, value)
			}
		}
	})
}

// halving searches intervals of the largest load, which for the makespan is the
// objective. It finds the assignments by enumeration.
type halving struct {
	in    *instance.Instance
	run   *ledger.Run
	roots []ledger.Slab
	// visits counts the boxes that were looked at, and children those that came of it.
	visits, children int
}

func (h *halving) Root(slab ledger.Slab) frontier.Node[ledger.Slab] {
	h.roots = append(h.roots, slab)
	return frontier.Node[ledger.Slab]{Box: slab, Bound: slab.Low}
}

func (h *halving) Visit(node frontier.Node[ledger.Slab]) []frontier.Node[ledger.Slab] {
	var worst []int32
	high := -1.0
	trial.Each(h.in, func(assignment []int32, loads []float64) {
		if v := slices.Max(loads); v >= node.Box.Low && v <= node.Box.High && v > high {
			worst, high = append([]int32{}, assignment...), v
		}
	})
	h.visits++
	h.run.Spend(1000)
	if worst == nil {
		return nil
	}
	h.children += 2
	h.run.Offer(worst)
	middle := (node.Box.Low + high) / 2
	return []frontier.Node[ledger.Slab]{
		{Box: ledger.Slab{Low: node.Box.Low, High: middle}, Bound: node.Bound},
		{Box: ledger.Slab{Low: middle, High: high}, Bound: middle},
	}
}

func TestSearchIsTrueWheneverItStops(t *testing.T) {
	trial.Seeds(t, 300, func(t *testing.T, rng *rand.Rand) {
		p := trial.Shaped(rng, func() float64 { return 1 + rng.Float64() })
		settings := ledger.Settings{Slabs: trial.Slabs(rng, p)}
		settings.Shard = rng.IntN(len(settings.Slabs))
		h := &halving{in: trial.Start(t, p, settings, 1000*trial.Pick(rng, 1, 2, 5, 10, 1000)).In, run: trial.Start(t, p, settings, 1000*trial.Pick(rng, 1, 2, 5, 10, 1000))}
		const gap = 0.01
		Search(h.run, gap, h)
		trial.CheckBounds(t, h.run)
		proven := h.run.Bound() >= Goal(h.run, gap)
		if proven != (h.run.Guesses.Open == 0) || h.run.Guesses.Open < 0 || (!proven && !h.run.Stopped()) {
			t.Fatalf("%v over %v leaves the guesses %+v", h.run.Objective(), h.run.Bound(), h.run.Guesses)
		}
		if g := h.run.Guesses; g.Solved != h.visits || g.Pruned > h.visits+h.children {
			t.Fatalf("%d visits with %d children count as %+v", h.visits, h.children, g)
		}
		if len(h.roots) > 1 && h.roots[1] != settings.Slabs[settings.Shard] {
			t.Fatalf("shard %d visits %v", settings.Shard, h.roots)
		}
	})
}

func TestSlabsThatNobodyLookedAtAreNotCounted(t *testing.T) {
	p := &model.Problem{Machines: []model.Entry{{Count: 2}}, Sizes: []float64{1, 1}}
	r := trial.Start(t, p, ledger.Settings{Slabs: []ledger.Slab{{High: 1}, {Low: 1, High: 2}, {Low: 2, High: math.Inf(1)}}}, 0)
	r.Offer([]int32{0, 1})
	if Search(r, 0.01, &halving{in: r.In, run: r}); r.Guesses != (ledger.Guesses{}) {
		t.Errorf("a run that was proven before the search has the guesses %+v", r.Guesses)
	}
}
