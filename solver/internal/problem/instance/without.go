package instance

import (
	"fmt"
	"math"
	"slices"

	"github.com/normlb/normlb/solver/model"
)

// Cut is a range of machines, all of one entry, that an instance goes without.
// The machines after it move down.
type Cut struct{ From, To int32 }

// Narrow returns the number that machine i has after the cut, or model.Gone.
func (c Cut) Narrow(i int32) int32 {
	switch {
	case i < c.From:
		return i
	case i < c.To:
		return model.Gone
	}
	return i - (c.To - c.From)
}

// Widen returns the number that machine i had before the cut.
func (c Cut) Widen(i int32) int32 {
	if i < c.From {
		return i
	}
	return i + (c.To - c.From)
}

// Renumber returns an assignment with each machine's number mapped.
func Renumber(assignment []int32, number func(int32) int32) []int32 {
	mapped := slices.Clone(assignment)
	for j, i := range mapped {
		mapped[j] = number(i)
	}
	return mapped
}

// Without returns the instance after a cut. It fails with ErrNowhere if no
// machine is left for some job, or at all.
func (in *Instance) Without(c Cut) (*Instance, error) {
	if c.From == c.To {
		return in.Clone(), nil
	}
	if int(c.To-c.From) == in.Machines {
		return nil, fmt.Errorf("with no machines, jobs %w", ErrNowhere)
	}
	e, homes := int(in.Entry[c.From]), Renumber(in.Home, c.Narrow)
	if int(c.To-c.From) == in.Count(e) {
		return in.withoutEntry(e, homes)
	}
	out := in.Clone()
	out.Entry = slices.Concat(in.Entry[:c.From], in.Entry[c.To:])
	out.Base = slices.Concat(in.Base[:c.From], in.Base[c.To:])
	out.Machines, out.First = len(out.Entry), slices.Clone(in.First)
	for later := e + 1; later <= in.Entries; later++ {
		out.First[later] -= c.To - c.From
	}
	out.setHomes(homes)
	return out, out.setObjective(in.Objective.Problem())
}

// Apart returns the instance with each machine as an entry of its own.
func (in *Instance) Apart() *Instance {
	out := in.Clone()
	out.Entries, out.Sizes = in.Machines, make([]float64, 0, in.Jobs*in.Machines)
	out.First = make([]int32, in.Machines+1)
	for i := range out.First {
		out.First[i] = int32(i)
	}
	out.Entry = out.First[:in.Machines]
	for j := range in.Jobs {
		for i := range in.Machines {
			out.Sizes = append(out.Sizes, in.Size(j, i))
		}
	}
	return out
}

func (in *Instance) withoutEntry(gone int, homes []int32) (*Instance, error) {
	p := in.Problem()
	p.Machines, p.Sizes, p.Current = slices.Delete(p.Machines, gone, gone+1), make([]float64, 0, len(in.Sizes)-in.Jobs), homes
	for j := range in.Jobs {
		p.Sizes = append(append(p.Sizes, in.Row(j)[:gone]...), in.Row(j)[gone+1:]...)
	}
	return New(p)
}

// Within returns the instance in which a job is barred wherever it alone would take the
// load above limit, and nothing has a home. It returns nil if that leaves a job no machine.
func (in *Instance) Within(limit float64) *Instance {
	out := in.Clone()
	out.Sizes, out.Home, out.MaxMoves = slices.Clone(in.Sizes), nil, math.MaxInt
	for j := range in.Jobs {
		row, fits := out.Row(j), false
		for e, size := range row {
			if in.Base[in.First[e]]+size > limit {
				row[e] = math.Inf(1)
			} else {
				fits = true
			}
		}
		if !fits {
			return nil
		}
	}
	return out
}

// Confined returns the instance with only the jobs that can run on less than half of the machines,
// or nil if there are none. No assignment of all jobs has lower loads than their best.
func (in *Instance) Confined() *Instance {
	p := in.Problem()
	p.Sizes, p.Current, p.MaxMoves = nil, nil, nil
	for j := range in.Jobs {
		machines := 0
		for e, size := range in.Row(j) {
			if !math.IsInf(size, 1) {
				machines += in.Count(e)
			}
		}
		if 2*machines < in.Machines {
			p.Sizes = append(p.Sizes, in.Row(j)...)
		}
	}
	confined, err := New(p) // which fails only on sizes too small to add up
	if err != nil || confined.Jobs == 0 {
		return nil
	}
	return confined
}
