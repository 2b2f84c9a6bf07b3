package place

import (
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/problem/fleet"
	"github.com/normlb/normlb/solver/internal/problem/tol"
)

// shrinking is what Shrink keeps between its turns.
type shrinking struct {
	// These hold reduced costs: what keeping each machine costs beyond what it is worth. reduced are
	// an LP's, or nil, and appraised are the present plan's. The proposal at hand goes by guide.
	reduced, guide, appraised []float64
	// settled means that the state is a plan that meets the target, but for the attempt.
	settled bool
	// workSinceSaving counts only Shrink's own turns, up to the reading lastClock. See nextAttempt.
	workSinceSaving, workAtLastPush, lastClock int
	// tidying means that Tidy is at work, and not Shrink.
	tidying bool
	attempt *change
	// failures counts the failed attempts at changes like each other, and failedCloses those
	// that would have closed each machine.
	failures     map[uint64]int
	failedCloses []float64

	// cost is that of the present plan, and least the lowest that any had.
	cost, least float64
	totals

	offerAt   int
	unoffered bool // whether the book has yet to get the present plan
}

// change closes some machines and opens others.
type change struct {
	closes, opens []int32
	key           uint64
	patience      int
	// levelled means that the repair is to meet a target on another norm than the makespan by itself.
	levelled bool
}

// Guide tells, for each machine, by how much its price exceeds its worth.
func (s *Search) Guide(reduced []float64) { s.shrinking.reduced = reduced }

// Shrink looks for cheaper machines that meet the target, which the best plan does. It changes a few
// machines at a time, and keeps a change that can be repaired: a large neighbourhood search.
func (s *Search) Shrink() {
	k := &s.shrinking
	defer s.offerSettled()
	for k.lastClock = s.clock(); s.goOn(); {
		if !k.settled || s.overtaken() {
			s.settle()
		}
		if k.attempt == nil {
			if k.attempt = s.nextAttempt(); k.attempt == nil {
				k.settled = false // a plan that is dearer than the best may be a dead end
				continue
			}
			s.offerSettledIfDue()
			s.begin(k.attempt)
			if k.attempt.levelled && !s.levelOut() {
				s.conclude(false)
				continue
			}
		}
		patience := k.attempt.patience
		result := s.repair(patience)
		if k.workSinceSaving, k.lastClock = k.workSinceSaving+s.clock()-k.lastClock, s.clock(); result == interrupted {
			return
		}
		s.conclude(result == repaired && s.meetsTarget(patience) && s.survives(patience))
	}
}

// nextAttempt returns a change to try, or nil. Most get little patience, which doubles with each failure
// of their like. But the longer nothing is gained, the more goes at once to the likeliest saving:
// that is a push.
func (s *Search) nextAttempt() *change {
	const firstPatience, mostDoublings, firstPush = 400_000, 24, 20_000_000
	k := &s.shrinking
	push := k.workSinceSaving > max(firstPush, 2*k.workAtLastPush)
	c := s.propose(push)
	if c != nil {
		c.patience = firstPatience << min(mostDoublings, k.failures[c.key])
	}
	if push {
		if k.workAtLastPush = k.workSinceSaving; c != nil {
			c.patience = max(c.patience, k.workSinceSaving/2)
		}
	}
	return c
}

// levelOut gives the open machines levels that meet the target, and reports whether the jobs could
// fit under them.
func (s *Search) levelOut() bool {
	s.aimAt(s.f.Target)
	var slack [fleet.MaxDims]float64
	for _, i := range s.open.items {
		for r := range s.dims {
			slack[r] += float64(s.most(i, r) - s.held[int(i)*s.dims+r])
		}
	}
	for _, j := range s.pool.items {
		for r, amount := range s.f.Least(int(j)) {
			slack[r] -= float64(amount)
		}
	}
	return slices.Min(slack[:]) >= 0 || s.f.Matrix()
}

// meetsTarget reports whether the repaired plan does, or can be brought to by annealing.
func (s *Search) meetsTarget(patience int) bool {
	return s.f.Makespan() || s.anneal(patience, hotStart*s.rand.Float64())
}

// overtaken reports whether the book has got a better plan from elsewhere.
func (s *Search) overtaken() bool {
	best := s.book.Score()
	return best.Exposed < s.known.Exposed || best.Cost < min(s.shrinking.cost, s.known.Cost)*(1-tol.Exact)
}

