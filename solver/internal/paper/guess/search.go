package guess

import (
	"container/heap"
	"math"

	"github.com/normlb/normlb/solver/internal/ledger"
)

// Node is a box of guesses, with a value that no assignment in it is below.
type Node[B any] struct {
	Box   B
	Bound float64
	// Final marks a box that another visit would not improve.
	Final bool
}

// Space is an algorithm's set of guesses.
type Space[B any] interface {
	// Root returns a box that holds every assignment whose largest load lies in slab.
	Root(slab ledger.Slab) Node[B]
	// Visit works on a box and offers the run what it finds. The boxes that it
	// returns hold every assignment of that box that beats the run's best.
	Visit(node Node[B]) []Node[B]
}

// maxOpen keeps the queue to a few hundred megabytes, however long a run is.
const maxOpen = 200_000

// Search visits boxes, the lowest bound first, until r stops or the gap is
// proven. It tries all guesses as one box, which is usually enough, then the
// slab of r, then the others. It keeps r.Guesses and the slabs' bounds true at
// every step, so it may be stopped at any.
func Search[B any](r *ledger.Run, gap float64, space Space[B]) {
	s := search[B]{run: r, gap: gap, space: space}
	r.Guesses.Open = len(r.Settings.Slabs)
	if len(r.Settings.Slabs) > 1 && !s.over() {
		least := math.Inf(1)
		r.Guesses.Solved++
		for _, node := range space.Visit(space.Root(ledger.Slab{High: math.Inf(1)})) {
			least = min(least, node.Bound)
		}
		r.Raise(min(least, r.Objective()))
	}
	left := make([][]float64, len(r.Settings.Slabs))
	for step := range r.Settings.Slabs {
		k := (r.Settings.Shard + step) % len(r.Settings.Slabs)
		left[k] = s.explore(k)
	}
	// The best assignment may have improved since a box was left.
	for k, bounds := range left {
		for _, bound := range bounds {
			if s.closed(k, bound) {
				s.prune()
			}
		}
	}
}

// Goal returns the lower bound that proves the gap, or that finishes r.
func Goal(r *ledger.Run, gap float64) float64 { return min(r.Assured()/(1+gap), r.Goal()) }

type search[B any] struct {
	run   *ledger.Run
	gap   float64
	space Space[B]
}

func (s *search[B]) over() bool { return s.run.Stopped() || s.run.Bound() >= Goal(s.run, s.gap) }

func (s *search[B]) closed(slab int, bound float64) bool {
	return max(bound, s.run.SlabBounds()[slab], s.run.Bound()) >= Goal(s.run, s.gap)
}

func (s *search[B]) prune() {
	s.run.Guesses.Open--
	s.run.Guesses.Pruned++
}

// explore searches one slab and returns the bounds of the boxes it leaves open.
func (s *search[B]) explore(slab int) (left []float64) {
	if s.over() {
		return []float64{0}
	}
	open := queue[B]{s.space.Root(s.run.Settings.Slabs[slab])}
	aside := math.Inf(1) // the least bound of the boxes that have left the queue
	for {
		least := min(aside, s.run.Objective())
		if len(open) > 0 {
			least = min(least, open[0].Bound)
		}
		s.run.RaiseSlab(slab, least)
		if len(open) == 0 || len(open) > maxOpen || s.over() || s.closed(slab, open[0].Bound) {
			break
		}
		s.run.Guesses.Solved++
		children := s.space.Visit(open.pop())
		if len(children) == 0 {
			s.prune()
			continue
		}
		s.run.Guesses.Open += len(children) - 1
		for _, child := range children {
			switch {
			case s.closed(slab, child.Bound):
				aside = min(aside, child.Bound)
				s.prune()
			case child.Final:
				aside = min(aside, child.Bound)
				left = append(left, child.Bound)
			default:
				heap.Push(&open, child)
			}
		}
	}
	for _, node := range open {
		left = append(left, node.Bound)
	}
	return left
}

type queue[B any] []Node[B]

func (q *queue[B]) Len() int           { return len(*q) }
func (q *queue[B]) Less(a, b int) bool { return (*q)[a].Bound < (*q)[b].Bound }
func (q *queue[B]) Swap(a, b int)      { (*q)[a], (*q)[b] = (*q)[b], (*q)[a] }

func (q *queue[B]) Push(x any) {
	node, _ := x.(Node[B])
	*q = append(*q, node)
}

func (q *queue[B]) Pop() any {
	*q = (*q)[:len(*q)-1]
	return nil
}

func (q *queue[B]) pop() Node[B] {
	node := (*q)[0]
	heap.Pop(q)
	return node
}
