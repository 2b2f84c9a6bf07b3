package place

import (
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/problem/fleet"
	"github.com/normlb/normlb/solver/internal/problem/tol"
)

// appraise returns reduced costs by the present plan alone. Each resource, and the limit on moves, is
// priced at one over what is left of it, as by a logarithmic barrier. So the best machine to close is
// the one that saves most for the part that it takes of all that is left.
func (s *Search) appraise() []float64 {
	const cushion = 0.1 // of a mean machine, so that no price is infinite
	f, k := s.f, &s.shrinking
	var prices [fleet.MaxDims]float64
	for r, slack := range k.slack {
		total := 0.0
		for _, i := range s.open.items {
			total += float64(s.most(i, r))
		}
		prices[r] = 1 / (1 + max(0, slack) + cushion*total/float64(max(1, len(s.open.items))))
	}
	perMove := 0.0
	if f.Limited() {
		left, _ := k.forcedMoves.Free()
		perMove = 1 / (1 + max(0, left))
	}
	k.appraised = slices.Grow(k.appraised[:0], f.Machines)[:f.Machines]
	worth := 1e-300
	for i := range int32(f.Machines) {
		k.appraised[i] = perMove * k.evictions[i]
		for r := range s.dims {
			k.appraised[i] += prices[r] * float64(s.most(i, r))
		}
		if s.open.has(i) {
			worth += k.appraised[i]
		}
	}
	for i, e := range f.Entry {
		k.appraised[i] = f.Price[e] - k.appraised[i]*k.cost/worth
	}
	s.work += (4 + 4*s.dims) * f.Machines
	return k.appraised
}

// pushMerit rates a push by what it adds to the worth of the open machines, as appraised. It is -Inf
// unless the change beats the best plan.
func (s *Search) pushMerit(c *change) (worth float64) {
	k := &s.shrinking
	if k.cost-s.saving(c) >= min(k.least, s.book.Score().Cost)*(1-tol.Exact) {
		return math.Inf(-1)
	}
	for _, i := range c.closes {
		worth += k.guide[i]
	}
	for _, i := range c.opens {
		worth -= k.guide[i]
	}
	// A change of several machines has to move more jobs.
	return (worth - s.saving(c)) * (1 + 0.1*float64(len(c.closes)+len(c.opens)))
}