// survives finds and accepts fallbacks for the attempt, if they are needed, and reports whether they
// expose no more jobs than the best plan. They may take empty machines for what the attempt saves.
func (s *Search) survives(patience int) bool {
	if s.failover == nil {
		return true
	}
	c := s.shrinking.attempt
	terms := fallbackTerms{
		spare:     func(i int32) bool { return slices.Contains(c.opens, i) || (s.kept(i) && !slices.Contains(c.closes, i)) },
		allowance: max(0, s.saving(c)) * (1 + tol.Tie), exposed: s.book.Score().Exposed, patience: patience,
	}
	find := s.failover.findFallbacks
	if s.rand.IntN(4) > 0 {
		find = s.makeRoom
	}
	fallback := find(terms)
	s.failover.hints = s.failover.fallback
	if fallback == nil || (!s.f.Makespan() && s.f.Score(slices.Concat(s.at, fallback)).Missed) {
		return false
	}
	s.failover.accept(fallback)
	return true
}

// settle starts from the best plan.
func (s *Search) settle() {
	k := &s.shrinking
	s.offerSettled()
	s.restart()
	s.setLevel(s.f.Level())
	if len(s.overfull.items) == 0 {
		s.setLevel(s.f.TargetLevel())
	}
	s.openOnly(nil)
	k.settled, k.attempt = true, nil
	if k.failures == nil {
		k.failures, k.failedCloses = map[uint64]int{}, make([]float64, s.f.Machines)
		k.least = math.Inf(1)
		s.initTotals()
	}
	s.recount()
}

// begin opens and closes the machines of a change, and leaves the repair to do the rest.
func (s *Search) begin(c *change) {
	s.journal.begin()
	for _, i := range c.opens {
		s.open.add(i)
	}
	// The loss of a machine needs room in large pieces, so spare machines mostly stay empty.
	if s.failover != nil && s.rand.IntN(3) > 0 {
		for _, i := range slices.Clone(s.open.items) {
			s.open.put(i, !s.empty(i) || (slices.Contains(c.opens, i) && s.rand.IntN(3) > 0))
		}
	}
	for _, i := range c.closes {
		s.shut(i)
	}
	if len(c.opens) > 0 && (s.f.Limited() || s.shrinking.tidying) {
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

// conclude keeps the attempt, or undoes it.
func (s *Search) conclude(success bool) {
	const forgiveness = 0.5
	k := &s.shrinking
	c := k.attempt
	if k.attempt = nil; c.levelled || s.failover != nil {
		s.setLevel(s.f.TargetLevel())
	}
	if success {
		s.journal.commit()
		s.recount()
		if k.cost < min(k.least, s.book.Score().Cost)*(1-tol.Exact) {
			k.least, k.workSinceSaving, k.workAtLastPush = k.cost, 0, 0
		}
		k.unoffered = k.unoffered || k.cost < s.book.Score().Cost*(1-tol.Exact) || s.book.Score().Exposed > 0
		k.failures[c.key] = int(forgiveness * float64(k.failures[c.key]))
		return
	}
	for _, i := range c.closes {
		k.failedCloses[i]++
	}
	s.rollBack()
	s.recount()
	k.failures[c.key]++
}

// offerSettledIfDue offers the present plan unless that would take too much of the work.
func (s *Search) offerSettledIfDue() {
	const share = 5
	if k, now := &s.shrinking, s.clock(); k.unoffered && (now >= k.offerAt || s.saving(k.attempt) <= 0) {
		s.offerSettled()
		k.offerAt = now + share*(s.clock()-now)
	}
}

// offerSettled offers the last plan that met the target, if the book has not had it.
func (s *Search) offerSettled() {
	k := &s.shrinking
	if !k.unoffered {
		return
	}
	if score := s.book.Offer(s.settled()); score.Compare(s.known) < 0 {
		s.known = score
	}
	k.unoffered = false
}

// settled returns the plan without the attempt.
func (s *Search) settled() []int32 {
	plan := slices.Clone(s.at)
	for n, j := range s.journal.jobs.items {
		plan[j] = s.journal.places[n]
	}
	if s.failover != nil {
		plan = append(plan, s.failover.fallback...)
	}
	return plan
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
