package place

import (
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/problem/fleet"
	"github.com/normlb/normlb/solver/model"
)

const (
	// searchWidth is how many machines a job looks at for the best place. For one
	// where it fits at all, it looks at up to persistence times as many.
	searchWidth, persistence = 256, 16
	// buildLooks is about how many pairs of a job and a machine a first plan may take.
	buildLooks = 4_000_000
)

// widthFor returns how many machines each of so many jobs can afford to look at.
func widthFor(jobs int) int { return max(8, min(searchWidth, buildLooks/max(1, jobs))) }

// choose returns an open machine for job j, which has none, and whether it fits there. It
// is -1 if the spread rules leave none.
func (s *Search) choose(j int32, width int) (best int32, fits bool) {
	var buffer fleet.Vector
	best = -1
	leastPenalty, leastCost, seen := math.Inf(1), math.Inf(1), 0
	fee := 0.0 // for being away, which a job in the pool has been charged for
	if s.pool.has(j) {
		fee = -s.repairing.moveWeight * s.tally.Rise(int(j), -1)
	}
	try := func(i int32) {
		demand, base := s.f.Demand(int(j), s.f.Entry[i], &buffer), int(i)*s.dims
		penalty, limit := -s.penalty[i], s.limitWith(i, s.guest(j, i))
		for r, amount := range demand {
			penalty += s.weight[base+r] * float64(max(0, s.held[base+r]+amount-limit[r]))
		}
		s.work += 10 + 3*s.dims
		if i != s.f.Home[j] {
			penalty += fee
		}
		if penalty > leastPenalty {
			return
		}
		s.work += 10 + 5*s.dims
		if cost := s.fillCost(i, demand); (penalty < leastPenalty || cost < leastCost) && s.tally.Blocker(int(j), model.Unplaced, i, -1) < 0 {
			best, leastPenalty, leastCost = i, penalty, cost
			fits = fleet.Within(s.row(s.held, i), demand, limit)
		}
	}
	if home := s.f.Home[j]; home >= 0 && s.open.has(home) {
		if try(home); fits {
			return home, true
		}
	}
	for i := range s.partners(j) {
		try(i)
		if seen++; seen >= persistence*width || (fits && seen >= width) {
			break
		}
	}
	return best, fits
}

// fillCost returns how much less a demand is wanted on machine i than elsewhere. It is the
// rise of a sum of cubes, which keeps the machines even and each one's dimensions level.
func (s *Search) fillCost(i int32, demand []int64) float64 {
	const perJob = 1e-12 // so that jobs which take nothing spread too
	f, cost := s.f, 0.0
	packing := f.Cheapest && f.Makespan() && !math.IsInf(s.level, 1)
	for r, amount := range demand {
		if amount == 0 {
			continue
		}
		cell, at := int(i)*s.dims+r, int(f.Entry[i])*s.dims+r
		middle := float64(s.held[cell]) + float64(amount)/2
		if f.Rate[at] > 0 && !packing {
			load := f.Idle[at] + f.Rate[at]*middle
			if f.Sized() {
				return load*f.Rate[at]*float64(amount) + perJob*load*load*float64(len(s.on[i]))
			}
			cost += s.scarcity[r] * float64(amount) * load * load
		} else {
			fill := middle / float64(max(1, s.limit[cell]))
			cost += s.scarcity[r] * float64(amount) * fill * fill
		}
	}
	return cost + perJob*float64(len(s.on[i]))
}

// place puts job j where it fits, opening a machine if it must, and reports whether it could.
// It looks for that machine among reach of them.
func (s *Search) place(j int32, width, reach int) bool {
	stays := s.tally.Unaffordable(int(j)) != nil
	var fits bool
	i := s.f.Home[j]
	if stays {
		fits = s.fits(j, i)
	} else if i, fits = s.choose(j, width); !fits {
		i, fits = s.bestToOpen(j, width*persistence, reach)
	}
	if fits {
		s.open.add(i)
		s.move(j, i)
	}
	return fits
}

func (s *Search) fits(j, i int32) bool {
	var buffer fleet.Vector
	s.work += 10 + 2*s.dims
	return s.f.Allows(int(j), s.f.Entry[i]) && (s.usable[i] || !s.f.Cheapest) &&
		fleet.Within(s.row(s.held, i), s.f.Demand(int(j), s.f.Entry[i], &buffer), s.limitWith(i, s.guest(j, i))) &&
		s.tally.Blocker(int(j), model.Unplaced, i, -1) < 0
}

// bestToOpen returns the closed machine that is the best buy among some on which job j fits.
func (s *Search) bestToOpen(j int32, width, reach int) (best int32, found bool) {
	m := s.f.Machines
	if len(s.open.items) == m {
		return -1, false
	}
	for k, first := 0, s.rand.IntN(m); k < reach && (k < width || !found); k++ {
		i := int32((first + k) % m)
		if s.work += 3; !s.open.has(i) && (!found || s.dearness(i) < s.dearness(best)) && s.fits(j, i) {
			best, found = i, true
		}
	}
	return best, found
}

