package pack

import (
	"math"

	"github.com/normlb/normlb/solver/internal/lp"
)

// penalty is the cost of leaving an item out, where a bin costs at most 1. It
// keeps the relaxation feasible and the prices bounded.
const penalty = 128

// Master solves the relaxation over the columns found so far.
type Master interface {
	// start begins a program whose first rows must reach their limits or pay
	// the penalty, and whose other rows must not exceed theirs.
	start(limits []float64, covering int)
	add(cost float64, entries []lp.Entry)
	// solve returns the values of the added columns and the rows' duals, or nil.
	solve(spend func(work int) bool) (values, duals []float64)
}

// CLP returns a master that gives each program to CLP.
func CLP() Master { return &clpMaster{problem: lp.Problem{Primal: true}} }

type clpMaster struct {
	problem  lp.Problem
	covering int
}

func (m *clpMaster) start(limits []float64, covering int) {
	m.problem.Reset()
	m.covering = covering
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
