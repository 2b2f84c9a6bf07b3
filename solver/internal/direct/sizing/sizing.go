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

	"github.com/normlb/normlb/solver/internal/find/search"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/problem/instance"
	"github.com/normlb/normlb/solver/internal/problem/tol"
	"github.com/normlb/normlb/solver/internal/prove/bound"
)

// Question is a capacity problem.
type Question struct {
	Full *instance.Instance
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

// monotone reports whether another machine can never hurt. A machine's load goes
// with it, and its jobs then move for free; of an opaque norm nothing is known
// from one number of machines to the next.
func (q Question) monotone() bool {
	return q.Full.Base[q.All.From] == 0 && !q.Full.Limited() && !q.Full.Form.Opaque()
}

// Point is what is known about one count. The objective is +Inf until it is tried.
type Point struct {
	Objective, Bound float64
	// spent means that the algorithm has nothing more to say about it.
	spent bool
}

// Search is one shard's search over the counts.
type Search struct {
	question Question
	// Points holds one for each count from 0.
	Points []Point
	// Best is the run at Count, the fewest that meet the target or else the count
	// with the best objective. It is nil at first.
	Best    *ledger.Run
	Count   int
	Guesses ledger.Guesses
	// Disproved tells that an assignment was below a bound claimed for its count.
	Disproved bool

	priced *ledger.Run // the latest run that found prices
	outer  *ledger.Run
	solve  func(*ledger.Run)
}

// New prepares a search that draws its work and its settings from outer. The
// function solve must leave every run with an assignment.
func New(q Question, outer *ledger.Run, solve func(*ledger.Run)) *Search {
	s := &Search{question: q, Points: make([]Point, q.Most()+1), outer: outer, solve: solve}
	for count := range s.Points {
		s.Points[count].Objective = math.Inf(1)
	}
	return s
}

// AtLeast returns the count below which the target is proven out of reach.
func (s *Search) AtLeast() int {
	for count, point := range s.Points {
		if Meets(point.Bound, s.question.Target) {
			return count
		}
	}
	return len(s.Points)
}

// Run searches until everything is proven or outer stops.
func (s *Search) Run() {
	r := s.outer
	// A count that is decided ends its try early, so a long try costs only where it is needed.
	const tries = 20
	work := max(s.firstWork(), min(r.Left()/tries, 10*s.firstWork()))
	s.try(s.question.Most(), work)
	if s.question.monotone() {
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

// firstWork is about the least in which a count can be solved.
func (s *Search) firstWork() int {
	return 4_000_000 + 1000*s.question.Full.Jobs + 50*len(s.question.Full.Sizes)
}

func (s *Search) met() bool { return Meets(s.Best.Assured(), s.question.Target) }

// aim returns the objective that a count must reach to replace the best: the
// target or, once that is out of reach, less than the best so far.
func (s *Search) aim() float64 {
	if s.AtLeast() < len(s.Points) {
		return slack(s.question.Target)
	}
	return s.Best.Assured() / (1 + max(2*tol.Exact, s.outer.Settings.Gap))
}

// open returns the counts that might still replace the best, in rising order.
func (s *Search) open() []int {
	var counts []int
	aim, last := s.aim(), s.question.Most()
	if s.met() {
		last = s.Count - 1
	}
	for count, point := range s.Points[:last+1] {
		if point.Bound <= aim && !point.spent && (!s.question.monotone() || s.met() || count == last) {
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
func (s *Search) round(work int) {
	const extra = 2
	_, place := math.Modf(0.5 + math.Phi*float64(s.outer.Settings.Shard))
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
	if s.question.monotone() {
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
func (s *Search) try(count, work int) bool {
	aim := slack(s.question.Target)
	if s.Best != nil {
		aim = s.aim()
	}
	sub := s.start(count)
	if sub == nil {
		return false
	}
	sub.Settings.Target = &aim
	s.resume(sub, count)
	sub.Within(work, func() {
		s.solve(sub)
		s.Points[count].spent = !sub.Stopped() || (sub.Finished() && sub.Bound() <= aim && sub.Assured() > aim)
	})
	s.record(count, sub)
	return Meets(sub.Assured(), s.question.Target)
}

// start returns a run on one count that knows what is known, or nil if some job
// cannot run at all with so few machines.
func (s *Search) start(count int) *ledger.Run {
	s.outer.Spend(5*s.question.Full.Jobs + 50*s.question.Full.Machines)
	in, err := s.question.Full.Without(s.question.Cut(count))
	if err != nil {
		if s.Points[count].spent = true; errors.Is(err, instance.ErrNowhere) {
			s.Points[count].Bound = math.Inf(1)
		}
		return nil
	}
	sub := s.outer.Sub(in, s.outer.Settings.Gap, s.outer.Settings.Epsilon)
	sub.Raise(s.Points[count].Bound)
	return sub
}

// resume offers sub the best assignment, with the jobs of any machines that
// sub lacks placed anew.
func (s *Search) resume(sub *ledger.Run, count int) {
	if s.Best == nil {
		return
	}
	if prices := s.pricesFor(sub.In); prices != nil && sub.In.Transparent() {
		sub.Certify(prices[0])
	}
	best, _ := s.Best.Best()
	partial := instance.Renumber(instance.Renumber(best, s.question.Cut(s.Count).Widen), s.question.Cut(count).Narrow)
	sub.Offer(search.Complete(sub.In, partial))
}

func (s *Search) record(count int, sub *ledger.Run) {
	if len(sub.Certificate) > 0 {
		s.priced = sub
	}
	s.Guesses.Solved += sub.Guesses.Solved
	s.Guesses.Pruned += sub.Guesses.Pruned
	s.Guesses.Open = sub.Guesses.Open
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
	if s.Best == nil || count == s.Count || Better(count, sub.Assured(), s.Count, s.Best.Assured(), s.question.Target) {
		if s.Best != nil && count == s.Count && sub.Certified() < s.Best.Certified() {
			sub.Certificate = s.Best.Certificate
		}
		s.Best, s.Count = sub, count
	}
}

// Better reports whether one count with its objective is a better answer than another.
func Better(count int, objective float64, otherCount int, other, target float64) bool {
	met, otherMet := Meets(objective, target), Meets(other, target)
	switch {
	case met != otherMet:
		return met
	case count != otherCount && (met || objective == other):
		return count < otherCount
	}
	return objective < other
}

func (s *Search) raise(count int, value float64) {
	from := count
	if s.question.monotone() {
		from = 0
	}
	for k := from; k <= count; k++ {
		s.Points[k].Bound = max(s.Points[k].Bound, value)
	}
}

// sweep rules out the lowest open counts without solving them, by their sizes and
// by the latest prices. It ends at the first that they cannot rule out.
func (s *Search) sweep() {
	counts := s.open()
	for len(counts) > 0 && !s.outer.Stopped() {
		at := 0
		if s.question.monotone() {
			at = len(counts) / 2
		}
		count := counts[at]
		if sub := s.start(count); sub != nil {
			prices := s.pricesFor(sub.In)
			s.raise(count, prices.Value(sub.In))
			s.outer.Spend(len(prices)*2*len(sub.In.Sizes) + 300*sub.In.Machines + sub.In.FloorWork(sub.In.Base))
			if sub.In.Limited() {
				s.outer.Spend(40 * sub.In.Jobs)
			}
		}
		if s.Points[count].Bound > s.aim() {
			counts = counts[at+1:]
		} else {
			counts = counts[:at]
		}
	}
}

// pricesFor carries the latest prices over to in, entry by entry.
func (s *Search) pricesFor(in *instance.Instance) bound.Certificate {
	if s.priced == nil || s.priced.In.Entries != in.Entries {
		return nil
	}
	var prices bound.Prices
	for _, term := range s.priced.Certificate[0].Terms {
		means, carried := bound.EntryMeans(s.priced.In, term), make([]float64, in.Machines)
		for i, e := range in.Entry {
			carried[i] = means[e]
		}
		prices.Terms = append(prices.Terms, carried)
	}
	return bound.Certificate{prices}
}

// finish improves the assignment at the chosen count, which may yet meet the target.
func (s *Search) finish() {
	if s.met() {
		s.outer.Within(s.outer.Left()/4, s.sketch)
	}
	if !s.outer.Stopped() {
		s.improve(s.Count, s.outer.Settings.Gap, math.MaxInt)
	}
}

// sketch makes the points true to life, since a try ends as soon as its count is
// decided. It adds the count below, to show what one machine less does.
func (s *Search) sketch() {
	const rough = 0.02
	below := s.Count - 1
	for count, point := range s.Points {
		tried := !math.IsInf(point.Objective, 1)
		if (tried || count == below) && count != s.Count && point.Objective > point.Bound*(1+rough) && !s.outer.Stopped() {
			s.improve(count, rough, s.firstWork())
		}
	}
}

// improve works on the objective at one count, whatever the target.
func (s *Search) improve(count int, gap float64, work int) {
	if sub := s.start(count); sub != nil {
		sub.Settings.Gap = gap
		s.resume(sub, count)
		sub.Within(work, func() { s.solve(sub) })
		s.record(count, sub)
	}
}
