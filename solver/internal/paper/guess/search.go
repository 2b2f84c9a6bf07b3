package guess

import (
	"math"

	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/paper/frontier"
)

// Space is an algorithm's set of guesses.
type Space[B any] interface {
	// Root returns a box that holds every assignment whose largest load lies in slab.
	Root(slab ledger.Slab) frontier.Node[B]
	// Visit works on a box and offers the run what it finds. The boxes that it
	// returns hold every assignment of that box that beats the run's best.
	Visit(node frontier.Node[B]) []frontier.Node[B]
}

const (
	// maxOpen keeps the queue to a few hundred megabytes, however long a run is.
	maxOpen = 200_000
	// pruneEvery spaces the passes over all open boxes.
	pruneEvery = 4096
)

// Search visits boxes, the lowest bound first, until r stops or the gap is
// proven. It tries all guesses as one box, which is usually enough, then the
// slab of r, then the others. It keeps the slabs' bounds true at every step, so
// it may be stopped at any.
func Search[B any](r *ledger.Run, gap float64, space Space[B]) {
	s := search[B]{run: r, gap: gap, space: space}
	slabs := r.Settings.Slabs
	if len(slabs) > 1 && !s.over() {
		all := frontier.New(space.Root(ledger.Slab{High: math.Inf(1)}))
		all.Visit(s.visit)
		r.Raise(min(all.Bound(), r.Objective()))
	}
	var searched []*frontier.Frontier[B]
	for step := 0; step < len(slabs) && !s.over(); step++ {
		if f := s.explore((r.Settings.Shard + step) % len(slabs)); f != nil {
			searched = append(searched, f)
		}
	}
	// A slab that this run never looked at counts as neither pruned nor open.
	open := 0
	for _, f := range searched {
		r.Guesses.Pruned += f.Prune(Goal(r, gap))
		open += f.Open()
	}
	if r.Guesses.Open = max(1, open); r.Bound() >= Goal(r, gap) {
		r.Guesses.Open = 0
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

func (s *search[B]) visit(node frontier.Node[B]) []frontier.Node[B] {
	s.run.Guesses.Solved++
	children := s.space.Visit(node)
	if len(children) == 0 {
		s.run.Guesses.Pruned++
	}
	return children
}

// explore searches one slab. It returns its frontier, or nil if it visited nothing.
func (s *search[B]) explore(slab int) *frontier.Frontier[B] {
	f := frontier.New(s.space.Root(s.run.Settings.Slabs[slab]))
	for visits := 0; ; visits++ {
		s.run.Synchronize()
		s.run.RaiseSlab(slab, min(f.Bound(), s.run.Objective()))
		goal := Goal(s.run, s.gap)
		if f.Len() > maxOpen || visits%pruneEvery == pruneEvery-1 {
			s.run.Guesses.Pruned += f.Prune(goal)
		}
		if f.Len() == 0 || f.Len() > maxOpen || s.over() || max(f.Lowest().Bound, s.run.SlabBounds()[slab]) >= goal {
			if visits == 0 {
				return nil
			}
			return f
		}
		f.Visit(s.visit)
	}
}
