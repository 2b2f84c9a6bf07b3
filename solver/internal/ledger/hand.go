package ledger

import (
	"fmt"

	"github.com/normlb/normlb/solver/internal/evidence/branch"
)

// Hand is the boxes of one tree that are dealt to one shard. All shards deal the same tree in
// the same way, so they need not talk. If they do differ, work is wasted but no bound is false.
type Hand struct {
	team *Team
	tree int
	// own holds the ways to this shard's boxes, or is nil for all.
	own [][]branch.Turn
	// The deal that own is from.
	dealt      *branch.Tree
	rank, size int
	// needed tells whether this shard has a box that holds the bound down.
	needed bool
	// variant numbers the shards that share a box.
	variant int
}

// NewHand returns the hand for one of a team's trees.
func NewHand(team *Team, tree int) Hand { return Hand{team: team, tree: tree, needed: true} }

// Variants is the most shards that work on one box in a brief round. A dual ascent there is too
// short to tune its step size, so each tries another.
const Variants = 8

// Variant returns which of those this shard is.
func (h *Hand) Variant() int { return h.variant }

// Tree returns all that the shard knows of the boxes.
func (h *Hand) Tree() *branch.Tree { return h.team.Known.Trees[h.tree] }

// Record keeps the outcome of work on a box.
func (h *Hand) Record(l branch.Leaf) { h.team.Known.Trees[h.tree] = h.Tree().With(l) }

// Split cuts a box in two, and reports whether the tree had room for that.
func (h *Hand) Split(l branch.Leaf, cut branch.Cut) bool {
	if len(l.Path) >= branch.MaxDepth {
		return false
	}
	h.team.Known.Trees[h.tree] = h.Tree().Split(l, cut)
	return true
}

// Cutter returns a cut through a box, and what it may gain, or 0 if it has none.
type Cutter func(branch.Leaf) (cut branch.Cut, gain float64)

// Deal takes this shard's boxes of a new deal, and reports whether any of them holds the bound
// down. Those are the boxes in the lower half of the gap between floor and goal, which are first
// cut until each prover has one or, in a brief round, shares one with a few others. Without
// a cutter, boxes are neither cut nor shared.
func (h *Hand) Deal(floor, goal float64, cutter Cutter) bool {
	const boxesPerProver, proversPerBox = 32, 4
	t := h.team
	tree := t.Dealt.Trees[h.tree]
	if t.Round == 0 || (tree == h.dealt && t.Rank == h.rank && t.Size == h.size) {
		return h.needed
	}
	h.dealt, h.rank, h.size = tree, t.Rank, t.Size
	provers, seat, middle := t.Provers(), t.Seat(), (max(floor, tree.Bound())+goal)/2
	low := tree.Lowest(provers, middle, nil)
	wanted := provers
	if t.Brief {
		wanted = max(min(provers, 2), provers/proversPerBox)
	}
	for cutter != nil && len(low) < wanted {
		at, cut, most := 0, branch.Cut{}, 0.0
		for k, l := range low {
			if c, gain := cutter(l); gain > most && len(l.Path) < branch.MaxDepth {
				at, cut, most = k, c, gain
			}
		}
		if most == 0 {
			break
		}
		tree = tree.Split(low[at], cut)
		low = tree.Lowest(provers, middle, nil)
	}
	t.Known.Trees[h.tree] = branch.Join(tree, h.Tree())
	h.own, h.needed, h.variant = nil, seat < len(low), 0
	if t.Brief && cutter != nil && len(low) < provers && seat < min(provers, Variants*len(low)) {
		h.needed = true
		h.own, h.variant = [][]branch.Turn{low[seat%len(low)].Path}, seat/len(low)
		return true
	}
	if provers == 1 && seat == 0 {
		return h.needed
	}
	count := seat + 1
	if seat < provers {
		count = boxesPerProver * provers
	}
	open := tree.Lowest(count, goal, nil)
	for k := seat; k < len(open); k += provers {
		h.own = append(h.own, open[k].Path)
	}
	return h.needed
}

// Lowest returns this shard's open box with the lowest bound or, if it has none, that of all. It
// passes over boxes that are Settled.
func (h *Hand) Lowest(goal float64) (branch.Leaf, bool) {
	for _, within := range [][][]branch.Turn{h.own, nil} {
		for l := range h.Tree().Open(goal, within) {
			if l.Steps != branch.Settled {
				return l, true
			}
		}
	}
	return branch.Leaf{}, false
}

// Describe tells people which boxes the shard works on.
func (h *Hand) Describe(goal float64) string {
	open, _ := h.Tree().Count(goal)
	if len(h.own) == 0 || open <= len(h.own) {
		return "bounding all open boxes"
	}
	return fmt.Sprintf("bounding %d of %d open boxes", len(h.own), open)
}
