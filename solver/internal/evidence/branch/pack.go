package branch

import (
	"math"

	"github.com/normlb/normlb/solver/internal/evidence/wire"
)

const (
	// maxNodes caps a tree that is passed on, at about 20 bytes a node.
	maxNodes = 4000
	// maxDuals caps the numbers that its leaves hold, at 4 bytes each.
	maxDuals = 50_000
	// MaxDepth is the most cuts on the way to a leaf.
	MaxDepth = 200
)

// Fit returns a tree with the same bound that is small enough to pass on. It keeps the most of
// the boxes with the lowest bounds, and nothing within those whose bound reaches goal.
func (t *Tree) Fit(goal float64) *Tree {
	if t == nil {
		return nil
	}
	var (
		q            queue
		kept         = map[*place]bool{}
		sides        = map[*place][2]*place{}
		nodes, duals = 1, 0
	)
	root := &place{tree: t, bound: t.Bound()}
	for q.offer(root, goal); q.Len() > 0; {
		switch at := q.take(); {
		case at.tree.sides == nil:
			duals += len(at.tree.state.Duals)
			kept[at] = duals <= maxDuals
		case nodes+2 <= maxNodes:
			both := [2]*place{at.enter(0), at.enter(1)}
			sides[at], nodes = both, nodes+2
			q.offer(both[0], goal)
			q.offer(both[1], goal)
		}
	}
	var rebuild func(at *place) *Tree
	rebuild = func(at *place) *Tree {
		if both, ok := sides[at]; ok {
			return fork(at.tree.Bound(), at.tree.cut, [2]*Tree{rebuild(both[0]), rebuild(both[1])})
		}
		s := at.tree.state
		if !kept[at] {
			s.Duals, s.Merit = nil, 0
		}
		return leaf(s)
	}
	return rebuild(root)
}

// The kinds of node in the packed form.
const (
	none = iota
	single
	split
)

// Write packs t.
func (t *Tree) Write(w *wire.Writer) {
	switch {
	case t == nil:
		w.Int(none)
	case t.sides == nil:
		w.Int(single)
		w.Float(t.state.Bound)
		w.Int(min(t.state.Steps, math.MaxInt32))
		w.Int(min(t.state.Searches, math.MaxInt32))
		w.Singles(t.state.Duals)
		w.Float(t.state.Merit)
	default:
		w.Int(split)
		w.Float(t.state.Bound)
		w.Int(t.cut.Kind)
		w.Int(t.cut.Index)
		w.Float(t.cut.At)
		t.sides[0].Write(w)
		t.sides[1].Write(w)
	}
}

// Read unpacks what Write packed.
func Read(r *wire.Reader) *Tree { return read(r, 0) }

func read(r *wire.Reader, depth int) *Tree {
	switch kind := r.Int(split); {
	case kind == none && depth == 0:
		return nil
	case kind == single:
		return leaf(State{Bound: r.Float(), Steps: r.Int(math.MaxInt32), Searches: r.Int(math.MaxInt32), Duals: r.Singles(), Merit: r.Float()})
	case kind == split && depth < MaxDepth:
		bound, cut := r.Float(), Cut{Kind: r.Int(math.MaxInt32), Index: r.Int(math.MaxInt32), At: r.Float()}
		return fork(bound, cut, [2]*Tree{read(r, depth+1), read(r, depth+1)})
	}
	r.Fail()
	return leaf(State{})
}
