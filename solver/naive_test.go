package solver_test

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/normlb/normlb/solver"
	"github.com/normlb/normlb/solver/internal/problem/instance"
	"github.com/normlb/normlb/solver/model"
	"github.com/normlb/normlb/solver/norm"
)

// naive solves a problem by enumeration, from the model's documentation alone.
// It uses count machines of the capacity's entry, if there is one.
type naive struct {
	p     *model.Problem
	entry []int // by machine; -1 for one that is left out
	value func(loads []float64) float64
}

func newNaive(t *testing.T, p *model.Problem, count int) *naive {
	t.Helper()
	n, kept := &naive{p: p}, 0
	for e, entry := range p.Machines {
		for k := range entry.Count {
			if p.Capacity != nil && p.Capacity.Entry == e && k >= count {
				n.entry = append(n.entry, -1)
			} else {
				n.entry, kept = append(n.entry, e), kept+1
			}
		}
	}
	f := p.Norm
	if f == nil {
		f = norm.Makespan{}
	}
	if n.value = f.Value; p.Poisson && kept > 0 {
		in, err := instance.New(&model.Problem{Machines: []model.Entry{{Count: kept}}, Norm: f, Poisson: true})
		if err != nil {
			t.Fatal(err)
		}
		n.value = in.Value
	}
	return n
}

func (n *naive) size(j int, i int32) float64 {
	if i < 0 || n.entry[i] < 0 {
		return math.Inf(1)
	}
	return n.p.Sizes[j*len(n.p.Machines)+n.entry[i]]
}

func (n *naive) moves(assignment []int32) (chosen, forced int) {
	for j, i := range n.p.Current {
		switch {
		case i == model.New || i == assignment[j]:
		case math.IsInf(n.size(j, i), 1):
			forced++
		default:
			chosen++
		}
	}
	return chosen, forced
}

// objective is +Inf for an assignment that is not allowed.
func (n *naive) objective(assignment []int32) float64 {
	all := make([]float64, len(n.entry))
	for j, i := range assignment {
		all[i] += n.size(j, i)
	}
	if moves, _ := n.moves(assignment); math.IsInf(slices.Max(all), 1) || (n.p.MaxMoves != nil && moves > *n.p.MaxMoves) {
		return math.Inf(1)
	}
	var loads []float64
	for i, e := range n.entry {
		if e >= 0 {
			loads = append(loads, all[i]+n.p.Machines[e].Load)
		}
	}
	if loads == nil {
		return math.Inf(1)
	}
	return n.value(loads)
}

func (n *naive) optimum() float64 {
	assignment, best := make([]int32, n.p.JobCount()), math.Inf(1)
	var place func(j int)
	place = func(j int) {
		if j == len(assignment) {
			best = min(best, n.objective(assignment))
			return
		}
		for i := range int32(len(n.entry)) {
			if assignment[j] = i; !math.IsInf(n.size(j, i), 1) {
				place(j + 1)
			}
		}
	}
	place(0)
	return best
}

func near(a, b float64) bool { return a == b || math.Abs(a-b) <= 2e-9*math.Abs(a) }

// solve fails unless the result is honest about its assignment and verifies.
func solve(ctx context.Context, t *testing.T, p *model.Problem, o solver.Options) *solver.Result {
	t.Helper()
	result, err := solver.Solve(ctx, p, o)
	if err != nil {
		t.Fatal(err)
	}
	count := 0
	if p.Capacity != nil {
		count = result.Capacity.Count
	}
	n := newNaive(t, p, count)
	if value := n.objective(result.Assignment); !near(value, result.Objective) && result.ObjectiveError == 0 {
		t.Fatalf("the objective is %v, but the assignment %v is worth %v", result.Objective, result.Assignment, value)
	}
	if chosen, forced := n.moves(result.Assignment); chosen != result.Moves || forced != result.ForcedMoves {
		t.Fatalf("the moves are %d and %d forced, want %d and %d", result.Moves, result.ForcedMoves, chosen, forced)
	}
	certified, err := solver.Verify(p, result)
	if err != nil || certified > result.LowerBound {
		t.Fatalf("Verify = %v, %v with the bound %v", certified, err, result.LowerBound)
	}
	return result
}

// uniform returns sizes from low to high on unrelated machines.
func uniform(rng *rand.Rand, jobs, machines, low, high int) *model.Problem {
	p := &model.Problem{Machines: slices.Repeat([]model.Entry{{Count: 1}}, machines)}
	for range jobs * machines {
		p.Sizes = append(p.Sizes, float64(low+rng.IntN(high-low+1)))
	}
	return p
}
