// Package instance is the algorithms' view of a checked problem: machines one
// by one, the objective, and facts that several algorithms need.
package instance

import (
	"math"
	"slices"
	"sync"

	"github.com/normlb/normlb/solver/internal/problem/objective"
	"github.com/normlb/normlb/solver/model"
)

// Instance is a problem ready to be solved. Its fields are read-only. Its
// objective uses scratch space, so each goroutine works on its own Clone.
type Instance struct {
	Jobs, Machines, Entries int

	Sizes    []float64 // Jobs × Entries, row by row; +Inf where barred
	Entry    []int32   // each machine's entry
	First    []int32   // entry e has the machines First[e] to First[e+1]-1, at least one
	Base     []float64 // each machine's existing load
	Smallest []float64 // each job's smallest size

	// Unit divides every size and existing load, to within tol.Unit.
	// It is 0 where no useful divisor exists.
	Unit float64
	// Divisor is their greatest common divisor if they are all whole, or else 0.
	Divisor float64

	objective.Objective

	// Home is the machine on which each job may stay, or negative. It is nil
	// without a current assignment. At most MaxMoves jobs may leave theirs.
	Home     []int32
	MaxMoves int

	step      Step
	moveLimit *int
	bySize    func() sizeOrder
}

// New checks p and prepares it, in time linear in its size. It ignores
// p.Capacity. Machines that are all identical become one entry.
func New(p *model.Problem) (*Instance, error) {
	if err := CheckShape(p); err != nil {
		return nil, err
	}
	in := &Instance{
		Jobs: p.JobCount(), Machines: p.MachineCount(), Entries: len(p.Machines),
		Sizes: p.Sizes, First: []int32{0}, moveLimit: p.MaxMoves,
	}
	for e, entry := range p.Machines {
		for range entry.Count {
			in.Entry = append(in.Entry, int32(e))
			in.Base = append(in.Base, entry.Load)
		}
		in.First = append(in.First, int32(len(in.Entry)))
	}
	if err := in.checkSizes(); err != nil {
		return nil, err
	}
	if in.Entries > 1 && in.entriesAreEqual() {
		in.Entries, in.Sizes = 1, in.Smallest
		in.First = []int32{0, int32(in.Machines)}
		clear(in.Entry)
	}
	in.bySize = sync.OnceValue(func() sizeOrder { return sortSizes(in.Smallest) })
	in.setUnit()
	in.setHomes(slices.Clone(p.Current))
	if err := in.setObjective(p); err != nil {
		return nil, err
	}
	return in, in.checkRange()
}

func (in *Instance) entriesAreEqual() bool {
	if slices.Min(in.Base) != slices.Max(in.Base) {
		return false
	}
	for j, smallest := range in.Smallest {
		for _, size := range in.Row(j) {
			if size != smallest {
				return false
			}
		}
	}
	return true
}

// setHomes takes over current, and applies the move limit if it can bind.
func (in *Instance) setHomes(current []int32) {
	in.Home, in.MaxMoves = current, math.MaxInt
	movable := 0
	for j, i := range in.Home {
		switch {
		case i < 0:
		case math.IsInf(in.Size(j, int(i)), 1):
			in.Home[j] = model.Gone
		default:
			movable++
		}
	}
	if in.moveLimit != nil && *in.moveLimit < movable {
		in.MaxMoves = *in.moveLimit
	}
}

// Problem returns a problem of which this is the instance. The caller must not change it.
func (in *Instance) Problem() *model.Problem {
	p := in.Objective.Problem()
	p.Sizes, p.Current, p.MaxMoves = in.Sizes, in.Home, in.moveLimit
	for e := range in.Entries {
		p.Machines = append(p.Machines, model.Entry{Count: in.Count(e), Load: in.Base[in.First[e]]})
	}
	return p
}

// Identical reports whether all machines have equal sizes and existing loads.
// Sizes then has one number for each job.
func (in *Instance) Identical() bool { return in.Entries == 1 }

// Limited reports whether MaxMoves rules out any assignment.
func (in *Instance) Limited() bool { return in.MaxMoves != math.MaxInt }

// Row returns the sizes of job j on each entry.
func (in *Instance) Row(j int) []float64 { return in.Sizes[j*in.Entries : (j+1)*in.Entries] }

// Size returns the size of job j on machine i.
func (in *Instance) Size(j, i int) float64 { return in.Sizes[j*in.Entries+int(in.Entry[i])] }

// Count returns the number of machines of entry e.
func (in *Instance) Count(e int) int { return int(in.First[e+1] - in.First[e]) }

// Loads fills dst, which may be nil, with the loads under an assignment.
func (in *Instance) Loads(dst []float64, assignment []int32) []float64 {
	dst = append(dst[:0], in.Base...)
	for j, i := range assignment {
		dst[i] += in.Size(j, int(i))
	}
	return dst
}

// Moves counts the jobs that an assignment moves by choice and by need.
func (in *Instance) Moves(assignment []int32) (chosen, forced int) {
	for j, home := range in.Home {
		if home == model.Gone {
			forced++
		} else if home >= 0 && home != assignment[j] {
			chosen++
		}
	}
	return chosen, forced
}
