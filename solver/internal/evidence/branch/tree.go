// Package branch is a branch-and-bound tree that shards can share.
//
// A tree never changes: work on a box makes a new one, which keeps the parts that it did not
// touch. Every tree is a whole proof, since its leaves cover all plans, so any two can be
// joined, in any order. A box that nobody reports keeps the bound of its parent.
package branch

import (
	"cmp"
	"container/heap"
	"iter"
	"math"
	"slices"
)

// Cut splits a box in two: some quantity is at most At on side 0, and above it on side 1.
// The prover says which quantity Kind and Index name.
type Cut struct {
	Kind, Index int
	At          float64
}

// Turn is one side of a cut.
type Turn struct {
	Cut
	Side int
}

// State is what is known of a box.
type State struct {
	// Bound is a value that no plan in the box is below.
	Bound float64
	// Steps and Searches tell how hard the box has been bounded, and how often searched.
	Steps, Searches int
	// Duals, unless nil, are where further work on the box starts. They never change.
	Duals []float32
	// Merit is how much they are likely to prove, which may be less than the box has inherited.
	Merit float64
}

// Settled is the State.Steps of a box whose bound no more work would raise.
const Settled = math.MaxInt32

// Tree is a box and all within it. Nil is a box of which nothing is known.
type Tree struct {
	state State
	cut   Cut
	sides *[2]*Tree // nil for a leaf
	nodes int
}

// Leaf is a box that is not split, with the way to it from the root.
type Leaf struct {
	Path []Turn
	State
}

func leaf(s State) *Tree { return &Tree{state: s, nodes: 1} }

func fork(bound float64, cut Cut, sides [2]*Tree) *Tree {
	return &Tree{
		state: State{Bound: max(bound, min(sides[0].Bound(), sides[1].Bound()))},
		cut:   cut, sides: &sides, nodes: 1 + sides[0].Nodes() + sides[1].Nodes(),
	}
}

// Bound returns a value that no plan is below.
func (t *Tree) Bound() float64 {
	if t == nil {
		return 0
	}
	return t.state.Bound
}

// Nodes returns the number of boxes, split or not.
func (t *Tree) Nodes() int {
	if t == nil {
		return 0
	}
	return t.nodes
}

// Join returns a tree that proves all that a or b does. Where they split a box in different
// ways, the one that proves more stands.
func Join(a, b *Tree) *Tree {
	switch {
	case a == b || b == nil:
		return a
	case a == nil:
		return b
	case a.sides == nil && b.sides == nil:
		if compareStates(a.state, b.state) < 0 {
			a, b = b, a
		}
		if b.state.Searches <= a.state.Searches {
			return a
		}
		s := a.state
		s.Searches = b.state.Searches
		return leaf(s)
	case a.sides != nil && b.sides != nil && a.cut == b.cut:
		sides := [2]*Tree{Join(a.sides[0], b.sides[0]), Join(a.sides[1], b.sides[1])}
		for _, t := range []*Tree{a, b} {
			if sides == *t.sides && t.Bound() >= max(a.Bound(), b.Bound()) {
				return t
			}
		}
		return fork(max(a.Bound(), b.Bound()), a.cut, sides)
	case a.sides == nil || (b.sides != nil && compareForks(a, b) < 0):
		a, b = b, a
	}
	if b.Bound() > a.Bound() {
		return fork(b.Bound(), a.cut, *a.sides)
	}
	return a
}

func compareStates(a, b State) int {
	return cmp.Or(cmp.Compare(a.Bound, b.Bound), cmp.Compare(a.Merit, b.Merit), a.Steps-b.Steps, len(a.Duals)-len(b.Duals), a.Searches-b.Searches)
}

func compareForks(a, b *Tree) int {
	return cmp.Or(cmp.Compare(a.Bound(), b.Bound()), a.nodes-b.nodes, a.cut.Kind-b.cut.Kind, a.cut.Index-b.cut.Index, cmp.Compare(a.cut.At, b.cut.At))
}

// With returns t with the state of l. It returns t itself if that has since split l, or a box
// around it in another way.
func (t *Tree) With(l Leaf) *Tree { return t.graft(l.Path, leaf(l.State)) }

