package columns

import (
	"cmp"
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/problem/fleet"
	"github.com/normlb/normlb/solver/internal/problem/tol"
)

// pricing is the outcome of one round of knapsacks at some duals.
type pricing struct {
	duals []float64
	// most and found hold, for each class, a worth that no pattern exceeds and the worth of
	// the best one known. They are -Inf for a class that cannot be kept.
	most, found []float64
	added       int
}

// worth returns the profit of a pattern at the duals, less its excess.
func (p *master) worth(pattern *pattern, duals []float64) float64 {
	worth := duals[p.moveRow()]*(p.classes[pattern.class].owned-pattern.moves) - max(0, pattern.load-p.threshold)
	for _, l := range pattern.lots {
		worth += duals[l.shape] * float64(l.count)
	}
	return worth
}

// priceAll solves each class's knapsack, and adds the patterns that would lower the LP's cost.
// It returns nil if the meter runs out. Unless the duals are the LP's own, it adds all it finds.
func (p *master) priceAll(duals []float64, own bool) *pricing {
	x := &pricing{duals: duals, most: make([]float64, len(p.classes)), found: make([]float64, len(p.classes))}
	var priced []int32
	for s := range p.shapes {
		if duals[s] > 0 && p.wanted[s] > 0 {
			priced = append(priced, int32(s))
		}
	}
	for k, c := range p.classes {
		if x.most[k], x.found[k] = math.Inf(-1), math.Inf(-1); c.left > 0 && p.fill(c, priced, duals) {
			p.priceClass(k, x, own)
		}
		if c.left > 0 && c.exempt {
			p.priceStaying(k, x, own)
		}
		work := p.knapsack.work
		if p.knapsack.work = 0; !p.book.Meter.Spend(work+200) || p.book.Finished() {
			return nil
		}
	}
	return x
}

// fill gives the knapsack a machine of class c, and reports whether it can be kept at all.
func (p *master) fill(c *class, priced []int32, duals []float64) bool {
	f, k := p.f, &p.knapsack
	k.dims, k.threshold, k.items, k.demands = f.Dims, p.threshold, k.items[:0], k.demands[:0]
	if !f.Free(k.free[:f.Dims], c.machines[0], p.level) {
		return false
	}
	var buffer fleet.Vector
	fixed := f.Row(f.Fixed, c.machines[0])
	for r := range f.Dims {
		at := int(c.entry)*f.Dims + r
		if k.rate[r] = f.Rate[at]; r == f.Resources {
			// The room for sizes is endless, which would drown a load in rounding errors.
			k.free[r] = min(k.free[r], p.totalSize(c))
		}
		k.top[r] = f.Idle[at] + f.Rate[at]*float64(fixed[r]+k.free[r])
	}
	for n, l := range c.own {
		k.add(l.shape, min(l.count, p.caps[l.shape]), duals[l.shape]+duals[p.moveRow()]*c.fees[n], f.Demand(int(p.shapes[l.shape][0]), c.entry, &buffer))
	}
	// To keep a job is never worse than to take its like in, so the cap is for both together.
	for _, s := range priced {
		if j := int(p.shapes[s][0]); f.Allows(j, c.entry) {
			k.add(s, min(p.caps[s], int32(p.wanted[s]))-countOf(c.own, s), duals[s], f.Demand(j, c.entry, &buffer))
		}
	}
	return true
}

// totalSize returns the size of all jobs together on a machine of class c.
func (p *master) totalSize(c *class) int64 {
	if c.totalSize == 0 {
		var buffer fleet.Vector
		for _, jobs := range p.shapes {
			if j := int(jobs[0]); p.f.Allows(j, c.entry) {
				c.totalSize += int64(len(jobs)) * p.f.Demand(j, c.entry, &buffer)[p.f.Resources]
			}
		}
	}
	return c.totalSize
}

const (
	// firstWorkLimit is the work that a knapsack gets until its bound is what holds the proof back.
	firstWorkLimit = 30_000
	// roundPatterns is about the most patterns that a round adds for classes of many machines.
	roundPatterns = 100
)

func (p *master) priceClass(index int, x *pricing, own bool) {
	const firstRounds, laterRounds = 8, 3
	c, k := p.classes[index], &p.knapsack
	known := math.Inf(-1)
	for _, n := range c.columns {
		if pattern := &p.patterns[n]; pattern.kept && p.allows(pattern) {
			known = max(known, p.worth(pattern, x.duals))
			k.work += 10 + 3*len(pattern.lots)
		}
	}
	rounds := laterRounds
	if len(c.columns) <= 3 {
		rounds = firstRounds
	}
	k.tune(c.mix, rounds)
	x.most[index] = k.solve(known, p.workLimit*max(1, min(len(c.machines), 16/len(p.classes))))
	x.found[index] = k.best
	// Further patterns share no shape with the earlier ones, so that together they make a plan.
	unfinished, most := k.open > k.best, min(c.left, roundPatterns/len(p.classes))
	more := most
	for ; k.found; more-- {
		reduced, added := p.take(index, x, own)
		if !added || more <= 1 || len(c.own) > 0 {
			break
		}
		k.solve(k.best+min(reduced+tolerance, 0)*p.unit, p.workLimit/2)
	}
	if unfinished && own && len(c.own) == 0 && more > most/2 && most > 2 {
		p.priceAround(index, x, more)
	}
}

