package place

import (
	"math"

	"github.com/normlb/normlb/solver/internal/problem/fleet"
	"github.com/normlb/normlb/solver/model"
)

const (
	// raise is the factor by which a weight grows when no step helps.
	raise = 1.15
	// After fadePeriod raises for each machine, every weight keeps the power fade of its gain.
	fade, fadePeriod = 0.8, 2
	// stepPairs is about how many swaps one step looks at.
	stepPairs = 4000
	// resplitAfter is the work without progress after which a step may trade several jobs at once.
	resplitAfter = 100_000
	// moveCost is what a move costs even within the limit on moves, in usual jobs.
	moveCost = 0.02
	// realGain keeps rounding from passing for a gain.
	realGain = 1 - 1e-9
)

// repairing is what the repair keeps between its steps.
type repairing struct {
	// base holds each dimension's first weight, by which a usual job counts for 1, and total what all
	// jobs take of it.
	base, total []float64
	raised      set // the machines whose weights are not the first
	raises      int
	moveWeight  float64
	// fewest is the least number of faults since the repair began, and since is when.
	fewest, since int
	best          step
	melting       melting
	// completing means that the state is that of Complete, and triedSmallest that PlaceMore has tried
	// the smallest jobs first.
	completing, triedSmallest bool
}

// step moves a job to a machine and, unless other is negative, that job back.
type step struct {
	job, to, other int32
	change         float64
}

func (s *Search) initWeights() {
	p := &s.repairing
	p.base, p.raised = make([]float64, s.dims), newSet(s.f.Machines)
	total := make([]float64, s.dims)
	p.total = total
	for j := range s.f.Jobs {
		for r, amount := range s.f.Least(j) {
			if amount > 0 {
				p.base[r], total[r] = p.base[r]+1, total[r]+float64(amount)
			}
		}
	}
	for r := range p.base {
		p.base[r] = max(1, p.base[r]) / max(1, total[r])
	}
	for i := range int32(s.f.Machines) {
		p.raised.add(i)
	}
	s.resetWeights()
}

func (s *Search) resetWeights() {
	p := &s.repairing
	for _, i := range p.raised.items {
		copy(s.weight[int(i)*s.dims:], p.base)
		s.review(i)
	}
	p.raised.clear()
	p.moveWeight = 1
	s.beginRepair()
}

// beginRepair starts the count of how long the repair has gone without progress.
func (s *Search) beginRepair() { s.repairing.fewest, s.repairing.since = math.MaxInt, 0 }

func (s *Search) faults() int { return len(s.overfull.items) + len(s.pool.items) + s.tally.Excess() }

// outcome tells how a repair ended.
type outcome int

const (
	repaired outcome = iota
	stalled
	interrupted // it can go on in the next turn
)

// repair works until the state keeps all limits, or the given work has brought no progress.
func (s *Search) repair(patience int) outcome {
	p := &s.repairing
	for {
		faults := s.faults()
		switch {
		case faults == 0:
			return repaired
		case faults < p.fewest:
			p.fewest, p.since = faults, 0
		case p.since > patience:
			return stalled
		}
		if !s.goOn() {
			return interrupted
		}
		// Jobs from the pool go first, but those that only push others out must not starve the rest.
		switch pick := s.rand.IntN(faults); {
		case len(s.pool.items) > 0 && (pick < len(s.pool.items) || s.rand.IntN(4) > 0):
			s.insert(s.pool.items[len(s.pool.items)-1])
		case len(s.overfull.items) > 0 && (s.tally.Excess() == 0 || s.rand.IntN(2) == 0):
			s.relieve(s.overfull.pick(s.rand))
		case s.tally.Excess() > 0:
			s.recall()
		}
		s.work += 50
		p.since += s.work
	}
}

