package place

import (
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/problem/fleet"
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
	if f.Survive != nil {
		bits += float64(f.Given) * perJob / 2 // the losses are searched one by one
	}
	return bits <= maxBits && f.Jobs <= maxJobs
}

// Exhaust tries every plan that might beat the best, also those that leave jobs out. It
// reports whether it ended before the book stopped it, and has then proven the best optimal.
// Plans that differ only in the names of equal machines are tried once, so it may miss the
// one with the fewest moves.
func Exhaust(book *ledger.Book) bool {
	f := book.Fleet
	x := &exhaustion{
		book: book, f: f, plan: slices.Repeat([]int32{model.Unplaced}, f.Jobs), taken: f.NewOccupancy(), least: math.Inf(1),
		count: make([]int, f.Machines), isHome: make([]bool, f.Machines),
	}
	for j, home := range f.Home {
		if home >= 0 && (f.Limited() || f.Receivers || f.Pinned[j]) {
			x.isHome[home] = true
		}
		if f.Pinned[j] {
			x.order = append(x.order, int32(j))
		}
	}
	x.order = append(x.order, f.LargestFirst()...)
	if !x.visit(0, fleet.Score{}) {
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
	taken  *fleet.Occupancy
	count  []int
	isHome []bool  // whether a machine differs from its entry's others by being a home
	least  float64 // the lowest bound of the complete plans that were cut off
}

// visit reports whether it has covered all completions of the first depth jobs, of which left
// counts those that are left out.
func (x *exhaustion) visit(depth int, left fleet.Score) bool {
	f := x.f
	if best := x.book.Score(); left.Evicted > best.Evicted || (left.Evicted == best.Evicted && left.Unplaced > best.Unplaced) {
		return true
	}
	if depth == len(x.order) && f.Survive != nil && left.Unplaced == 0 {
		return x.visitSpares(slices.Clone(x.plan), 0)
	}
	floor, cut := x.floor(x.plan, left)
	if x.book.Interrupted() {
		return false
	}
	if !cut && depth == len(x.order) {
		x.book.Offer(x.plan)
	}
	if cut || depth == len(x.order) {
		x.least = min(x.least, floor.Value)
		return true
	}
	j := int(x.order[depth])
	for i := range int32(f.Machines) {
		if x.twin(i) || !x.taken.Takes(j, i) {
			continue
		}
		x.plan[j], x.count[i] = i, x.count[i]+1
		x.taken.Add(j, i)
		covered := x.visit(depth+1, left)
		x.plan[j], x.count[i] = model.Unplaced, x.count[i]-1
		x.taken.Remove(j, i)
		if !covered {
			return false
		}
	}
	if left.Unplaced++; f.Home[j] >= 0 {
		left.Evicted++
	}
	return f.Placeholder(j) || x.visit(depth+1, left)
}

// twin reports whether machine i and the one before it are both empty, and alike.
func (x *exhaustion) twin(i int32) bool {
	return i > 0 && x.f.Entry[i-1] == x.f.Entry[i] && x.count[i]+x.count[i-1] == 0 && !x.isHome[i] && !x.isHome[i-1]
}

// floor returns a score that no completion of a plan beats, since loads and costs only rise, and
// whether the best plan is as good.
func (x *exhaustion) floor(plan []int32, left fleet.Score) (floor fleet.Score, cut bool) {
	f := x.f
	left.MoveCost = x.taken.Cost()
	floor, work := f.Floor(plan, left)
	x.book.Spend(work)
	return floor, floor.Compare(x.book.Score()) >= 0
}

// visitSpares covers all ways to keep further empty machines, from the given one on. named holds a
// complete plan, and after it the machines that are kept so far.
func (x *exhaustion) visitSpares(named []int32, from int32) bool {
	floor, cut := x.floor(named, fleet.Score{})
	if cut {
		x.least = min(x.least, floor.Value)
		return !x.book.Interrupted()
	}
	plan, exposed := x.bestFallbacks(x.f.Kept(named))
	if x.book.Interrupted() {
		return false
	}
	if x.book.Offer(plan); exposed == 0 {
		x.least = min(x.least, floor.Value)
		return true
	}
	for i := from; int(i) < x.f.Machines; i++ {
		if x.count[i] > 0 || x.twin(i) {
			continue
		}
		x.count[i]++
		covered := x.visitSpares(append(named, i), i+1)
		if x.count[i]--; !covered {
			return false
		}
	}
	return true
}

// bestFallbacks returns the present plan with the fallbacks that expose the fewest jobs.
func (x *exhaustion) bestFallbacks(kept []bool) (plan []int32, exposed int) {
	f, domain := x.f, x.f.Survive.Domain
	trying := slices.Repeat([]int32{model.Unplaced}, f.Given)
	plan = slices.Concat(x.plan, trying)
	x.book.Spend(1000 + 100*f.Jobs)
	for all, rest := range f.Losses(x.plan) {
		jobs := slices.DeleteFunc(slices.Clone(all), func(j int32) bool { return f.Confined(int(j)) })
		fewest := len(jobs)
		var try func(k, without int)
		try = func(k, without int) {
			if x.book.Spend(50 + 20*f.Machines); without >= fewest || x.book.Interrupted() {
				return
			}
			if k == len(jobs) {
				fewest = without
				for _, j := range jobs {
					plan[f.Jobs+int(j)] = trying[j]
				}
				return
			}
			j := int(jobs[k])
			for i := range int32(f.Machines) {
				if kept[i] && domain[i] != domain[x.plan[j]] && rest.Takes(j, i) {
					trying[j] = i
					rest.Add(j, i)
					try(k+1, without)
					rest.Remove(j, i)
				}
			}
			trying[j] = model.Unplaced
			try(k+1, without+1)
		}
		try(0, 0)
		exposed += fewest
	}
	return plan, exposed
}
