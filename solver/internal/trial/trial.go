// Package trial gives tests small random problems, and their optima by enumeration.
package trial

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/normlb/normlb/solver/internal/evidence/bound"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/problem/instance"
	"github.com/normlb/normlb/solver/model"
	"github.com/normlb/normlb/solver/norm"
)

// Seeds runs a subtest for each of so many seeds, up to the first that fails.
func Seeds(t *testing.T, seeds uint64, test func(t *testing.T, rng *rand.Rand)) {
	for seed := range seeds {
		if !t.Run(strconv.FormatUint(seed, 10), func(t *testing.T) { test(t, rand.New(rand.NewPCG(seed, 4))) }) {
			return
		}
	}
}

// Pick returns one of the choices.
func Pick[T any](rng *rand.Rand, choices ...T) T { return choices[rng.IntN(len(choices))] }

// Opaque is a norm that the solver knows by its values alone.
type Opaque struct{}

// Value returns the ℓ2 norm of the makespan and half the sum.
func (Opaque) Value(loads []float64) float64 {
	return math.Hypot(norm.Makespan{}.Value(loads), norm.Lp{P: 1}.Value(loads)/2)
}

// ExactNorms returns norms whose expected values need no sampling.
func ExactNorms() []norm.Norm {
	return []norm.Norm{
		norm.Makespan{}, norm.Top{Count: 2}, norm.Top{Count: 7}, norm.Lp{P: 1}, norm.Lp{P: 1.5}, norm.Lp{P: 2},
		norm.Ordered{Weights: []float64{5, 2, 0.5}},
		norm.Sum{{Norm: norm.Makespan{}, Weight: 1}, {Norm: norm.Lp{P: 2}, Weight: 0.5}},
	}
}

// Norms returns norms of every kind.
func Norms() []norm.Norm {
	return append(ExactNorms(), norm.Lp{P: 80}, Opaque{},
		norm.Budgets{{Norm: norm.Makespan{}, Limit: 10}, {Norm: norm.Top{Count: 3}, Limit: 22}})
}

// Problem returns up to 6 jobs on up to 5 machines. Zero sizes, barred pairs,
// existing loads, entries of several machines and odd scales are all common.
func Problem(rng *rand.Rand) *model.Problem {
	scale := Pick(rng, 1, 1, 0.37, 1e-9, 1e6)
	sizes := Pick(rng, []float64{0, 1, 2, 3}, []float64{1, 2, 3, 5, 7}, []float64{1, 1, 9, 10}, []float64{1, 2, 1000, 1e6}, nil)
	if rng.IntN(10) == 0 {
		scale, sizes = 1, []float64{1e-9, 1e-3, 1, 1e12}
	}
	p := Shaped(rng, func() float64 {
		if sizes == nil {
			return scale * rng.ExpFloat64()
		}
		return scale * Pick(rng, sizes...)
	})
	p.Norm = Pick(rng, Norms()...)
	return p
}

// Shaped is Problem with the given sizes and no norm.
func Shaped(rng *rand.Rand, size func() float64) *model.Problem {
	p := &model.Problem{}
	loaded, barred := rng.IntN(3) == 0, Pick(rng, 0, 0, 0.4)
	for left := 1 + rng.IntN(5); left > 0; {
		entry := model.Entry{Count: min(left, Pick(rng, 1, 1, 1, 2, 3))}
		if loaded && rng.IntN(2) == 0 {
			entry.Load = size()
		}
		p.Machines, left = append(p.Machines, entry), left-entry.Count
	}
	for range rng.IntN(min(7, 11-p.MachineCount())) {
		sure := rng.IntN(len(p.Machines))
		for e := range p.Machines {
			if e != sure && rng.Float64() < barred {
				p.Sizes = append(p.Sizes, model.Barred())
			} else {
				p.Sizes = append(p.Sizes, size())
			}
		}
	}
	return p
}

// Place gives most jobs a current machine, which may be one that bars them.
func Place(rng *rand.Rand, p *model.Problem) {
	p.Current = make([]int32, p.JobCount())
	for j := range p.Current {
		if p.Current[j] = rng.Int32N(int32(p.MachineCount())); rng.IntN(8) == 0 {
			p.Current[j] = model.New - rng.Int32N(2)
		}
	}
}

// Start returns a run on p as an algorithm gets it, with the given work or, for
// 0, no limit.
func Start(tb testing.TB, p *model.Problem, settings ledger.Settings, work int) *ledger.Run {
	tb.Helper()
	in, err := instance.New(p)
	if err != nil {
		tb.Fatal(err)
	}
	r := ledger.New(in, ledger.NewMeter(context.Background(), time.Time{}, work), settings)
	r.Raise(bound.NewProfile(in).Value(in))
	return r
}

// Each visits every assignment within the move limit. It reuses both slices.
func Each(in *instance.Instance, visit func(assignment []int32, loads []float64)) {
	assignment := make([]int32, in.Jobs)
	var loads []float64
	var place func(j int)
	place = func(j int) {
		if j == in.Jobs {
			if moves, _ := in.Moves(assignment); moves <= in.MaxMoves {
				loads = in.Loads(loads, assignment)
				visit(assignment, loads)
			}
			return
		}
		for i := range in.Machines {
			if !math.IsInf(in.Size(j, i), 1) {
				assignment[j] = int32(i)
				place(j + 1)
			}
		}
	}
	place(0)
}

// Optimum returns a best assignment and its objective.
func Optimum(in *instance.Instance) (best []int32, objective float64) {
	objective = math.Inf(1)
	Each(in, func(assignment []int32, loads []float64) {
		if value := in.Value(loads); value < objective {
			best, objective = slices.Clone(assignment), value
		}
	})
	return best, objective
}

// Slabs returns one to three slabs, cut near the least possible largest load.
func Slabs(rng *rand.Rand, p *model.Problem) []ledger.Slab {
	cut := 0.0
	if in, err := instance.New(p); err == nil {
		cut = bound.NewProfile(in).Loads(0)[0]
	}
	slabs := []ledger.Slab{{High: math.Inf(1)}}
	for k := range rng.IntN(3) {
		cut *= Pick(rng, 1, 1.2, 1.5, 2)
		slabs[k].High = cut
		slabs = append(slabs, ledger.Slab{Low: cut, High: math.Inf(1)})
	}
	return slabs
}

// CheckBounds fails unless the best assignment of r is valid and no assignment
// is below its bound, its certificate's, or that of a slab which it lies in.
func CheckBounds(tb testing.TB, r *ledger.Run) {
	tb.Helper()
	if best, _ := r.Best(); best != nil {
		if err := r.In.Check(best); err != nil {
			tb.Fatal(err)
		}
	}
	global := max(r.Bound(), r.Claimed(), r.Certificate.Value(r.In))
	Each(r.In, func(assignment []int32, loads []float64) {
		value, claimed := r.In.Value(loads), global
		for k, slab := range r.Settings.Slabs {
			if largest := slices.Max(loads); largest >= slab.Low && largest <= slab.High {
				claimed = max(claimed, r.SlabBounds()[k])
			}
		}
		if value < claimed*(1-1e-12) {
			tb.Fatalf("the assignment %v is worth %v, below the bound %v", assignment, value, claimed)
		}
	})
}
