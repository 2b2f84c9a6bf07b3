package fractional

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/normlb/normlb/solver/internal/evidence/bound"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/lp"
	"github.com/normlb/normlb/solver/internal/problem/instance"
	"github.com/normlb/normlb/solver/internal/trial"
	"github.com/normlb/normlb/solver/norm"
)

// fractionalTop solves the fractional problem for a Top norm with CLP.
func fractionalTop(in *instance.Instance, count int) float64 {
	var p lp.Problem
	var threshold []lp.Entry
	for i := range in.Machines {
		p.AddRow(math.Inf(-1), -in.Base[i])
		threshold = append(threshold, lp.Entry{Row: i, Value: -1})
		p.AddColumn(1, 0, 1e6, threshold[i])
	}
	p.AddColumn(float64(count), 0, 1e6, threshold...)
	for j := range in.Jobs {
		row := p.AddRow(1, 1)
		for i := range in.Machines {
			if size := in.Size(j, i); !math.IsInf(size, 1) {
				p.AddColumn(0, 0, 1, lp.Entry{Row: i, Value: size}, lp.Entry{Row: row, Value: 1})
			}
		}
	}
	return p.Solve(func(int) bool { return true }).Objective
}

func proven(r *ledger.Run, prices bound.Prices) float64 {
	return prices.Worth(r.In) / prices.Dual(r.In.Form)
}

func TestPricesReachTheOptimumOfCLP(t *testing.T) {
	trial.Seeds(t, 20, func(t *testing.T, rng *rand.Rand) {
		p, count := trial.Fleet(rng, 150, 3+rng.IntN(30)), 1+rng.IntN(3)
		p.Norm, p.Machines[0].Count, p.Machines[1].Load = norm.Top{Count: count}, 1+rng.IntN(3), 5*rng.Float64()
		r := trial.Start(t, p, ledger.Settings{}, 0)
		s := New(r, r.In.Form)
		s.Refine(r, 1e-5)
		if got, want := proven(r, s.Prices()), fractionalTop(r.In, count); got > want*(1+1e-7) || got < want*(1-1e-4) {
			t.Fatalf("the prices prove %v, and the fractional optimum is %v", got, want)
		}
	})
}

func TestPricesSettleOnManySimilarMachines(t *testing.T) {
	for _, n := range []norm.Norm{
		norm.Makespan{}, norm.Top{Count: 40}, norm.Lp{P: 2},
		norm.Budgets{{Norm: norm.Makespan{}, Limit: 1}, {Norm: norm.Lp{P: 2}, Limit: 17}},
	} {
		p := trial.Fleet(rand.New(rand.NewPCG(1, 1)), 3000, 400)
		p.Norm = n
		r := trial.Start(t, p, ledger.Settings{}, 0)
		s := New(r, r.In.Form)
		s.Refine(r, 1e-3)
		if lower, upper := proven(r, s.Prices()), r.In.Value(s.Loads()); lower < 0.99*upper {
			t.Errorf("%#v: the prices prove %v, and the fractional loads are worth %v", n, lower, upper)
		}
	}
}

// Many equal machines, equal jobs and prices far apart are where cheap passes stall.
func TestEveryNormClosesOnAwkwardShapes(t *testing.T) {
	trial.Seeds(t, 60, func(t *testing.T, rng *rand.Rand) {
		p := trial.Structured(rng, 200, 4+rng.IntN(20))
		p.Norm = trial.Pick(rng, append(trial.ExactNorms(), norm.Lp{P: 20},
			norm.Budgets{{Norm: norm.Makespan{}, Limit: 1}, {Norm: norm.Lp{P: 2}, Limit: 2}})...)
		if rng.IntN(3) == 0 {
			trial.Place(rng, p)
			p.MaxMoves = new(trial.Pick(rng, 0, 5, 60))
		}
		r := trial.Start(t, p, ledger.Settings{}, 0)
		s := New(r, r.In.Form)
		defer s.Close()
		s.Refine(r, 1e-5)
		lower, upper := proven(r, s.Prices()), r.In.Value(s.Loads())
		if math.Abs(upper/lower-1) > 1e-4 {
			t.Fatalf("%#v: the prices prove %v, and the fractional loads are worth %v", p.Norm, lower, upper)
		}
		if top, ok := p.Norm.(norm.Top); ok && !r.In.Limited() && math.Abs(fractionalTop(r.In, min(top.Count, r.In.Machines))/lower-1) > 1e-4 {
			t.Fatalf("the prices prove %v, which is not the optimum of the whole program", lower)
		}
	})
}

func BenchmarkPass(b *testing.B) {
	r := trial.Start(b, trial.Fleet(rand.New(rand.NewPCG(1, 1)), 1000, 50), ledger.Settings{}, 0)
	s := New(r, r.In.Form)
	for b.Loop() {
		s.pass(r)
	}
}