// relieve makes the best step that it sees off machine a, or else makes its excess dearer.
func (s *Search) relieve(a int32) {
	const mostJobs, shiftsPerSwap = 12, 4
	p := &s.repairing
	p.best = step{job: -1}
	jobs := min(len(s.on[a]), mostJobs)
	width := max(2, stepPairs/max(1, jobs)/(1+min(mostOthers, s.f.Jobs/len(s.open.items))))
	enough := -0.9 * s.penalty[a]
	for j := range around(s.on[a], s.rand) {
		if !s.relieves(j, a) {
			continue
		}
		seen := 0
		for b := range s.partners(j) {
			if b != a {
				s.consider(j, b, seen < width)
			}
			if seen++; seen >= shiftsPerSwap*width || p.best.change < enough {
				break
			}
		}
		if jobs--; jobs == 0 || p.best.change < enough {
			break
		}
	}
	if !s.takeBest() && (p.since < resplitAfter || len(s.on[a]) == 0 || !s.resplit(a)) {
		s.raiseWeights(a)
	}
}

// relieves reports whether job j takes of a dimension in which machine a is over.
func (s *Search) relieves(j, a int32) bool {
	var buffer fleet.Vector
	if s.guest(j, a) > 0 {
		return true // with the last guest, the level goes
	}
	held, limit := s.row(s.held, a), s.limitWith(a, 0)
	for r, amount := range s.f.Demand(int(j), s.f.Entry[a], &buffer) {
		if amount > 0 && held[r] > limit[r] {
			return true
		}
	}
	return false
}

// recall sends a job home, or else makes moves dearer.
func (s *Search) recall() {
	const mostJobs = 64
	p := &s.repairing
	p.best = step{job: -1}
	seen := 0
	for j := range around(s.away.items, s.rand) {
		if s.work += 5; s.at[j] >= 0 && s.open.has(s.f.Home[j]) && s.tally.Rise(int(j), -1) < 0 {
			s.consider(j, s.f.Home[j], true)
			if seen++; seen == mostJobs {
				break
			}
		}
	}
	if !s.takeBest() {
		p.moveWeight = min(heaviest, p.moveWeight*raise)
	}
}

func (s *Search) takeBest() bool {
	switch best := s.repairing.best; {
	case best.job < 0:
		return false
	case best.other < 0:
		s.move(best.job, best.to)
	default:
		s.swap(best.job, best.other)
	}
	return true
}

// heaviest keeps a weight within this factor of the first, and so finite.
const heaviest = 1e15

func (s *Search) raiseWeights(a int32) {
	p := &s.repairing
	for r, base := range p.base {
		if cell := int(a)*s.dims + r; s.held[cell] > s.limit[cell] {
			s.weight[cell] = min(base*heaviest, s.weight[cell]*raise)
		}
	}
	p.raised.add(a)
	s.review(a)
	if p.raises++; p.raises < fadePeriod*(len(p.raised.items)+8) {
		return
	}
	// Without this, a dimension that was never over would be all but free to overfill.
	p.raises, p.moveWeight = 0, math.Pow(p.moveWeight, fade)
	for _, i := range p.raised.items {
		for r, base := range p.base {
			if weight := &s.weight[int(i)*s.dims+r]; *weight != base {
				*weight = base * math.Pow(*weight/base, fade)
			}
		}
		s.review(i)
	}
	s.work += 40 * s.dims * len(p.raised.items)
}

// fee returns what it costs if two jobs each count for so many more moves.
func (s *Search) fee(j int32, more int, other int32, otherMore int) float64 {
	effort := float64(more) * s.f.Effort(int(j))
	if otherMore != 0 {
		effort += float64(otherMore) * s.f.Effort(int(other))
	}
	return moveCost*effort + s.repairing.moveWeight*s.tally.RiseOfPair(int(j), more, int(other), otherMore)
}

// extraMoves returns how the number of moves changes if job j goes from a to b.
func (s *Search) extraMoves(j, a, b int32) int {
	switch s.f.Home[j] {
	case a:
		return 1
	case b:
		return -1
	}
	return 0
}

// mostOthers caps the jobs of one machine that are tried in a swap.
const mostOthers = 40

