package pattern

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/normlb/normlb/solver/internal/trial"
)

type program struct {
	sizes, demand []int
	classes       []Class
}

// randomProgram has bins that are about full, and costs in random steps, which
// often leave a gap between the relaxation and the optimum.
func randomProgram(rng *rand.Rand) program {
	var p program
	total, items := 0, 0
	for size := 12; size > 0 && items < 8; size -= 1 + rng.IntN(3) {
		count := 1 + rng.IntN(3)
		p.sizes, p.demand = append(p.sizes, size), append(p.demand, count)
		total, items = total+size*count, items+count
	}
	counts := trial.Pick(rng, []int{3}, []int{4}, []int{1, 2}, []int{2, 2}, []int{1, 1, 1})
	bins := 0
	for _, count := range counts {
		bins += count
	}
	steps := trial.Pick(rng, 0, 0.1, 1)
	for _, count := range counts {
		costs := make([]float64, total/bins+1+rng.IntN(6))
		for load := 1; load < len(costs); load++ {
			if costs[load] = costs[load-1]; rng.Float64() < steps {
				costs[load] += float64(rng.IntN(9))
			}
		}
		p.classes = append(p.classes, Class{Count: count, Costs: costs})
	}
	return p
}

// optimum tries every bin for every item.
func (p program) optimum() float64 {
	var items []int
	for k, size := range p.sizes {
		items = append(items, slices.Repeat([]int{size}, p.demand[k])...)
	}
	var costs [][]float64
	for _, c := range p.classes {
		costs = append(costs, slices.Repeat([][]float64{c.Costs}, c.Count)...)
	}
	loads := make([]int, len(costs))
	var from func(item int) float64
	from = func(item int) float64 {
		if item == len(items) {
			return 0
		}
		least := math.Inf(1)
		for b, before := range loads {
			if after := before + items[item]; after < len(costs[b]) {
				loads[b] = after
				least = min(least, costs[b][after]-costs[b][before]+from(item+1))
				loads[b] = before
			}
		}
		return least
	}
	return from(0)
}

// cost fails unless the bins hold exactly the items.
func (p program) cost(t *testing.T, bins []Bin) float64 {
	t.Helper()
	cost, packed, used := 0.0, make([]int, len(p.sizes)), make([]int, len(p.classes))
	for _, bin := range bins {
		load := 0
		for _, item := range bin.Items {
			packed[item.Kind] += item.Count
			load += item.Count * p.sizes[item.Kind]
		}
		if used[bin.Class]++; load != bin.Load || used[bin.Class] > p.classes[bin.Class].Count {
			t.Fatalf("%v has a wrong load or is one too many", bin)
		}
		cost += p.classes[bin.Class].Costs[load]
	}
	if !slices.Equal(packed, p.demand) {
		t.Fatalf("packed %v, want %v", packed, p.demand)
	}
	return cost
}

func always(int) bool { return true }

func TestSearchMatchesEnumeration(t *testing.T) {
	gaps := 0
	trial.Seeds(t, 300, func(t *testing.T, rng *rand.Rand) {
		p := randomProgram(rng)
		optimum := p.optimum()
		short := min(optimum-0.5, 1000)
		var bounds []float64
		for _, master := range []master{&clpMaster{}, &careless{rand: rng}} {
			s := New(p.sizes, p.demand, always)
			s.master = master
			bound := s.Relax(p.classes, 0, math.Inf(1))
			if bounds = append(bounds, bound); bound > optimum {
				t.Fatalf("%T: the bound %v is above the optimum %v", master, bound, optimum)
			}
			if outcome, _ := s.Search(p.classes, short, 1e6); outcome != Refuted {
				t.Fatalf("%T: the outcome below the optimum is %v", master, outcome)
			}
			if math.IsInf(optimum, 1) {
				continue
			}
			if outcome, _ := s.Search(p.classes, optimum, 1+rng.IntN(3)); outcome == Refuted {
				t.Fatalf("%T: a short search refutes the optimum", master)
			}
			if outcome, bins := s.Search(p.classes, optimum, 1e6); outcome != Found || p.cost(t, bins) != optimum {
				t.Fatalf("%T: got the outcome %v with %v, want the cost %v", master, outcome, bins, optimum)
			}
		}
		if want := p.relaxed(t); math.Abs(bounds[0]-want) > 1e-4*(1+want) {
			t.Fatalf("the relaxation is worth %v, but %v on all configurations", bounds[0], want)
		}
		if bounds[0] < short {
			gaps++
		}
	})
	if gaps < 10 {
		t.Errorf("only %d programs needed branching", gaps)
	}
}

func TestAStoppedSearchRefutesNothingFeasible(t *testing.T) {
	trial.Seeds(t, 300, func(t *testing.T, rng *rand.Rand) {
		p, calls := randomProgram(rng), rng.IntN(200)
		s := New(p.sizes, p.demand, func(int) bool { calls--; return calls > 0 })
		optimum := p.optimum()
		if outcome, _ := s.Search(p.classes, min(1000, optimum), 1e6); outcome == Refuted && optimum < 1000 {
			t.Fatalf("the optimum %v is refuted", optimum)
		}
	})
}

func BenchmarkKnapsack(b *testing.B) {
	const kinds, capacity = 150, 1300
	rng := rand.New(rand.NewPCG(1, 1))
	sizes, limits, prices := make([]int, kinds), make([]int, kinds), make([]int64, kinds)
	for k := range sizes {
		sizes[k], limits[k] = 800-4*k, 1
		prices[k] = int64(1000*sizes[k] + rng.IntN(5000))
	}
	var k knapsack
	work := 0
	for b.Loop() {
		work = k.fill(sizes, limits, prices, capacity)
	}
	b.ReportMetric(float64(work), "work/op")
}