// take adds the knapsack's best pattern if it would lower the LP's cost, and takes its shapes
// out of the knapsack.
func (p *master) take(index int, x *pricing, own bool) (reduced float64, added bool) {
	k := &p.knapsack
	var contents []lot
	for n, count := range k.bestTaken {
		if count > 0 {
			contents, k.items[n].count = append(contents, lot{k.items[n].shape, count}), 0
		}
	}
	return p.propose(p.newPattern(index, merge(contents), true), x, own)
}

// propose adds a pattern if it would lower the LP's cost.
func (p *master) propose(candidate pattern, x *pricing, own bool) (reduced float64, added bool) {
	if reduced = -1; own {
		reduced = p.reducedCost(&candidate)
	}
	p.knapsack.work += 300 + 100*len(candidate.lots)
	if added = reduced <= -tolerance && p.addIfNew(candidate); added {
		x.added++
	}
	return reduced, added
}

// priceStaying prices an exempt machine that takes no job. No dual is negative, so no such pattern
// is worth more than all its own jobs together with the placeholders that it may stand for.
func (p *master) priceStaying(index int, x *pricing, own bool) {
	c, contents := p.classes[index], slices.Clone(p.classes[index].own)
	for s := len(p.shapes) - 1; s >= 0 && p.f.Placeholder(int(p.shapes[s][0])); s-- { // they come last
		if p.f.Allows(int(p.shapes[s][0]), c.entry) {
			contents = append(contents, lot{int32(s), p.caps[s]})
		}
	}
	staying := p.newPattern(index, merge(contents), true)
	worth := p.worth(&staying, x.duals)
	x.most[index], x.found[index] = max(x.most[index], worth), max(x.found[index], worth)
	p.propose(staying, x, own)
}

// priceAround looks briefly for a pattern around each shape in turn. Where few shapes fit
// together, the surrogate says little, and one long search never leaves its first shape.
func (p *master) priceAround(index int, x *pricing, most int) {
	k := &p.knapsack
	// A pattern pays if it is worth more than an empty machine costs.
	empty := p.newPattern(index, nil, true)
	enough := p.worth(&empty, x.duals) + (p.reducedCost(&empty)+tolerance)*p.unit
	for _, at := range p.book.Rand.Perm(len(k.items)) {
		if k.items[at].count == 0 {
			continue
		}
		if k.solveAround(at, enough, firstWorkLimit); k.found {
			x.found[index] = max(x.found[index], k.best)
			if _, added := p.take(index, x, true); added {
				if most--; most == 0 {
					return
				}
			}
		}
	}
}

func merge(contents []lot) []lot {
	slices.SortFunc(contents, func(a, b lot) int { return cmp.Compare(a.shape, b.shape) })
	merged := contents[:0]
	for _, l := range contents {
		if last := len(merged) - 1; last >= 0 && merged[last].shape == l.shape {
			merged[last].count += l.count
		} else {
			merged = append(merged, l)
		}
	}
	return merged
}

// lagrangian returns the least cost of a plan if the priced rows are dropped, and bought at
// the duals times factor. A pattern of each class is worth at most worths, times factor.
func (p *master) lagrangian(duals, worths []float64, factor float64) float64 {
	sum, size := p.paid, p.paid
	add := func(term float64) { sum, size = sum+term, size+math.Abs(term) }
	for row, wanted := range p.wanted {
		add(factor * duals[row] * wanted)
	}
	type option struct {
		extra float64 // of keeping a machine
		count int
	}
	var options []option
	for t, tier := range p.tiers {
		least, most := p.spans[t].least-tier.fixed, p.spans[t].most-tier.fixed
		options = options[:0]
		for _, k := range tier.classes {
			c := p.classes[k]
			add(factor * duals[p.moveRow()] * c.owned * float64(c.left))
			switch extra := tier.price - factor*worths[k]; {
			case c.left == 0:
			case c.anchored || !p.f.Cheapest:
				add(extra * float64(c.left))
				least, most = least-c.left, most-c.left
			case !math.IsInf(extra, 1):
				options = append(options, option{extra, c.left})
			}
		}
		slices.SortFunc(options, func(a, b option) int { return cmp.Compare(a.extra, b.extra) })
		for _, o := range options {
			count := min(o.count, max(0, least))
			if o.extra < 0 {
				count = min(o.count, max(0, most))
			}
			add(o.extra * float64(count))
			least, most = least-count, most-count
		}
		if least > 0 || most < 0 || math.IsInf(sum, 1) {
			return math.Inf(1)
		}
	}
	p.book.Meter.Spend(2*len(p.wanted) + 40*len(p.classes))
	return sum - tol.Margin*size
}

// best returns the highest Lagrangian over the multiples of the duals, as in Farley's bound.
// Only prices can be outweighed that way: an excess is part of a pattern's worth.
func (p *master) best(duals, worths []float64) float64 {
	const steps = 24
	value := p.lagrangian(duals, worths, 1)
	if !p.costs || math.IsInf(value, 1) {
		return value
	}
	low, high := 0.0, 1.0
	at := func(factor float64) float64 { return p.lagrangian(duals, worths, factor) }
	for range steps {
		left, right := high-(high-low)/math.Phi, low+(high-low)/math.Phi
		if a, b := at(left), at(right); a < b {
			low, value = left, max(value, b)
		} else {
			high, value = right, max(value, a)
		}
	}
	return value
}
