// Package model describes a load-balancing problem by numbers alone.
//
// Equal machines share one entry of Problem.Machines, and sizes are stored per
// entry. Machines are numbered from 0 through the entries in order, and an
// assignment holds the number of each job's machine.
package model

import (
	"math"

	"github.com/normlb/normlb/solver/norm"
)

// Problem is a set of jobs to assign to machines. The solver never changes it.
type Problem struct {
	Machines []Entry

	// Sizes holds a row for each job and a column for each entry of Machines,
	// row by row. Barred() marks where a job cannot run. It is nil where the loads
	// come from Limits.
	Sizes []float64

	// Norm is the objective. Nil means the makespan.
	Norm norm.Norm

	// Poisson makes each size the rate of an independent Poisson variable, and
	// the objective the expected norm.
	Poisson bool

	// LoadCost, unless nil, makes the objective the norm of the machines' costs instead of
	// their loads. It cannot be combined with Poisson.
	LoadCost *LoadCost

	// Current, unless nil, holds the machine that each job runs on today, or
	// New or Gone. The solver then makes no needless moves.
	Current []int32

	// MaxMoves, unless nil, limits how many jobs leave a Current machine on
	// which they could have stayed.
	MaxMoves *int

	// Capacity, unless nil, asks for the fewest or cheapest machines that meet a target.
	Capacity *Capacity

	// Limits, unless nil, are resources and rules that every plan keeps.
	Limits *Limits

	// Prices, unless nil, holds what keeping one machine of each entry costs. Nil
	// means 1 each. Only a Capacity for AnyEntry looks at them.
	Prices []float64
}

// LoadCost is a machine's cost as a convex function of its load. It has Power or Points.
type LoadCost struct {
	// Power, from 1, makes the cost the load to that power.
	Power float64
	// Points, by rising load, make it a convex line from (0, 0) that never falls, and goes
	// on with its last slope.
	Points []CostPoint
}

// CostPoint is the cost of a machine at one load.
type CostPoint struct {
	Load, Cost float64
}

// Entry is a number of equal machines.
type Entry struct {
	Count int
	// Load is what each of them carries before any job is assigned.
	Load float64
}

// Capacity asks how few machines of one entry keep the objective at or below
// Target. The entry's last machines go first, and their Load with them.
//
// With AnyEntry it asks for the cheapest set of machines instead. A machine that
// holds no job then goes, unless Limits.Keep or Limits.Survive need it, and leaving
// it counts against MaxMoves like any move.
type Capacity struct {
	// Entry is an index of Problem.Machines, or AnyEntry.
	Entry  int
	Target float64
}

// AnyEntry is the Capacity.Entry that lets any machine go.
const AnyEntry = -1

// Unplaced is the machine, in an assignment, of a job for which none was found.
const Unplaced int32 = -3

// Confined is the fallback of a job that may run in one domain only, and so needs none.
const Confined int32 = -4

// Values of Problem.Current that name no machine.
const (
	// New is a job that runs nowhere yet. Placing it is not a move.
	New int32 = -1
	// Gone is a job whose machine no longer exists. Placing it is a forced move.
	Gone int32 = -2
)

// Barred returns the size of a job on a machine where it cannot run: +Inf.
func Barred() float64 { return math.Inf(1) }

// JobCount returns the number of jobs.
func (p *Problem) JobCount() int {
	switch l := p.Limits; {
	case len(p.Machines) == 0:
		return 0
	case l != nil && l.Work != nil:
		return len(l.Work)
	case l != nil && l.Resources > 0 && p.Sizes == nil:
		return len(l.Requests) / l.Resources
	}
	return len(p.Sizes) / len(p.Machines)
}

// MachineCount returns the number of machines in all entries.
func (p *Problem) MachineCount() int {
	count := 0
	for _, entry := range p.Machines {
		count += entry.Count
	}
	return count
}
