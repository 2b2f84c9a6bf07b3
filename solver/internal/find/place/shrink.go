package place

import (
	"math"
	"math/bits"
	"slices"

	"github.com/normlb/normlb/solver/internal/problem/fleet"
	"github.com/normlb/normlb/solver/internal/problem/tol"
)

// shrinking is what Shrink keeps between its turns.
type shrinking struct {
	// reduced holds what keeping each machine costs beyond what it is worth, or is nil.
	reduced []float64
	// settled means that the state is a plan that meets the target, but for the attempt.
	settled bool
	attempt *change
	// failures counts the failed attempts at changes like each other, and blame those
	// that would have closed each machine.
	failures map[uint64]int
	blame    []float64

	cost   float64
	slack  []float64 // what the open machines have beyond what the jobs take
	forced int       // the moves that the closed machines call for
	// optional holds the further moves that closing each machine calls for.
	optional []int
	spare    int
	offerAt  int
	unseen   bool // whether the book has yet to get the present plan
}

// change closes some machines and opens others.
type change struct {
	closes, opens []int32
	key           uint64
}

func (k *shrinking) excess(i int32) float64 {
	if k.reduced == nil {
		return 0
	}
	return k.reduced[i]
}

// Guide tells, for each machine, by how much its price exceeds its worth.
func (s *Search) Guide(reduced []float64) { s.shrinking.reduced = reduced }

// Shrink looks for cheaper machines that meet the target, which the best plan does. It
// changes a few machines at a time, and keeps a change that can be repaired. optional
// holds, under a move limit, how many jobs could stay on each machine, and spare how many of those may move.
func (s *Search) Shrink(optional []int, spare int) {
	const firstPatience, leastGrowth, mostDoublings = 400_000, 2, 24
	k := &s.shrinking
	k.optional, k.spare = optional, spare
	defer s.showPlan()
	for s.goOn() {
		if !k.settled || s.book.Score().Value < min(k.cost, s.known.Value)*(1-tol.Exact) {
			s.settle()
		}
		if k.attempt == nil {
			if k.attempt = s.propose(); k.attempt == nil {
				k.settled = false // a plan that is dearer than the best may be a dead end
				continue
			}
			s.showPlanIfDue()
			s.begin(k.attempt)
		}
		patience := firstPatience << min(mostDoublings, k.failures[k.attempt.key]*leastGrowth/2)
		result := s.repair(patience)
		if result == interrupted {
			return
		}
		s.conclude(result == mended && (s.f.Makespan() || s.anneal(patience, hotStart*s.rand.Float64())))
	}
}

// settle starts from the best plan.
func (s *Search) settle() {
	k := &s.shrinking
	s.showPlan()
	s.restart()
	s.setLevel(s.f.Level())
	if len(s.broken.items) == 0 {
		s.setLevel(s.targetLevel())
	}
	s.openOnly(nil)
	k.settled, k.attempt = true, nil
	if k.failures == nil {
		k.failures, k.blame = map[uint64]int{}, make([]float64, s.f.Machines)
	}
	s.takeStock()
}

// takeStock closes the machines that hold nothing, and adds up what the others cost and offer.
func (s *Search) takeStock() {
	k := &s.shrinking
	k.cost, k.forced, k.slack = 0, 0, make([]float64, s.dims)
	for i := range int32(s.f.Machines) {
		if s.empty(i) {
			if s.open.put(i, false); k.optional != nil {
				k.forced += k.optional[i]
			}
			continue
		}
		k.cost += s.f.Price[s.f.Entry[i]]
		for r := range k.slack {
			k.slack[r] += float64(s.limit[int(i)*s.dims+r] - s.held[int(i)*s.dims+r])
		}
	}
	s.work += (5 + 2*s.dims) * s.f.Machines
}

func (s *Search) begin(c *change) {
	s.journal.begin()
	for _, i := range c.opens {
		s.open.add(i)
	}
	for _, i := range c.closes {
		s.shut(i)
	}
	if s.f.Limited() && len(c.opens) > 0 {
		s.bringHome(c.opens)
	}
	s.resetWeights()
}

// bringHome returns to machines that open again the jobs that left them.
func (s *Search) bringHome(machines []int32) {
	for _, j := range slices.Clone(s.away.items) {
		if home := s.f.Home[j]; slices.Contains(machines, home) && s.fits(j, home) {
			s.move(j, home)
		}
	}
	s.work += 5 * len(s.away.items)
}

