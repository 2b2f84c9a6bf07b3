package pattern

import (
	"math"

	"github.com/normlb/normlb/solver/internal/lp"
)

// optimality is the reduced cost, below 0, that makes a column worth a pivot. One step of
// load can cost far less than CLP's usual tolerance.
const optimality = 1e-10

// master solves the relaxation over the columns found so far.
type master interface {
	// start begins a program whose first rows must reach their limits or pay
	// the penalty, and whose other rows must not exceed theirs.
	start(limits []float64, covering int)
	add(cost float64, entries []lp.Entry)
	// solve returns the values of the added columns and the rows' duals, or nil.
	solve(spend func(work int) bool) (values, duals []float64)
	// close frees the program.
	close()
}

// clpMaster keeps CLP's basis from one round of columns to the next.
type clpMaster struct {
	model    lp.Model
	covering int
}

func (m *clpMaster) start(limits []float64, covering int) {
	m.model, m.covering = lp.Model{Tolerance: optimality}, covering
	for row, limit := range limits {
		if row < covering {
			m.model.AddRow(limit, math.Inf(1))
			m.add(penalty, []lp.Entry{{Row: row, Value: 1}})
		} else {
			m.model.AddRow(math.Inf(-1), limit)
		}
	}
}

func (m *clpMaster) add(cost float64, entries []lp.Entry) {
	m.model.AddColumn(cost, 0, math.Inf(1), entries...)
}

func (m *clpMaster) solve(spend func(int) bool) (values, duals []float64) {
	solution := m.model.Solve(lp.Primal, spend)
	if solution.Status != lp.Optimal {
		return nil, nil
	}
	return solution.Values[m.covering:], solution.Duals
}

func (m *clpMaster) close() { m.model.Close() }
