package pattern

import (
	"math"
	"math/rand/v2"

	"github.com/normlb/normlb/solver/internal/lp"
)

// clpMaster is the reference for the simplex method: it gives each program to CLP.
type clpMaster struct {
	problem  lp.Problem
	covering int
}

func (m *clpMaster) start(limits []float64, covering int) {
	m.problem, m.covering = lp.Problem{}, covering
	for row, limit := range limits {
		if row < covering {
			m.problem.AddRow(limit, math.Inf(1))
			m.add(penalty, []lp.Entry{{Row: row, Value: 1}})
		} else {
			m.problem.AddRow(math.Inf(-1), limit)
		}
	}
}

func (m *clpMaster) add(cost float64, entries []lp.Entry) {
	m.problem.AddColumn(cost, 0, math.Inf(1), entries...)
}

func (m *clpMaster) solve(spend func(int) bool) (values, duals []float64) {
	solution := m.problem.Solve(spend)
	if solution.Status != lp.Optimal {
		return nil, nil
	}
	return solution.Values[m.covering:], solution.Duals
}

// careless is a master whose answers are noise.
type careless struct {
	rand                  *rand.Rand
	rows, columns, solves int
}

func (c *careless) start(limits []float64, _ int) { c.rows, c.columns, c.solves = len(limits), 0, 0 }
func (c *careless) add(float64, []lp.Entry)       { c.columns++ }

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