func (s *Search) conclude(success bool) {
	const forgiveness = 0.5
	k := &s.shrinking
	c := k.attempt
	k.attempt = nil
	if success {
		s.journal.commit()
		s.takeStock()
		k.unseen = k.unseen || k.cost < s.book.Score().Value*(1-tol.Exact)
		k.failures[c.key] = int(forgiveness * float64(k.failures[c.key]))
		return
	}
	for _, i := range c.closes {
		s.open.add(i)
		k.blame[i]++
	}
	s.rollBack()
	for _, i := range c.opens {
		s.open.put(i, false)
	}
	k.failures[c.key]++
}

// showPlanIfDue offers the present plan unless that would take too much of the work.
func (s *Search) showPlanIfDue() {
	const share = 5
	if k, now := &s.shrinking, s.clock(); k.unseen && (now >= k.offerAt || s.saving(k.attempt) <= 0) {
		s.showPlan()
		k.offerAt = now + share*(s.clock()-now)
	}
}

// showPlan offers the last plan that met the target, if the book has not had it.
func (s *Search) showPlan() {
	k := &s.shrinking
	if !k.unseen {
		return
	}
	plan := slices.Clone(s.at)
	for n, j := range s.journal.jobs.items {
		plan[j] = s.journal.places[n]
	}
	if score := s.book.Offer(plan); score.Compare(s.known) < 0 {
		s.known = score
	}
	k.unseen = false
}

func (s *Search) saving(c *change) float64 {
	saving := 0.0
	for _, i := range c.closes {
		saving += s.f.Price[s.f.Entry[i]]
	}
	for _, i := range c.opens {
		saving -= s.f.Price[s.f.Entry[i]]
	}
	return saving
}

// propose draws changes that the totals allow, and returns the most promising, or nil.
func (s *Search) propose() *change {
	const candidates, draws = 8, 200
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
		if promise := s.promise(c); promise > most {
			best, most = &change{closes: slices.Clone(c.closes), opens: slices.Clone(c.opens), key: c.key}, promise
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
		merit := -k.excess(i)
		if open {
			if merit = k.excess(i) - caution*price*k.blame[i]; merit+lightness*price > most {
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
	var slack [fleet.MaxDims]float64
	copy(slack[:], k.slack)
	c.key = 0
	forced, gain, turnover := k.forced, 0.0, 0.0
	count := func(i int32, sign int) {
		for r, amount := range s.row(s.limit, i) {
			slack[r] -= float64(sign) * float64(amount)
		}
		name := uint64(f.Types().Part[f.Entry[i]]) //nolint:gosec // only the bits matter
		if k.optional != nil {
			forced, name = forced+sign*k.optional[i], uint64(i) //nolint:gosec // the same
		}
		c.key += uint64(sign) * scramble(name) //nolint:gosec // the same
		gain, turnover = gain+float64(sign)*k.excess(i), turnover+f.Price[f.Entry[i]]
	}
	for _, i := range c.closes {
		count(i, 1)
	}
	for _, i := range c.opens {
		count(i, -1)
	}
	cost, best := k.cost-s.saving(c), min(k.cost, s.book.Score().Value)
	cheaper := cost < best*(1-tol.Exact)
	switch {
	case len(c.closes) == 0 || c.key == 0 || slices.Min(slack[:]) < 0 && !f.Matrix():
		return math.Inf(-1)
	case k.optional != nil && forced > s.shrinking.spare:
		return math.Inf(-1)
	case cost < s.book.Proof().Value*(1-tol.Exact) || cost > best+detour*turnover:
		return math.Inf(-1)
	case !cheaper && cost >= k.cost*(1-tol.Exact) && gain < -wander*turnover*s.rand.Float64():
		return math.Inf(-1)
	}
	promise := gain/turnover + noise*s.rand.Float64() - doubt*float64(k.failures[c.key]) - bulky*float64(len(c.closes)+len(c.opens))
	if cheaper {
		promise += bonus
	}
	return promise
}

// All of these are parts of the price of the machines that a change opens and closes.
const (
	// A change may lead this far above the best cost, and to machines of this much less value.
	detour, wander = 0.3, 0.02
	// Its promise gains up to noise by chance, and bonus if it beats the best. It loses doubt for
	// each failure of its like, and bulky for each machine.
	noise, bonus, doubt, bulky = 0.02, 0.1, 0.03, 0.005
)

// scramble is the finalizer of SplitMix64.
func scramble(x uint64) uint64 {
	x += 0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}
