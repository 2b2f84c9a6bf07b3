package place

import (
	"math"
	"math/bits"
	"slices"

	"github.com/normlb/normlb/solver/internal/problem/fleet"
	"github.com/normlb/normlb/solver/internal/problem/tol"
)

// propose draws changes that the totals allow, and returns the most promising, or nil. A
// push must beat the best plan, and goes by the room that it leaves.
func (s *Search) propose(push bool) *change {
	const candidates, draws = 8, 200
	k := &s.shrinking
	if k.guide = k.reduced; k.reduced == nil || push || s.rand.IntN(2) == 0 {
		k.guide = s.appraise()
	}
	// Under a limit on moves the loads stay uneven, so levels are tried less often.
	levelled := !s.f.Makespan() && s.rand.IntN(4) >= 1+2*min(1, len(s.f.MoveRows))
	var closers, openers []int32
	for range candidates {
		closers, openers = s.nominate(closers, true), s.nominate(openers, false)
	}
	var best *change
	most := math.Inf(-1)
	c := &change{}
	for draw := 0; draw < draws && len(closers) > 0; draw++ {
		c.closes = s.some(c.closes[:0], closers, 1+s.rand.IntN(1+draw%3))
		c.opens = s.some(c.opens[:0], openers, s.rand.IntN(len(c.closes)+2))
		promise := s.promise(c)
		if push && !math.IsInf(promise, -1) {
			promise = s.roomLeft(c)
		}
		if promise > most && s.possible(c) {
			best, most = &change{closes: slices.Clone(c.closes), opens: slices.Clone(c.opens), key: c.key, levelled: levelled}, promise
		}
	}
	s.work += 120 * draws
	return best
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

func (s *Search) some(dst, from []int32, count int) []int32 {
	for i := range around(from, s.rand) {
		if len(dst) < count && (s.rand.IntN(2) == 0 || len(from) <= count) {
			dst = append(dst, i)
		}
	}
	return dst
}

// nominate adds to list the winner of a tournament of random size: an open machine that is
// poor value or holds little, or a closed one that is good value.
func (s *Search) nominate(list []int32, open bool) []int32 {
	const lightness, caution = 0.2, 0.05
	f, k := s.f, &s.shrinking
	winner, most := int32(-1), math.Inf(-1)
	for n := 2 << s.rand.IntN(bits.Len(uint(f.Machines))+1); n > 0 || (winner < 0 && n > -f.Machines); n-- {
		i := int32(s.rand.IntN(f.Machines))
		if s.work += 12; s.open.has(i) != open || f.Anchored[i] || (!open && !s.usable[i]) {
			continue
		}
		price := f.Price[f.Entry[i]]
		merit := -k.guide[i]
		if open {
			if merit = k.guide[i] - caution*price*k.failedCloses[i]; merit+lightness*price > most {
				merit += lightness * price * (1 - s.fill(i))
			}
		}
		if merit > most && !slices.Contains(list, i) {
			winner, most = i, merit
		}
	}
	if winner < 0 {
		return list
	}
	return append(list, winner)
}

// fill returns the part of machine i that is taken, over all dimensions.
func (s *Search) fill(i int32) float64 {
	s.work += 4 * s.dims
	return fleet.Bulk(s.row(s.held, i), s.scarcity) / (1e-300 + fleet.Bulk(s.row(s.limit, i), s.scarcity))
}

// promise sets the key of a change, and returns how good it looks. That is -Inf if the room
// or the moves would not do. A change may cost more, if it brings machines of better value.
func (s *Search) promise(c *change) float64 {
	f, k := s.f, &s.shrinking
	c.key = 0
	gain, turnover := 0.0, 0.0
	count := func(i int32, sign int) {
		c.key += uint64(sign) * scramble(s.likeness(i)) //nolint:gosec // only the bits matter
		gain, turnover = gain+float64(sign)*k.guide[i], turnover+f.Price[f.Entry[i]]
	}
	for _, i := range c.closes {
		count(i, 1)
	}
	for _, i := range c.opens {
		count(i, -1)
	}
	cost, best := k.cost-s.saving(c), min(k.cost, s.book.Score().Cost)
	cheaper := cost < best*(1-tol.Exact)
	switch {
	case len(c.closes) == 0 || c.key == 0 || turnover == 0 || !s.roomy(c):
		return math.Inf(-1)
	case (cost < s.book.Proof().Value*(1-tol.Exact) && s.book.Score().Exposed == 0) || cost > best+detour*turnover:
		return math.Inf(-1)
	case !cheaper && cost >= k.cost*(1-tol.Exact) && gain < -valueLoss*turnover*s.rand.Float64():
		return math.Inf(-1)
	}
	promise := gain/turnover + noise*s.rand.Float64() - perFailure*float64(k.failures[c.key]) - perMachine*float64(len(c.closes)+len(c.opens))
	if cheaper {
		promise += bonus
	}
	return promise
}

// likeness returns a number that machine i shares with those that could stand in for it.
func (s *Search) likeness(i int32) int32 {
	f := s.f
	switch {
	case f.Limited():
		return i
	case f.Survive != nil || len(f.Keeps) > 0:
		return f.Entry[i]
	}
	return f.Types().Part[f.Entry[i]]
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

// roomLeft rates a push by what it adds to the worth of the open machines, as appraised. It is -Inf
// unless the change beats the best plan.
func (s *Search) roomLeft(c *change) (worth float64) {
	k := &s.shrinking
	if k.cost-s.saving(c) >= min(k.least, s.book.Score().Cost)*(1-tol.Exact) {
		return math.Inf(-1)
	}
	for _, i := range c.closes {
		worth += k.guide[i]
	}
	for _, i := range c.opens {
		worth -= k.guide[i]
	}
	// A change of several machines has to move more jobs.
	return (worth - s.saving(c)) * (1 + 0.1*float64(len(c.closes)+len(c.opens)))
}

// appraise returns reduced costs by the present plan alone. Each resource, and the limit on moves, is
// priced at one over what is left of it, as by a logarithmic barrier. So the best machine to close is
// the one that saves most for the part that it takes of all that is left.
func (s *Search) appraise() []float64 {
	const cushion = 0.1 // of a mean machine, so that no price is infinite
	f, k := s.f, &s.shrinking
	var prices [fleet.MaxDims]float64
	for r, slack := range k.slack {
		total := 0.0
		for _, i := range s.open.items {
			total += float64(s.most(i, r))
		}
		prices[r] = 1 / (1 + max(0, slack) + cushion*total/float64(max(1, len(s.open.items))))
	}
	perMove := 0.0
	if f.Limited() {
		left, _ := k.forcedMoves.Free()
		perMove = 1 / (1 + max(0, left))
	}
	k.appraised = slices.Grow(k.appraised[:0], f.Machines)[:f.Machines]
	worth := 1e-300
	for i := range int32(f.Machines) {
		k.appraised[i] = perMove * k.evictions[i]
		for r := range s.dims {
			k.appraised[i] += prices[r] * float64(s.most(i, r))
		}
		if s.open.has(i) {
			worth += k.appraised[i]
		}
	}
	for i, e := range f.Entry {
		k.appraised[i] = f.Price[e] - k.appraised[i]*k.cost/worth
	}
	s.work += (4 + 4*s.dims) * f.Machines
	return k.appraised
}

// All of these are parts of the price of the machines that a change opens and closes.
const (
	// A change may lead detour above the best cost, and to machines of valueLoss less value.
	detour, valueLoss = 0.3, 0.02
	// Its promise gains up to noise by chance, and bonus if it beats the best. It loses
	// perFailure for each failure of its like, and perMachine for each machine.
	noise, bonus, perFailure, perMachine = 0.02, 0.1, 0.03, 0.005
)

// scramble is the finalizer of SplitMix64.
func scramble(number int32) uint64 {
	x := uint64(number) + 0x9e3779b97f4a7c15 //nolint:gosec // only the bits matter
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}
