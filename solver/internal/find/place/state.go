// Package place finds plans for a fleet.
//
// One state serves all its searches. Where a job may run and the spread rules always hold
// there. The machines' room and the move limit may be exceeded at a price, which rises for
// each machine and dimension that stays over (constraint weighting, as in the breakout method).
// That repair is what finds a first plan (Complete), lowers the loads (Lower), empties machines
// (Shrink, MoveTo), saves moves (Tidy) and finds fallbacks. Each of those sets the open machines and
// their limits, and calls repair. Only Anneal and Exhaust work without it.
package place

import (
	"iter"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/problem/fleet"
	"github.com/normlb/normlb/solver/model"
)

// Search is a plan under work. It keeps its state from one turn to the next.
type Search struct {
	book *ledger.Book
	f    *fleet.Fleet
	dims int
	rand *rand.Rand
	work int // not yet told to the book

	at    []int32
	on    [][]int32 // each machine's jobs that are not pinned
	slot  []int32   // each job's place in on
	tally *fleet.Tally
	// held, limit and weight are by machine and dimension. The penalty of a machine is
	// the weighted sum of what it holds beyond its limit.
	// room is what a machine has, less any reserve for fallbacks. See makeRoom.
	held, limit, room []int64
	weight            []float64
	penalty           []float64
	level             float64
	usable            []bool  // whether the machine is within level when only pinned jobs are on it
	guests            []int32 // by machine, where the level holds only on receivers

	open, overfull set // machines
	// A job without a machine is in the pool, or else is left out for now. Those that
	// have a home and are elsewhere, or in the pool, count as moves.
	pool, away set

	// spares are machines that were chosen for the plan, so fallbacks may use them even if they are empty.
	spares set

	classSize []int // the machines that each class allows
	scarcity  []float64
	journal   journal
	repairing repairing
	lowering  lowering
	shrinking shrinking
	// other is nil until aside needs it.
	other    *Search
	failover *failover // nil unless the plan is to survive a loss
	// known is the score of the best plan when the state last took it in or offered it.
	known fleet.Score
}

// New starts with only the pinned jobs placed, and all machines open.
func New(book *ledger.Book) *Search {
	s := newSearch(book, book.Fleet)
	if s.f.Survive != nil {
		s.failover = newFailover(s)
	}
	return s
}

func newSearch(book *ledger.Book, f *fleet.Fleet) *Search {
	cells := f.Machines * f.Dims
	s := &Search{
		book: book, f: f, dims: f.Dims, rand: book.Rand, tally: f.NewTally(), known: fleet.Worst(),
		at: slices.Repeat([]int32{model.Unplaced}, f.Jobs), on: make([][]int32, f.Machines), slot: make([]int32, f.Jobs),
		held: make([]int64, cells), limit: make([]int64, cells), room: make([]int64, cells), weight: make([]float64, cells),
		penalty: make([]float64, f.Machines), usable: make([]bool, f.Machines), guests: make([]int32, f.Machines),
		open: newSet(f.Machines), overfull: newSet(f.Machines), spares: newSet(f.Machines), pool: newSet(f.Jobs), away: newSet(f.Jobs),
		classSize: make([]int, f.Classes()), scarcity: f.Scarcity(), journal: journal{jobs: newSet(f.Jobs)},
	}
	for class := range s.classSize {
		for _, e := range f.Listed(int32(class)) {
			s.classSize[class] += f.Count(int(e))
		}
	}
	for _, i := range s.rand.Perm(f.Machines) {
		s.open.add(int32(i))
	}
	var buffer fleet.Vector
	for j, i := range f.Home {
		if !f.Pinned[j] || i < 0 {
			continue
		}
		demand := f.Demand(j, f.Entry[i], &buffer)
		if fleet.Within(s.row(s.held, i), demand, f.Row(f.Room, f.Entry[i])) && s.tally.Blocker(j, model.Unplaced, i, -1) < 0 {
			s.at[j] = i
			s.tally.Add(j, i)
			fleet.Add(s.row(s.held, i), demand, 1)
		}
	}
	s.initWeights()
	s.setLevel(math.Inf(1))
	return s
}

