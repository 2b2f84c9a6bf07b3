package pattern

import (
	"cmp"
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/lp"
	"github.com/normlb/normlb/solver/internal/problem/tol"
)

const (
	// penalty is the cost of leaving an item out, where a bin costs at most 1. It
	// keeps the relaxation feasible and the prices bounded.
	penalty = 128
	// quantum is what a price of 1 is worth. A bin of MaxLoad items at the
	// penalty still fits in an int64.
	quantum = 0x1p-38
	// costTolerance exceeds the rounding errors in a sum of scaled costs.
	costTolerance = 10 * tol.Tie
	// keptPerRow is how many columns a relaxation hands on for each of its rows.
	keptPerRow = 6
	// A value below inUse counts as 0, and one within nearlyWhole of a whole number as that.
	inUse, nearlyWhole = 1e-4, 1e-3
	// modelWork is what CLP spends on making and freeing a model of any size.
	modelWork = 100_000
)

// relaxation is the outcome of column generation on what is left to place.
type relaxation struct {
	bound  float64
	prices []int64 // behind the bound, by kind
	// columns are the most promising ones. The first have the given values.
	columns []Bin
	values  []float64
}

// relax stops once the bound is above cutoff, or the value at most enough.
func (s *Solver) relax(seeds []Bin, enough, cutoff float64) relaxation {
	limits := s.startMaster()
	defer s.master.close()
	var columns []Bin
	for _, bin := range seeds {
		if s.copies(bin) > 0 {
			columns = append(columns, bin)
		}
	}
	found := relaxation{prices: make([]int64, len(s.sizes))}
	prices := make([]int64, len(s.sizes))
	var entries []lp.Entry
	for added := 0; ; {
		for _, bin := range columns[added:] {
			entries = s.appendEntries(entries[:0], bin)
			s.master.add(s.cost(bin), entries)
		}
		s.charge(200 * (len(columns) - added))
		added = len(columns)
		values, duals := s.master.solve(s.charge)
		if duals == nil {
			found.columns = columns[:min(added, keptPerRow*len(limits))]
			return found
		}
		value := 0.0
		for row, limit := range limits {
			value += limit * duals[row]
		}
		if value > enough+tol.Exact {
			s.roundPrices(prices, duals)
			if bound, _ := s.bound(prices); bound > found.bound {
				found.bound = bound
				copy(found.prices, prices)
			}
			if found.bound <= cutoff && found.bound < value-costTolerance && !s.stopped {
				columns = s.appendColumns(columns, duals)
			}
		}
		if len(columns) == added {
			found.columns, found.values = s.promising(columns, values, duals)
			return found
		}
	}
}

// startMaster makes a row for each kind that is left, then one for each class.
func (s *Solver) startMaster() (limits []float64) {
	for kind, count := range s.left {
		if count > 0 {
			s.rows[kind] = len(limits)
			limits = append(limits, float64(count))
		}
	}
	covering := len(limits)
	for _, c := range s.classes {
		limits = append(limits, float64(c.free))
	}
	s.covering = covering
	s.master.start(limits, covering)
	s.charge(modelWork + 200*len(limits))
	return limits
}

func (s *Solver) appendEntries(dst []lp.Entry, bin Bin) []lp.Entry {
	for _, item := range bin.Items {
		dst = append(dst, lp.Entry{Row: s.rows[item.Kind], Value: float64(item.Count)})
	}
	return append(dst, lp.Entry{Row: s.covering + bin.Class, Value: 1})
}

// copies returns how many such bins can still be filled.
func (s *Solver) copies(bin Bin) int {
	copies := s.classes[bin.Class].free
	for _, item := range bin.Items {
		copies = min(copies, s.left[item.Kind]/item.Count)
	}
	return copies
}

func (s *Solver) roundPrices(prices []int64, duals []float64) {
	for kind, count := range s.left {
		prices[kind] = 0
		if count > 0 && duals[s.rows[kind]] > 0 {
			prices[kind] = int64(math.Round(min(penalty, duals[s.rows[kind]]) / quantum))
		}
	}
}

// bound fills the knapsack and returns the Lagrangian bound of the prices: what
// all items are worth, less the most that each bin can gain over its cost. It
// also returns those gains, by class.
func (s *Solver) bound(prices []int64) (bound float64, gains []float64) {
	capacity := 0
	for _, c := range s.classes {
		if c.free > 0 {
			capacity = max(capacity, len(c.costs)-1)
		}
	}
	s.charge(s.knapsack.fill(s.sizes, s.left, prices, capacity))
	worth, gained, magnitude := 0.0, 0.0, 0.0
	for kind, count := range s.left {
		worth += float64(count) * float64(prices[kind]) * quantum
	}
	gains = make([]float64, len(s.classes))
	for n, c := range s.classes {
		if c.free == 0 {
			continue
		}
		for _, load := range c.ends {
			gains[n] = max(gains[n], float64(s.knapsack.best[0][load])*quantum-c.costs[load])
		}
		gained += float64(c.free) * gains[n]
		magnitude += float64(c.free) * (gains[n] + 1)
	}
	return worth - gained - tol.Tie*(worth+magnitude), gains
}

// appendColumns adds, for each kind, the configuration with the least reduced
// cost among those where it is the largest, if that is negative.
func (s *Solver) appendColumns(columns []Bin, duals []float64) []Bin {
	k, work := &s.knapsack, 0
	for kind, size := range s.sizes {
		if k.prices[kind] == 0 {
			continue
		}
		least, first, class, room := -10*optimality, Item{}, 0, 0
		for n, c := range s.classes {
			if c.free == 0 {
				continue
			}
			for count := 1; count <= k.most(kind, len(c.costs)-1); count++ {
				from, _ := slices.BinarySearch(c.ends, count*size)
				later := k.best[kind+1]
				fixed := duals[s.covering+n] + float64(int64(count)*k.prices[kind])*quantum
				for _, load := range c.ends[from:] {
					if cost := c.costs[load] - float64(later[load-count*size])*quantum - fixed; cost < least {
						least, first, class, room = cost, Item{kind, count}, n, load
					}
				}
				work += 20 + len(c.ends) - from
			}
		}
		if first.Count > 0 {
			bin := k.trace(first, room)
			bin.Class = class
			columns = append(columns, bin)
			work += 50 + 2*(len(s.sizes)-kind)
		}
	}
	s.charge(work)
	return columns
}

// promising returns the columns in use, by falling value, and after them those
// with the least reduced costs.
func (s *Solver) promising(columns []Bin, values, duals []float64) (kept []Bin, keptValues []float64) {
	type ranked struct {
		rank  float64
		index int
	}
	order := make([]ranked, len(columns))
	for n, bin := range columns {
		rank := -values[n]
		if values[n] < inUse {
			rank = s.cost(bin) - duals[s.covering+bin.Class]
			for _, item := range bin.Items {
				rank -= float64(item.Count) * duals[s.rows[item.Kind]]
			}
			rank = max(0, rank)
		}
		order[n] = ranked{rank, n}
	}
	slices.SortFunc(order, func(a, b ranked) int { return cmp.Compare(a.rank, b.rank) })
	for _, o := range order[:min(len(order), keptPerRow*len(duals))] {
		kept = append(kept, columns[o.index])
		if o.rank < 0 {
			keptValues = append(keptValues, -o.rank)
		}
	}
	s.charge(120 * len(columns))
	return kept, keptValues
}
