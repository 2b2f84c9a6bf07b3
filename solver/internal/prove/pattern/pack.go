// Package pattern solves configuration programs: it packs items of a few whole
// sizes into bins of a few classes, where a bin's cost depends on its load.
//
// The linear relaxation has a column for each configuration, and gets those it
// needs from a knapsack. Every bound is computed by that knapsack from rounded
// duals, so it holds whatever CLP did.
package pattern

import (
	"math"
	"slices"
)

// MaxLoad is the largest load that a class may allow.
const MaxLoad = 1 << 17

// Class is a number of equal bins.
type Class struct {
	Count int
	// Costs has the cost of each load that a bin can hold. It starts at 0 and
	// never falls.
	Costs []float64
}

// Item is a number of items of one kind.
type Item struct{ Kind, Count int }

// Bin is a configuration in a bin of one class. Its items rise by kind.
type Bin struct {
	Class, Load int
	Items       []Item
}

// Outcome tells how a search ended.
type Outcome int

// The outcomes.
const (
	Undecided Outcome = iota
	Found
	Refuted
)

// Solver packs one set of items. It keeps the configurations that it found
// useful from one call to the next.
type Solver struct {
	sizes, demand []int
	master        master
	spend         func(work int) bool

	pool     []Bin
	knapsack knapsack
	rows     []int // of the master, by kind
	covering int   // rows of the master that stand for kinds

	// The present program. Costs are divided by scale, so the largest is 1.
	classes []class
	scale   float64
	left    []int // the demand that is not yet placed
	stopped bool
}

type class struct {
	free  int
	costs []float64
	ends  []int // the loads that cannot grow for free
}

// New returns a solver for demand[k] items of sizes[k]. Sizes are positive and
// fall. The solver tells spend of its work, and gives up when that returns false.
func New(sizes, demand []int, spend func(work int) bool) *Solver {
	return &Solver{sizes: sizes, demand: demand, master: &clpMaster{}, spend: spend, rows: make([]int, len(sizes))}
}

// Seed suggests configurations. Their classes are ignored.
func (s *Solver) Seed(bins []Bin) {
	for _, bin := range bins {
		if bin.Load > 0 {
			s.pool = append(s.pool, bin)
		}
	}
}

// load makes classes the present program, and returns the pool's columns in it.
func (s *Solver) load(classes []Class) []Bin {
	s.scale, s.stopped = 0, false
	for _, c := range classes {
		s.scale = max(s.scale, c.Costs[len(c.Costs)-1])
	}
	if s.scale == 0 {
		s.scale = 1
	}
	s.left = append(s.left[:0], s.demand...)
	s.classes = s.classes[:0]
	for _, c := range classes {
		scaled := class{free: c.Count, costs: make([]float64, len(c.Costs))}
		for load, cost := range c.Costs {
			scaled.costs[load] = cost / s.scale
			if load+1 == len(c.Costs) || c.Costs[load+1] > cost {
				scaled.ends = append(scaled.ends, load)
			}
		}
		s.classes = append(s.classes, scaled)
		s.charge(4 * len(c.Costs))
	}
	slices.SortFunc(s.pool, compareItems)
	s.pool = slices.CompactFunc(s.pool, func(a, b Bin) bool { return compareItems(a, b) == 0 })
	var seeds []Bin
	for _, bin := range s.pool {
		for bin.Class = range s.classes {
			if bin.Load < len(s.classes[bin.Class].costs) {
				seeds = append(seeds, bin)
			}
		}
	}
	s.charge(200 * len(s.pool))
	return seeds
}

func compareItems(a, b Bin) int {
	return slices.CompareFunc(a.Items, b.Items, func(x, y Item) int {
		if x.Kind != y.Kind {
			return x.Kind - y.Kind
		}
		return x.Count - y.Count
	})
}

func (s *Solver) charge(work int) bool {
	s.stopped = !s.spend(work) || s.stopped
	return !s.stopped
}

func (s *Solver) cost(bin Bin) float64 { return s.classes[bin.Class].costs[bin.Load] }

// Relax returns a cost that no packing is below. It stops early once that is
// above cutoff, or once the relaxation is known to cost at most enough.
func (s *Solver) Relax(classes []Class, enough, cutoff float64) float64 {
	seeds := s.load(classes)
	root := s.relax(seeds, enough/s.scale, cutoff/s.scale)
	s.pool = slices.Clone(root.columns)
	return root.bound * s.scale
}

// Search looks for a packing that costs at most cutoff, by branching on at most
// the given number of relaxations. Unless it finds one, it returns the fullest
// partial packing that it met. Each call takes other branches first.
func (s *Solver) Search(classes []Class, cutoff float64, nodes int) (Outcome, []Bin) {
	seeds := s.load(classes)
	t := tree{solver: s, nodes: nodes, refuted: map[string]float64{}}
	for k, count := range s.demand {
		t.unplaced += count * s.sizes[k]
	}
	t.leastUnplaced = math.MaxInt
	return t.visit(seeds, cutoff/s.scale+costTolerance), t.fullest
}
