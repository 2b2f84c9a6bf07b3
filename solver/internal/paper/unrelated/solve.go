package unrelated

import (
	"slices"

	"github.com/normlb/normlb/solver/internal/evidence/bound"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/paper/frontier"
	"github.com/normlb/normlb/solver/internal/paper/guess"
	"github.com/normlb/normlb/solver/internal/problem/instance"
)

const (
	// firstDelta is the δ of a box until it has been refined. The guarantee is
	// judged by the bound, so δ need not depend on ε.
	firstDelta = 0.25
	// lastDelta is where CLP's tolerances begin to matter.
	lastDelta = 1e-4
	// roundWork is the work on one LP after which its best rounding so far is
	// offered, in case that is good enough already.
	roundWork = 200_000_000
)

// Solve works on r until it stops or a factor of 2+r.Epsilon is proven. It takes
// the sizes as processing times, so Poisson jobs need package reduction, and it
// does nothing under a move limit.
func Solve(r *ledger.Run) { solve(r, Gap(r.Settings.Epsilon), firstDelta) }

// Gap returns the gap that Solve proves.
func Gap(epsilon float64) float64 { return 1 + epsilon }

func solve(r *ledger.Run, gap, delta float64) {
	if r.In.Limited() {
		return
	}
	s := &space{in: r.In, run: r, gap: gap, positions: guess.NewPositions(r.In.Machines, delta), profile: bound.NewProfile(r.In)}
	if r.In.Jobs == 0 || s.profile[r.In.Machines] == 0 {
		r.Offer(cheapestMachines(r))
		return
	}
	guess.Search(r, gap, s)
}

func cheapestMachines(r *ledger.Run) []int32 {
	assignment := make([]int32, r.In.Jobs)
	for j, size := range r.In.Smallest {
		assignment[j] = r.In.First[slices.Index(r.In.Row(j), size)]
	}
	return assignment
}

// space is the guesses of section 4.
type space struct {
	in        *instance.Instance
	run       *ledger.Run
	gap       float64
	positions *guess.Positions
	profile   bound.Profile
	lp        *relaxation
}

// tolerance is the relative accuracy to which a box's LP is solved.
func tolerance(delta float64) float64 { return delta / 8 }

// Root caps the largest load by the least sum of the loads, the paper's UB.
func (s *space) Root(slab ledger.Slab) frontier.Node[box] {
	high := min(slab.High, s.profile[s.in.Machines]*(1+margin))
	return s.node(box{loads: guess.NewRange(s.positions, slab.Low, high), costs: guess.NewRange(s.positions, 0, high)}, 0)
}

// node values a box by its lower corner.
func (s *space) node(b box, known float64) frontier.Node[box] {
	s.run.Spend(100 * s.in.Machines)
	return frontier.Node[box]{Box: b, Bound: max(known, b.floor(s.profile).Value(s.in))}
}

// Visit solves and rounds the LP of a box, and splits it unless that settles it.
func (s *space) Visit(node frontier.Node[box]) []frontier.Node[box] {
	b := s.capped(node.Box)
	if b.loads.Empty() || b.costs.Empty() {
		return nil
	}
	c := newCorner(s.in, b, s.profile)
	if c == nil {
		return nil
	}
	if s.lp == nil && !s.start() {
		return []frontier.Node[box]{node}
	}
	if !s.lp.enter(c) {
		return nil
	}
	at := progress{bound: max(node.Bound, s.run.Bound())}
	for !at.done && s.worthwhile(at) {
		if best := s.relaxAndRound(c, &at, b.loads.Delta); best != nil {
			s.run.Offer(best)
		}
	}
	node = frontier.Node[box]{Box: b, Bound: at.bound}
	if !s.worthwhile(at) {
		return []frontier.Node[box]{node}
	}
	if at.last == nil { // CLP failed, but any assignment can guide a split
		at.last = &optimum{parts: partsOf(s.lp.homes, nil, nil)}
		at.rounded = round(s.run, spread(s.in, at.last.parts), nil, 0)
	}
	return s.split(node, c, at.last.parts, at.rounded)
}

// relaxAndRound improves the LP's solution for a while, rounds it each time, and
// returns the best assignment. Offering the first would often end the run at
// once, when a few more milliseconds give a better one.
func (s *space) relaxAndRound(c *corner, at *progress, delta float64) (best []int32) {
	least := s.run.Objective()
	for until := s.run.Meter.Spent() + roundWork; !at.done && s.run.Meter.Spent() < until; {
		if !s.lp.improve(c, at, tolerance(delta)) {
			break
		}
		at.rounded = round(s.run, spread(s.in, at.last.parts), c.counts, delta)
		loads := s.in.Loads(nil, at.rounded)
		s.run.Spend(3*s.in.Jobs + s.in.ValueWork(loads))
		if value := s.in.Value(loads); value < least {
			best, least = at.rounded, value
		}
		// No bound from this LP exceeds the norm of a solution of it.
		hopeless := max(at.last.value, s.in.Form.Value(at.last.sorted)) < least/(1+s.gap)
		at.done = at.done || hopeless || at.bound >= least
	}
	return best
}

func (s *space) worthwhile(at progress) bool {
	return !s.run.Stopped() && max(at.bound, s.run.Bound()) < guess.Goal(s.run, s.gap)
}

// capped leaves out the guesses whose largest load alone is worth more than the
// best assignment (Claim 2.1). No job costs more than the largest load.
func (s *space) capped(b box) box {
	single := make([]float64, s.in.Machines)
	single[0] = 1
	b.loads = b.loads.AtMost(0, s.run.Objective()/s.in.Form.Value(single)*(1+margin))
	b.costs = b.costs.AtMost(0, b.loads.High[0]*(1+margin))
	return b
}

// start sets up the LP, and raises the bound on all boxes by what its first
// prices prove. That is the bound which a result's certificate can carry.
func (s *space) start() bool {
	x, prices := newRelaxation(s.run, tolerance(s.positions.Delta))
	if s.lp = x; x == nil {
		return false
	}
	s.run.Certify(prices)
	s.profile.Add(s.in, prices)
	if !s.in.Transparent() { // a certificate cannot hold the cuts that the prices are for
		s.run.Raise(bound.Safe(prices.Worth(s.in) / prices.Dual(x.norm.explicit())))
	}
	s.run.Spend(2*len(s.in.Sizes) + 100*s.in.Machines)
	return true
}
