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
			promise = s.pushMerit(c)
		}
		if promise > most && s.possible(c) {
			best, most = &change{closes: slices.Clone(c.closes), opens: slices.Clone(c.opens), key: c.key, levelled: levelled}, promise
		}
	}
	s.work += 120 * draws
	return best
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
// would not do. A change may cost more, if it brings machines of better value.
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

// All of these are parts of the price of the machines that a change opens and closes.
const (
	// detour is how far above the best cost a change may lead, so that the search can leave a local optimum.
	detour = 0.3
	// valueLoss is by how much a change that saves nothing may worsen the reduced costs.
	valueLoss = 0.02
	// A change looks better by a random part of noise, and by bonus if it would beat the best plan.
	noise, bonus = 0.02, 0.1
	// It looks worse by perFailure for each failure of its like, and by perMachine for each of its machines.
	perFailure, perMachine = 0.03, 0.005
)

// scramble is the finalizer of SplitMix64.
func scramble(number int32) uint64 {
	x := uint64(number) + 0x9e3779b97f4a7c15 //nolint:gosec // only the bits matter
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}
