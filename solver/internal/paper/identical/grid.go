package identical

import (
	"math"

	"github.com/normlb/normlb/solver/internal/problem/tol"
	"github.com/normlb/normlb/solver/internal/prove/pattern"
)

// slip is the relative room that a load or a capacity is given. It exceeds the tol.Tie by
// which sizes are rounded up to a step, so that what fits exactly still fits on a grid.
const slip = 10 * tol.Tie

// maxTable limits the knapsack's table, kinds times loads, to 32 MB.
const maxTable = 1 << 22

// grid is the core's larger jobs with their sizes rounded down to whole steps,
// so that whatever cannot be packed on the grid cannot be packed at all.
type grid struct {
	step   float64
	sizes  []int // of each kind, in steps, falling
	demand []int
	jobs   int     // how many of the core's first jobs have a kind
	lost   float64 // the total size that rounding dropped
}

// newGrid keeps the jobs of at least smallest. Jobs within a factor of 1+delta
// may share the size of the shortest of them.
func (c *core) newGrid(step, smallest, delta float64) *grid {
	g := &grid{step: step, lost: c.total}
	longest := math.Inf(1) // in the present kind
	for _, size := range c.sizes {
		steps := g.steps(size)
		if size < smallest || steps == 0 {
			break
		}
		last := len(g.sizes) - 1
		if last >= 0 && (steps == g.sizes[last] || size*(1+delta) >= longest) {
			g.sizes[last] = steps
			g.demand[last]++
		} else {
			g.sizes, g.demand, longest = append(g.sizes, steps), append(g.demand, 1), size
		}
		g.jobs++
	}
	for k, size := range g.sizes {
		g.lost -= float64(size) * float64(g.demand[k]) * step
	}
	c.run.Spend(5 * g.jobs)
	return g
}

// steps rounds a size down, but forgives a multiple of the step its last digits.
// bound.Safe makes up for that.
func (g *grid) steps(size float64) int { return int(size / g.step * (1 + tol.Tie)) }

// capacity returns the most steps that jobs with the given total can have.
func (g *grid) capacity(load float64) int { return int(load / g.step * (1 + slip)) }

// fits reports whether the knapsack can tabulate loads up to the given one.
func (g *grid) fits(load float64) bool {
	cells := load / g.step
	return cells < pattern.MaxLoad-1 && cells*float64(len(g.sizes)) <= maxTable
}

// bins returns each machine's configuration under a placement.
func (g *grid) bins(placement []int32, machines int) []pattern.Bin {
	bins := make([]pattern.Bin, machines)
	j := 0
	for kind, count := range g.demand {
		for _, i := range placement[j : j+count] {
			bin := &bins[i]
			if n := len(bin.Items); n == 0 || bin.Items[n-1].Kind != kind {
				bin.Items = append(bin.Items, pattern.Item{Kind: kind})
			}
			bin.Items[len(bin.Items)-1].Count++
			bin.Load += g.sizes[kind]
		}
		j += count
	}
	return bins
}

// place gives machine i the jobs of bins[i], and returns placement.
func (g *grid) place(placement []int32, bins []pattern.Bin) []int32 {
	next := make([]int, len(g.demand))
	for kind := 1; kind < len(next); kind++ {
		next[kind] = next[kind-1] + g.demand[kind-1]
	}
	for i, bin := range bins {
		for _, item := range bin.Items {
			for range item.Count {
				placement[next[item.Kind]] = int32(i)
				next[item.Kind]++
			}
		}
	}
	return placement
}
