// Package reduction solves problems with Poisson jobs by any algorithm for
// deterministic ones (Theorem 3.1).
//
// For a guess B of the optimum's Top norms, the algorithm minimizes
// h(v) = max Top_ℓ(v) / B_ℓ over the rates. Its assignment is a candidate, and
// its lower bound β says that every assignment has Top_ℓ ≥ β·B_ℓ for some ℓ. That
// splits a box of guesses into one for each ℓ, each with a higher lower corner,
// and the expected norm of a lower corner bounds its box (Theorem 3.3).
package reduction

import (
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/evidence/bound"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/paper/frontier"
	"github.com/normlb/normlb/solver/internal/paper/guess"
	"github.com/normlb/normlb/solver/internal/problem/instance"
	"github.com/normlb/normlb/solver/norm"
)

// Algorithm is an approximation algorithm for deterministic jobs and any norm.
type Algorithm struct {
	// Solve works until its run stops, or until it has proven Gap(Epsilon).
	Solve func(*ledger.Run)
	Gap   func(epsilon float64) float64
}

// Prove works on r until it stops or the algorithm's guarantee is proven for
// r.Epsilon: directly, or by the reduction if the jobs are Poisson.
func (a Algorithm) Prove(r *ledger.Run) {
	if !r.In.Poisson {
		a.Solve(r)
		return
	}
	if r.In.Limited() {
		return
	}
	s := &space{in: r.In, run: r, algorithm: a, gap: a.Gap(r.Settings.Epsilon), epsilon: min(1, r.Settings.Epsilon), profile: bound.NewProfile(r.In)}
	if s.profile[r.In.Machines] == 0 {
		s.solve(norm.Makespan{})
		return
	}
	guess.Search(r, s.gap, s)
}

// box holds the assignments whose Top norms keep to its limits.
type box struct {
	floors, ceilings *limit
	delta            float64
}

// limit is a list, which boxes share, of values of Top norms.
type limit struct {
	count int
	top   float64
	rest  *limit
}

func (b box) above(count int, top float64) box {
	b.floors = &limit{count, top, b.floors}
	return b
}

func (b box) below(count int, top float64) box {
	b.ceilings = &limit{count, top, b.ceilings}
	return b
}

func (b box) ceiling(count int) float64 {
	least := math.Inf(1)
	for c := b.ceilings; c != nil; c = c.rest {
		if c.count == count {
			least = min(least, c.top)
		}
	}
	return least
}

type space struct {
	in           *instance.Instance
	run          *ledger.Run
	algorithm    Algorithm
	gap, epsilon float64
	profile      bound.Profile
	started      bool
}

// grid is the least factor by which a split must raise every corner. Together
// with the last δ and the algorithm's ε/2, it stays within ε.
func (s *space) grid() float64 { return 1 + s.epsilon/16 }

// corner returns the most even rates that b allows.
func (s *space) corner(b box) []float64 {
	profile := slices.Clone(s.profile)
	for f := b.floors; f != nil; f = f.rest {
		profile[f.count] = max(profile[f.count], f.top)
	}
	return profile.Loads(s.in.Unit)
}

func (s *space) empty(b box) bool {
	tops := guess.Tops(s.corner(b))
	for c := b.ceilings; c != nil; c = c.rest {
		if bound.Safe(tops[c.count]) > c.top {
			return true
		}
	}
	return false
}

func (s *space) value(b box) float64 {
	rates := s.corner(b)
	s.run.Spend(50*s.in.Machines + s.in.FloorWork(rates))
	return bound.Safe(s.in.Floor(rates))
}

func (s *space) Root(slab ledger.Slab) frontier.Node[box] {
	b := box{delta: 1}.above(1, slab.Low).below(1, slab.High)
	return frontier.Node[box]{Box: b, Bound: s.value(b)}
}

func (s *space) open(node frontier.Node[box]) bool {
	return !s.run.Stopped() && max(node.Bound, s.run.Bound()) < guess.Goal(s.run, s.gap)
}

