// Package frontier is the best-first branch and bound that the paper's algorithms share.
//
// The boxes that are open, with those that were closed, always cover every
// assignment that could beat the best. So the least of their bounds is true
// whenever a search stops.
//
// A box here may split into many, or be refined in place, and stays within its shard.
// Boxes that shards exchange are halved by cuts that can be packed: see package branch.
package frontier

import (
	"cmp"
	"container/heap"
	"math"
	"slices"
)

// Node is a box of guesses, with a value that no assignment in it is below.
type Node[B any] struct {
	Box   B
	Bound float64
	// Final marks a box that another visit would not improve.
	Final bool
	turn  int // among equal bounds, the longest waiting comes first
}

// Frontier holds the open boxes, and the least bound of the others.
type Frontier[B any] struct {
	open   queue[B]
	final  []Node[B]
	closed float64
	turns  int
}

// New starts from boxes that cover all guesses.
func New[B any](roots ...Node[B]) *Frontier[B] {
	f := &Frontier[B]{closed: math.Inf(1)}
	f.add(roots)
	return f
}

func (f *Frontier[B]) add(nodes []Node[B]) {
	for _, node := range nodes {
		if node.turn, f.turns = f.turns, f.turns+1; node.Final {
			f.final = append(f.final, node)
			f.closed = min(f.closed, node.Bound)
		} else {
			heap.Push(&f.open, node)
		}
	}
}

// Len returns the number of boxes that can be visited.
func (f *Frontier[B]) Len() int { return len(f.open) }

// Open returns the number of boxes that are not ruled out, final ones included.
func (f *Frontier[B]) Open() int { return len(f.open) + len(f.final) }

// Lowest returns the box that is visited next. There must be one.
func (f *Frontier[B]) Lowest() Node[B] { return f.open[0] }

// Bound returns the least bound of any box, or +Inf if all were found empty.
func (f *Frontier[B]) Bound() float64 {
	if len(f.open) == 0 {
		return f.closed
	}
	return min(f.closed, f.open[0].Bound)
}

// Visit replaces the lowest box by those that visit returns, which must hold
// every assignment of it that beats the best.
func (f *Frontier[B]) Visit(visit func(Node[B]) []Node[B]) {
	node := f.open[0]
	heap.Pop(&f.open)
	f.add(visit(node))
}

// Narrow lets narrow change every box that can be visited, and drops those for
// which it returns false, since they hold nothing that beats the best.
func (f *Frontier[B]) Narrow(narrow func(*Node[B]) bool) {
	kept := f.open[:0]
	for _, node := range f.open {
		if narrow(&node) {
			kept = append(kept, node)
		}
	}
	f.open = kept
	heap.Init(&f.open)
}

// Prune closes the boxes whose bound reaches goal, and returns their number.
func (f *Frontier[B]) Prune(goal float64) int {
	before := f.Open()
	f.final = slices.DeleteFunc(f.final, func(node Node[B]) bool { return node.Bound >= goal })
	f.Narrow(func(node *Node[B]) bool {
		if node.Bound >= goal {
			f.closed = min(f.closed, node.Bound)
		}
		return node.Bound < goal
	})
	return before - f.Open()
}

func compare[B any](a, b Node[B]) int { return cmp.Or(cmp.Compare(a.Bound, b.Bound), a.turn-b.turn) }

type queue[B any] []Node[B]

func (q *queue[B]) Len() int           { return len(*q) }
func (q *queue[B]) Less(a, b int) bool { return compare((*q)[a], (*q)[b]) < 0 }
func (q *queue[B]) Swap(a, b int)      { (*q)[a], (*q)[b] = (*q)[b], (*q)[a] }

func (q *queue[B]) Push(x any) {
	node, _ := x.(Node[B])
	*q = append(*q, node)
}

func (q *queue[B]) Pop() any {
	*q = (*q)[:len(*q)-1]
	return nil
}
