// Package lp solves linear programs with CLP, and turns CLP's approximate duals
// into bounds that hold whatever its tolerances.
//
// CLP's tolerances are absolute, so scale every row and the objective to about
// 1. A Problem is solved from scratch each time. A Model keeps its basis, for
// column generation and diving. CLP's "infeasible" is no proof. For one, give the
// rows columns that violate them at a cost, and see that Bound is positive.
package lp

import "math"

// Entry is a column's coefficient in one row.
type Entry struct {
	Row   int
	Value float64
}

type interval struct{ lower, upper float64 }

// Problem minimizes a linear cost over bounded rows and columns. The zero value
// is empty. It holds no memory of CLP's, and may grow between solves.
type Problem struct {
	// Primal selects the primal simplex method instead of the dual one. It is
	// often quicker where there are many more columns than rows.
	Primal bool

	rows, columns []interval
	costs         []float64
	entries       []Entry
	ends          []int // where each column's entries end
	// late holds, by column, the entries in rows that a Model added after it.
	late      map[int][]Entry
	lateCount int
}

// AddRow adds a row whose sum must lie between lower and upper, which may be
// infinite, and returns its index.
func (p *Problem) AddRow(lower, upper float64) int {
	p.rows = append(p.rows, interval{lower, upper})
	return len(p.rows) - 1
}

// AddColumn adds a variable and returns its index. It copies the entries, which
// must name existing rows, each at most once.
func (p *Problem) AddColumn(cost, lower, upper float64, entries ...Entry) int {
	p.columns = append(p.columns, interval{lower, upper})
	p.costs = append(p.costs, cost)
	for _, entry := range entries {
		if entry.Value != 0 {
			p.entries = append(p.entries, entry)
		}
	}
	p.ends = append(p.ends, len(p.entries))
	return len(p.columns) - 1
}

// SetRow changes the bounds of a row.
func (p *Problem) SetRow(row int, lower, upper float64) { p.rows[row] = interval{lower, upper} }

// Rows returns the number of rows.
func (p *Problem) Rows() int { return len(p.rows) }

// Columns returns the number of columns.
func (p *Problem) Columns() int { return len(p.columns) }

func (p *Problem) column(c int) []Entry {
	from := 0
	if c > 0 {
		from = p.ends[c-1]
	}
	return append(p.entries[from:p.ends[c]:p.ends[c]], p.late[c]...)
}

func (p *Problem) addLate(column int, entry Entry) {
	if p.late == nil {
		p.late = map[int][]Entry{}
	}
	p.late[column] = append(p.late[column], entry)
	p.lateCount++
}

// Bound returns a cost that no feasible point of p is below, by weak duality
// from any multipliers of the rows, with room for its own rounding errors. It
// may be -Inf unless every column has finite bounds.
func (p *Problem) Bound(duals []float64) float64 {
	const ulp = 0x1p-52
	duals = p.signed(duals)
	sum, slack := 0.0, 0.0
	add := func(term float64) {
		sum += term
		slack += ulp * (math.Abs(term) + math.Abs(sum))
	}
	for k, row := range p.rows {
		add(row.least(duals[k]))
	}
	for c, column := range p.columns {
		reduced, doubt := p.costs[c], 0.0
		for _, entry := range p.column(c) {
			term := duals[entry.Row] * entry.Value
			reduced -= term
			doubt += ulp * (math.Abs(term) + math.Abs(reduced))
		}
		add(min(column.least(reduced-doubt), column.least(reduced+doubt)))
	}
	if math.IsNaN(sum - slack) {
		return math.Inf(-1)
	}
	return sum - slack
}

// signed returns the duals with 0 for each that pushes against a missing bound.
func (p *Problem) signed(duals []float64) []float64 {
	signed := make([]float64, len(p.rows))
	for k, row := range p.rows {
		if term := row.least(duals[k]); !math.IsInf(term, 0) && !math.IsNaN(term) {
			signed[k] = duals[k]
		}
	}
	return signed
}

// least returns the minimum of factor·x over the interval.
func (in interval) least(factor float64) float64 {
	switch {
	case factor == 0:
		return 0
	case factor > 0:
		return factor * in.lower
	default:
		return factor * in.upper
	}
}