// aside returns a second state, for the searches that start afresh at each turn. They then do not
// disturb those whose repair takes many turns: Complete, Lower and Shrink.
func (s *Search) aside() *Search {
	if s.other == nil {
		s.other = New(s.book)
	}
	s.other.shrinking.reduced = s.shrinking.reduced
	return s.other
}

func (s *Search) row(table []int64, i int32) []int64 {
	return table[int(i)*s.dims : (int(i)+1)*s.dims]
}

// goOn tells the book of the work done, and reports whether it allows more.
func (s *Search) goOn() bool {
	work := s.work
	s.work = 0
	return s.book.Spend(work)
}

func (s *Search) clock() int { return s.book.Meter.Spent() + s.work }

// limitWith returns the limit of machine i once it has so many more guests. Where the level holds
// only on receivers, a machine with none has all its room.
func (s *Search) limitWith(i, more int32) []int64 {
	if s.f.Receivers && s.guests[i]+more == 0 {
		return s.row(s.room, i)
	}
	return s.row(s.limit, i)
}

// guest returns 1 if job j, which may be none, counts as a guest of machine i.
func (s *Search) guest(j, i int32) int32 {
	if s.f.Receivers && j >= 0 && s.f.Guest(int(j), i) {
		return 1
	}
	return 0
}

// review recomputes the penalty of machine i.
func (s *Search) review(i int32) {
	penalty, base := 0.0, int(i)*s.dims
	for r, limit := range s.limitWith(i, 0) {
		penalty += s.weight[base+r] * float64(max(0, s.held[base+r]-limit))
	}
	s.penalty[i] = penalty
	s.overfull.put(i, penalty > 0)
}

// move takes job j to a machine, or to the pool for model.Unplaced.
func (s *Search) move(j, to int32) {
	s.journal.note(s, j)
	f := s.f
	var buffer fleet.Vector
	if s.pool.has(j) {
		s.tally.Charge(int(j), -1)
	} else if from := s.at[j]; from >= 0 {
		last := s.on[from][len(s.on[from])-1]
		s.on[from][s.slot[j]], s.slot[last] = last, s.slot[j]
		s.on[from] = s.on[from][:len(s.on[from])-1]
		fleet.Add(s.row(s.held, from), f.Demand(int(j), f.Entry[from], &buffer), -1)
		s.tally.Remove(int(j), from)
		s.guests[from] -= s.guest(j, from)
		s.review(from)
	}
	if s.at[j] = to; to >= 0 {
		s.slot[j], s.on[to] = int32(len(s.on[to])), append(s.on[to], j)
		fleet.Add(s.row(s.held, to), f.Demand(int(j), f.Entry[to], &buffer), 1)
		s.tally.Add(int(j), to)
		s.guests[to] += s.guest(j, to)
		s.review(to)
	}
	if s.pool.put(j, to < 0); to < 0 {
		s.tally.Charge(int(j), 1)
	}
	s.away.put(j, f.Moved(int(j), to))
	s.work += 60 + 10*s.dims
}

// unpool takes job j, which has no machine, out of the pool if it is there.
func (s *Search) unpool(j int32) {
	if s.pool.has(j) {
		s.pool.put(j, false)
		s.away.put(j, false)
		s.tally.Charge(int(j), -1)
	}
}

// leaveOut takes job j off its machine, and not into the pool.
func (s *Search) leaveOut(j int32) {
	s.move(j, model.Unplaced)
	s.unpool(j)
}

func (s *Search) swap(j, k int32) {
	a, b := s.at[j], s.at[k]
	s.move(j, model.Unplaced)
	s.move(k, a)
	s.move(j, b)
}

