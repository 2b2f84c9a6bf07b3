package columns

import (
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/lp"
	"github.com/normlb/normlb/solver/internal/problem/fleet"
)

// box keeps the duals near the best so far: Marsten's boxstep method. Without it they swing
// between extremes, and most rounds add patterns that no optimum needs. In the LP it is a
// column for each priced row that supplies it at a price, and one that buys it.
type box struct {
	// center holds the best duals, in the unit of the costs, and scale their usual sizes.
	center, scale []float64
	// estimate is the Lagrangian there, by the best patterns that were found.
	estimate float64
	radius   float64
	first    int
}

// The radius is a part of each dual. It widens after a round that improves the center, and
// narrows after any other.
const (
	firstRadius, leastRadius = 0.1, 0.002
	widen, narrow            = 1.5, 0.85
)

func newBox(p *master, values []float64) box {
	f := p.f
	b := box{center: make([]float64, len(p.wanted)), scale: make([]float64, len(p.wanted)), radius: firstRadius}
	scarcity, total := f.Scarcity(), 0.0
	for s, jobs := range p.shapes {
		b.scale[s] = fleet.Bulk(f.Least(int(jobs[0])), scarcity)
		total += b.scale[s] * float64(len(jobs))
	}
	// A machine's worth of jobs is worth about one unit.
	mean := p.unit * min(1, float64(f.Machines)/float64(f.Jobs))
	for s := range p.shapes {
		const least = 0.05
		b.scale[s] = max(least*mean, min(p.unit, mean*b.scale[s]*float64(f.Jobs)/(total+1e-300)))
		if values != nil && !math.IsInf(values[s], 1) {
			b.center[s] = values[s]
		}
	}
	b.scale[p.moveRow()] = mean
	b.forget()
	return b
}

// forget makes the next duals the center, since the program has changed.
func (b *box) forget() { b.estimate, b.radius = math.Inf(-1), max(b.radius, firstRadius/4) }

func (b *box) addColumns(model *lp.Model) {
	b.first = model.Columns()
	for row := range b.center {
		model.AddColumn(0, 0, math.Inf(1), lp.Entry{Row: row, Value: 1})
		model.AddColumn(0, 0, math.Inf(1), lp.Entry{Row: row, Value: -1})
	}
}

// apply gives the LP the present center and radius.
func (b *box) apply(model *lp.Model, unit float64) {
	for row, center := range b.center {
		reach := b.radius * max(center, b.scale[row])
		model.SetCost(b.first+2*row, (center+reach)/unit)
		model.SetCost(b.first+2*row+1, -(center-reach)/unit)
	}
}

// binds reports whether a solution of the LP leans on the box.
func (b *box) binds(values []float64) bool {
	return slices.Max(values[b.first:b.first+2*len(b.center)]) > tolerance
}

// note moves the center to better duals, and reports whether it did.
func (b *box) note(duals []float64, estimate float64) bool {
	better := estimate > b.estimate
	if better {
		b.center, b.estimate = duals, estimate
	}
	return better
}
