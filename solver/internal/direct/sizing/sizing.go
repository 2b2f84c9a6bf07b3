// Package sizing searches for the fewest machines of one entry that meet a target.
//
// It decides one count after another with a little work each, by bisection, and
// goes round again with twice the work. Once the count is settled, or most of
// the work is gone, the rest goes into the best assignment at that count.
package sizing

import (
	"errors"
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/problem/instance"
	"github.com/normlb/normlb/solver/internal/problem/tol"
)

// Question is a capacity problem.
type Question struct {
	// All is the cut that removes the whole entry.
	All    instance.Cut
	Target float64
}

// Most returns the number of machines in the entry.
func (q Question) Most() int { return int(q.All.To - q.All.From) }

// Cut returns the cut that leaves count machines of the entry.
func (q Question) Cut(count int) instance.Cut {
	return instance.Cut{From: q.All.From + int32(count), To: q.All.To}
}

// Meets reports whether an objective meets the target, forgiving the rounding of its sums.
func Meets(objective, target float64) bool { return objective <= slack(target) }

// slack never forgives enough to confuse two whole numbers.
func slack(target float64) float64 { return target + min(target*tol.Tie, 0.25) }

// Point is what is known about one count. The objective is +Inf until it is tried.
type Point struct {
	Objective, Bound float64
	// spent means that the algorithm has nothing more to say about it.
	spent bool
}

// Trial is the search on one count: a ledger.Run or a ledger.Book.
type Trial interface {
	comparable
	Aim(gap float64, target *float64)
	Within(work int, f func())
	Stopped() bool
	Finished() bool
	// Assured is the best objective, or +Inf if no plan places all jobs.
	Assured() float64
	Raise(bound float64)
	Bound() float64
	Disproved() bool
}

// Counts is a problem that can be solved with fewer machines.
type Counts[T Trial] interface {
	// Monotone reports whether another machine never raises an objective that is above floor.
	Monotone() (monotone bool, floor float64)
	// FirstWork is about the least in which a count can be solved.
	FirstWork() int
	// Start begins a trial. It fails with instance.ErrNowhere if the cut leaves some job no machine.
	Start(cut instance.Cut) (T, error)
	// QuickBound returns a bound that takes about linear work.
	QuickBound(trial T) float64
	// Resume offers a trial the plan of another, with its machines renumbered.
	Resume(trial, from T, number func(int32) int32)
	// Solve works on a trial, and leaves it with a plan.
	Solve(trial T)
	// Record learns from a trial that has ended. Unless it is the zero value, earlier was at the same count.
	Record(trial, earlier T)
}

// Search is one shard's search over the counts.
type Search[T Trial] struct {
	question Question
	// Points holds one for each count from 0.
	Points []Point
	// Best is the run at Count, the fewest that meet the target or else the count
	// with the best objective. It is the zero value at first.
	Best  T
	Count int
	// Disproved tells that an assignment was below a bound claimed for its count.
	Disproved bool

	counts   Counts[T]
	outer    *ledger.Core
	monotone bool
	floor    float64
}

// New prepares a search that takes its work and its settings from outer. It synchronizes outer before
// each try, when Adopt and RuleOut are safe.
func New[T Trial](q Question, counts Counts[T], outer *ledger.Core) *Search[T] {
	s := &Search[T]{question: q, Points: make([]Point, q.Most()+1), counts: counts, outer: outer}
	s.monotone, s.floor = counts.Monotone()
	for count := range s.Points {
		s.Points[count].Objective = math.Inf(1)
	}
	return s
}

// Begun reports whether there is a Best.
func (s *Search[T]) Begun() bool {
	var none T
	return s.Best != none
}

// start returns a trial on one count that knows its bound, and whether there is one.
func (s *Search[T]) start(count int) (T, bool) {
	sub, err := s.counts.Start(s.question.Cut(count))
	if err != nil {
		if s.Points[count].spent = true; errors.Is(err, instance.ErrNowhere) {
			s.Points[count].Bound = math.Inf(1)
		}
		return sub, false
	}
	sub.Raise(s.Points[count].Bound)
	return sub, true
}

