package ledger

import (
	"fmt"

	"github.com/normlb/normlb/solver/internal/evidence/branch"
)

// Subproblems are the boxes of a branch-and-bound tree that fall to one shard. All divide a tree in
// the same way, so they need not talk. If they do differ, work is wasted but no bound is false.
type Subproblems struct {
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

// NewSubproblems returns those of one of a team's trees.
func NewSubproblems(team *Team, tree int) Subproblems {
	return Subproblems{team: team, tree: tree, needed: true}
}

// Variants is the most shards that work on one box in a brief round. A dual ascent there is too
// short to tune its step size, so each tries another.
const Variants = 8

// Variant returns which of those this shard is.
func (s *Subproblems) Variant() int { return s.variant }

// Tree returns all that the shard knows of the boxes.
func (s *Subproblems) Tree() *branch.Tree { return s.team.Known.Trees[s.tree] }

// Record keeps the outcome of work on a box.
func (s *Subproblems) Record(l branch.Leaf) { s.team.Known.Trees[s.tree] = s.Tree().With(l) }

// Split cuts a box in two, and reports whether the tree had room for that.
func (s *Subproblems) Split(l branch.Leaf, cut branch.Cut) bool {
	if len(l.Path) >= branch.MaxDepth {
		return false
	}
	s.team.Known.Trees[s.tree] = s.Tree().Split(l, cut)
	return true
}

// Cutter returns a cut through a box, and what it may gain, or 0 if it has none.
type Cutter func(branch.Leaf) (cut branch.Cut, gain float64)

// Claim takes this shard's boxes of a new deal, and reports whether any of them holds the bound
// down. Those are the boxes in the lower half of the gap between floor and goal, which are first
// cut until each prover has one or, in a brief round, shares one with a few others. Without
// a cutter, boxes are neither cut nor shared.
func (s *Subproblems) Claim(floor, goal float64, cutter Cutter) bool {
	const boxesPerProver, proversPerBox = 32, 4
	t := s.team
	tree := t.Dealt.Trees[s.tree]
	if t.Round == 0 || (tree == s.dealt && t.Rank == s.rank && t.Size == s.size) {
		return s.needed
	}
	s.dealt, s.rank, s.size = tree, t.Rank, t.Size
	provers, rank, middle := t.Provers(), t.ProofRank(), (max(floor, tree.Bound())+goal)/2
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
	t.Known.Trees[s.tree] = branch.Join(tree, s.Tree())
	s.own, s.needed, s.variant = nil, rank < len(low), 0
	if t.Brief && cutter != nil && len(low) < provers && rank < min(provers, Variants*len(low)) {
		s.needed = true
		s.own, s.variant = [][]branch.Turn{low[rank%len(low)].Path}, rank/len(low)
		return true
	}
	if provers == 1 && rank == 0 {
		return s.needed
	}
	count := rank + 1
	if rank < provers {
		count = boxesPerProver * provers
	}
	open := tree.Lowest(count, goal, nil)
	for k := rank; k < len(open); k += provers {
		s.own = append(s.own, open[k].Path)
	}
	return s.needed
}

// Lowest returns this shard's open box with the lowest bound or, if it has none, that of all. It
// passes over boxes that are Settled.
func (s *Subproblems) Lowest(goal float64) (branch.Leaf, bool) {
	for _, within := range [][][]branch.Turn{s.own, nil} {
		for l := range s.Tree().Open(goal, within) {
			if l.Steps != branch.Settled {
				return l, true
			}
		}
	}
	return branch.Leaf{}, false
}

// Describe tells people which boxes the shard works on.
func (s *Subproblems) Describe(goal float64) string {
	open, _ := s.Tree().Count(goal)
	if len(s.own) == 0 || open <= len(s.own) {
		return "bounding all open boxes"
	}
	return fmt.Sprintf("bounding %d of %d open boxes", len(s.own), open)
}
