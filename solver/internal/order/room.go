package order

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/normlb/normlb/solver/model"
)

// room is one limit at one place.
type room struct {
	// incoming is what has yet to arrive.
	capacity, held, incoming int64
	// leavers are sorted, the largest first.
	leavers, arrivals []claim
	// cursor is the arrival that retry looks at next.
	cursor int
	// called is set once the leavers are active.
	called bool
}

// claim is the part of a room that a moving job takes.
type claim struct {
	move   *move
	room   *room
	amount int64
	// within is set if the job both leaves and enters the room.
	within bool
}

func (r *room) contested() bool { return r.held+r.incoming > r.capacity }

// largestLeaver needs a contested room. That has a leaver, since all fits in the end.
func (r *room) largestLeaver() *move {
	for r.leavers[0].move.left {
		r.leavers = r.leavers[1:]
	}
	return r.leavers[0].move
}

// retry offers some of the arrivals for which there is space now.
func (r *room) retry(offer func(*move)) {
	for range min(lookout, len(r.arrivals)) {
		r.cursor = (r.cursor + 1) % len(r.arrivals)
		if c := r.arrivals[r.cursor]; !c.move.lacks(c) {
			offer(c.move)
		}
	}
}

// plan is a problem with an assignment.
type plan struct {
	problem    *model.Problem
	assignment []int32
	entryOf    []int
	// moves holds each job's move, or nil.
	moves []*move
	// rooms has one for each machine, and is nil wherever addLimit is not at work.
	rooms []*room
}

func newPlan(p *model.Problem, assignment []int32) *plan {
	n := &plan{problem: p, assignment: assignment, moves: make([]*move, len(assignment)), rooms: make([]*room, p.MachineCount())}
	for e, entry := range p.Machines {
		for range entry.Count {
			n.entryOf = append(n.entryOf, e)
		}
	}
	for j, to := range assignment {
		if from := n.current(int32(j)); from != to && max(from, to) >= 0 {
			n.moves[j] = &move{job: j, from: from, to: to}
		}
	}
	return n
}

func (p *plan) current(j int32) int32 {
	if p.problem.Current == nil {
		return model.New
	}
	return p.problem.Current[j]
}

// limit is a resource or a rule of spread.
type limit struct {
	jobs   []int32
	amount func(j int32) int64
	// place holds for each machine the first machine of its domain, and capacity takes the latter.
	place    []int32
	capacity func(place int32) int64
}

func (p *plan) addLimits() error {
	l := p.problem.Limits
	if l == nil {
		return nil
	}
	alone := indices(len(p.entryOf))
	jobs := indices(len(p.assignment))
	for r := range l.Resources {
		fits := p.addLimit(limit{
			jobs: jobs, place: alone,
			amount: func(j int32) int64 { return l.Requests[int(j)*l.Resources+r] },
			capacity: func(i int32) int64 {
				k := p.entryOf[i]*l.Resources + r
				if l.Used == nil {
					return l.Allocatable[k]
				}
				return l.Allocatable[k] - l.Used[k]
			},
		})
		if !fits {
			return fmt.Errorf("the assignment moves a job to a machine with too little of resource %d", r)
		}
	}
	places := map[int][]int32{model.PerMachine: alone}
	for s, scope := range l.Scopes {
		places[s] = p.places(scope)
	}
	for k, rule := range l.Spread {
		fits := p.addLimit(limit{
			jobs: rule.Jobs, place: places[rule.Scope],
			amount:   func(int32) int64 { return 1 },
			capacity: func(int32) int64 { return int64(rule.Max) },
		})
		if !fits {
			return fmt.Errorf("the assignment moves a job to where it breaks rule %d of spread", k)
		}
		if rule.Scope != model.PerMachine && rule.Max > 1 {
			p.keepEven(rule.Jobs, places[rule.Scope])
		}
	}
	return nil
}

func indices(n int) []int32 {
	list := make([]int32, n)
	for k := range list {
		list[k] = int32(k)
	}
	return list
}

func (p *plan) places(scope []int32) []int32 {
	place, first := indices(len(p.entryOf)), map[int32]int32{}
	for i, e := range p.entryOf {
		if known, ok := first[scope[e]]; ok {
			place[i] = known
		} else if scope[e] != model.Alone {
			first[scope[e]] = place[i]
		}
	}
	return place
}

// addLimit ties the moves to the limit's contested rooms. It reports whether all fits in the end.
func (p *plan) addLimit(l limit) bool {
	var places []int32
	roomAt := func(i int32) *room {
		if i < 0 {
			return nil
		}
		place := l.place[i]
		if p.rooms[place] == nil {
			p.rooms[place], places = &room{capacity: l.capacity(place)}, append(places, place)
		}
		return p.rooms[place]
	}
	for _, j := range l.jobs {
		if r := roomAt(p.current(j)); r != nil {
			r.held += l.amount(j)
		}
	}
	for _, j := range l.jobs {
		m, amount := p.moves[j], l.amount(j)
		if m == nil || amount == 0 {
			continue
		}
		from, to := roomAt(m.from), roomAt(m.to)
		if from == to && from.held <= from.capacity {
			continue // The job keeps its seat, even if it waits.
		}
		if from != nil {
			from.leavers = append(from.leavers, claim{m, from, amount, from == to})
		}
		if to != nil {
			to.incoming += amount
			to.arrivals = append(to.arrivals, claim{m, to, amount, from == to})
		}
	}
	fits := true
	for _, place := range places {
		if r := p.rooms[place]; r.incoming > 0 && r.contested() {
			fits = r.tie() && fits
		}
		p.rooms[place] = nil
	}
	return fits
}

// tie tells the moves about a contested room, and reports whether they all fit in the end.
func (r *room) tie() bool {
	freed := func(c claim) int64 {
		if c.within {
			return 0
		}
		return c.amount
	}
	slices.SortStableFunc(r.leavers, func(a, b claim) int { return cmp.Compare(freed(b), freed(a)) })
	end := r.held + r.incoming
	for _, c := range r.leavers {
		end -= c.amount
		c.move.leaves = append(c.move.leaves, c)
	}
	for _, c := range r.arrivals {
		c.move.enters = append(c.move.enters, c)
		c.move.blockers++
	}
	return end <= r.capacity
}