// Visit tries guesses for a box until one splits it.
func (s *space) Visit(node frontier.Node[box]) []frontier.Node[box] {
	b := node.Box
	if s.empty(b) {
		return nil
	}
	counts := guess.NewPositions(s.in.Machines, b.delta).Closed()
	if !s.started {
		s.started = true
		s.solve(budgets(counts, s.guess(node, counts, 0)))
		// E f(X) ≥ f(E X), and with high rates the two are close.
		if s.open(node) {
			s.run.Raise(s.solve(s.in.Norm))
		}
	}
	// Only the corner itself is sure to work, but it splits the box into thin slices.
	for _, ambition := range []float64{1, 0.3, 0} {
		if !s.open(node) {
			return []frontier.Node[box]{node}
		}
		limits := s.guess(node, counts, ambition)
		if children, ok := s.split(node, counts, limits, s.solve(budgets(counts, limits))); ok {
			return children
		}
	}
	if s.open(node) {
		node.Final = len(counts) == s.in.Machines || 1+b.delta <= s.grid()
		node.Box.delta /= 2
	}
	return []frontier.Node[box]{node}
}

// guess returns, for each count, about the Top norm that alone would take the
// box's bound the given part of the way to the goal, or else leave the box.
func (s *space) guess(node frontier.Node[box], counts []int, ambition float64) []float64 {
	const halvings = 4
	tops, limits := guess.Tops(s.corner(node.Box)), make([]float64, len(counts))
	for k, count := range counts {
		limits[k] = tops[count]
		if ambition == 0 {
			continue
		}
		level := node.Bound + ambition*(guess.Goal(s.run, s.gap)-node.Bound)
		short := func(rise float64) bool {
			top := tops[count] * (1 + rise)
			return !s.run.Stopped() && top < node.Box.ceiling(count) && s.value(node.Box.above(count, top)) < level
		}
		low, high := 0.0, s.epsilon/4
		for high < float64(s.in.Machines) && short(high) {
			low, high = high, 4*high
		}
		for range halvings {
			if middle := (low + high) / 2; short(middle) {
				low = middle
			} else {
				high = middle
			}
		}
		limits[k] *= 1 + high
	}
	return limits
}

// budgets returns the norm h_B.
func budgets(counts []int, limits []float64) norm.Budgets {
	h := make(norm.Budgets, len(counts))
	for k, count := range counts {
		h[k] = norm.Budget{Norm: norm.Top{Count: count}, Limit: limits[k]}
	}
	return h
}

// split divides a box by the first of the limits that an assignment reaches,
// given that each reaches beta times some limit. It fails unless every lower
// corner moves.
func (s *space) split(node frontier.Node[box], counts []int, limits []float64, beta float64) (children []frontier.Node[box], ok bool) {
	tops := guess.Tops(s.corner(node.Box))
	for k, count := range counts {
		if beta*limits[k] < s.grid()*tops[count] {
			return nil, false
		}
	}
	rest := node.Box
	for k, count := range slices.Backward(counts) {
		top := bound.Safe(beta * limits[k])
		child := frontier.Node[box]{Box: rest.above(count, top), Bound: node.Bound}
		if rest = rest.below(count, top); s.run.Stopped() {
			children = append(children, child)
		} else if !s.empty(child.Box) {
			child.Bound = max(node.Bound, s.value(child.Box))
			children = append(children, child)
		}
	}
	return children, true
}

// solve runs the algorithm on the rates under the norm h, offers what it finds,
// and returns its lower bound.
func (s *space) solve(h norm.Norm) float64 {
	in, err := s.in.Deterministic(h)
	if err != nil || s.run.Stopped() { // an error needs limits beyond the range of floats
		return 0
	}
	sub := s.run.Sub(in, s.algorithm.Gap(s.epsilon/2), s.epsilon/2)
	sub.Raise(s.profile.Value(in))
	s.follow(sub, func() { s.algorithm.Solve(sub) })
	if s.run.Finished() {
		return 0
	}
	s.learn(sub.Certificate)
	return sub.Bound()
}

// follow calls work, which runs sub, and meanwhile offers each of its better
// assignments. One may be good enough long before sub has its own proof.
func (s *space) follow(sub *ledger.Run, work func()) {
	offered := math.Inf(1)
	offer := func() {
		if best, _ := sub.Best(); sub.Objective() < offered {
			offered = sub.Objective()
			s.run.Offer(best)
		}
		if s.run.Finished() {
			sub.Halt()
		}
	}
	outer := s.run.Meter.OnPoll
	s.run.Meter.OnPoll = func() {
		if outer != nil {
			outer()
		}
		offer()
	}
	work()
	s.run.Meter.OnPoll = outer
	offer()
}

// learn raises every box by prices, which hold whatever norm they were found for.
func (s *space) learn(certificate bound.Certificate) {
	for _, prices := range certificate {
		prices = bound.Prices{Terms: [][]float64{prices.Total()}} // its terms are for another norm
		s.run.Certify(prices)
		s.profile.Add(s.in, prices)
		s.run.Spend(len(s.in.Sizes))
	}
}