func (s *Search[T]) resume(sub T, count int) {
	if s.Begun() {
		from, to := s.question.Cut(s.Count), s.question.Cut(count)
		s.counts.Resume(sub, s.Best, func(i int32) int32 { return to.Narrow(from.Widen(i)) })
	}
}

// AtLeast returns the count below which the target is proven out of reach.
func (s *Search[T]) AtLeast() int {
	for count, point := range s.Points {
		if Meets(point.Bound, s.question.Target) {
			return count
		}
	}
	return len(s.Points)
}

// RuleOut records an earlier proof that fewer than atLeast machines miss the target.
func (s *Search[T]) RuleOut(atLeast int) {
	for count := range s.Points[:min(atLeast, len(s.Points))] {
		s.Points[count].Bound = max(s.Points[count].Bound, math.Nextafter(slack(s.question.Target), math.Inf(1)))
	}
}

// Adopt records earlier work on one count, which seed gives to a trial on it.
func (s *Search[T]) Adopt(count int, seed func(T)) {
	if sub, ok := s.start(count); ok {
		s.resume(sub, count)
		seed(sub)
		s.record(count, sub)
	}
}

// Run searches until everything is proven or outer stops.
func (s *Search[T]) Run() {
	r := s.outer
	// A count that is decided ends its try early, so a long try costs only where it is needed.
	const tries = 20
	work := max(s.counts.FirstWork(), min(r.Left()/tries, 10*s.counts.FirstWork()))
	s.try(s.question.Most(), work)
	if s.monotone {
		s.sweep()
	}
	for open := true; open && !r.Stopped(); open = len(s.open()) > 0 {
		r.Within(max(r.Left()/10*8, 1), func() {
			for ; !r.Stopped() && len(s.open()) > 0; work = min(2*work, 1<<50) {
				s.round(work)
			}
		})
		s.finish()
	}
}

func (s *Search[T]) met() bool { return Meets(s.Best.Assured(), s.question.Target) }

// aim returns the objective that a count must reach to replace the best: the
// target or, once that is out of reach, less than the best so far.
func (s *Search[T]) aim() float64 {
	if s.AtLeast() < len(s.Points) {
		return slack(s.question.Target)
	}
	return s.Best.Assured() / (1 + max(2*tol.Exact, s.outer.Settings.Gap))
}

// open returns the counts that might still replace the best, in rising order.
func (s *Search[T]) open() []int {
	var counts []int
	aim, last := s.aim(), s.question.Most()
	if s.met() {
		last = s.Count - 1
	}
	for count, point := range s.Points[:last+1] {
		if point.Bound <= min(aim, math.MaxFloat64) && !point.spent && (!s.monotone || s.met() || count == last) {
			counts = append(counts, count)
		}
	}
	if !s.met() && s.AtLeast() == len(s.Points) {
		counts = slices.DeleteFunc(counts, func(count int) bool { return count == s.Count })
	}
	return counts
}

// round bisects the open counts. The shards cut at different places, so that they
// try different counts. Where counts say nothing about each other, it then tries
// a few of those that it passed over.
func (s *Search[T]) round(work int) {
	const extra = 2
	place := ledger.Stagger(s.outer.Settings.Shard)
	tried, above := map[int]bool{}, -1
	for !s.outer.Stopped() {
		counts := slices.DeleteFunc(s.open(), func(count int) bool { return count <= above })
		if len(counts) == 0 {
			break
		}
		count := counts[int((0.25+place/2)*float64(len(counts)))]
		if tried[count] = true; !s.try(count, work) {
			above = count
		}
	}
	if s.monotone {
		return
	}
	// The lowest open count holds AtLeast down, and any other may meet the target.
	for failed := 0; failed < extra && !s.outer.Stopped(); {
		s.sweep()
		counts := slices.DeleteFunc(s.open(), func(count int) bool { return tried[count] })
		if len(counts) == 0 {
			break
		}
		count := counts[failed%2*s.outer.Rand.IntN(len(counts))]
		if tried[count] = true; !s.try(count, work) && s.Points[count].Bound <= s.aim() {
			failed++
		}
	}
}

