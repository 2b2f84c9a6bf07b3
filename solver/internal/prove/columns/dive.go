package columns

import (
	"cmp"
	"math"
	"slices"
)

// dive rounds the LP's solution by fixing its fullest patterns and solving again, until all
// are whole, the cost reaches limit, or the book stops it.
func (p *master) dive(limit, precision float64) Draft {
	const roundsPerStep, part = 4, 0.25
	center, radius, workLimit := p.box.center, p.box.radius, p.workLimit
	p.workLimit = firstWorkLimit
	p.takeShares()
	for p.fixSome(part) && !p.book.Stopped() {
		p.box.forget()
		g := newProgress()
		g.rounds = 1 // the duals are the LP's own from the start
		p.generate(&g, precision, roundsPerStep)
		if p.solution.Values == nil || p.box.estimate >= limit || (g.done && math.IsInf(g.value, 1)) {
			break
		}
		p.takeShares()
	}
	draft := p.draft()
	p.release()
	p.box.center, p.box.radius, p.workLimit = center, radius, workLimit
	return draft
}

// takeShares copies the LP's solution to the patterns, where it outlasts their renumbering by thin.
func (p *master) takeShares() {
	for n := range p.patterns {
		if p.patterns[n].share = 0; p.first+n < len(p.solution.Values) {
			p.patterns[n].share = p.solution.Values[p.first+n]
		}
	}
}

// loose returns the patterns that have a share beyond what is fixed, the most first.
func (p *master) loose() (patterns []int, rest func(n int) float64) {
	rest = func(n int) float64 { return p.patterns[n].share - float64(p.patterns[n].fixed) }
	for n := range p.patterns {
		if rest(n) > tolerance {
			patterns = append(patterns, n)
		}
	}
	p.book.Rand.Shuffle(len(patterns), func(a, b int) { patterns[a], patterns[b] = patterns[b], patterns[a] })
	slices.SortStableFunc(patterns, func(a, b int) int { return cmp.Compare(rest(b), rest(a)) })
	return patterns, rest
}

// fixSome fixes a part of the fractional patterns, and the whole ones where classes have
// several machines. It reports whether any pattern was fractional.
func (p *master) fixSome(part float64) bool {
	patterns, rest := p.loose()
	patterns = slices.DeleteFunc(patterns, func(n int) bool { return !p.patterns[n].kept && len(p.classes[p.patterns[n].class].own) == 0 })
	fraction := func(n int) float64 { return rest(n) - math.Floor(rest(n)+tolerance) }
	mass := 0.0
	for _, n := range patterns {
		mass += max(0, fraction(n))
	}
	if mass < 100*tolerance {
		return false
	}
	for _, n := range patterns {
		if !p.f.Limited() {
			p.fix(n, int(rest(n)+tolerance))
		}
	}
	patterns = slices.DeleteFunc(patterns, func(n int) bool { return fraction(n) <= tolerance })
	slices.SortStableFunc(patterns, func(a, b int) int { return cmp.Compare(fraction(b), fraction(a)) })
	fixed := 0
	for _, n := range patterns {
		if count := int(math.Ceil(rest(n))); float64(fixed) < part*mass && p.needed(n) && p.fix(n, count) {
			fixed++
		}
	}
	return fixed > 0 || slices.ContainsFunc(patterns, func(n int) bool { return p.fix(n, 1) })
}

// needed reports whether the jobs and moves of pattern n are still to be had.
func (p *master) needed(n int) bool {
	pattern := &p.patterns[n]
	return (pattern.moves == 0 || p.wanted[p.moveRow()]+pattern.moves <= tolerance) &&
		!slices.ContainsFunc(pattern.lots, func(l lot) bool { return float64(l.count) > p.wanted[l.shape] })
}

// fix gives pattern n to some more machines, if the class and the tier have them.
func (p *master) fix(n, count int) bool {
	pattern := &p.patterns[n]
	c := p.classes[pattern.class]
	tier := p.tiers[c.tier]
	if count = min(count, c.left); pattern.kept && p.f.Cheapest && !c.anchored {
		room := p.spans[c.tier].most - tier.fixed
		for _, k := range tier.classes {
			if p.classes[k].anchored {
				room -= p.classes[k].left
			}
		}
		count = min(count, room)
	}
	if count <= 0 {
		return false
	}
	if pattern.fixed, c.left = pattern.fixed+count, c.left-count; pattern.kept {
		tier.fixed += count
	}
	for _, l := range pattern.lots {
		p.wanted[l.shape] = max(0, p.wanted[l.shape]-float64(count*int(l.count)))
	}
	p.wanted[p.moveRow()] += float64(count) * pattern.moves
	p.paid += float64(count) * p.cost(pattern)
	p.refresh(n)
	return true
}
