package lp

import (
	"math"
	"slices"
)

// Method is a variant of the simplex method.
type Method int

const (
	// Primal suits a basis that is still feasible: after new columns or costs.
	Primal Method = iota
	// Dual suits a basis that was optimal: after new rows or bounds.
	Dual
)

// Term is a row's coefficient in one column.
type Term struct {
	Column int
	Value  float64
}

// Model is a program that changes between solves, each of which starts from the
// basis of the last. The zero value is empty. It holds memory of CLP's, so Close
// it, and do not copy it.
type Model struct {
	// MaxIterations, unless 0, limits each Solve.
	MaxIterations int
	// Tolerance, unless 0, replaces CLP's 1e-7 for feasibility and optimality.
	Tolerance float64

	problem Problem
	native  *native
	// cuts holds, for each row that CLP has yet to get, its terms in the columns
	// that CLP has.
	cuts   [][]Term
	pivots [][2]int // column and row, for the next Solve
}

// Close frees CLP's memory. A later Solve starts cold.
func (m *Model) Close() {
	if m.native != nil {
		m.native.free()
		m.native, m.cuts = nil, make([][]Term, m.Rows())
	}
}

// AddRow adds a row whose sum must lie between lower and upper, which may be
// infinite, and returns its index. The terms name existing columns, each at most once.
func (m *Model) AddRow(lower, upper float64, terms ...Term) int {
	row := m.problem.AddRow(lower, upper)
	var cut []Term
	for _, term := range terms {
		if term.Value == 0 {
			continue
		}
		m.problem.addLate(term.Column, Entry{row, term.Value})
		if m.native != nil && term.Column < m.native.columns {
			cut = append(cut, term)
		}
	}
	m.cuts = append(m.cuts, cut)
	return row
}

// AddColumn is as for a Problem. The column starts at its lower bound.
func (m *Model) AddColumn(cost, lower, upper float64, entries ...Entry) int {
	return m.problem.AddColumn(cost, lower, upper, entries...)
}

// SetRow changes the bounds of a row.
func (m *Model) SetRow(row int, lower, upper float64) { m.problem.SetRow(row, lower, upper) }

// SetColumn changes the bounds of a column.
func (m *Model) SetColumn(column int, lower, upper float64) {
	m.problem.columns[column] = interval{lower, upper}
}

// SetCost changes the cost of a column.
func (m *Model) SetCost(column int, cost float64) { m.problem.costs[column] = cost }

// Pivot makes a column basic in place of a row's slack, which must be basic, as
// that of a new row is. That builds a starting basis from a known solution. CLP
// mends a basis that is singular.
func (m *Model) Pivot(column, row int) { m.pivots = append(m.pivots, [2]int{column, row}) }

// Rows returns the number of rows.
func (m *Model) Rows() int { return m.problem.Rows() }

// Columns returns the number of columns.
func (m *Model) Columns() int { return m.problem.Columns() }

// Bound is as for a Problem. It knows only the columns that were added.
func (m *Model) Bound(duals []float64) float64 { return m.problem.Bound(duals) }

// Solve runs the simplex method from the last basis. It tells spend of its work,
// in units of about a nanosecond that do not depend on the clock.
//
// Once spend returns false or MaxIterations is reached, the status is Stopped. The
// solution then holds the values and duals of the present basis, which need not
// be feasible, and the next Solve goes on from there.
func (m *Model) Solve(method Method, spend func(work int) bool) Solution {
	rows, columns, entries := m.Rows(), m.Columns(), len(m.problem.entries)+m.problem.lateCount
	if entries == 0 {
		return m.problem.Solve(spend)
	}
	if !m.problem.tame() {
		return Solution{Status: Failed}
	}
	m.update()
	restartWork := warmStartWork + 100*(rows+columns) + 10*entries
	iterationWork := 2000 + 20*rows + 4*entries
	left := 10_000 + 50*(rows+columns)
	giveUp := Failed
	if m.MaxIterations > 0 {
		left, giveUp = m.MaxIterations, Stopped
	}
	s := Solution{Status: giveUp}
	for left > 0 {
		status, iterations := m.native.iterate(method, min(left, max(minIterations, sliceWork/iterationWork)))
		s.Iterations += iterations
		left -= max(1, iterations)
		goOn := spend(restartWork + iterations*iterationWork)
		if status != clpOutOfIterations {
			s.Status = statusOf(status)
			break
		}
		if !goOn {
			s.Status = Stopped
			break
		}
	}
	if s.Status == Optimal || s.Status == Stopped {
		s.Objective, s.Values, s.Duals = m.native.objective(), slices.Clone(m.native.values()), slices.Clone(m.native.duals())
	}
	return s
}

// warmStartWork is what CLP spends on resuming a model of any size.
const warmStartWork = 40_000

// update tells CLP of what has changed since the last Solve.
func (m *Model) update() {
	if m.native == nil {
		m.native = newNative()
	}
	n, p := m.native, &m.problem
	if len(m.cuts) > 0 {
		var rows sparse
		for _, cut := range m.cuts {
			rows.next()
			for _, term := range cut {
				rows.add(term.Column, term.Value)
			}
		}
		n.addRows(&rows)
		m.cuts = m.cuts[:0]
	}
	if n.columns < m.Columns() {
		var columns sparse
		for c := n.columns; c < m.Columns(); c++ {
			columns.next()
			for _, entry := range p.column(c) {
				columns.add(entry.Row, entry.Value)
			}
		}
		n.addColumns(&columns)
	}
	n.setBounds(p.rows, p.columns, p.costs)
	if m.Tolerance > 0 {
		n.setTolerance(m.Tolerance)
	}
	statuses := n.statuses()
	for _, pivot := range m.pivots {
		statuses[pivot[0]], statuses[n.columns+pivot[1]] = clpBasic, clpAtLower
		if math.IsInf(p.rows[pivot[1]].lower, -1) {
			statuses[n.columns+pivot[1]] = clpAtUpper
		}
	}
	m.pivots = m.pivots[:0]
}
