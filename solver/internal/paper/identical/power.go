package identical

import (
	"math"

	"github.com/normlb/normlb/solver/internal/problem/tol"
	"github.com/normlb/normlb/solver/internal/prove/pattern"
)

// powerGoal minimizes the sum of the p-th powers of the core's loads on the
// grid, existing loads included.
type powerGoal struct {
	packer *Packer
	p      float64
	// A load costs its power in units of reference, less that of an empty machine.
	reference, idle float64
	costs           []float64
	// grain, unless 0, divides the difference of any two packings' costs.
	grain       float64
	bound, best float64
	relaxed     bool
}

func (p *Packer) newPowerGoal(power float64) *powerGoal {
	g := &powerGoal{packer: p, p: power, best: math.Inf(1)}
	g.reference = p.in.Base[0] + p.core.sortedLoads(p.incumbent())[0]
	g.idle = math.Pow(p.in.Base[0]/g.reference, power)
	// A whole power of a whole number is as even or odd as the number, and the
	// loads always have the same sum.
	if p.grid.step == p.in.Unit && power == math.Trunc(power) {
		g.grain = 2 * math.Pow(p.in.Unit/g.reference, power)
	}
	_, high := p.core.span()
	// A load that costs more than all of the best ones is in no optimum.
	for load := 0; load <= p.grid.capacity(high); load++ {
		cost := math.Pow((p.in.Base[0]+float64(load)*p.grid.step)/g.reference, power) - g.idle
		if cost > 2*float64(p.core.machines) {
			break
		}
		g.costs = append(g.costs, cost)
	}
	p.run.Spend(30 * len(g.costs))
	return g
}

func (g *powerGoal) note(loads []int) {
	if loads[0] >= len(g.costs) {
		return
	}
	sum := 0.0
	for _, load := range loads {
		sum += g.costs[load]
	}
	g.best = min(g.best, sum)
}

// raise records that no packing costs less than bound.
func (g *powerGoal) raise(bound float64) {
	if g.grain > g.doubt() {
		bound = g.best - math.Floor((g.best-bound+g.doubt()/4)/g.grain)*g.grain
	}
	g.bound = max(g.bound, bound)
	sum := min(g.bound, g.best) + float64(g.packer.core.machines)*g.idle
	g.packer.powers[g.p] = max(g.packer.powers[g.p], g.reference*math.Pow(sum, 1/g.p))
	g.packer.publish()
}

// doubt returns the difference of costs that is no gap worth closing.
func (g *powerGoal) doubt() float64 {
	return 2 * tol.Margin * min(g.p, 1e6) * (g.best + float64(g.packer.core.machines)*g.idle)
}

// settledAt returns the bound that settles the goal.
func (g *powerGoal) settledAt() float64 { return g.best - max(g.doubt(), g.grain-g.doubt()/2) }

// advance relaxes the program, then searches it with one cutoff near the bound
// and one near the best. It reports whether the goal is still open.
func (g *powerGoal) advance(round int) bool {
	if math.IsInf(g.best, 1) {
		return false
	}
	classes := []pattern.Class{{Count: g.packer.core.machines, Costs: g.costs}}
	if !g.relaxed {
		g.relaxed = true
		g.raise(g.packer.solver.Relax(classes, 0, g.settledAt()))
	}
	for _, share := range []float64{1, 0.2} {
		if g.bound >= g.settledAt() || !g.packer.spend(0) {
			return false
		}
		cutoff := g.settledAt() - (1-share)*(g.settledAt()-g.bound)
		if g.packer.search(classes, cutoff, round) == pattern.Refuted {
			g.raise(cutoff)
		}
	}
	return g.bound < g.settledAt()
}
