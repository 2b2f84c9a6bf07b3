// Package fleet is the algorithms' view of a checked problem with limits: jobs that
// request resources, rules on where they run, and machines with prices.
//
// A plan holds each job's machine, or model.Unplaced, and then any fallbacks. What a machine holds is a vector
// of whole numbers with one dimension for each resource and, where jobs have sizes, a
// last one for those. Throughout, i is a machine, e an entry, j a job and r a dimension.
package fleet

import (
	"slices"

	"github.com/normlb/normlb/solver/internal/problem/instance"
	"github.com/normlb/normlb/solver/internal/problem/objective"
	"github.com/normlb/normlb/solver/model"
)

// MaxDims is the most dimensions: the resources and the size.
const MaxDims = model.MaxResources + 1

// Vector has room for the dimensions of any fleet.
type Vector [MaxDims]int64

// Fleet is a problem ready to be solved. Its fields are read-only. Its objective uses
// scratch space, so each goroutine works on its own Clone.
type Fleet struct {
	// Of the Jobs, the first Given are the problem's, and the others are placeholders.
	Jobs, Given       int
	Machines, Entries int
	Resources, Dims   int

	Entry []int32   // each machine's entry
	First []int32   // entry e has the machines First[e] to First[e+1]-1, perhaps none
	Price []float64 // by entry

	// Room, Idle and Rate have a row for each entry and a column for each dimension.
	// A machine holds at most Room, and its load is the largest Idle + Rate·held. The
	// rate of a dimension that makes no load is 0.
	Room       []int64
	Idle, Rate []float64
	// Loaded lists the dimensions that make a load.
	Loaded []int
	// Grain holds, for each dimension, a divisor of all jobs' demands.
	Grain []int64

	// Home is the machine on which each job may stay, or negative. MoveRows are the limits
	// on leaving it that can bind, and imply that at most MaxMoves jobs do.
	Home     []int32
	MoveRows []MoveRow
	MaxMoves int
	Pinned   []bool
	// Fixed is what the pinned jobs take, by machine and dimension, and Anchored
	// marks the machines that have some.
	Fixed    []int64
	Anchored []bool

	Rules []Rule

	// Cheapest asks for the cheapest machines whose objective meets Target.
	Cheapest bool
	Target   float64
	Keeps    []Keep
	// Receivers means that the target holds only on machines with a Guest. Today is then what
	// the jobs that may stay take, by machine and dimension.
	Receivers bool
	Today     []int64
	Survive   *Survive

	Objective objective.Objective
	step      instance.Step

	// source is the given problem with its placeholders.
	given, source *model.Problem
	limits        *model.Limits
	demands       []int64 // Jobs × Dims; the size is the least on any entry
	sizing        sizing
	classes       []class
	// spendingRows are MoveRows, and last the row of all moves.
	spendingRows        []MoveRow
	tightestMoveRow     int
	rulesOf, spendingOf index
	alike               *alike
}

// Concerns reports whether p needs a Fleet, because an instance cannot express it.
func Concerns(p *model.Problem) bool {
	return p != nil && (p.Limits != nil || asksCheapest(p))
}

func asksCheapest(p *model.Problem) bool {
	return p.Capacity != nil && p.Capacity.Entry == model.AnyEntry
}

// New checks p and prepares it, in time linear in its size. Of p.Capacity it heeds
// only a question about model.AnyEntry.
func New(p *model.Problem) (*Fleet, error) {
	if err := checkInput(p); err != nil {
		return nil, err
	}
	counts := make([]int, len(p.Machines))
	for e, entry := range p.Machines {
		counts[e] = entry.Count
	}
	f := &Fleet{given: p}
	f.source, f.Keeps = withPlaceholders(withFreePins(p))
	if err := f.build(counts, f.source.Current); err != nil {
		return nil, err
	}
	if err := f.checkRange(); err != nil {
		return nil, err
	}
	return f, f.setSurvive()
}

