package place

import (
	"math"

	"github.com/normlb/normlb/solver/internal/problem/fleet"
	"github.com/normlb/normlb/solver/internal/problem/form"
	"github.com/normlb/normlb/solver/norm"
)

// A cycle starts at a temperature of up to hotStart times the gap for each machine, or at
// coldStart if it is only to finish a good plan.
const hotStart, coldStart = 3.0, 0.03

// annealing is one cycle of simulated annealing, in which every limit holds.
type annealing struct {
	*Search
	curve       curve
	loads, cost []float64 // by machine
	sorted      []float64
	overloaded  []int32 // the machines that would gain most from losing a job
	temperature float64
	// fee is the price of a move, which keeps some of the move limit free for better uses.
	// No move gains more than dearest, the whole objective, so a higher fee would bar nothing more.
	fee, dearest float64
}

// Anneal improves the best plan under any objective, over the given work.
func (s *Search) Anneal(work int) {
	s = s.aside()
	s.restart()
	s.setLevel(s.f.TargetLevel())
	if len(s.overfull.items) > 0 {
		s.setLevel(math.Inf(1))
	}
	s.openAll()
	s.anneal(work, hotStart*math.Pow(coldStart/hotStart, s.rand.Float64()))
}

// anneal cools the present state, and offers what beats the best. For the cheapest machines
// it ends as soon as the target is met, and reports that.
func (s *Search) anneal(work int, heat float64) (met bool) {
	const cooling, leastGap, fitShare, offerShare = 1e-3, 1e-4, 4, 4
	f := s.f
	a := &annealing{Search: s, loads: make([]float64, f.Machines), cost: make([]float64, f.Machines)}
	value := a.read()
	least := s.book.Proof().Value
	if f.Cheapest {
		least = f.Target
	}
	gap := max(leastGap, 1-least/value)
	if !(value > 0) || len(s.open.items) < 2 || (f.Cheapest && f.Meets(value)) {
		return f.Cheapest && f.Meets(value)
	}
	a.dearest = value
	mean := norm.Lp{P: 1}.Value(a.loads) / float64(len(s.open.items))
	first := heat * gap * value / float64(len(s.open.items))
	blur := mean * gap * math.Pow(10, -s.rand.Float64())
	if a.fee = first * cooling; f.Limited() {
		a.fee = value / float64(f.Machines) / 4
	}
	start, best, offerAt := s.clock(), s.book.Score().Objective, 0
	for progress := 0.0; progress < 1 && s.goOn(); progress = float64(s.clock()-start) / float64(work) {
		before := s.clock()
		a.temperature = first * math.Pow(cooling, progress)
		a.refit(blur * math.Pow(cooling, progress*progress))
		a.steerFee(progress)
		for until := s.clock() + max(20_000, fitShare*(s.clock()-before)); s.clock() < until; {
			a.try()
		}
		value = a.read()
		if f.Cheapest && f.Meets(value) {
			s.offer()
			return true
		}
		if now := s.clock(); value < best && now >= offerAt {
			s.offer()
			best, offerAt = value, now+offerShare*(s.clock()-now)
		}
	}
	if value < best {
		s.offer()
	}
	return false
}

// read takes the loads from the state, and returns their objective.
func (a *annealing) read() float64 {
	for i := range int32(a.f.Machines) {
		if a.loads[i] = a.f.Load(a.f.Entry[i], a.row(a.held, i)); a.f.Cheapest && (!a.kept(i) || (a.f.Receivers && a.guests[i] == 0)) {
			a.loads[i] = 0
		}
	}
	a.sorted = form.Sort(a.sorted, a.loads)
	a.work += 2 * a.f.Objective.ValueWork(a.loads)
	if a.f.Objective.Poisson {
		return a.f.Objective.Value(a.sorted)
	}
	return a.f.Objective.Form.Value(a.sorted)
}

func (a *annealing) refit(blur float64) {
	a.work += a.curve.fit(&a.f.Objective, a.sorted, max(blur, 1e-12*a.sorted[0]))
	a.overloaded = a.overloaded[:0]
	for _, i := range a.open.items {
		load := a.f.Load(a.f.Entry[i], a.row(a.held, i))
		if a.cost[i] = a.curve.at(load); load >= min(a.curve.low+a.curve.width*cells/4, a.sorted[0]) {
			a.overloaded = append(a.overloaded, i)
		}
	}
}

