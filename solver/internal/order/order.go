// Package order finds a sequence for the moves of a plan in which each move fits when it is made.
//
// Every limit is a set of rooms with one number each: a resource of a machine, or the seats of a
// group in a domain. A room is contested while it cannot take all its arrivals at once. A move into
// rooms that are not contested can harm no other, so those go first, as in a topological sort. When
// none is left, the rest block each other in rings. A move that fits and frees a contested room is
// then made, and only if there is none does a job wait.
package order

import (
	"cmp"
	"slices"

	"github.com/normlb/normlb/solver/model"
)

// These bound the work of one step. Looking further would save only a few waits.
const (
	// lookout is how many arrivals of a contested room are tried again after a job has left it.
	lookout = 64
	// longestWalk is how far blocked moves are followed in search of a ring.
	longestWalk = 256
)

// move is one job's way to its machine.
type move struct {
	job      int
	from, to int32
	// leaves and enters hold only rooms that were contested at the start.
	leaves, enters []claim
	seats          []seat
	// blockers counts the rooms in enters that are still contested.
	blockers int
	// active is set once the move belongs to the batch at hand.
	active, left, done bool
	// walk is the last search for a ring that came by.
	walk int
}

// sequence is the state between two steps.
type sequence struct {
	emit func(job int, from, to int32)
	// batch holds the active moves, and may still hold some that are done.
	batch []*move
	// These hold active moves. Those that are returning after a wait, or free, have no blockers.
	// Those that are parked have none either, but would make a group uneven. Those that are hopeful
	// have blockers, but may fit.
	returning, free, parked, hopeful []*move
	walks                            int
}

// Steps calls emit for each step, in order, or returns an error before the first.
func Steps(p *model.Problem, assignment []int32, emit func(job int, from, to int32)) error {
	if err := check(p, assignment); err != nil {
		return err
	}
	plan := newPlan(p, assignment)
	if err := plan.addLimits(); err != nil {
		return err
	}
	s := sequence{emit: emit}
	for _, moves := range plan.bySource() {
		s.makeRoom(moves)
		s.finish()
		for _, m := range moves {
			s.activate(m)
			s.finish()
		}
	}
	return nil
}

// bySource returns the moves of each source, in the order in which the sources are dealt with.
func (p *plan) bySource() [][]*move {
	var gone, fresh []*move
	leaving, kept := make([][]*move, len(p.entryOf)), make([]bool, len(p.entryOf))
	for j, m := range p.moves {
		if i := p.assignment[j]; i >= 0 {
			kept[i] = true
		}
		switch {
		case m == nil:
		case m.from == model.Gone:
			gone = append(gone, m)
		case m.from == model.New:
			fresh = append(fresh, m)
		default:
			leaving[m.from] = append(leaving[m.from], m)
		}
	}
	var emptied, others [][]*move
	for i, moves := range leaving {
		if kept[i] {
			others = append(others, moves)
		} else {
			emptied = append(emptied, moves)
		}
	}
	// Whoever stops early has then freed the most machines.
	slices.SortStableFunc(emptied, func(a, b []*move) int { return cmp.Compare(len(a), len(b)) })
	return slices.Concat([][]*move{gone}, emptied, others, [][]*move{fresh})
}

// makeRoom activates every move that the given ones depend on, directly or not.
func (s *sequence) makeRoom(moves []*move) {
	for pending := slices.Clone(moves); len(pending) > 0; {
		for _, c := range pop(&pending).enters {
			if r := c.room; r.contested() && !r.called {
				r.called = true
				for _, leaver := range r.leavers {
					if s.activate(leaver.move) {
						pending = append(pending, leaver.move)
					}
				}
			}
		}
	}
}

func (s *sequence) activate(m *move) bool {
	if m.active {
		return false
	}
	m.active = true
	s.batch = append(s.batch, m)
	s.offer(m)
	return true
}

// offer queues a move whose chances have improved.
func (s *sequence) offer(m *move) {
	switch {
	case !m.active || m.done:
	case m.blockers > 0:
		s.hopeful = append(s.hopeful, m)
	case m.left:
		s.returning = append(s.returning, m)
	default:
		s.free = append(s.free, m)
	}
}

