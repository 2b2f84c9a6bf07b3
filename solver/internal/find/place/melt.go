package place

import (
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/problem/fleet"
)

// melting is a cycle of simulated annealing on the penalty, which may span several turns. Where each
// job may run on few machines, room can only be passed along long chains of moves, which the repair's
// greedy steps rarely find. So each step here is an ejection chain.
type melting struct {
	left, total int
	// jobs and targets are the chain at hand.
	jobs, targets []int32
}

// A cycle cools from meltHot to meltCold, in usual jobs over a machine's limit.
const meltHot, meltCold = 0.05, 0.005

// melt goes on with the cycle, and reports whether it has ended.
func (s *Search) melt() bool {
	const batch = 200
	m := &s.repairing.melting
	for m.left > 0 && len(s.overfull.items) > 0 {
		before := s.clock()
		temperature := meltCold * math.Pow(meltHot/meltCold, float64(m.left)/float64(m.total))
		for range batch {
			s.tryChain(temperature)
		}
		if m.left -= s.clock() - before; !s.goOn() {
			return false
		}
	}
	m.left = 0
	return true
}

// tryChain moves a random job, then one off the machine that this overfills, and so on. It makes the
// chain as soon as the temperature allows its change of the penalty.
func (s *Search) tryChain(temperature float64) {
	const longest = 16
	m := &s.repairing.melting
	m.jobs, m.targets = m.jobs[:0], m.targets[:0]
	j := int32(s.rand.IntN(s.f.Jobs))
	if s.work += 20; s.at[j] < 0 || s.f.Pinned[j] {
		return
	}
	rise, allowed := 0.0, temperature*s.rand.ExpFloat64()
	for to := s.someMachine(j, s.rand.IntN(s.f.Machines)); to >= 0; j, to = s.ejection(to) {
		rise += s.penaltyWith(s.at[j], j, -1) - s.penaltyWith(s.at[j], j, 0) + s.penaltyWith(to, j, 1) - s.penaltyWith(to, j, 0) +
			s.fee(j, s.extraMoves(j, s.at[j], to), -1, 0)
		s.pretend(j, s.at[j], to)
		if m.jobs, m.targets = append(m.jobs, j), append(m.targets, to); rise <= allowed || len(m.jobs) == longest {
			break
		}
	}
	for n, j := range m.jobs {
		s.pretend(j, m.targets[n], s.at[j])
	}
	if rise <= allowed {
		s.moveAll(m.jobs, m.targets)
	}
}

// ejection returns a job that takes away most of machine i's penalty, and a good machine for it, or -1.
func (s *Search) ejection(i int32) (job, to int32) {
	const relief, looks, noise = 0.7, 3, 0.2
	job, to = -1, -1
	least, now := math.Inf(1), s.penaltyWith(i, s.repairing.melting.jobs[0], 0)
	for _, j := range s.on[i][:min(len(s.on[i]), mostOthers)] {
		if now == 0 {
			break
		}
		left := s.penaltyWith(i, j, -1)
		if left > (1-relief)*now || slices.Contains(s.repairing.melting.jobs, j) {
			continue
		}
		for look, first := 0, s.rand.IntN(s.f.Machines); look < looks; look++ {
			if other := s.someMachine(j, first+look); other >= 0 {
				if rise := left + s.penaltyWith(other, j, 1) - s.penaltyWith(other, j, 0) + noise*s.rand.Float64(); rise < least {
					job, to, least = j, other, rise
				}
			}
		}
	}
	return job, to
}

// someMachine maps a number to a machine of job j's list. It returns -1 unless the job may move there.
func (s *Search) someMachine(j int32, number int) int32 {
	f := s.f
	i := int32(number % f.Machines)
	if class := f.Class(int(j)); class >= 0 {
		entries := f.Listed(class)
		e := entries[number%len(entries)]
		i = min(int32(f.Machines)-1, f.First[e]+int32(number/len(entries)%max(1, f.Count(int(e)))))
	}
	if s.work += 10; i == s.at[j] || !s.open.has(i) || !f.Allows(int(j), f.Entry[i]) {
		return -1
	}
	return i
}

// penaltyWith returns the penalty of machine i at the first weights, with job j added so many times.
func (s *Search) penaltyWith(i, j int32, times int64) (penalty float64) {
	var buffer fleet.Vector
	held, limit := s.row(s.held, i), s.limitWith(i, int32(max(0, times)))
	for r, amount := range s.f.Demand(int(j), s.f.Entry[i], &buffer) {
		penalty += s.repairing.base[r] * float64(max(0, held[r]+times*amount-limit[r]))
	}
	s.work += 4 + 2*s.dims
	return penalty
}

// pretend changes only what two machines hold, as if job j went from one to the other.
func (s *Search) pretend(j, from, to int32) {
	var buffer fleet.Vector
	fleet.Add(s.row(s.held, from), s.f.Demand(int(j), s.f.Entry[from], &buffer), -1)
	fleet.Add(s.row(s.held, to), s.f.Demand(int(j), s.f.Entry[to], &buffer), 1)
	s.work += 6 + 2*s.dims
}
