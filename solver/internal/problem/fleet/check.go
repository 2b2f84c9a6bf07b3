package fleet

import (
	"fmt"
	"slices"

	"github.com/normlb/normlb/solver/model"
)

// Occupancy is what placed jobs take: of each machine's room, and of the limits that span machines.
type Occupancy struct {
	*Tally
	// Held is by machine and dimension.
	Held []int64
}

// NewOccupancy starts with no job placed.
func (f *Fleet) NewOccupancy() *Occupancy {
	return &Occupancy{Tally: f.NewTally(), Held: make([]int64, f.Machines*f.Dims)}
}

// Add counts job j on machine i, unless that is model.Unplaced.
func (o *Occupancy) Add(j int, i int32) {
	var buffer Vector
	if f := o.fleet; i >= 0 {
		o.Tally.Add(j, i)
		Add(f.Row(o.Held, i), f.Demand(j, f.Entry[i], &buffer), 1)
	}
}

// Remove undoes Add.
func (o *Occupancy) Remove(j int, i int32) {
	var buffer Vector
	if f := o.fleet; i >= 0 {
		o.Tally.Remove(j, i)
		Add(f.Row(o.Held, i), f.Demand(j, f.Entry[i], &buffer), -1)
	}
}

// Lacks returns a resource of which machine i has too little left for job j, or -1.
func (o *Occupancy) Lacks(j int, i int32) int {
	f := o.fleet
	held, room := f.Row(o.Held, i), f.Row(f.Room, f.Entry[i])
	for r, amount := range f.Least(j)[:f.Resources] {
		if amount > 0 && held[r]+amount > room[r] {
			return r
		}
	}
	return -1
}

// Takes reports whether job j may be added on machine i, within every limit.
func (o *Occupancy) Takes(j int, i int32) bool {
	return o.fleet.May(j, i) && o.Lacks(j, i) < 0 && o.Blocker(j, model.Unplaced, i, -1) < 0 && (!o.fleet.Moved(j, i) || o.Unaffordable(j) == nil)
}

// Place adds job j on machine i, or says which limit of that machine or domain it would break.
func (o *Occupancy) Place(j int, i int32) error {
	f := o.fleet
	switch {
	case i < 0 || int(i) >= f.Machines:
		return fmt.Errorf("job %d is on machine %d, which does not exist", j, i)
	case f.Pinned[j] && i != f.Home[j]:
		return fmt.Errorf("job %d is pinned, but is on machine %d", j, i)
	case !f.May(j, i):
		return fmt.Errorf("job %d is on machine %d, where it cannot run", j, i)
	}
	if r := o.Lacks(j, i); r >= 0 {
		return fmt.Errorf("machine %d has too little of resource %d for job %d and those before it", i, r, j)
	}
	if rule := o.Blocker(j, model.Unplaced, i, -1); rule >= 0 {
		return fmt.Errorf("job %d on machine %d is one too many for spread rule %d", j, i, f.Rules[rule].Spread)
	}
	o.Add(j, i)
	return nil
}

// Check returns an error unless the jobs that a plan places, and its fallbacks, keep every limit.
// It is the one judge of plans, and works in whole numbers.
func (f *Fleet) Check(plan []int32) error {
	if len(plan) != f.Jobs && (f.Survive == nil || len(plan) != f.Jobs+f.Given) {
		return fmt.Errorf("the assignment has %d jobs, but the problem has %d", len(plan), f.Jobs)
	}
	if slices.Contains(plan[f.Given:f.Jobs], model.Unplaced) {
		return errKeptTooFew
	}
	o := f.NewOccupancy()
	for j, i := range plan[:f.Jobs] {
		if i == model.Unplaced {
			continue
		}
		if err := o.Place(j, i); err != nil {
			return err
		}
	}
	if row := o.Overspent(); row != nil {
		return row.violation(f, plan)
	}
	if len(plan) > f.Jobs {
		return f.checkFallbacks(plan)
	}
	return nil
}
