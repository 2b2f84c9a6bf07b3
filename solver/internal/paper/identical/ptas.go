package identical

import (
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/evidence/bound"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/paper/frontier"
	"github.com/normlb/normlb/solver/internal/paper/guess"
	"github.com/normlb/normlb/solver/internal/problem/instance"
	"github.com/normlb/normlb/solver/internal/problem/tol"
)

// Gap returns the gap that the PTAS proves for a given ε.
func Gap(epsilon float64) float64 { return epsilon }

// PTAS works on r until it stops or is proven within 1+r.Epsilon (Theorem 5.1).
// It searches boxes of guesses for the sorted loads of the core, and runs
// Algorithm 1 at the upper corner of each. A guess that is invalid rules its box
// out. A valid one gives an assignment, and the box is split where that lies
// furthest above its lower corner.
func PTAS(r *ledger.Run) {
	if r.Bound() >= guess.Goal(r, r.Settings.Epsilon) {
		return
	}
	c := newCore(r)
	profile := c.profile()
	r.Raise(c.floor(profile))
	if c.trivial() {
		c.offer(c.complete(c.empty()))
		return
	}
	guess.Search(r, r.Settings.Epsilon, &scheme{in: c.in, run: c.run, core: c, simple: profile})
}

// scheme is the space of the PTAS's guesses.
type scheme struct {
	in     *instance.Instance
	run    *ledger.Run
	core   *core
	simple bound.Profile
	levels []*level
	aimed  float64 // the bound of the box last aimed at
}

// box is a range of sorted loads. Boxes share their lists of limits.
type box struct {
	limits *limit
	level  int
	// loads, unless nil, are those that Algorithm 1 gave at the upper corner.
	loads []float64
}

// limit says that the load of one rank, from 0, lies between low and high.
type limit struct {
	rank      int
	low, high float64
	rest      *limit
}

func (b box) within(rank int, low, high float64) box {
	b.limits = &limit{rank, low, high, b.limits}
	return b
}

// corners returns the least and the greatest sorted loads in b.
func (s *scheme) corners(b box) (low, high []float64) {
	least, most := s.core.span()
	low, high = slices.Repeat([]float64{least}, s.core.machines), slices.Repeat([]float64{most}, s.core.machines)
	for l := b.limits; l != nil; l = l.rest {
		low[l.rank], high[l.rank] = max(low[l.rank], l.low), min(high[l.rank], l.high)
	}
	for i := 1; i < s.core.machines; i++ {
		high[i] = min(high[i], high[i-1])
		low[s.core.machines-1-i] = max(low[s.core.machines-1-i], low[s.core.machines-i])
	}
	return low, high
}

// profileOf returns the least Top norms in b, or nil if it holds no loads with
// the right total.
func (s *scheme) profileOf(b box) bound.Profile {
	low, high := s.corners(b)
	s.run.Spend(20 * s.core.machines)
	profile := slices.Clone(s.simple)
	doubt := slip * s.core.total
	for l := s.core.machines; l > 1; l-- {
		profile[l-1] = max(profile[l-1], profile[l]-high[l-1]*(1+slip))
	}
	room := 0.0
	for l := 1; l <= s.core.machines; l++ {
		profile[l] = max(profile[l], profile[l-1]+low[l-1])
		if room += high[l-1]; low[l-1] > high[l-1] || profile[l] > min(room, s.core.total)+doubt {
			return nil
		}
	}
	return profile
}

// node values a box. One that holds nothing gets +Inf.
func (s *scheme) node(b box, parent float64) frontier.Node[box] {
	profile := s.profileOf(b)
	if profile == nil {
		return frontier.Node[box]{Box: b, Bound: math.Inf(1)}
	}
	return frontier.Node[box]{Box: b, Bound: max(parent, s.core.floor(profile))}
}

func (s *scheme) Root(slab ledger.Slab) frontier.Node[box] {
	const doubt = tol.Tie // of subtracting the existing load
	low, high := slab.Low*(1-doubt)-s.in.Base[0], slab.High*(1+doubt)-s.in.Base[0]
	if len(s.core.alone) > 0 && s.core.alone[0] > high {
		return frontier.Node[box]{Bound: math.Inf(1)}
	}
	if len(s.core.alone) > 0 && s.core.alone[0] >= low {
		low = 0
	}
	return s.node(box{}.within(0, low, high), 0)
}

func (s *scheme) Visit(node frontier.Node[box]) []frontier.Node[box] {
	b := node.Box
	profile := s.profileOf(b)
	if profile == nil || math.IsInf(node.Bound, 1) {
		return nil
	}
	level := s.level(b.level)
	if level == nil {
		node.Final = true
		return []frontier.Node[box]{node}
	}
	if b.loads == nil {
		_, high := s.corners(b)
		placement, valid := s.assign(level, high)
		if !valid {
			return nil
		}
		s.core.offer(placement)
		b.loads = s.core.sortedLoads(placement)
	}
	even := profile.Loads(s.in.Unit)
	if s.open(node) && node.Bound > s.aimed*(1+level.delta/2) {
		s.aimed = node.Bound
		s.aim(level, even)
	}
	if !s.open(node) {
		return []frontier.Node[box]{node}
	}
	if children := s.split(b, node.Bound, level, even); children != nil {
		return children
	}
	node.Box = box{limits: b.limits, level: b.level + 1}
	return []frontier.Node[box]{node}
}

func (s *scheme) open(node frontier.Node[box]) bool {
	return !s.run.Stopped() && max(node.Bound, s.run.Bound()) < guess.Goal(s.run, s.run.Settings.Epsilon)
}

// aim tries a guess just above the most even loads of a box. If it is valid,
// that usually ends the search.
func (s *scheme) aim(level *level, even []float64) {
	guessed := level.positions.Expand(level.positions.Sample(even))
	for i := range guessed {
		guessed[i] *= 1 + s.run.Settings.Epsilon/2
	}
	s.run.Guesses.Solved++
	if placement, valid := s.assign(level, guessed); valid {
		s.core.offer(placement)
	}
}

// split cuts b between its most even loads and those of its assignment, at the
// position of POS where the upper part's bound gains most. It returns nil if
// they differ by no more than rounding explains.
func (s *scheme) split(b box, value float64, level *level, even []float64) []frontier.Node[box] {
	const maxCandidates = 24
	low, high := s.corners(b)
	var candidates []limit
	for _, position := range level.positions.At {
		i := position - 1
		if from, to := max(low[i], even[i]), min(high[i], b.loads[i]); to > from*(1+level.delta/2) {
			candidates = append(candidates, limit{rank: i, low: from, high: to})
		}
	}
	var best limit
	most := value
	for k := 0; k < len(candidates) && !s.run.Stopped(); k += 1 + len(candidates)/maxCandidates {
		c := candidates[k]
		if gain := min(s.node(b.within(c.rank, c.high, math.Inf(1)), value).Bound, s.run.Objective()); gain > most {
			best, most = c, gain
		}
	}
	if most == value {
		// Only several positions together, or finer sizes, can raise the bound.
		if len(candidates) == 0 || level.delta > s.run.Settings.Epsilon/8 {
			return nil
		}
		best = candidates[0]
	}
	middle := (best.low + best.high) / 2
	lower := b.within(best.rank, 0, middle)
	lower.loads = nil
	return []frontier.Node[box]{s.node(lower, value), s.node(b.within(best.rank, middle, math.Inf(1)), value)}
}