// consider notes the shift of job j to machine b, and its swaps with jobs there, if they
// beat the best step. Penalties are never negative, so a sum can stop at the first dimension
// that makes it too large.
func (s *Search) consider(j, b int32, swaps bool) {
	f, dims, best := s.f, s.dims, &s.repairing.best
	a := s.at[j]
	entryA, entryB := f.Entry[a], f.Entry[b]
	weightA, weightB := s.weight[int(a)*dims:][:dims], s.weight[int(b)*dims:][:dims]
	var overA, overB, bufferA, bufferB fleet.Vector
	after := 0.0
	leaving, arriving := f.Demand(int(j), entryA, &bufferA), f.Demand(int(j), entryB, &bufferB)
	limitA, limitB := s.limitWith(a, -s.guest(j, a)), s.limitWith(b, s.guest(j, b))
	for r := range dims {
		heldA, heldB := s.held[int(a)*dims+r]-leaving[r], s.held[int(b)*dims+r]+arriving[r]
		after += weightA[r]*float64(max(0, heldA-limitA[r])) + weightB[r]*float64(max(0, heldB-limitB[r]))
		// A swap is priced as if it made a receiver of a, which is never too low.
		overA[r], overB[r] = heldA-s.limit[int(a)*dims+r], heldB-limitB[r]
	}
	before, moves := realGain*(s.penalty[a]+s.penalty[b]), s.extraMoves(j, a, b)
	fee := s.fee(j, moves, -1, 0)
	if change := after + fee - before; change < best.change && s.tally.Blocker(int(j), a, b, -1) < 0 {
		*best = step{job: j, to: b, other: -1, change: change}
	}
	s.work += 20 + 4*dims
	others := s.on[b]
	if !swaps || len(others) == 0 {
		return
	}
	if len(others) > mostOthers {
		others = others[s.rand.IntN(len(others)-mostOthers+1):][:mostOthers]
	}
	s.work += (8 + dims) * len(others)
next:
	for _, k := range others {
		// The fee for a further move is left to the end, since few swaps get there.
		more, change := s.extraMoves(k, b, a), fee-before
		if more < 0 {
			change = s.fee(j, moves, k, more) - before
		}
		comes, goes := f.Demand(int(k), entryA, &bufferA), f.Demand(int(k), entryB, &bufferB)
		for r := range dims {
			change += weightA[r]*float64(max(0, overA[r]+comes[r])) + weightB[r]*float64(max(0, overB[r]-goes[r]))
			if change >= best.change {
				continue next
			}
		}
		if more > 0 {
			change += s.fee(j, moves, k, more) - fee
		}
		if change < best.change && s.mayTrade(j, k) {
			*best = step{job: j, to: b, other: k, change: change}
		}
	}
}

// mayTrade reports whether jobs j and k may swap places, given that j is allowed on k's machine.
func (s *Search) mayTrade(j, k int32) bool {
	a, b := s.at[j], s.at[k]
	s.work += 30
	return s.f.Allows(int(k), s.f.Entry[a]) && s.tally.Blocker(int(j), a, b, int(k)) < 0 && s.tally.Blocker(int(k), b, a, int(j)) < 0
}

// insert puts a job from the pool where it adds the least penalty. If the spread rules keep it off
// every machine, it pushes other jobs out.
func (s *Search) insert(j int32) {
	if i, _ := s.choose(j, widthFor(len(s.pool.items))); i >= 0 {
		s.move(j, i)
		return
	}
	for i := range s.partners(j) {
		for rule := s.tally.Blocker(int(j), model.Unplaced, i, -1); rule >= 0; rule = s.tally.Blocker(int(j), model.Unplaced, i, -1) {
			if !s.pushOut(&s.f.Rules[rule], i) {
				break
			}
		}
		if s.tally.Blocker(int(j), model.Unplaced, i, -1) < 0 {
			s.move(j, i)
			return
		}
		break
	}
	// Another job gets the next try.
	other := s.pool.pick(s.rand)
	s.pool.put(other, false)
	s.pool.add(other)
}

// pushOut sends a job of the rule from the domain of machine i to the pool, if one can go.
func (s *Search) pushOut(rule *fleet.Rule, i int32) bool {
	for k := range around(rule.Jobs, s.rand) {
		if s.work += 4; s.at[k] >= 0 && !s.f.Pinned[k] && rule.Domain[s.at[k]] == rule.Domain[i] {
			s.move(k, model.Unplaced)
			return true
		}
	}
	return false
}
