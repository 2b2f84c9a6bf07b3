package columns

import (
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/lp"
)

// progress is what column generation has come to on the present program.
type progress struct {
	// bound is true for every plan that the program covers, and value is the LP's: +Inf
	// until it has a solution that does not lean on the box.
	bound, value float64
	// done means that further rounds would add little.
	done   bool
	rounds int
	// best is the round whose duals are the box's center.
	best *pricing
}

func newProgress() progress { return progress{bound: math.Inf(-1), value: math.Inf(1)} }

// mostWorkLimit is where a knapsack that cannot be finished is given up.
const mostWorkLimit = 200_000_000

// Duals of mostDual units have proven whatever they can, and larger ones would upset CLP.
const mostDual = 1e7

// round solves the LP and prices once. It reports false if it was stopped. The program
// is done once its value is within precision of its bound.
func (p *master) round(g *progress, precision float64) bool {
	duals, own := p.box.center, g.rounds > 0
	if own {
		p.thin()
		p.box.apply(p.model, p.unit)
		p.solution = p.model.Solve(lp.Primal, p.book.Spend)
		if p.solution.Status != lp.Optimal {
			g.done = p.solution.Status != lp.Stopped
			p.solution = lp.Solution{}
			return false
		}
		duals = make([]float64, len(p.wanted))
		for row := range duals {
			if p.wanted[row] != 0 || (row == p.moveRow() && p.f.Limited()) {
				duals[row] = max(0, p.solution.Duals[row]*p.unit)
			}
		}
		if !p.box.binds(p.solution.Values) {
			g.value = p.solution.Objective * p.unit
		}
	}
	x := p.priceAll(duals, own)
	if x == nil {
		return false
	}
	g.rounds++
	bound, estimate := p.best(duals, x.most), p.best(duals, x.found)
	g.bound = max(g.bound, bound)
	better := p.box.note(duals, estimate)
	if better || g.best == nil {
		g.best = x
	}
	if !own {
		return true
	}
	p.steer(g, duals, x.added > 0, better, estimate-bound, precision)
	return true
}

// generate goes on until the program is done or stopped, or has had more than so many rounds.
func (p *master) generate(g *progress, precision float64, rounds int) {
	for !g.done && g.rounds <= rounds {
		if !p.round(g, precision) {
			return
		}
	}
}

// steer sets the box and the knapsacks' work limit for the next round. uncertainty is what the
// bound lost to knapsacks that were not finished.
func (p *master) steer(g *progress, duals []float64, added, better bool, uncertainty, precision float64) {
	const growth, mostRadius = 3, 8
	ceiling := p.solution.Objective * p.unit
	near := ceiling-p.box.estimate <= precision || !added
	binds := p.box.binds(p.solution.Values)
	switch {
	case g.value-g.bound <= precision || slices.Max(p.box.center) > mostDual*p.unit:
		g.done = true
	case near && binds:
		if p.box.radius == mostRadius {
			p.box.center = duals
		}
		p.box.radius = min(mostRadius, p.box.radius*growth)
	case near:
		// The estimate may be too high, since knapsacks were cut short.
		if g.done = !added && (uncertainty <= precision/2 || p.workLimit >= mostWorkLimit); uncertainty > precision/2 {
			p.workLimit, p.box.estimate = min(mostWorkLimit, growth*p.workLimit), math.Inf(-1)
		}
	case !binds && uncertainty > 2*(ceiling-p.box.estimate): // the knapsacks lose more than the duals do
		p.workLimit = min(mostWorkLimit, 2*p.workLimit)
	case better:
		p.box.radius = min(mostRadius, p.box.radius*widen)
	default:
		p.box.radius = max(leastRadius, p.box.radius*narrow)
	}
}
