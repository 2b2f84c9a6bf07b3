package pattern

import (
	"encoding/binary"
	"slices"
)

// maxRefuted limits the memory of dead ends.
const maxRefuted = 1 << 16

// tree is a depth-first search that fills one bin at a time.
type tree struct {
	solver *Solver
	nodes  int // relaxations still allowed
	// refuted holds, by what was left to place, a budget that did not suffice.
	refuted map[string]float64

	placed, fullest         []Bin
	unplaced, leastUnplaced int // total sizes, now and beside fullest
}

// visit tries to place what is left at a cost of at most budget.
func (t *tree) visit(seeds []Bin, budget float64) Outcome {
	if budget < 0 {
		return Refuted
	}
	if t.unplaced == 0 {
		t.fullest = slices.Clone(t.placed)
		return Found
	}
	key := t.key()
	if failed, ok := t.refuted[key]; ok && budget <= failed {
		return Refuted
	}
	if t.spent() {
		return Undecided
	}
	t.nodes--
	node := t.solver.relax(seeds, 0, budget)
	if len(t.placed) == 0 {
		t.solver.pool = slices.Clone(node.columns)
	}
	outcome := Refuted
	if node.bound <= budget {
		if t.unplaced < t.leastUnplaced {
			t.fullest, t.leastUnplaced = slices.Clone(t.placed), t.unplaced
		}
		outcome = t.branch(node, budget)
	}
	if outcome == Refuted && len(t.refuted) < maxRefuted {
		t.refuted[key] = budget
	}
	return outcome
}

func (t *tree) spent() bool { return t.nodes <= 0 || t.solver.stopped }

func (t *tree) key() string {
	key := make([]byte, 0, len(t.solver.left)+len(t.solver.classes)+8)
	for _, count := range t.solver.left {
		key = binary.AppendUvarint(key, uint64(count))
	}
	for _, c := range t.solver.classes {
		key = binary.AppendUvarint(key, uint64(c.free))
	}
	return string(key)
}

// branch first fills the bins that the relaxation uses whole. Then it picks a
// kind and tries every bin for one of its items, the relaxation's own first.
func (t *tree) branch(node relaxation, budget float64) Outcome {
	var whole []Bin
	for n, value := range node.values {
		for range int(value + nearlyWhole) {
			whole = append(whole, node.columns[n])
		}
	}
	if len(whole) > 1 && t.try(node, budget, whole...) == Found {
		return Found
	}
	used := node.columns[:len(node.values)]
	kind := slices.IndexFunc(t.solver.left, func(count int) bool { return count > 0 })
	if len(used) > 0 {
		kind = used[0].Items[0].Kind
	}
	outcome := Refuted
	tryAll := func(bins []Bin) bool {
		for _, bin := range bins {
			if !slices.ContainsFunc(bin.Items, func(item Item) bool { return item.Kind == kind }) {
				continue
			}
			if result := t.try(node, budget, bin); result != Refuted {
				outcome = result
			}
			if outcome == Found || (outcome == Undecided && t.spent()) {
				return false
			}
		}
		return true
	}
	if tryAll(used) {
		bins, complete := t.completions(kind, node.prices, budget)
		if tryAll(bins) && !complete {
			return Undecided
		}
	}
	return outcome
}

// try fills those of the bins for which there are items, and visits the rest.
func (t *tree) try(node relaxation, budget float64, bins ...Bin) Outcome {
	depth := len(t.placed)
	for _, bin := range bins {
		if t.solver.copies(bin) > 0 {
			t.placed = append(t.placed, bin)
			t.take(bin, 1)
			budget -= t.solver.cost(bin)
		}
	}
	outcome := t.visit(node.columns, budget)
	for _, bin := range t.placed[depth:] {
		t.take(bin, -1)
	}
	t.placed = t.placed[:depth]
	t.solver.charge(100 + 4*len(t.solver.left))
	return outcome
}

func (t *tree) take(bin Bin, copies int) {
	t.solver.classes[bin.Class].free -= copies
	t.unplaced -= copies * bin.Load
	for _, item := range bin.Items {
		t.solver.left[item.Kind] -= copies * item.Count
	}
}