// steerFee keeps a few moves unused until near the end.
func (a *annealing) steerFee(progress float64) {
	const rate, reserve, lastStretch = 1.15, 0.01, 0.9
	if !a.f.Limited() {
		return
	}
	if free, all := a.tally.Free(); progress < lastStretch && free < 1+reserve*all*(1-progress) {
		a.fee = min(max(a.fee, a.temperature)*rate, a.dearest)
	} else {
		a.fee /= rate
	}
}

// try draws a shift or a swap, and makes it if the temperature allows.
func (a *annealing) try() {
	f, bits := a.f, a.rand.Uint64()
	a.work += 45
	var j int32
	switch from := a.open.items; {
	case bits&3 == 0 && f.Limited() && len(a.away.items) > 0:
		j = a.away.pick(a.rand)
	case bits&2 != 0 && len(a.overloaded) > 0:
		from = a.overloaded
		fallthrough
	default:
		jobs := a.on[from[below(bits>>32, len(from))]]
		if len(jobs) == 0 {
			return
		}
		j = jobs[a.rand.IntN(len(jobs))]
	}
	from, to := a.at[j], a.partner(j, bits>>2)
	if to < 0 || to == from || !f.Allows(int(j), f.Entry[to]) {
		return
	}
	k, more, otherMore := int32(-1), a.extraMoves(j, from, to), 0
	moves := float64(more) * f.Effort(int(j))
	if others := a.on[to]; bits&(1<<8) != 0 && len(others) > 0 {
		if k = others[a.rand.IntN(len(others))]; f.Limited() && bits&(1<<9) != 0 {
			k = others[len(others)-1] // the latest to come is likely to be free to go
		}
		otherMore = a.extraMoves(k, to, from)
		moves += float64(otherMore) * f.Effort(int(k))
	}
	if max(more, otherMore) > 0 && !a.tally.Allows(int(j), more, int(k), otherMore) {
		return
	}
	loadFrom, fitsFrom := a.after(from, j, k)
	loadTo, fitsTo := a.after(to, k, j)
	if !fitsFrom || !fitsTo {
		return
	}
	costFrom, costTo := a.curve.at(loadFrom), a.curve.at(loadTo)
	rise := costFrom + costTo - a.cost[from] - a.cost[to] + a.fee*moves
	const hopeless = 12 // temperatures
	if rise > 0 && (rise > hopeless*a.temperature || rise > a.temperature*a.rand.ExpFloat64()) {
		return
	}
	switch {
	case k < 0 && a.tally.Blocker(int(j), from, to, -1) < 0:
		a.move(j, to)
	case k >= 0 && a.mayTrade(j, k):
		a.swap(j, k)
	default:
		return
	}
	a.cost[from], a.cost[to] = costFrom, costTo
}

// below maps 32 random bits to a number below n.
func below(bits uint64, n int) int { return int((bits & math.MaxUint32) * uint64(n) >> 32) } //nolint:gosec // n is small

// partner draws a machine for job j: now and then its home, and often a light one.
func (a *annealing) partner(j int32, bits uint64) int32 {
	if home := a.f.Home[j]; bits&7 == 0 && home >= 0 && home != a.at[j] && a.open.has(home) {
		return home
	}
	if class := a.f.Class(int(j)); class >= 0 && 2*a.classSize[class] < a.f.Machines {
		for i := range a.partners(j) {
			return i
		}
		return -1
	}
	more := a.rand.Uint64()
	one, other := a.open.items[below(more, len(a.open.items))], a.open.items[below(more>>32, len(a.open.items))]
	if bits&8 != 0 && a.loads[other] < a.loads[one] {
		return other
	}
	return one
}

// after returns the load of machine i once one job has left and another has come, either of
// which may be none, and whether that is within its limit.
func (s *Search) after(i, leaves, comes int32) (load float64, fits bool) {
	var buffer, held fleet.Vector
	e := s.f.Entry[i]
	copy(held[:], s.row(s.held, i))
	if leaves >= 0 {
		fleet.Add(held[:], s.f.Demand(int(leaves), e, &buffer), -1)
	}
	if comes >= 0 {
		demand := s.f.Demand(int(comes), e, &buffer)
		if !fleet.Within(held[:], demand, s.limitWith(i, s.guest(comes, i)-s.guest(leaves, i))) {
			return 0, false
		}
		fleet.Add(held[:], demand, 1)
	}
	s.work += 15 + 4*s.dims
	return s.f.Load(e, held[:]), true
}
