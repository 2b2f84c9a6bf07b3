// Package fractional solves the fractional problem, in which jobs may be split,
// for any norm.
//
// Cheap passes come first: the method of multipliers, in which jobs shift to their
// cheapest machines while busy machines get dearer. Where they leave a gap, CLP
// closes it by column generation. The prices prove a lower bound whether or not
// they have converged, and they tell the search which placements are worth trying.
package fractional

import (
	"math"
	"math/bits"
	"slices"

	"github.com/normlb/normlb/solver/internal/evidence/bound"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/problem/form"
	"github.com/normlb/normlb/solver/norm"
)

const (
	// The penalty is the power of its load that a price follows. Where it is too
	// high the loads swing, so it is halved while a wide gap stalls.
	firstPenalty, leastPenalty, wideGap = 0.5, 0.1, 0.02
	// The gap stalls if a span of passes leaves this part of it. CLP then takes over,
	// but since its rounds get dear, only after one more span for so many sites.
	span, stalled, sitesPerSpan = 16, 0.8, 64
	// With no more kinds than sites, CLP takes over after these few passes: such a
	// program is tiny, and the passes are at their worst.
	fewPasses = 5
	// The prices are valued every so many passes, since that takes a pass too.
	passesPerReview = 4
)

// Solver holds the best prices and the best fractional loads for one norm on the
// instance of one run. Close it when done.
type Solver struct {
	form form.Form
	flow *flow
	// lower and upper enclose the fractional optimum. They are the values of best and split.
	lower, upper float64
	best         bound.Prices
	split        []float64
	mix          []float64

	// The multipliers are a point of the dual ball, and the price of a move.
	ball    *ball
	move    float64
	penalty float64
	passes  int
	// reviewed is the gap at the end of the last span.
	reviewed float64
	stalls   int
	// ahead are the prices at which the next pass starts, and levels the loads of the last.
	ahead  sitePrices
	levels []float64

	// generator is nil until CLP takes over.
	generator *generator
}

// New starts on the norm f, which has no opaque terms.
func New(r *ledger.Run, f form.Form) *Solver { return start(r, f, firstPrices(r)) }

// Resume is New from the prices of a similar problem.
func Resume(r *ledger.Run, f form.Form, prices bound.Prices) *Solver {
	guess := prices.Total()
	floor := 0.01 * norm.Lp{P: 1}.Value(guess) / float64(len(guess)) // a price near 0 would take long to recover
	for i := range guess {
		guess[i] = max(guess[i], floor)
	}
	return start(r, f, guess)
}

func start(r *ledger.Run, f form.Form, guess []float64) *Solver {
	in := r.In
	s := &Solver{form: f, flow: newFlow(in), ball: newBall(f, guess), penalty: firstPenalty, reviewed: math.Inf(1), lower: math.Inf(-1), upper: math.Inf(1)}
	sum := norm.Lp{P: 1}
	if in.Limited() && in.Jobs > 0 {
		s.move = sum.Value(s.ball.total) / float64(in.Machines) * sum.Value(in.Smallest) / float64(in.Jobs)
	}
	s.ahead = s.flow.bySite(s.multipliers())
	s.levels = slices.Repeat([]float64{(sum.Value(in.Smallest) + sum.Value(in.Base)) / float64(in.Machines)}, len(s.flow.counts))
	r.Spend(2*len(in.Sizes) + 100*len(s.flow.kinds))
	return s
}

// firstPrices makes the entries about equally attractive, judging by a sample of jobs.
func firstPrices(r *ledger.Run) []float64 {
	const sample = 500
	in := r.In
	sums, counts := make([]float64, in.Entries), make([]float64, in.Entries)
	for j := 0; j < in.Jobs; j += 1 + in.Jobs/sample {
		for e, size := range in.Row(j) {
			if ratio := size / in.Smallest[j]; ratio < 1/leastShare {
				sums[e] += math.Log(ratio)
				counts[e]++
			}
		}
	}
	r.Spend(10 * min(in.Jobs, sample) * in.Entries)
	prices := make([]float64, in.Machines)
	for i, e := range in.Entry {
		prices[i] = math.Exp(-sums[e] / max(1, counts[e]))
	}
	return prices
}

// Close frees CLP's memory.
func (s *Solver) Close() {
	if s.generator != nil {
		s.generator.master.model.Close()
	}
}

// Prices returns the best prices so far. They never change.
func (s *Solver) Prices() bound.Prices { return s.best }

