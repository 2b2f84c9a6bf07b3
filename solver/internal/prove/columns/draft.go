package columns

import (
	"cmp"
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

// draft gives the machines the fixed patterns, and then the fullest others. Each tier keeps
// as many machines as the LP does, rounded up.
func (p *master) draft() Draft {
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
	spare := map[*class][]int32{}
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
		spare[c] = machines
	}
	// The machines with no pattern yet get their jobs from the repair.
	for _, n := range patterns {
		c := p.classes[p.patterns[n].class]
		for tier := p.tiers[c.tier]; p.patterns[n].kept && len(spare[c]) > 0 && float64(tier.fixed) < keeps[c.tier]-draftSlack; {
			d.Machines, contents[spare[c][0]], spare[c] = append(d.Machines, spare[c][0]), c.own, spare[c][1:]
			if tier.fixed++; len(p.classes) > 1 {
				break
			}
		}
	}
	p.assign(d.Plan, contents)
	p.book.Spend(100*p.f.Jobs + 50*len(p.patterns))
	return d
}

// draftSlack is the part of a machine that is rounded down.
const draftSlack = 0.01

// keeps returns how many machines of each tier the shares keep.
func (p *master) keeps() []float64 {
	keeps := make([]float64, len(p.tiers))
	for _, pattern := range p.patterns {
		if pattern.kept {
			keeps[p.classes[pattern.class].tier] += pattern.share
		}
	}
	return keeps
}

// spreadOver orders a class's machines so that their entries, and so their zones, take turns.
func (p *master) spreadOver(machines []int32) []int32 {
	order := slices.Clone(machines)
	p.book.Rand.Shuffle(len(order), func(a, b int) { order[a], order[b] = order[b], order[a] })
	rank := func(i int32) int32 { return i - p.f.First[p.f.Entry[i]] }
	slices.SortStableFunc(order, func(a, b int32) int { return cmp.Compare(rank(a), rank(b)) })
	return order
}

// assign fills the places of each shape with its jobs: first those that are at home there,
// and then any that the spread rules allow.
func (p *master) assign(plan []int32, contents [][]lot) {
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
