package columns

import (
	"cmp"
	"math"
	"slices"

	"github.com/normlb/normlb/solver/model"
)

// Draft is a plan that the LP suggests. It may break spread rules, and leave jobs out.
type Draft struct {
	Plan []int32
	// Machines are those that it keeps, and Level a load that none is to exceed.
	Machines []int32
	Level    float64
}

// dive rounds the LP's solution by fixing its fullest patterns and solving again, until all
// are whole, the cost reaches limit, or the book stops it.
func (p *Program) dive(limit, precision float64) Draft {
	const roundsPerStep, part = 4, 0.25
	center, radius, patience := p.box.center, p.box.radius, p.patience
	p.patience = firstPatience
	p.takeShares()
	for p.fixSome(part) && !p.book.Stopped() {
		p.box.forget()
		g := newProgress()
		for g.rounds = 1; !g.done && g.rounds <= roundsPerStep && p.round(&g, precision); {
		}
		if p.solution.Values == nil || p.box.estimate >= limit || (g.done && math.IsInf(g.value, 1)) {
			break
		}
		p.takeShares()
	}
	draft := p.draft()
	p.release()
	p.box.center, p.box.radius, p.patience = center, radius, patience
	return draft
}

// takeShares copies the LP's solution to the patterns, where it outlasts their renumbering by thin.
func (p *Program) takeShares() {
	for n := range p.patterns {
		if p.patterns[n].share = 0; p.first+n < len(p.solution.Values) {
			p.patterns[n].share = p.solution.Values[p.first+n]
		}
	}
}

// loose returns the patterns that have a share beyond what is fixed, the most first.
func (p *Program) loose() (patterns []int, rest func(n int) float64) {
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
func (p *Program) fixSome(part float64) bool {
	patterns, rest := p.loose()
	patterns = slices.DeleteFunc(patterns, func(n int) bool { return !p.patterns[n].kept && p.classes[p.patterns[n].class].owned == 0 })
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
func (p *Program) needed(n int) bool {
	pattern := &p.patterns[n]
	return (pattern.moves == 0 || p.wanted[p.moveRow()]+float64(pattern.moves) <= 0) &&
		!slices.ContainsFunc(pattern.lots, func(l lot) bool { return float64(l.count) > p.wanted[l.shape] })
}

// fix gives pattern n to some more machines, if the class and the tier have them.
func (p *Program) fix(n, count int) bool {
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
	p.wanted[p.moveRow()] += float64(count * pattern.moves)
	p.paid += float64(count) * p.cost(pattern)
	p.refresh(n)
	return true
}

// draft gives the machines the fixed patterns, and then the fullest others. Each tier keeps
// as many machines as the LP does, rounded up.
func (p *Program) draft() Draft {
	keeps := p.keeps()
	patterns, rest := p.loose()
	for _, whole := range []bool{true, false} {
		for _, n := range patterns {
			pattern := &p.patterns[n]
			t := p.classes[pattern.class].tier
			switch {
			case whole:
				p.fix(n, int(rest(n)+tolerance))
			case rest(n) > tolerance && pattern.kept && float64(p.tiers[t].fixed) < keeps[t]-draftSlack && p.needed(n):
				p.fix(n, 1)
			}
		}
	}
	d := Draft{Plan: slices.Repeat([]int32{model.Unplaced}, p.f.Jobs), Level: p.level}
	contents := make([][]lot, p.f.Machines)
	for _, c := range p.classes {
		machines := p.spreadOver(c.machines)
		for _, n := range c.columns {
			for range p.patterns[n].fixed {
				if contents[machines[0]] = p.patterns[n].lots; p.patterns[n].kept {
					d.Machines = append(d.Machines, machines[0])
				}
				machines = machines[1:]
			}
		}
		c.spare = machines
	}
	// The machines with no pattern yet get their jobs from the repair.
	for _, n := range patterns {
		c := p.classes[p.patterns[n].class]
		for tier := p.tiers[c.tier]; p.patterns[n].kept && len(c.spare) > 0 && float64(tier.fixed) < keeps[c.tier]-draftSlack; {
			d.Machines, contents[c.spare[0]], c.spare = append(d.Machines, c.spare[0]), c.own, c.spare[1:]
			if tier.fixed++; len(p.classes) > 1 {
				break
			}
		}
	}
	p.deal(d.Plan, contents)
	p.book.Spend(100*p.f.Jobs + 50*len(p.patterns))
	return d
}

// draftSlack is the part of a machine that is rounded down.
const draftSlack = 0.01

// keeps returns how many machines of each tier the shares keep.
func (p *Program) keeps() []float64 {
	keeps := make([]float64, len(p.tiers))
	for _, pattern := range p.patterns {
		if pattern.kept {
			keeps[p.classes[pattern.class].tier] += pattern.share
		}
	}
	return keeps
}

// spreadOver orders a class's machines so that their entries, and so their zones, take turns.
func (p *Program) spreadOver(machines []int32) []int32 {
	order := slices.Clone(machines)
	p.book.Rand.Shuffle(len(order), func(a, b int) { order[a], order[b] = order[b], order[a] })
	rank := func(i int32) int32 { return i - p.f.First[p.f.Entry[i]] }
	slices.SortStableFunc(order, func(a, b int32) int { return cmp.Compare(rank(a), rank(b)) })
	return order
}

// deal fills the places of each shape with its jobs: first those that are at home there,
// and then any that the spread rules allow.
func (p *Program) deal(plan []int32, contents [][]lot) {
	const lookAhead = 8
	f, tally := p.f, p.f.NewTally()
	places := make([][]int32, len(p.shapes))
	for i, list := range contents {
		contents[i] = slices.Clone(list)
	}
	for j, home := range f.Home {
		if home < 0 {
			continue
		}
		at := slices.IndexFunc(contents[home], func(l lot) bool { return l.shape == f.Shapes().Part[j] && l.count > 0 })
		if at >= 0 {
			contents[home][at].count--
		}
		if at >= 0 || f.Pinned[j] {
			plan[j] = home
			tally.Add(j, home)
		}
	}
	for i, list := range contents {
		for _, l := range list {
			places[l.shape] = append(places[l.shape], slices.Repeat([]int32{int32(i)}, int(l.count))...)
		}
	}
	for s, jobs := range p.shapes {
		open := places[s]
		p.book.Rand.Shuffle(len(open), func(a, b int) { open[a], open[b] = open[b], open[a] })
		for _, j := range jobs {
			at := slices.IndexFunc(open[:min(len(open), lookAhead)], func(i int32) bool { return tally.Blocker(int(j), model.Unplaced, i, -1) < 0 })
			if plan[j] < 0 && at >= 0 {
				plan[j], open[at] = open[at], open[0]
				open = open[1:]
				tally.Add(int(j), plan[j])
			}
		}
	}
}