// dearness ranks the machines to open: by their reduced costs or, before there are any, by their
// price for the part of all jobs that they could hold.
func (s *Search) dearness(i int32) float64 {
	if reduced := s.shrinking.reduced; reduced != nil {
		return reduced[i]
	}
	part := 1.0
	for r, total := range s.repairing.total {
		if total > 0 {
			part = min(part, float64(max(1, s.limit[int(i)*s.dims+r]))/total)
		}
	}
	s.work += 2 * s.dims
	return s.f.Price[s.f.Entry[i]] / part
}

// placeAll places the jobs of order that have no machine, and leaves out those that it cannot.
func (s *Search) placeAll(order []int32) {
	width := widthFor(len(order))
	kinds, failed := s.f.Kinds().Part, int32(-1)
	reach, lateLooks := s.f.Machines, 0
	for _, j := range order {
		s.unpool(j)
	}
	for _, j := range order {
		if s.at[j] >= 0 || (kinds[j] == failed && s.f.Home[j] < 0) {
			continue
		}
		placed := s.place(j, width, reach)
		if !placed {
			failed = kinds[j]
		}
		if s.goOn() || s.book.Meter.Cause() == ledger.Running {
			continue
		}
		// There must be a plan even out of time, but not at the price of all machines for each job.
		if width = min(width, 2); !placed {
			if lateLooks += reach; lateLooks > buildLooks {
				reach = min(reach, width*persistence)
			}
		}
	}
}

// keepHome puts every job on its home that fits there, the smallest first, so that as few
// as possible must move.
func (s *Search) keepHome() {
	for _, j := range slices.Backward(s.f.LargestFirst()) {
		if home := s.f.Home[j]; home >= 0 && s.at[j] < 0 && s.fits(j, home) {
			s.open.add(home)
			s.move(j, home)
		}
	}
}

func (s *Search) clear() { s.load(slices.Repeat([]int32{model.Unplaced}, s.f.Jobs)) }

// Start offers a first plan, however early the book stops it: jobs stay where they are if
// they can, and the others go to the emptiest machines, the largest first.
func (s *Search) Start() {
	if s.f.Cheapest {
		s.clear()
		s.setLevel(s.f.TargetLevel())
		s.openOnly(nil)
		s.keepHome()
		s.placeAll(s.f.LargestFirst())
		s.offer()
		if score := s.book.Score(); score.Unplaced == 0 && !score.Missed {
			return
		}
		s.clear()
		s.openAll()
		s.setLevel(math.Inf(1))
	}
	s.keepHome()
	s.placeAll(s.f.LargestFirst())
	s.offer()
}

// openOnly opens the usable ones of the given machines, and those that hold a job.
func (s *Search) openOnly(machines []int32) {
	s.open.clear()
	for _, i := range machines {
		s.open.put(i, s.usable[i])
	}
	for i := range int32(s.f.Machines) {
		if !s.empty(i) {
			s.open.add(i)
		}
	}
	items := s.open.items
	s.rand.Shuffle(len(items), func(a, b int) {
		items[a], items[b] = items[b], items[a]
		s.open.place[items[a]], s.open.place[items[b]] = int32(a+1), int32(b+1)
	})
	s.work += 20 * s.f.Machines
}

// shed leaves jobs out until the others keep all limits.
func (s *Search) shed() {
	for len(s.overfull.items) > 0 {
		i := s.overfull.items[0]
		least := int32(-1)
		for _, j := range s.on[i] {
			if s.relieves(j, i) && (least < 0 || s.bulk(j) < s.bulk(least)) {
				least = j
			}
		}
		s.work += 20 * len(s.on[i])
		s.leaveOut(least)
	}
	for s.tally.Excess() > 0 {
		if j := s.away.pick(s.rand); s.tally.Rise(int(j), -1) < 0 {
			s.leaveOut(j)
		}
	}
}

// makeFeasible makes a plan that keeps all limits of a state that does not, and offers it. Jobs
// leave machines that are over, and take any place that is left.
func (s *Search) makeFeasible() {
	s.shed()
	s.placeAll(slices.DeleteFunc(slices.Clone(s.f.LargestFirst()), func(j int32) bool { return s.at[j] >= 0 }))
	s.offer()
}

func (s *Search) bulk(j int32) float64 { return fleet.Bulk(s.f.Least(int(j)), s.scarcity) }

// poolRest puts the jobs that are left out into the pool, which yields the largest first.
func (s *Search) poolRest() {
	for len(s.pool.items) > 0 {
		s.unpool(s.pool.items[0])
	}
	for _, j := range slices.Backward(s.f.LargestFirst()) {
		if s.at[j] < 0 {
			s.move(j, model.Unplaced)
		}
	}
	s.work += 3 * s.f.Jobs
}
