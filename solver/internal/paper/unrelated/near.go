package unrelated

import (
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/evidence/bound"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/paper/guess"
	"github.com/normlb/normlb/solver/internal/problem/form"
)

// Pair is a job and a machine where it can run.
type Pair struct{ Job, Machine int32 }

// Near solves the LP once for a single guess, on the given pairs alone, and
// returns its rounded solution. The guess t is read from loads, and ζ from the
// sizes of each job's first pair, which should be where it is at those loads.
// Every job needs a pair. The machines of an entry stand for each other.
//
// It proves nothing, ignores a move limit, and does not offer the result. It
// returns nil if r stops first, or if the objective is a norm of costs.
func Near(r *ledger.Run, loads []float64, pairs []Pair) []int32 {
	const (
		delta     = 1     // few positions keep the LP small
		precision = 0.002 // of the objective's cuts
		leeway    = 1.05  // of ζ
	)
	if r.In.LoadCost != nil {
		return nil
	}
	x := &relaxation{in: r.In, run: r, norm: minorant{in: r.In, run: r}, homes: slices.Repeat([]int32{-1}, r.In.Jobs)}
	costs := make([]float64, max(r.In.Jobs, r.In.Machines))
	for _, p := range pairs {
		if x.homes[p.Job] < 0 {
			x.homes[p.Job], costs[p.Job] = r.In.Entry[p.Machine], leeway*r.In.Size(int(p.Job), int(p.Machine))
		}
		x.moves = append(x.moves, pair{p.Job, r.In.Entry[p.Machine]})
	}
	x.moves = x.tidy(x.moves)
	r.Spend(100 * len(pairs))
	sorted, positions := form.Sort(nil, loads), guess.NewPositions(r.In.Machines, delta)
	if sorted[0] == 0 {
		return cheapestMachines(r)
	}
	x.norm.begin(sorted, tolerance(firstDelta))
	x.norm.tighten(sorted, precision)

	b := box{loads: guess.NewRange(positions, 0, sorted[0]), costs: guess.NewRange(positions, 0, math.Inf(1))}
	b.costs.High = positions.Sample(form.Sort(nil, costs))
	for k, l := range positions.At {
		if sorted[l-1] < (1-tolerance(delta))*b.loads.High[k] { // a smaller step is not worth its rows
			b.loads = b.loads.AtMost(k, sorted[l-1])
		}
	}
	c := newCorner(r.In, b, make(bound.Profile, r.In.Machines+1))
	for i, load := range sorted {
		c.floor[i] = load / 4 // only to give the LP its scale
	}
	f := x.solve(c)
	if f == nil {
		return nil
	}
	return round(r, spread(r.In, f.parts), c.counts, delta)
}
