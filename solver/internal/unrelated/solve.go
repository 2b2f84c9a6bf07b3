package unrelated

import (
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/bound"
	"github.com/normlb/normlb/solver/internal/guess"
	"github.com/normlb/normlb/solver/internal/run"
)

const (
	// firstDelta is the δ of a box until it has been refined. The guarantee is
	// judged by the bound, so δ need not depend on ε.
	firstDelta = 0.25
	// lastDelta is where CLP's tolerances begin to matter.
	lastDelta = 1e-4
	// roundWork is the work on one LP after which a rough solution is rounded,
	// in case that is good enough already.
	roundWork = 200_000_000
	// maxRounds limits the pricing in one visit.
	maxRounds = 100
)

// Solve works on r until it stops or a factor of 2+r.Epsilon is proven. It takes
// the sizes as processing times, so Poisson jobs need package reduction, and it
// does nothing under a move limit.
func Solve(r *run.Run) { solve(r, Gap(r.Epsilon), firstDelta) }

// Gap returns the gap that Solve proves.
func Gap(epsilon float64) float64 { return 1 + epsilon }

func solve(r *run.Run, gap, delta float64) {
	if r.Limited() {
		return
	}
	s := &space{Run: r, gap: gap, positions: guess.NewPositions(r.Machines, delta), profile: bound.NewProfile(r.Instance)}
	if r.Jobs == 0 || s.profile[r.Machines] == 0 {
		r.Offer(cheapestMachines(r))
		return
	}
	guess.Search(r, gap, s)
}

func cheapestMachines(r *run.Run) []int32 {
	assignment := make([]int32, r.Jobs)
	for j, size := range r.Smallest {
		assignment[j] = r.First[slices.Index(r.Row(j), size)]
	}
	return assignment
}

// space is the guesses of section 4.
type space struct {
	*run.Run
	gap       float64
	positions *guess.Positions
	profile   bound.Profile
	lp        *relaxation
}

// tolerance is the relative accuracy to which a box's LP is solved.
func tolerance(delta float64) float64 { return delta / 8 }

// Root caps the largest load by the least sum of the loads, the paper's UB.
func (s *space) Root(slab run.Slab) guess.Node[box] {
	high := min(slab.High, s.profile[s.Machines]*(1+margin))
	return s.node(box{loads: guess.NewRange(s.positions, slab.Low, high), costs: guess.NewRange(s.positions, 0, high)}, 0)
}

// node values a box by its lower corner.
func (s *space) node(b box, known float64) guess.Node[box] {
	s.Spend(100 * s.Machines)
	return guess.Node[box]{Box: b, Bound: max(known, b.floor(s.profile).Value(s.Instance))}
}

// Visit solves and rounds the LP of a box, and splits it unless that settles it.
func (s *space) Visit(node guess.Node[box]) []guess.Node[box] {
	b := s.capped(node.Box)
	if b.loads.Empty() || b.costs.Empty() {
		return nil
	}
	c := newCorner(s.Instance, b, s.profile)
	if c == nil {
		return nil
	}
	if s.lp == nil {
		if s.lp = newRelaxation(s.Run, tolerance(b.loads.Delta)); s.lp == nil {
			return []guess.Node[box]{node}
		}
		s.certify(s.lp.steady)
	}
	if !s.lp.enter(c) {
		return nil
	}
	at := progress{bound: max(node.Bound, s.Bound())}
	var assignment []int32
	for rounds := 0; !at.done && rounds < maxRounds && s.worthwhile(at); {
		until := s.Meter.Spent() + roundWork
		for ; !at.done && rounds < maxRounds && at.bound < s.Objective() && s.Meter.Spent() < until; rounds++ {
			s.lp.improve(c, &at, tolerance(b.loads.Delta))
		}
		if at.last != nil && at.bound < s.Objective() {
			assignment = round(s.Run, spread(s.Instance, at.last.parts), c.counts, b.loads.Delta)
			s.Offer(assignment)
			s.certify(at.last.prices.load)
		}
	}
	node = guess.Node[box]{Box: b, Bound: at.bound}
	switch {
	case !s.worthwhile(at):
		return []guess.Node[box]{node}
	case assignment == nil: // CLP failed: any fractional solution can guide a split
		parts := partsOf(s.lp.homes, nil, nil)
		return s.split(node, c, parts, round(s.Run, spread(s.Instance, parts), nil, 0))
	default:
		return s.split(node, c, at.last.parts, assignment)
	}
}

func (s *space) worthwhile(at progress) bool {
	return !s.Stopped() && max(at.bound, s.Bound()) < guess.Goal(s.Run, s.gap)
}

// capped leaves out the guesses whose largest load alone is worth more than the
// best assignment (Claim 2.1). No job costs more than the largest load.
func (s *space) capped(b box) box {
	single := make([]float64, s.Machines)
	single[0] = 1
	b.loads = b.loads.AtMost(0, s.Objective()/s.Form.Value(single)*(1+margin))
	b.costs = b.costs.AtMost(0, b.loads.High[0]*(1+margin))
	return b
}

// certify raises the bound on all boxes by what load prices prove on their own,
// which is the bound that a result's certificate can carry.
func (s *space) certify(byEntry []float64) {
	largest := slices.Max(byEntry)
	if s.Guesses.Solved > 1 || !(largest > 0) || math.IsInf(largest, 1) {
		return
	}
	y := make([]float64, s.Machines)
	for i, e := range s.Entry {
		y[i] = byEntry[e] / largest
	}
	prices := bound.Prices{Terms: [][]float64{y}}
	value := s.profile.Add(s.Instance, prices)
	value = max(value, s.profile.Value(s.Instance))
	s.Spend(s.Jobs*s.Entries + 100*s.Machines)
	if value > s.Bound() {
		s.Certificate = append(bound.Certificate{prices}, s.Certificate...).Fit()
		s.Raise(value)
	}
}
