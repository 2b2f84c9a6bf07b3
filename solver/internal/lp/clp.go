package lp

// #cgo pkg-config: clp
// #include <Clp_C_Interface.h>
import "C"

import (
	"math"
	"unsafe"
)

// native is a model in CLP's memory, reached through CLP's own C interface. The
// Go binding cannot add columns, change bounds or keep a basis.
type native struct {
	model         unsafe.Pointer
	rows, columns int
}

// The values of ClpSimplex::Status.
const (
	clpBasic   = 1
	clpAtUpper = 2
	clpAtLower = 3
)

func newNative() *native {
	n := &native{model: C.Clp_newModel()}
	C.Clp_setLogLevel(n.model, 0)
	// Callers scale. CLP's own scaling calls optimal what is so only when scaled.
	C.Clp_scaling(n.model, 0)
	C.Clp_loadProblem(n.model, 0, 0, first([]C.CoinBigIndex{0}), nil, nil, nil, nil, nil, nil, nil)
	return n
}

func (n *native) free() { C.Clp_deleteModel(n.model) }

// sparse is a list of rows or of columns, packed as CLP takes it.
type sparse struct {
	starts  []C.CoinBigIndex
	indices []C.int
	values  []C.double
}

func (s *sparse) next() { s.starts = append(s.starts, C.CoinBigIndex(len(s.indices))) }

func (s *sparse) add(index int, value float64) {
	s.indices, s.values = append(s.indices, C.int(index)), append(s.values, C.double(value))
}

func first[T any](s []T) *T {
	if len(s) == 0 {
		return new(T)
	}
	return &s[0]
}

// addRows and addColumns leave the bounds and costs to setBounds.
func (n *native) addRows(s *sparse) {
	count := len(s.starts)
	s.next()
	C.Clp_addRows(n.model, C.int(count), nil, nil, first(s.starts), first(s.indices), first(s.values))
	n.rows += count
}

func (n *native) addColumns(s *sparse) {
	count := len(s.starts)
	s.next()
	C.Clp_addColumns(n.model, C.int(count), nil, nil, nil, first(s.starts), first(s.indices), first(s.values))
	n.columns += count
}

func view(array *C.double, length int) []float64 {
	return unsafe.Slice((*float64)(unsafe.Pointer(array)), length)
}

// setBounds writes into CLP's own arrays, which it reads anew at every solve.
func (n *native) setBounds(rows, columns []interval, costs []float64) {
	write := func(from []interval, lower, upper []float64) {
		for k, in := range from {
			lower[k], upper[k] = max(in.lower, -math.MaxFloat64), min(in.upper, math.MaxFloat64)
		}
	}
	write(rows, view(C.Clp_rowLower(n.model), n.rows), view(C.Clp_rowUpper(n.model), n.rows))
	write(columns, view(C.Clp_columnLower(n.model), n.columns), view(C.Clp_columnUpper(n.model), n.columns))
	copy(view(C.Clp_objective(n.model), n.columns), costs)
}

// statuses returns CLP's own array: the columns, then the rows.
func (n *native) statuses() []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(C.Clp_statusArray(n.model))), n.columns+n.rows)
}

func (n *native) iterate(method Method, limit int) (status, iterations int) {
	C.Clp_setMaximumIterations(n.model, C.int(limit))
	if method == Primal {
		C.Clp_primal(n.model, 0)
	} else {
		C.Clp_dual(n.model, 0)
	}
	return int(C.Clp_status(n.model)), int(C.Clp_numberIterations(n.model))
}

func (n *native) setTolerance(tolerance float64) {
	C.Clp_setPrimalTolerance(n.model, C.double(tolerance))
	C.Clp_setDualTolerance(n.model, C.double(tolerance))
}

func (n *native) objective() float64 { return float64(C.Clp_objectiveValue(n.model)) }
func (n *native) values() []float64  { return view(C.Clp_primalColumnSolution(n.model), n.columns) }
func (n *native) duals() []float64   { return view(C.Clp_dualRowSolution(n.model), n.rows) }