// Without returns the fleet after a cut of the one that New gave. It fails with
// instance.ErrNowhere if no machine is left.
func (f *Fleet) Without(c instance.Cut) (*Fleet, error) {
	switch int(c.To - c.From) {
	case 0:
		return f.Clone(), nil
	case f.Machines:
		return nil, instance.ErrNowhere
	}
	counts := make([]int, f.Entries)
	for e := range counts {
		counts[e] = f.Count(e)
	}
	counts[f.Entry[c.From]] -= int(c.To - c.From)
	cut := &Fleet{given: f.given, source: f.source}
	return cut, cut.build(counts, instance.Renumber(f.source.Current, c.Narrow))
}

// Problem returns a problem of which this is the fleet, with placeholders as jobs. The caller must not change it.
func (f *Fleet) Problem() *model.Problem {
	p := *f.source
	if p.Machines = slices.Clone(p.Machines); p.Current != nil {
		p.Current = f.Home
	}
	for e := range p.Machines {
		p.Machines[e].Count = f.Count(e)
	}
	return &p
}

// Clone returns a fleet for another goroutine.
func (f *Fleet) Clone() *Fleet {
	clone := *f
	clone.Objective = f.Objective.Clone()
	return &clone
}

func (f *Fleet) build(counts []int, current []int32) error {
	p := f.source
	f.limits, f.Jobs, f.Given = p.Limits, p.JobCount(), f.given.JobCount()
	f.Entries, f.First, f.Price = len(counts), []int32{0}, p.Prices
	if f.limits == nil {
		f.limits = &model.Limits{}
	}
	if f.Price == nil {
		f.Price = slices.Repeat([]float64{1}, f.Entries)
	}
	for e, count := range counts {
		for range count {
			f.Entry = append(f.Entry, int32(e))
		}
		f.First = append(f.First, int32(len(f.Entry)))
	}
	f.Machines = len(f.Entry)
	if asksCheapest(p) {
		f.Cheapest, f.Target = true, p.Capacity.Target
	}
	f.setClasses()
	f.setDimensions()
	f.setRules()
	f.setHomes(current)
	f.setMoveRows()
	f.alike = newAlike(f)
	var err error
	if f.Objective, err = objective.Of(p, f.Machines); err != nil {
		return err
	}
	_, largest := f.Objective.Form.Makespan()
	if f.Receivers = f.Cheapest && f.limits.Receivers && (largest || f.Makespan()); f.Receivers {
		f.Today = f.Held(f.Home)
	}
	if f.Sized() && !slices.ContainsFunc(f.limits.Speeds, func(speed float64) bool { return speed != 1 }) {
		loads := make([]float64, f.Entries)
		for e := range loads {
			loads[e] = p.Machines[e].Load
		}
		f.step = instance.StepOf(f.Objective, loads, p.Sizes, f.limits.Work)
	}
	return nil
}

func (f *Fleet) setHomes(current []int32) {
	if f.Home = slices.Clone(current); current == nil {
		f.Home = slices.Repeat([]int32{model.New}, f.Jobs)
	}
	if f.Pinned = f.limits.Pinned; f.Pinned == nil {
		f.Pinned = make([]bool, f.Jobs)
	}
	f.Fixed, f.Anchored = make([]int64, f.Machines*f.Dims), make([]bool, f.Machines)
	var buffer Vector
	for j, i := range f.Home {
		switch {
		case i < 0:
		case !f.Allows(j, f.Entry[i]):
			f.Home[j] = model.Gone
		case f.Pinned[j]:
			f.Anchored[i] = true
			Add(f.Row(f.Fixed, i), f.Demand(j, f.Entry[i], &buffer), 1)
		}
	}
}

// Count returns the number of machines of entry e.
func (f *Fleet) Count(e int) int { return int(f.First[e+1] - f.First[e]) }

// Row returns row k of a table that has a column for each dimension.
func (f *Fleet) Row(table []int64, k int32) []int64 {
	return table[int(k)*f.Dims : (int(k)+1)*f.Dims]
}

// Add adds a multiple of demand to held.
func Add(held, demand []int64, times int64) {
	for r, amount := range demand {
		held[r] += times * amount
	}
}

// Within reports whether held, with demand added, stays within limit.
func Within(held, demand, limit []int64) bool {
	for r, amount := range demand {
		if held[r]+amount > limit[r] {
			return false
		}
	}
	return true
}
