package pattern

import (
	"cmp"
	"slices"
)

// stepsPerNode is how long the listing may take for each node still allowed.
const stepsPerNode = 2000

// completions lists the bins that can hold an item of one kind in a packing
// within budget, the cheapest at the prices first, and reports whether that is
// all of them. It leaves out a bin to which an item could be added for free.
func (t *tree) completions(kind int, prices []int64, budget float64) (bins []Bin, complete bool) {
	bound, gains := t.solver.bound(prices)
	// With one item taken out, the table tells what can join it.
	t.solver.left[kind]--
	capacity := max(0, len(t.solver.knapsack.best[0])-1-t.solver.sizes[kind])
	t.solver.charge(t.solver.knapsack.fill(t.solver.sizes, t.solver.left, prices, capacity))
	l := lister{tree: t, kind: kind, counts: make([]int, len(t.solver.sizes)), steps: stepsPerNode * (1 + t.nodes)}
	for n, c := range t.solver.classes {
		below := -1
		for _, load := range c.ends {
			if room := load - t.solver.sizes[kind]; room >= 0 && c.free > 0 {
				// A packing costs at least the bound plus what its bins fail to gain.
				l.need = gains[n] + c.costs[load] - (budget - bound) - costTolerance - float64(prices[kind])*quantum
				l.class, l.load = n, load
				l.extend(0, room, 0, load-below)
			}
			below = load
		}
	}
	t.solver.left[kind]++
	slices.SortStableFunc(l.found, func(a, b completion) int { return cmp.Compare(b.spare, a.spare) })
	for _, c := range l.found {
		bins = append(bins, c.Bin)
	}
	return bins, l.steps > 0
}

type completion struct {
	Bin
	spare float64 // what it is worth beyond the need
}

type lister struct {
	tree              *tree
	kind, class, load int
	need              float64
	counts            []int
	steps             int
	found             []completion
}

// extend adds items of the kinds from one on, so as to leave less than gap unused.
func (l *lister) extend(from, room int, worth int64, gap int) {
	k := &l.tree.solver.knapsack
	if l.steps--; l.steps%256 == 0 && !l.tree.solver.charge(256*(10+len(l.tree.solver.sizes))) {
		l.steps = 0
	}
	for kind := from; kind < len(l.tree.solver.sizes); kind++ {
		if l.steps <= 0 || float64(worth+k.best[kind][room])*quantum < l.need {
			return
		}
		size := l.tree.solver.sizes[kind]
		for count := k.most(kind, room); count > 0; count-- {
			if float64(worth+k.worth(kind, count, room))*quantum < l.need {
				continue
			}
			within := gap
			if count < l.tree.solver.left[kind] {
				within = min(gap, size)
			}
			l.counts[kind] = count
			l.extend(kind+1, room-count*size, worth+int64(count)*k.prices[kind], within)
		}
		l.counts[kind] = 0
		if l.tree.solver.left[kind] > 0 {
			gap = min(gap, size)
		}
	}
	if spare := float64(worth)*quantum - l.need; room < gap && spare >= 0 {
		l.record(l.load-room, spare)
	}
}

func (l *lister) record(load int, spare float64) {
	bin := Bin{Class: l.class, Load: load}
	for kind, count := range l.counts {
		if kind == l.kind {
			count++
		}
		if count > 0 {
			bin.Items = append(bin.Items, Item{kind, count})
		}
	}
	l.found = append(l.found, completion{bin, spare})
	l.steps -= stepsPerNode / 8
}