// Mix returns the shares of the norm's parts in the prices. They add up to 1.
func (s *Solver) Mix() []float64 { return s.mix }

// Form returns the norm that the prices are for.
func (s *Solver) Form() form.Form { return s.form }

// Loads returns the best fractional loads so far.
func (s *Solver) Loads() []float64 { return s.split }

// Whole returns, for each job that the latest solution does not split, a machine
// of its entry, and -1 for the others.
func (s *Solver) Whole() []int32 { return s.flow.whole() }

// Gap returns how far, relatively, the prices can be from the best possible.
func (s *Solver) Gap() float64 {
	if s.upper <= s.lower {
		return 0
	}
	return s.upper/max(0, s.lower) - 1
}

// Done reports whether Gap is at most gap, or can get no smaller.
func (s *Solver) Done(gap float64) bool {
	return s.Gap() <= gap || (s.generator != nil && s.generator.done)
}

// Refine works until it is done or r stops, and at least until there are prices.
func (s *Solver) Refine(r *ledger.Run, gap float64) {
	for s.split == nil || (!s.Done(gap) && !r.Stopped()) {
		if sites := len(s.flow.counts); s.passes < fewPasses || (s.stalls <= sites/sitesPerSpan && len(s.flow.kinds) > sites) {
			s.pass(r)
		} else {
			s.generate(r, gap)
		}
	}
}

func (s *Solver) multipliers() bound.Prices { return bound.Prices{Terms: s.ball.mixed(), Move: s.move} }

// pass shifts jobs at the present multipliers, and then moves those by the loads.
func (s *Solver) pass(r *ledger.Run) {
	f, in := s.flow, r.In
	slopes := make([]float64, len(f.counts))
	for site, level := range s.levels {
		slopes[site] = s.penalty / level / f.counts[site]
	}
	newDescent(f, s.ahead, slopes, s.penalty/(float64(in.MaxMoves)+moveOffset)).run(r)
	loads, moves := f.loads()
	s.ascend(loads, moves)
	r.Spend(15*len(f.kinds) + in.Machines*len(s.ball.terms)*(100+12*bits.Len(uint(in.Machines))))

	split := f.byMachine(f.withinLimit(loads, moves), 1)
	if upper := s.form.Value(form.Sort(nil, split)); upper < s.upper || s.split == nil {
		s.upper, s.split = upper, split
	}
	if s.passes++; s.passes%passesPerReview == 1 || r.Stopped() {
		s.consider(r, s.multipliers(), s.ball.mix)
	}
	if s.passes%span == 0 {
		switch gap := s.Gap(); {
		case gap < stalled*s.reviewed:
		case gap > wideGap && s.penalty/2 > leastPenalty:
			s.penalty /= 2
		default:
			s.stalls++
		}
		s.reviewed = s.Gap()
	}
}

// moveOffset is added to counts of moves, so that their ratios are finite.
const moveOffset = 0.1

// ascend moves the multipliers by the loads and the moves. The next pass starts
// one such step further, as in the alternating direction method.
func (s *Solver) ascend(loads []float64, moves float64) {
	const (
		// A load that is next to nothing says only that its price should fall. So a
		// level keeps this part of the last, and this part of the highest load.
		fastestFall, lowest = 0.2, 1e-4
		farthest            = 2 // the factor by which a pass may start ahead
	)
	f := s.flow
	signals, top := make([]float64, len(loads)), max(slices.Max(loads), 1/mostPrice/mostPrice)
	for site, load := range loads {
		s.levels[site] = max(load, lowest*top, fastestFall*s.levels[site])
		signals[site] = math.Log(s.levels[site] / top)
	}
	before := f.bySite(s.multipliers())
	s.ball.step(f.byMachine(signals, 1), f.byMachine(loads, 1), s.penalty)
	step := math.Pow((moves+moveOffset)/(float64(f.in.MaxMoves)+moveOffset), s.penalty)
	s.move *= step
	s.ahead = f.bySite(s.multipliers())
	s.ahead.move *= step
	for site, price := range s.ahead.load {
		s.ahead.load[site] *= min(farthest, max(1.0/farthest, price/before.load[site]))
	}
}

// consider keeps prices if they prove the most so far.
func (s *Solver) consider(r *ledger.Run, prices bound.Prices, mix []float64) {
	r.Spend(len(r.In.Sizes) + 10*r.In.Jobs)
	lower := prices.Worth(r.In) / prices.Dual(s.form)
	if lower > s.lower || s.mix == nil {
		s.lower, s.best, s.mix = lower, prices, slices.Clone(mix)
	}
}
