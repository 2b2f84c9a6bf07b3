package pattern

import (
	"cmp"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/normlb/normlb/solver/internal/lp"
)

// relaxed lists every configuration, and returns the value of the relaxation on all of them.
func (p program) relaxed(t *testing.T) float64 {
	t.Helper()
	var all lp.Problem
	dearest := 0.0
	for _, c := range p.classes {
		dearest = max(dearest, c.Costs[len(c.Costs)-1])
	}
	for _, count := range p.demand {
		all.AddColumn(penalty*cmp.Or(dearest, 1), 0, math.Inf(1), lp.Entry{Row: all.AddRow(float64(count), math.Inf(1)), Value: 1})
	}
	for _, c := range p.classes {
		var list func(kind, load int, entries []lp.Entry)
		list = func(kind, load int, entries []lp.Entry) {
			if kind == len(p.sizes) {
				all.AddColumn(c.Costs[load], 0, math.Inf(1), entries...)
				return
			}
			for count := 0; count <= p.demand[kind] && load+count*p.sizes[kind] < len(c.Costs); count++ {
				list(kind+1, load+count*p.sizes[kind], append(entries, lp.Entry{Row: kind, Value: float64(count)}))
			}
		}
		list(0, 0, []lp.Entry{{Row: all.AddRow(0, float64(c.Count)), Value: 1}})
	}
	solution := all.Solve(always)
	if solution.Status != lp.Optimal {
		t.Fatalf("the status is %v", solution.Status)
	}
	return solution.Objective
}

// careless is a master whose answers are noise.
type careless struct {
	rand                  *rand.Rand
	rows, columns, solves int
}

func (c *careless) start(limits []float64, _ int) { c.rows, c.columns, c.solves = len(limits), 0, 0 }
func (c *careless) add(float64, []lp.Entry)       { c.columns++ }
func (c *careless) close()                        {}

func (c *careless) solve(func(int) bool) (values, duals []float64) {
	if c.solves++; c.solves > 2 {
		return nil, nil
	}
	for range c.columns {
		values = append(values, c.rand.NormFloat64())
	}
	for range c.rows {
		duals = append(duals, c.rand.NormFloat64())
	}
	return values, duals
}
