package lp

import (
	"math"
	"runtime"
	"slices"
	"sync/atomic"

	"github.com/lanl/clp"
)

// Status tells how a solve ended.
type Status int

// The statuses. Optimal and Infeasible are CLP's word, within its tolerances.
const (
	// Failed covers unbounded programs, numerical trouble and cycling.
	Failed Status = iota
	Optimal
	Infeasible
	// Stopped means that spend said so.
	Stopped
)

// The values of ClpModel::status. The binding names only the first three.
const (
	clpOptimal = iota
	clpInfeasible
	_ // unbounded
	clpOutOfIterations
)

// Solution is the outcome of a solve. An Optimal one has values, and so has a
// Stopped one of a Model.
type Solution struct {
	Status    Status
	Objective float64
	// Values is a vertex, by column.
	Values []float64
	// Duals are the rows' multipliers: a column's reduced cost is its cost less
	// the sum of dual times coefficient. A binding upper bound has a negative one.
	Duals []float64
	// Iterations is counted only by a Model.
	Iterations int
}

const (
	// sliceWork is the work between two chances to stop. Each slice starts with a
	// new factorization and new pricing weights, so short ones waste iterations.
	sliceWork     = 30_000_000
	minIterations = 100
	// startWork is what CLP spends on a model of any size.
	startWork = 100_000
)

// Solve runs the simplex method. It tells spend of its work, in units of about
// a nanosecond that depend on p alone, and stops when spend returns false.
func (p *Problem) Solve(spend func(work int) bool) Solution {
	rows, columns, entries := len(p.rows), len(p.columns), len(p.entries)
	if rows == 0 || columns == 0 {
		return p.padded().solveUnpadded(spend, rows, columns)
	}
	if !p.tame() {
		return Solution{Status: Failed}
	}
	if !spend(startWork + 600*columns + 30*entries) {
		return Solution{Status: Stopped}
	}
	defer collect(4096*64 + 512*(rows+columns) + 64*entries)
	simplex := p.load()
	defer runtime.KeepAlive(simplex) // its methods do not hold off its finalizer

	restartWork := 150*(rows+columns) + 20*entries
	iterationWork := 2000 + 8*rows + 2*entries
	// The binding hides the count of iterations, so slices double, and the last
	// is taken to be half used.
	longest := max(minIterations, sliceWork/iterationWork)
	slice := min(longest, max(minIterations, 2*rows))
	for left := 10_000 + 50*(rows+columns); left > 0; left -= slice {
		simplex.SetMaxIterations(slice)
		status := p.iterate(simplex)
		if status != clpOutOfIterations {
			spend(restartWork + min(slice, 4*rows)/2*iterationWork)
			return solution(simplex, status)
		}
		if !spend(restartWork + slice*iterationWork) {
			return Solution{Status: Stopped}
		}
		slice = min(longest, 2*slice)
	}
	return Solution{Status: Failed}
}

// MaxCost is the largest cost that a program may have: with more, its solve fails.
// CLP aborts the process on one of 1e25.
const MaxCost = 1e20

// tame reports whether CLP can take the costs.
func (p *Problem) tame() bool {
	return !slices.ContainsFunc(p.costs, func(cost float64) bool { return !(math.Abs(cost) <= MaxCost) })
}

func (p *Problem) iterate(simplex *clp.Simplex) clp.SimplexStatus {
	if p.Primal {
		return simplex.Primal(clp.NoValuesPass, clp.NoStartFinishOptions)
	}
	return simplex.Dual(clp.NoValuesPass, clp.NoStartFinishOptions)
}

// padded returns p with one more row and column, which change nothing. CLP
// takes another path for an empty matrix.
func (p *Problem) padded() *Problem {
	q := &Problem{}
	q.rows = append(q.rows, p.rows...)
	for c, column := range p.columns {
		q.AddColumn(p.costs[c], column.lower, column.upper)
	}
	q.AddColumn(0, 0, 1, Entry{Row: q.AddRow(0, 1), Value: 1})
	return q
}

func (p *Problem) solveUnpadded(spend func(int) bool, rows, columns int) Solution {
	s := p.Solve(spend)
	if s.Status == Optimal {
		s.Values, s.Duals = s.Values[:columns], s.Duals[:rows]
	}
	return s
}

func (p *Problem) load() *clp.Simplex {
	matrix := clp.NewPackedMatrix()
	matrix.Reserve(len(p.columns), len(p.entries)+1, false) // or each column copies the matrix
	var nonzeros []clp.Nonzero
	for c := range p.columns {
		nonzeros = nonzeros[:0]
		for _, entry := range p.column(c) {
			nonzeros = append(nonzeros, clp.Nonzero{Index: entry.Row, Value: entry.Value})
		}
		matrix.AppendColumn(nonzeros)
	}
	matrix.SetDimensions(len(p.rows), len(p.columns))
	simplex := clp.NewSimplex()
	simplex.LoadProblem(matrix, clpBounds(p.columns), p.costs, clpBounds(p.rows), nil)
	// Callers scale. CLP's own scaling calls optimal what is so only when scaled.
	simplex.SetScaling(clp.NoScaling)
	return simplex
}

func clpBounds(intervals []interval) []clp.Bounds {
	bounds := make([]clp.Bounds, len(intervals))
	for k, in := range intervals {
		bounds[k] = clp.Bounds{Lower: max(in.lower, -math.MaxFloat64), Upper: min(in.upper, math.MaxFloat64)}
	}
	return bounds
}

func solution(simplex *clp.Simplex, status clp.SimplexStatus) Solution {
	if status != clpOptimal {
		return Solution{Status: statusOf(int(status))}
	}
	return Solution{
		Status: Optimal, Objective: simplex.ObjectiveValue(),
		Values: simplex.PrimalColumnSolution(), Duals: simplex.DualRowSolution(),
	}
}

func statusOf(clpStatus int) Status {
	switch clpStatus {
	case clpOptimal:
		return Optimal
	case clpInfeasible:
		return Infeasible
	default:
		return Failed
	}
}

// abandoned estimates the bytes of CLP's models that await their finalizers.
var abandoned atomic.Int64

// collect notes an abandoned model. Only finalizers free it, and the collector
// cannot see its size, so it has to be told when enough has piled up.
func collect(bytes int) {
	const limit = 24 << 20
	if abandoned.Add(int64(bytes)) > limit {
		abandoned.Store(0)
		runtime.GC()
	}
}
