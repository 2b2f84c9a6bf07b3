package identical

import (
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/paper/guess"
	"github.com/normlb/normlb/solver/internal/prove/pattern"
)

const (
	// maxLevels ends the refinement where δ is a millionth of ε.
	maxLevels = 20
	// firstNodes limits the branching on Config-IP at the first level. It grows
	// fourfold with each level, so that every program is decided in the end.
	firstNodes = 50
)

// level is Algorithm 1 for one δ, which halves from each level to the next.
type level struct {
	delta     float64
	positions *guess.Positions
	grid      *grid
	solver    *pattern.Solver
	nodes     int
	start     []pattern.Bin // the first columns, by falling load
}

// level returns the level with the given index, or nil past the last.
func (s *scheme) level(index int) *level {
	for len(s.levels) <= min(index, maxLevels) {
		n := len(s.levels)
		l := &level{delta: math.Ldexp(min(1, s.run.Settings.Epsilon)/2, -n), nodes: firstNodes << (2 * n)}
		l.positions = guess.NewPositions(s.core.machines, l.delta)
		if l.grid = s.round(l.delta); n > 0 && l.grid.step == s.levels[n-1].grid.step && l.grid.jobs == s.levels[n-1].grid.jobs &&
			slices.Equal(l.grid.sizes, s.levels[n-1].grid.sizes) {
			l.solver = s.levels[n-1].solver
		} else {
			l.solver = pattern.New(l.grid.sizes, l.grid.demand, s.run.Spend)
		}
		s.levels = append(s.levels, l)
	}
	if index > maxLevels {
		return nil
	}
	return s.levels[index]
}

// round does step P3 and the rounding of step P4, with the mean load for θ. A
// machine's large jobs exceed their rounded sizes by at most δ of their sum and
// the mean load together. Where that would take too large a table, δ is larger.
func (s *scheme) round(delta float64) *grid {
	_, high := s.core.span()
	for ; ; delta *= 2 {
		smallest := delta * s.core.mean()
		large, _ := slices.BinarySearchFunc(s.core.sizes, smallest, func(size, limit float64) int {
			if size >= limit {
				return -1
			}
			return 1
		})
		most := 0 // large jobs on one machine
		for load := 0.0; most < large && load <= high; most++ {
			load += s.core.sizes[large-1-most]
		}
		step := smallest / float64(max(1, most))
		if step <= s.in.Unit {
			step = s.in.Unit
		}
		if g := s.core.newGrid(step, smallest, delta); g.fits(high) {
			return g
		}
	}
}

// assign is Algorithm 1 on the core, for a guess of every sorted load. It
// reports false only where no assignment stays within the guess. Where the
// branching is cut short, the placement may exceed it.
func (s *scheme) assign(l *level, guessed []float64) (placement []int32, valid bool) {
	// P1. The checks (a) and (b) hold since θ is the first guess and the loads
	// before it are known. This is (c), and the room that P5 needs.
	room := 0.0
	for _, load := range guessed {
		room += load
	}
	if s.core.sizes[0] > guessed[0]*(1+slip) || s.core.total > room*(1+slip) {
		return nil, false
	}
	bins, outcome := s.configure(l, guessed)
	if outcome == pattern.Refuted {
		return nil, false
	}
	// P5. The least loaded machine is below the mean, so a small job ends below
	// the mean by δ.
	return s.core.complete(l.grid.place(s.core.empty(), bins)), true
}

// configure solves Config-IP (step P4). Machines with equal budgets form a class,
// which is what the rows (12) say.
func (s *scheme) configure(l *level, guessed []float64) ([]pattern.Bin, pattern.Outcome) {
	var classes []pattern.Class
	budgets := make([]int, len(guessed))
	for i, load := range guessed {
		if budgets[i] = l.grid.capacity(load); i == 0 || budgets[i] != budgets[i-1] {
			classes = append(classes, pattern.Class{Costs: make([]float64, budgets[i]+1)})
		}
		classes[len(classes)-1].Count++
	}
	// List scheduling supplies the first columns, which may already be a solution.
	if l.start == nil {
		l.start = l.grid.bins(s.core.complete(s.core.empty()), s.core.machines)
		slices.SortStableFunc(l.start, func(a, b pattern.Bin) int { return b.Load - a.Load })
	}
	fits := true
	for i, bin := range l.start {
		fits = fits && bin.Load <= budgets[i]
	}
	if fits {
		return l.start, pattern.Found
	}
	l.solver.Seed(l.start)
	outcome, bins := l.solver.Search(classes, 0, l.nodes)
	return bins, outcome
}