// finish makes all active moves.
func (s *sequence) finish() {
	for len(s.batch) > 0 {
		switch last := s.batch[len(s.batch)-1]; {
		case last.done:
			pop(&s.batch)
		case len(s.returning) > 0:
			s.arriveOrPark(pop(&s.returning))
		case len(s.free) > 0:
			s.arriveOrPark(pop(&s.free))
		case len(s.hopeful) > 0:
			if m := pop(&s.hopeful); m.helps() && m.possible() {
				s.arrive(m)
			}
		case !s.unpark():
			s.breakRing(last)
		}
	}
	s.returning, s.free, s.parked, s.hopeful = s.returning[:0], s.free[:0], s.parked[:0], s.hopeful[:0]
}

func (s *sequence) arriveOrPark(m *move) {
	switch {
	case m.done:
	case m.yieldsTo() != nil:
		s.parked = append(s.parked, m)
	default:
		s.arrive(m)
	}
}

// unpark tries the parked moves again, and reports whether any is gone.
func (s *sequence) unpark() bool {
	parked := s.parked
	s.parked = nil
	for _, m := range parked {
		s.arriveOrPark(m)
	}
	return len(s.parked) < len(parked)
}

// breakRing follows what blocks a move until it comes round, and lets a job of that ring wait.
func (s *sequence) breakRing(m *move) {
	s.walks++
	var running *move // the latest one on the way that could wait
	for steps := 0; m.walk != s.walks && (steps < longestWalk || running == nil); steps++ {
		if m.helps() {
			if m.possible() {
				s.arrive(m)
				return
			}
			running = m
		}
		m.walk = s.walks
		m = m.blocker()
	}
	if running == nil {
		// All of them wait already, and their groups disagree on who returns first.
		s.arrive(m)
		return
	}
	s.emit(running.job, running.from, model.Unplaced)
	s.leave(running)
	for _, seat := range running.seats {
		seat.wait(running)
	}
}

func (s *sequence) leave(m *move) {
	m.left = true
	for _, seat := range m.seats {
		seat.leave(m)
	}
	for _, c := range m.leaves {
		r := c.room
		was := r.contested()
		r.held -= c.amount
		if r.contested() {
			r.retry(s.offer)
		} else if was {
			for _, arrival := range r.arrivals {
				if arrival.move.blockers--; arrival.move.blockers == 0 {
					s.offer(arrival.move)
				}
			}
		}
	}
}

func (s *sequence) arrive(m *move) {
	m.done = true
	if m.left {
		s.emit(m.job, model.New, m.to)
	} else {
		s.emit(m.job, m.from, m.to)
		s.leave(m)
	}
	for _, c := range m.enters {
		c.room.held += c.amount
		c.room.incoming -= c.amount
	}
	for _, seat := range m.seats {
		seat.arrive(m)
	}
}

// helps reports whether the job still holds part of a contested room.
func (m *move) helps() bool {
	return !m.left && slices.ContainsFunc(m.leaves, func(c claim) bool { return c.room.contested() })
}

func (m *move) possible() bool {
	return !slices.ContainsFunc(m.enters, m.lacks) && m.yieldsTo() == nil
}

// lacks reports whether a room is too full for the job now.
func (m *move) lacks(c claim) bool {
	if c.within && !m.left {
		return c.room.held > c.room.capacity
	}
	return c.room.held+c.amount > c.room.capacity
}

// blocker returns a move that has to be made before this one, which is not free to go.
func (m *move) blocker() *move {
	k := slices.IndexFunc(m.enters, m.lacks)
	if k < 0 {
		k = slices.IndexFunc(m.enters, func(c claim) bool { return c.room.contested() })
	}
	if k < 0 {
		return m.yieldsTo()
	}
	return m.enters[k].room.largestLeaver()
}

func pop(stack *[]*move) *move {
	last := len(*stack) - 1
	m := (*stack)[last]
	*stack = (*stack)[:last]
	return m
}
