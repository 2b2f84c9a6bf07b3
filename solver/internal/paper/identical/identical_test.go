package identical

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/problem/form"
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
func optimum(r *ledger.Run) (best []float64, objective float64) {
	objective = math.Inf(1)
	loads := slices.Clone(r.In.Base)
	var place func(j, used int)
	place = func(j, used int) {
		if j == r.In.Jobs {
			value := r.In.Value(loads)
			if value < objective*(1-1e-14) || (value <= objective*(1+1e-14) && ledger.Unevenness(loads) < ledger.Unevenness(best)) {
				best, objective = form.Sort(best, loads), value
			}
			return
		}
		for i, before := range loads[:min(used+1, r.In.Machines)] {
			loads[i] += r.In.Sizes[j]
			place(j+1, max(used, i+1))
			loads[i] = before
		}
	}
	place(0, 0)
	return best, objective
}

// check fails unless bound ≤ optimum ≤ objective, in the optimum's slab too.
func check(t *testing.T, r *ledger.Run) {
	t.Helper()
	loads, value := optimum(r)
	if best, _ := r.Best(); best != nil {
		if err := r.In.Check(best); err != nil {
			t.Fatal(err)
		}
	}
	if bound := max(r.Bound(), r.Claimed()); bound > value*(1+1e-13) || r.Objective() < value*(1-1e-13) {
		t.Fatalf("the optimum %v is not between %v and %v", value, bound, r.Objective())
	}
	for k, slab := range r.Settings.Slabs {
		if slab.Low <= loads[0] && loads[0] <= slab.High && r.SlabBounds()[k] > value*(1+1e-13) {
			t.Fatalf("slab %d holds the optimum %v but has the bound %v", k, value, r.SlabBounds()[k])
		}
	}
}

func checkGap(t *testing.T, r *ledger.Run, gap float64) {
	t.Helper()
	if r.Objective() > r.Bound()*(1+gap)*(1+1e-12) {
		t.Fatalf("%v is not proven within %v: the bound is %v", r.Objective(), gap, r.Bound())
	}
}

func TestTheorem52ListSchedulingIsWithinTwo(t *testing.T) {
	trial.Seeds(t, 300, func(t *testing.T, rng *rand.Rand) {
		r := trial.Start(t, smallProblem(rng), ledger.Settings{Gap: 1}, 0)
		List(r)
		check(t, r)
		checkGap(t, r, 1)
	})
}

func TestListSchedulingMeetsGrahamsWorstCase(t *testing.T) {
	r := trial.Start(t, problem([]float64{3, 4, 5, 3, 4, 5, 3}, 3, nil), ledger.Settings{Gap: 1}, 0)
	if List(r); r.Objective() != 11 {
		t.Errorf("got %v, want 11", r.Objective())
	}
}