// moveAll moves each of the jobs to its target at once, unless a spread rule forbids that.
func (s *Search) moveAll(jobs, targets []int32) bool {
	for _, j := range jobs {
		s.tally.Remove(int(j), s.at[j])
	}
	added := 0
	for ; added < len(jobs) && s.tally.Blocker(int(jobs[added]), model.Unplaced, targets[added], -1) < 0; added++ {
		s.tally.Add(int(jobs[added]), targets[added])
	}
	for n, j := range jobs[:added] {
		s.tally.Remove(int(j), targets[n])
	}
	for _, j := range jobs {
		s.tally.Add(int(j), s.at[j])
	}
	if s.work += 20 * len(jobs); added < len(jobs) {
		return false
	}
	for n, j := range jobs {
		s.move(j, targets[n])
	}
	return true
}

// load takes in a plan. A job that a spread rule keeps from its place goes to the pool,
// and one with no place is left out.
func (s *Search) load(plan []int32) {
	s.journal.commit()
	s.spares.clear()
	if len(plan) > s.f.Jobs {
		s.failover.accept(plan[s.f.Jobs:])
	}
	plan = plan[:s.f.Jobs]
	s.repairing.completing, s.lowering.active, s.shrinking.settled = false, false, false
	for j, i := range plan {
		if !s.f.Pinned[j] && (i != s.at[j] || i < 0) {
			s.leaveOut(int32(j))
		}
	}
	for j, i := range plan {
		if !s.f.Pinned[j] && i >= 0 && i != s.at[j] {
			if s.tally.Blocker(j, model.Unplaced, i, -1) >= 0 {
				i = model.Unplaced
			}
			s.move(int32(j), i)
		}
	}
	s.work += 4 * len(plan)
}

// restart takes in the best plan.
func (s *Search) restart() {
	s.known = s.book.Score()
	s.load(s.book.Best())
	s.resetWeights()
}

// offer gives the book the present plan, and reports whether it is the best so far.
func (s *Search) offer() bool {
	before := s.book.Score()
	score := s.book.Offer(s.finished())
	if score.Compare(s.known) < 0 {
		s.known = score
	}
	return score.Compare(before) < 0
}

// finished returns the present plan with all that the book asks for: a place for each placeholder,
// and fallbacks on whatever further machines they take.
func (s *Search) finished() []int32 {
	f, plan := s.f, s.at
	if slices.Contains(plan[f.Given:], model.Unplaced) {
		plan = slices.Clone(plan)
		f.PlacePlaceholders(plan, func(i int32) bool { return s.usable[i] })
	}
	if s.failover == nil || slices.Contains(plan, model.Unplaced) {
		return plan
	}
	kept := f.Kept(plan)
	spare := func(i int32) bool { return kept[i] || s.spares.has(i) }
	return slices.Concat(plan, s.failover.findFallbacks(fallbackTerms{spare: spare, allowance: math.Inf(1), exposed: math.MaxInt, patience: lossPatience}))
}

// kept reports whether the plan names machine i.
func (s *Search) kept(i int32) bool { return !s.empty(i) || (s.failover != nil && s.failover.backs[i]) }

func (s *Search) openAll() {
	for i := range int32(s.f.Machines) {
		s.open.add(i)
	}
}

func (s *Search) empty(i int32) bool { return len(s.on[i]) == 0 && !s.f.Anchored[i] }

// partners yields the open machines that allow job j, from a random one on.
func (s *Search) partners(j int32) iter.Seq[int32] {
	const sparse = 8 // a class with fewer than one machine in so many is quicker by its list
	return func(yield func(int32) bool) {
		f := s.f
		if class := f.Class(int(j)); class != model.Anywhere && s.classSize[class]*sparse < len(s.open.items) {
			for e := range around(f.Listed(class), s.rand) {
				count := f.Count(int(e))
				for k, first := 0, s.rand.IntN(max(1, count)); k < count; k++ {
					i := f.First[e] + int32((first+k)%count)
					if s.work += 3; s.open.has(i) && f.Allows(int(j), e) && !yield(i) {
						return
					}
				}
			}
			return
		}
		for i := range around(s.open.items, s.rand) {
			if s.work += 3; f.Allows(int(j), f.Entry[i]) && !yield(i) {
				return
			}
		}
	}
}
