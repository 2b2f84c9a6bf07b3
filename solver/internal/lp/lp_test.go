package lp

import (
	"math"
	"math/rand/v2"
	"os"
	"strconv"
	"strings"
	"testing"
)

func always(int) bool { return true }

// makespan returns the fractional makespan program of random sizes.
func makespan(rng *rand.Rand, jobs, machines int) *Problem {
	p := &Problem{}
	var all []Entry
	for range machines {
		all = append(all, Entry{p.AddRow(math.Inf(-1), 0), -1})
	}
	p.AddColumn(1, 0, float64(jobs), all...)
	for range jobs {
		row := p.AddRow(1, 1)
		for i := range machines {
			p.AddColumn(0, 0, 1, Entry{i, rng.Float64()}, Entry{row, 1})
		}
	}
	return p
}

func TestKnownOptimum(t *testing.T) {
	for _, primal := range []bool{false, true} {
		p := &Problem{Primal: primal}
		a, b := p.AddRow(math.Inf(-1), 4), p.AddRow(math.Inf(-1), 6)
		p.AddRow(-1, 1) // in no column
		p.AddColumn(-1, 0, 10, Entry{a, 1}, Entry{b, 3})
		p.AddColumn(-1, 0, 10, Entry{a, 2}, Entry{b, 1})
		s := p.Solve(always)
		if s.Status != Optimal {
			t.Fatalf("the status is %v", s.Status)
		}
		got := []float64{s.Objective, s.Values[0], s.Values[1], s.Duals[a], s.Duals[b], p.Bound(s.Duals)}
		for k, want := range []float64{-2.8, 1.6, 1.2, -0.4, -0.2, -2.8} {
			if math.Abs(got[k]-want) > 1e-9 {
				t.Errorf("figure %d is %v, want %v", k, got[k], want)
			}
		}
	}
}

func TestStatuses(t *testing.T) {
	infeasible, unbounded, noRows, noColumns := &Problem{}, &Problem{}, &Problem{}, &Problem{}
	infeasible.AddColumn(1, 0, 1, Entry{infeasible.AddRow(2, 3), 1})
	unbounded.AddColumn(-1, 0, math.Inf(1), Entry{unbounded.AddRow(0, math.Inf(1)), 1})
	noRows.AddColumn(-1, 0, 1)
	noColumns.AddRow(1, 1)
	for k, c := range []struct {
		p    *Problem
		want Status
	}{{infeasible, Infeasible}, {unbounded, Failed}, {noRows, Optimal}, {noColumns, Infeasible}, {&Problem{}, Optimal}} {
		if got := c.p.Solve(always).Status; got != c.want {
			t.Errorf("case %d has the status %v, want %v", k, got, c.want)
		}
	}
}

func TestSlicesResumeAndStop(t *testing.T) {
	p := makespan(rand.New(rand.NewPCG(1, 1)), 600, 30)
	calls := 0
	s := p.Solve(func(int) bool { calls++; return true })
	if s.Status != Optimal || calls < 4 || math.Abs(p.Bound(s.Duals)/s.Objective-1) > 1e-5 {
		t.Fatalf("after %d slices the status is %v, at %v", calls, s.Status, s.Objective)
	}
	fractional := 0
	for _, x := range s.Values[1:] {
		if x > 1e-7 && x < 1-1e-7 {
			fractional++
		}
	}
	if fractional > 2*30 {
		t.Errorf("%d values are fractional, which is no vertex", fractional)
	}
	calls = 0
	if s := p.Solve(func(int) bool { calls++; return calls < 2 }); s.Status != Stopped {
		t.Errorf("the status is %v, want Stopped", s.Status)
	}
}

func TestBoundHoldsForAnyMultipliers(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for range 200 {
		p := makespan(rng, 1+rng.IntN(8), 1+rng.IntN(4))
		s := p.Solve(always)
		noise := math.Pow(10, -float64(rng.IntN(8)))
		for k := range s.Duals {
			s.Duals[k] += noise * rng.NormFloat64()
		}
		if bound := p.Bound(s.Duals); bound > s.Objective+1e-12 || bound < s.Objective-1000*noise {
			t.Fatalf("with noise %v the bound is %v, and the optimum %v", noise, bound, s.Objective)
		}
	}
}

// BenchmarkSmallSolves also reports resident memory, which must not grow with
// the number of solves.
func BenchmarkSmallSolves(b *testing.B) {
	for _, shape := range [][2]int{{8, 4}, {50, 10}, {300, 20}} {
		b.Run(strconv.Itoa(shape[0]), func(b *testing.B) {
			p := makespan(rand.New(rand.NewPCG(3, 3)), shape[0], shape[1])
			work := 0
			for b.Loop() {
				p.Solve(func(w int) bool { work += w; return true })
			}
			b.ReportMetric(float64(work)/float64(b.N), "work/op")
			if text, err := os.ReadFile("/proc/self/statm"); err == nil {
				pages, _ := strconv.Atoi(strings.Fields(string(text))[1])
				b.ReportMetric(float64(pages*os.Getpagesize())/1e6, "resident-MB")
			}
		})
	}
}