// Split is With for the two sides of a cut through l.
func (t *Tree) Split(l Leaf, cut Cut) *Tree {
	side := leaf(State{Bound: l.Bound, Duals: l.Duals})
	return t.graft(l.Path, fork(l.Bound, cut, [2]*Tree{side, side}))
}

func (t *Tree) graft(path []Turn, sub *Tree) *Tree {
	switch {
	case len(path) == 0 && (t == nil || (t.sides == nil && sub.Bound() >= t.Bound())):
		return sub
	case len(path) == 0:
		return Join(t, sub)
	case t == nil || t.sides == nil || t.cut != path[0].Cut:
		return t
	}
	sides := *t.sides
	sides[path[0].Side] = sides[path[0].Side].graft(path[1:], sub)
	return fork(t.Bound(), t.cut, sides)
}

// Open yields the leaves whose bound is below goal, the lowest first. Unless within is nil, it
// yields only those in the boxes at the ends of these paths.
func (t *Tree) Open(goal float64, within [][]Turn) iter.Seq[Leaf] {
	if within == nil {
		within = [][]Turn{nil}
	}
	return func(yield func(Leaf) bool) {
		var q queue
		for _, path := range within {
			at := &place{tree: t, bound: t.Bound()}
			for _, turn := range path {
				if at.tree == nil || at.tree.sides == nil {
					break
				}
				at = at.enter(turn.Side)
			}
			q.offer(at, goal)
		}
		for q.Len() > 0 {
			at := q.take()
			if at.tree != nil && at.tree.sides != nil {
				q.offer(at.enter(0), goal)
				q.offer(at.enter(1), goal)
			} else if !yield(at.leaf()) {
				return
			}
		}
	}
}

// Lowest returns the first count leaves of Open.
func (t *Tree) Lowest(count int, goal float64, within [][]Turn) []Leaf {
	var leaves []Leaf
	for l := range t.Open(goal, within) {
		if leaves = append(leaves, l); len(leaves) >= count {
			break
		}
	}
	return leaves
}

// Count returns the number of leaves below goal, and of the others.
func (t *Tree) Count(goal float64) (open, closed int) {
	switch {
	case t.Bound() >= goal:
		return 0, (t.Nodes() + 1) / 2
	case t == nil || t.sides == nil:
		return 1, 0
	}
	for _, side := range t.sides {
		o, c := side.Count(goal)
		open, closed = open+o, closed+c
	}
	return open, closed
}

// place is a node with the way to it, and the highest bound along that way.
type place struct {
	tree   *Tree
	parent *place
	side   int
	bound  float64
	order  int
}

func (p *place) enter(side int) *place {
	tree := p.tree.sides[side]
	return &place{tree: tree, parent: p, side: side, bound: max(p.bound, tree.Bound())}
}

func (p *place) leaf() Leaf {
	var l Leaf
	if p.tree != nil {
		l.State = p.tree.state
	}
	l.Bound = p.bound
	for ; p.parent != nil; p = p.parent {
		l.Path = append(l.Path, Turn{p.parent.tree.cut, p.side})
	}
	slices.Reverse(l.Path)
	return l
}

// queue gives the lowest bound first and, among equal ones, the nearest to the root.
type queue struct {
	places []*place
	added  int
}

func (q *queue) offer(p *place, goal float64) {
	if p.order, q.added = q.added, q.added+1; p.bound < min(goal, math.MaxFloat64) {
		heap.Push(q, p)
	}
}

func (q *queue) take() *place {
	p, _ := heap.Pop(q).(*place)
	return p
}

func (q *queue) Len() int      { return len(q.places) }
func (q *queue) Swap(a, b int) { q.places[a], q.places[b] = q.places[b], q.places[a] }

func (q *queue) Less(a, b int) bool {
	return cmp.Or(cmp.Compare(q.places[a].bound, q.places[b].bound), q.places[a].order-q.places[b].order) < 0
}

func (q *queue) Push(x any) {
	p, _ := x.(*place)
	q.places = append(q.places, p)
}

func (q *queue) Pop() any {
	last := q.places[len(q.places)-1]
	q.places = q.places[:len(q.places)-1]
	return last
}
