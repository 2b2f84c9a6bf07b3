package place

import (
	"slices"

	"github.com/normlb/normlb/solver/internal/problem/fleet"
)

// totals are sums over the open machines. They rule out most changes of machines before any job is moved.
type totals struct {
	slack []float64 // what the open machines have beyond what the jobs take
	// forcedMoves is charged with the residents of the closed machines, which charged marks.
	forcedMoves fleet.Spending
	charged     []bool
	residents   [][]int32
	// evictions holds what closing each machine takes of the tightest limit on moves.
	evictions []float64
	// By resource: the room that the open machines have left, and all room of each domain's.
	spareRoom    []float64
	roomByDomain [][]float64
}

func (s *Search) initTotals() {
	f, k := s.f, &s.shrinking
	k.forcedMoves, k.charged, k.residents = f.NewSpending(), make([]bool, f.Machines), f.Residents()
	k.evictions = make([]float64, f.Machines)
	for i := int32(0); f.Limited() && int(i) < f.Machines; i++ {
		s.chargeMachine(i, 1)
		left, all := k.forcedMoves.Free()
		s.chargeMachine(i, -1)
		k.evictions[i] = all - left
	}
}

// recount closes the machines that hold nothing, and adds up what the others cost and offer.
func (s *Search) recount() {
	k := &s.shrinking
	k.cost, k.slack = 0, make([]float64, s.dims)
	for i := range int32(s.f.Machines) {
		closed := !s.kept(i)
		if s.open.put(i, !closed); closed && !k.charged[i] {
			s.chargeMachine(i, 1)
		} else if !closed && k.charged[i] {
			s.chargeMachine(i, -1)
		}
		if k.charged[i] = closed; closed {
			continue
		}
		k.cost += s.f.Price[s.f.Entry[i]]
		for r := range k.slack {
			k.slack[r] += float64(s.most(i, r) - s.held[int(i)*s.dims+r])
		}
	}
	if s.work += (5 + 2*s.dims) * s.f.Machines; s.failover != nil {
		s.countRoom()
	}
}

// most returns the most of dimension r that machine i can hold at the present level.
func (s *Search) most(i int32, r int) int64 {
	cell := int(i)*s.dims + r
	if s.f.Receivers {
		return max(s.limit[cell], s.f.Today[cell])
	}
	return s.limit[cell]
}

// roomy reports whether the machines have room for all jobs, in total, after a change.
func (s *Search) roomy(c *change) bool {
	for r, slack := range s.shrinking.slack {
		for _, i := range c.closes {
			slack -= float64(s.most(i, r))
		}
		for _, i := range c.opens {
			slack += float64(s.most(i, r))
		}
		if slack < 0 && !s.f.Matrix() {
			return false
		}
	}
	return true
}

// possible makes the slower tests of a change: whether each limit on moves lets the closed
// machines' jobs go, and whether the room would do after each loss.
func (s *Search) possible(c *change) bool {
	if s.f.Limited() || s.shrinking.tidying {
		forced := &s.shrinking.forcedMoves
		s.chargeResidents(c, 1)
		over := forced.Excess() > 0
		if s.chargeResidents(c, -1); over {
			return false
		}
	}
	return s.failover == nil || s.book.Score().Exposed > 0 || s.roomAfterLosses(c)
}

func (s *Search) chargeResidents(c *change, sign int) {
	for _, i := range c.closes {
		s.chargeMachine(i, sign)
	}
	for _, i := range c.opens {
		s.chargeMachine(i, -sign)
	}
}

// chargeMachine counts the jobs whose home is machine i among the forced moves, or takes that back.
func (s *Search) chargeMachine(i int32, sign int) {
	for _, j := range s.shrinking.residents[i] {
		s.shrinking.forcedMoves.Charge(int(j), sign)
	}
	s.work += 10 * len(s.shrinking.residents[i])
}

// roomAfterLosses reports whether, after a change, the machines outside each domain have room for
// all jobs but those that the domain may take with it.
func (s *Search) roomAfterLosses(c *change) bool {
	f, k := s.f, &s.shrinking
	for r := range f.Resources {
		spare, room := k.spareRoom[r], k.roomByDomain[r]
		count := func(machines []int32, sign float64) {
			for _, i := range machines {
				amount := sign * float64(f.Row(f.Room, f.Entry[i])[r])
				room[f.Survive.Domain[i]], spare = room[f.Survive.Domain[i]]+amount, spare+amount
			}
		}
		count(c.closes, -1)
		count(c.opens, 1)
		enough := slices.Max(room) <= spare
		count(c.closes, 1)
		count(c.opens, -1)
		if s.work += len(room); !enough {
			return false
		}
	}
	return true
}

// countRoom prepares roomAfterLosses.
func (s *Search) countRoom() {
	f, k := s.f, &s.shrinking
	k.spareRoom, k.roomByDomain = make([]float64, f.Resources), make([][]float64, f.Resources)
	for r := range f.Resources {
		k.roomByDomain[r] = make([]float64, f.Survive.Domains)
		for _, i := range s.open.items {
			room := f.Row(f.Room, f.Entry[i])[r]
			k.roomByDomain[r][f.Survive.Domain[i]] += float64(room)
			k.spareRoom[r] += float64(room - s.held[int(i)*s.dims+r])
		}
	}
	for j, i := range s.at[:f.Given] {
		for r := 0; f.Confined(j) && r < f.Resources; r++ {
			k.roomByDomain[r][f.Survive.Domain[i]] -= float64(f.Least(j)[r])
		}
	}
	s.work += 3*f.Given + 5*f.Resources*f.Machines
}
