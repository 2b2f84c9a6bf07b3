package columns

import (
	"cmp"
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/lp"
)

// proximal solves the restricted master problem roughly, without CLP: by coordinate descent on its
// augmented Lagrangian. Under a limit on moves each machine is a class, and its patterns differ in a
// few jobs. A sweep over them then costs about as much as one pivot, and the duals stay near their
// center without a box.
type proximal struct {
	*master
	// stiff holds, for each priced row, what its dual rises by for each unit that the shares lack.
	stiff []float64
	// pull is the center plus that rise. Where it is positive, it is the dual.
	pull, scratch []float64
}

func newProximal(p *master) *proximal {
	// A dual moves by this part of its usual size for a job that is missing. More makes the duals swing.
	const step = 0.05
	x := &proximal{master: p, pull: make([]float64, len(p.wanted)), scratch: make([]float64, len(p.wanted))}
	for s, jobs := range p.shapes {
		x.stiff = append(x.stiff, step*p.box.scale[s]/math.Sqrt(float64(len(jobs))))
	}
	x.stiff = append(x.stiff, p.box.scale[p.moveRow()]/max(1, p.moves))
	return x
}

// soften lets the duals move in slightly shorter steps.
func (x *proximal) soften() {
	for row := range x.stiff {
		x.stiff[row] *= 0.98
	}
}

// settle shifts the shares towards the best patterns, and returns the duals that go with them.
func (x *proximal) settle(center []float64) []float64 {
	const sweeps = 20
	for row, need := range x.needs {
		x.pull[row] = center[row] + x.stiff[row]*need
	}
	for _, c := range x.classes {
		missing := float64(len(c.machines))
		for _, n := range c.columns {
			missing -= x.patterns[n].share
			x.supply(x.patterns[n].changes, x.patterns[n].share)
		}
		if best, _, _ := x.extremes(c); missing > tolerance {
			best.share += missing
			x.supply(best.changes, missing)
		}
	}
	for range sweeps {
		for _, c := range x.classes {
			x.shift(c)
		}
	}
	x.book.Meter.Spend(sweeps*(12*len(x.patterns)+60*len(x.classes)) + 5*len(x.pull))
	duals := make([]float64, len(x.pull))
	for row, pull := range x.pull {
		duals[row] = max(0, pull)
	}
	return duals
}

func (x *proximal) supply(changes []lp.Entry, share float64) {
	for _, change := range changes {
		x.pull[change.Row] -= x.stiff[change.Row] * change.Value * share
	}
}

// reduced returns a pattern's cost, less what it is worth at the duals beyond its class's own jobs.
func (x *proximal) reduced(pattern *pattern) float64 {
	reduced := max(0, pattern.load-x.threshold)
	for _, change := range pattern.changes {
		if pull := x.pull[change.Row]; pull > 0 {
			reduced -= pull * change.Value
		}
	}
	return reduced
}

// extremes returns a class's best pattern, its worst one that has a share, and what lies between them.
func (x *proximal) extremes(c *class) (best, worst *pattern, gain float64) {
	least, most := math.Inf(1), math.Inf(-1)
	for _, n := range c.columns {
		pattern := &x.patterns[n]
		reduced := x.reduced(pattern)
		if reduced < least {
			best, least = pattern, reduced
		}
		if pattern.share > 0 && reduced > most {
			worst, most = pattern, reduced
		}
	}
	return best, worst, most - least
}

// shift moves a share from a class's worst pattern to its best, by a Newton step.
func (x *proximal) shift(c *class) {
	best, worst, gain := x.extremes(c)
	if !(gain > 0) {
		return
	}
	for _, change := range best.changes {
		x.scratch[change.Row] += change.Value
	}
	for _, change := range worst.changes {
		x.scratch[change.Row] -= change.Value
	}
	curvature := 0.0
	for _, changes := range [][]lp.Entry{best.changes, worst.changes} {
		for _, change := range changes {
			curvature += x.stiff[change.Row] * x.scratch[change.Row] * x.scratch[change.Row]
			x.scratch[change.Row] = 0
		}
	}
	share := min(worst.share, gain/curvature)
	best.share, worst.share = best.share+share, worst.share-share
	x.supply(best.changes, share)
	x.supply(worst.changes, -share)
}

// thin drops the worse half of the patterns without a share, once they are many for each class.
func (x *proximal) thin() {
	const perClass = 40
	if len(x.patterns) <= perClass*len(x.classes)+len(x.pull)/4 {
		return
	}
	var kept []pattern
	for _, c := range x.classes {
		columns := slices.SortedStableFunc(slices.Values(c.columns), func(a, b int) int {
			return cmp.Compare(x.reduced(&x.patterns[a]), x.reduced(&x.patterns[b]))
		})
		for rank, n := range columns {
			if 2*rank < len(columns) || x.patterns[n].share > 0 {
				kept = append(kept, x.patterns[n])
			}
		}
	}
	x.book.Spend(1000 * len(x.patterns))
	x.build(kept)
}
