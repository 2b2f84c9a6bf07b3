package place

import (
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/evidence/bound"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/problem/fleet"
	"github.com/normlb/normlb/solver/internal/problem/tol"
	"github.com/normlb/normlb/solver/model"
)

// Enumerable reports whether trying all plans could ever end.
func Enumerable(f *fleet.Fleet) bool {
	const maxBits, maxJobs = 64, 4096
	free, movable := 0, 0
	for j, home := range f.Home {
		if !f.Pinned[j] {
			if movable++; home < 0 {
				free++
			}
		}
	}
	perJob := math.Log2(float64(min(f.Machines, f.Entries*f.Jobs) + 1))
	bits := min(float64(movable)*perJob, float64(free)*perJob+float64(f.MaxMoves)*math.Log2(float64(1+f.Jobs*f.Machines)))
	return bits <= maxBits && f.Jobs <= maxJobs
}

// Exhaust tries every plan that might beat the best, also those that leave jobs out. It
// reports whether it ended before the book stopped it, and has then proven the best optimal.
func Exhaust(book *ledger.Book) bool {
	f := book.Fleet
	x := &exhaustion{
		book: book, f: f, plan: slices.Repeat([]int32{model.Unplaced}, f.Jobs), tally: f.NewTally(), least: math.Inf(1),
		held: make([]int64, f.Machines*f.Dims), count: make([]int, f.Machines), isHome: make([]bool, f.Machines),
	}
	for j, home := range f.Home {
		if home >= 0 && (f.Limited() || f.Pinned[j]) {
			x.isHome[home] = true
		}
		if f.Pinned[j] {
			x.order = append(x.order, int32(j))
		}
	}
	x.order = append(x.order, f.LargestFirst()...)
	if !x.visit(0, 0) {
		return false
	}
	if book.Score().Unplaced > 0 {
		book.RuleOut()
	} else {
		book.Raise(min(x.least, book.Score().Value))
	}
	return true
}

type exhaustion struct {
	book   *ledger.Book
	f      *fleet.Fleet
	order  []int32
	plan   []int32
	held   []int64
	count  []int
	isHome []bool // whether a machine differs from its entry's others by being a home
	tally  *fleet.Tally
	least  float64 // the lowest bound of the complete plans that were cut off
}

// visit reports whether it has covered all completions of the first depth jobs.
func (x *exhaustion) visit(depth, unplaced int) bool {
	f := x.f
	if unplaced > x.book.Score().Unplaced {
		return true
	}
	floor := x.floor(unplaced)
	if x.book.Meter.Spend(0); x.book.Interrupted() {
		return false
	}
	cut := floor.Compare(x.book.Score()) >= 0
	if !cut && depth == len(x.order) {
		x.book.Offer(x.plan)
	}
	if cut || depth == len(x.order) {
		x.least = min(x.least, floor.Value)
		return true
	}
	j := int(x.order[depth])
	var buffer fleet.Vector
	for i, e := range f.Entry {
		i := int32(i)
		if (f.Moved(j, i) && x.tally.Unaffordable(j) != nil) || !f.May(j, i) || x.twin(i) {
			continue
		}
		demand, held := f.Demand(j, e, &buffer), f.Row(x.held, i)
		if !fleet.Within(held, demand, f.Row(f.Room, e)) || x.tally.Blocker(j, model.Unplaced, i, -1) >= 0 {
			continue
		}
		x.plan[j], x.count[i] = i, x.count[i]+1
		fleet.Add(held, demand, 1)
		x.tally.Add(j, i)
		covered := x.visit(depth+1, unplaced)
		x.plan[j], x.count[i] = model.Unplaced, x.count[i]-1
		fleet.Add(held, demand, -1)
		x.tally.Remove(j, i)
		if !covered {
			return false
		}
	}
	return x.visit(depth+1, unplaced+1)
}

// twin reports whether machine i and the one before it are both empty, and alike.
func (x *exhaustion) twin(i int32) bool {
	return i > 0 && x.f.Entry[i-1] == x.f.Entry[i] && x.count[i]+x.count[i-1] == 0 && !x.isHome[i] && !x.isHome[i-1]
}

// floor returns a score that no completion of the plan beats. Loads and costs only rise.
func (x *exhaustion) floor(unplaced int) fleet.Score {
	f := x.f
	loads := f.Loads(x.plan)
	x.book.Spend(200 + 8*f.Jobs + 10*f.Machines*f.Dims + f.Objective.FloorWork(loads))
	s := fleet.Score{Unplaced: unplaced, Objective: f.Objective.Floor(loads), Value: math.Inf(1)}
	if f.Objective.Poisson {
		s.Objective = bound.Safe(s.Objective)
	}
	switch {
	case unplaced > 0:
	case !f.Cheapest:
		s.Value = s.Objective
	case f.Meets(s.Objective * (1 - tol.Noise)):
		s.Value = 0
		for i, count := range x.count {
			s.Value += float64(min(1, count)) * f.Price[f.Entry[i]]
		}
	}
	return s
}