// try works on one count until it is decided, and reports whether it meets the target.
func (s *Search[T]) try(count, work int) bool {
	s.outer.Synchronize()
	aim := slack(s.question.Target)
	if s.Begun() && !math.IsInf(s.aim(), 1) {
		aim = s.aim()
	}
	sub, ok := s.start(count)
	if !ok {
		return false
	}
	s.resume(sub, count)
	sub.Within(work, func() {
		sub.Aim(s.outer.Settings.Gap, &aim)
		s.counts.Solve(sub)
		s.Points[count].spent = !sub.Stopped() || (sub.Finished() && sub.Bound() <= aim && sub.Assured() > aim)
	})
	s.record(count, sub)
	return Meets(sub.Assured(), s.question.Target)
}

func (s *Search[T]) record(count int, sub T) {
	var earlier T
	if count == s.Count {
		earlier = s.Best
	}
	s.counts.Record(sub, earlier)
	s.Points[count].Objective = min(s.Points[count].Objective, sub.Assured())
	if sub.Disproved() {
		// Bounds pass from count to count, so any of them may be the false one.
		s.Disproved = true
		for k, point := range s.Points {
			if !math.IsInf(point.Bound, 1) {
				s.Points[k].Bound = 0
			}
		}
	}
	s.raise(count, sub.Bound())
	if !s.Begun() || count == s.Count || Better(count, sub.Assured(), s.Count, s.Best.Assured(), s.question.Target) {
		s.Best, s.Count = sub, count
	}
}

// Better reports whether one count with its objective is a better answer than another.
func Better(count int, objective float64, otherCount int, other, target float64) bool {
	met, otherMet := Meets(objective, target), Meets(other, target)
	switch {
	case met != otherMet:
		return met
	case math.IsInf(objective, 1) && math.IsInf(other, 1):
		return count > otherCount // more machines place more jobs
	case count != otherCount && (met || objective == other):
		return count < otherCount
	}
	return objective < other
}

func (s *Search[T]) raise(count int, value float64) {
	from := count
	if s.monotone && value > s.floor {
		from = 0
	}
	for k := from; k <= count; k++ {
		s.Points[k].Bound = max(s.Points[k].Bound, value)
	}
}

// sweep rules out the lowest open counts without solving them, by their sizes and
// by the latest prices. It ends at the first that they cannot rule out.
func (s *Search[T]) sweep() {
	counts := s.open()
	for len(counts) > 0 && !s.outer.Stopped() {
		at := 0
		if s.monotone {
			at = len(counts) / 2
		}
		count := counts[at]
		if sub, ok := s.start(count); ok {
			s.raise(count, s.counts.QuickBound(sub))
		}
		if s.Points[count].Bound > min(s.aim(), math.MaxFloat64) {
			counts = counts[at+1:]
		} else {
			counts = counts[:at]
		}
	}
}

// finish improves the assignment at the chosen count, which may yet meet the target.
func (s *Search[T]) finish() {
	if s.met() {
		s.outer.Within(s.outer.Left()/4, s.refinePoints)
	}
	if !s.outer.Stopped() {
		s.improve(s.Count, s.outer.Settings.Gap, math.MaxInt)
	}
}

// refinePoints narrows the gaps at the counts that were tried, since a try ends as soon as its count is
// decided. It adds the count below, to show what one machine less does.
func (s *Search[T]) refinePoints() {
	const rough = 0.02
	below := s.Count - 1
	for count, point := range s.Points {
		tried := !math.IsInf(point.Objective, 1)
		if (tried || count == below) && count != s.Count && point.Objective > point.Bound*(1+rough) && !s.outer.Stopped() {
			s.improve(count, rough, s.counts.FirstWork())
		}
	}
}

// improve works on the objective at one count, whatever the target.
func (s *Search[T]) improve(count int, gap float64, work int) {
	if sub, ok := s.start(count); ok {
		s.resume(sub, count)
		sub.Aim(gap, nil)
		sub.Within(work, func() { s.counts.Solve(sub) })
		s.record(count, sub)
	}
}
