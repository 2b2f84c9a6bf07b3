package lp

import (
	"math"
	"math/rand/v2"
	"testing"
)

// change makes one random change to a model whose columns are bounded.
func change(rng *rand.Rand, m *Model) {
	switch kind := rng.IntN(7); {
	case kind == 0 || m.Rows() == 0:
		var terms []Term
		for c := range m.Columns() {
			terms = append(terms, Term{c, float64(rng.IntN(3))})
		}
		m.AddRow([]float64{math.Inf(-1), 0, 1}[rng.IntN(3)], float64(1+rng.IntN(9)), terms...)
	case kind <= 3 || m.Columns() == 0:
		var entries []Entry
		for row := range m.Rows() {
			entries = append(entries, Entry{row, float64(rng.IntN(3))})
		}
		m.AddColumn(rng.NormFloat64(), 0, 5, entries...)
	case kind == 4:
		lower := float64(rng.IntN(4) / 3)
		m.SetColumn(rng.IntN(m.Columns()), lower, lower+float64(rng.IntN(3)))
	case kind == 5:
		m.SetCost(rng.IntN(m.Columns()), rng.NormFloat64())
	default:
		m.SetRow(rng.IntN(m.Rows()), float64(rng.IntN(2)), []float64{math.Inf(1), 4}[rng.IntN(2)])
	}
}

func TestAWarmSolveAgreesWithAColdOne(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 4))
	seen := map[Status]int{}
	for round := range 60 {
		m := &Model{}
		for range 20 {
			for range 1 + rng.IntN(3) {
				change(rng, m)
			}
			if rng.IntN(15) == 0 {
				m.Close()
			}
			warm, cold := m.Solve(Method(rng.IntN(2)), always), m.problem.Solve(always)
			seen[warm.Status]++
			if warm.Status != cold.Status || math.Abs(warm.Objective-cold.Objective) > 1e-6 {
				t.Fatalf("round %d: warm is %+v, and cold %+v", round, warm, cold)
			}
			if warm.Status == Optimal && math.Abs(m.Bound(warm.Duals)-warm.Objective) > 1e-6 {
				t.Fatalf("round %d: the duals prove %v of %v", round, m.Bound(warm.Duals), warm.Objective)
			}
		}
		m.Close()
	}
	if seen[Optimal] < 100 || seen[Infeasible] < 20 {
		t.Errorf("the statuses were %v, which tests too little", seen)
	}
}

func modelOf(p *Problem) *Model { return &Model{problem: *p, cuts: make([][]Term, p.Rows())} }

func TestTheBasisIsKept(t *testing.T) {
	m := modelOf(makespan(rand.New(rand.NewPCG(5, 5)), 200, 10))
	defer m.Close()
	cold := m.Solve(Dual, always)
	m.AddColumn(0, 0, 1, Entry{0, 0.001}, Entry{10, 1})
	warm := m.Solve(Primal, always)
	if warm.Status != Optimal || warm.Objective >= cold.Objective || warm.Iterations > cold.Iterations/10 {
		t.Errorf("a better column took %d iterations after %d, for %v after %v", warm.Iterations, cold.Iterations, warm.Objective, cold.Objective)
	}
}

func TestAStoppedSolveResumes(t *testing.T) {
	p := makespan(rand.New(rand.NewPCG(6, 6)), 200, 10)
	m := modelOf(p)
	defer m.Close()
	m.MaxIterations = 50
	s, solves := m.Solve(Dual, always), 1
	for ; s.Status == Stopped && solves < 100; solves++ {
		if s.Iterations != 50 || len(s.Duals) != m.Rows() {
			t.Fatalf("a stopped solve has %d iterations and %d duals", s.Iterations, len(s.Duals))
		}
		s = m.Solve(Dual, always)
	}
	if want := p.Solve(always).Objective; solves < 3 || s.Status != Optimal || math.Abs(s.Objective-want) > 1e-6 {
		t.Errorf("after %d solves the status is %v at %v, want %v", solves, s.Status, s.Objective, want)
	}
}

func TestPivotsGiveTheStart(t *testing.T) {
	m := &Model{}
	defer m.Close()
	for range 20 {
		row := m.AddRow(1, 1)
		m.AddColumn(2, 0, math.Inf(1), Entry{row, 1})
		m.Pivot(m.AddColumn(1, 0, math.Inf(1), Entry{row, 1}), row)
	}
	if s := m.Solve(Primal, always); s.Status != Optimal || s.Iterations != 0 || s.Objective != 20 {
		t.Errorf("from the optimal basis, the solution is %+v", s)
	}
}
