// Package fractional solves the fractional problem, in which jobs may be split, for
// any norm and in time linear in the input.
//
// It works on prices. Each job goes to its nearly cheapest machines, the busy
// machines get dearer, and the choice is sharpened stage by stage. The prices
// prove a lower bound whether or not they have converged, and they tell the
// search which placements are worth trying.
package fractional

import (
	"math"
	"math/bits"
	"slices"

	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/problem/form"
	"github.com/normlb/normlb/solver/internal/prove/bound"
	"github.com/normlb/normlb/solver/norm"
)

const (
	// width is the length of a job's shortlist while prices move. Up to maxWidth
	// entries, listing them all once is cheaper than making new lists.
	width    = 8
	maxWidth = 16
	// noise, over the sharpness, blurs the costs by which the lists are made.
	noise = 4
	// The sharpness starts low enough for prices to travel far, and ends where
	// splitting jobs costs less than a millionth.
	firstSharpness = 4
	lastSharpness  = 1 << 13
	// resumedSharpness suits prices that are already within a few percent.
	resumedSharpness = 64
	// The market is at least depthSharpness over the lists' depth, so that hardly
	// any demand would have gone to an option beyond them.
	depthSharpness = 3
	// A step that is steady has a rate of about 1 over the sharpness.
	firstRate, leastRate = 0.5, 0.1
	// Blunt prices need only a sample of the jobs: so many for each entry and unit of sharpness.
	samplePerEntry, leastSample = 25, 4000
	// A stage makes up to stageFills sets of lists, with up to stageSteps on each.
	stageFills, stageSteps = 16, 60
)

// Solver holds the prices for one norm on the instance of one run.
type Solver struct {
	form      form.Form
	market    market
	ball      *ball
	sharpness float64   // of the stage; the market may be sharper
	listed    []float64 // the prices at which the lists were made
	move      float64
	rate      float64
	signals   []float64
	drift     []float64 // the last step of the prices' logarithms
	before    []float64
	sorted    []float64
	// lower and upper enclose the fractional optimum over the shortlist.
	lower, upper float64
	best         bound.Prices
	split        []float64 // the loads that gave upper
}

// New starts on the norm f, which has no opaque terms.
func New(r *ledger.Run, f form.Form) *Solver { return start(r, f, firstPrices(r), firstSharpness) }

// Resume is New from the prices of a similar problem.
func Resume(r *ledger.Run, f form.Form, prices bound.Prices) *Solver {
	guess := prices.Total()
	floor := 0.01 * norm.Lp{P: 1}.Value(guess) / float64(len(guess)) // a price near 0 would take long to recover
	for i := range guess {
		guess[i] = max(guess[i], floor)
	}
	return start(r, f, guess, resumedSharpness)
}

func start(r *ledger.Run, f form.Form, guess []float64, sharpness float64) *Solver {
	m := r.In.Machines
	s := &Solver{
		form: f, ball: newBall(f, guess), rate: 0.25, sharpness: sharpness / 2, listed: make([]float64, m), upper: math.Inf(1),
		signals: make([]float64, m), drift: make([]float64, m), before: make([]float64, m),
		market: market{
			in: r.In, list: &Shortlist{}, loads: make([]float64, m),
			appeal: make([]float64, r.In.Entries), demand: make([]float64, r.In.Entries),
		},
	}
	if r.In.Limited() {
		sum := norm.Lp{P: 1}
		s.move = sum.Value(s.ball.total) / float64(m) * sum.Value(r.In.Smallest) / float64(r.In.Jobs)
	}
	return s
}

// firstPrices makes the entries about equally attractive, judging by a sample of jobs.
func firstPrices(r *ledger.Run) []float64 {
	const sample = 500
	sums, counts := make([]float64, r.In.Entries), make([]float64, r.In.Entries)
	for j := 0; j < r.In.Jobs; j += 1 + r.In.Jobs/sample {
		for e, size := range r.In.Row(j) {
			if ratio := size / r.In.Smallest[j]; ratio < 1/leastShare {
				sums[e] += math.Log(ratio)
				counts[e]++
			}
		}
	}
	r.Spend(10 * min(r.In.Jobs, sample) * r.In.Entries)
	prices := make([]float64, r.In.Machines)
	for i, e := range r.In.Entry {
		prices[i] = math.Exp(-sums[e] / max(1, counts[e]))
	}
	return prices
}

// Prices returns the best prices of the last stage. They never change.
func (s *Solver) Prices() bound.Prices { return s.best }

// Form returns the norm that the prices are for.
func (s *Solver) Form() form.Form { return s.form }

// Loads returns the best fractional loads so far.
func (s *Solver) Loads() []float64 { return s.split }

// Gap estimates how far, relatively, the prices are from the best possible.
func (s *Solver) Gap() float64 {
	if s.upper <= s.lower {
		return 0
	}
	return s.upper/max(0, s.lower) - 1
}

// Done reports whether Gap is at most gap, or the sharpness at its highest.
func (s *Solver) Done(gap float64) bool {
	return s.sharpness >= lastSharpness || (s.Gap() <= gap && s.market.stride == 1)
}

// Refine runs stages until it is done or r stops.
// It runs at least one step, so that there are prices.
func (s *Solver) Refine(r *ledger.Run, gap float64) {
	for s.best.Terms == nil || (!s.Done(gap) && !r.Stopped()) {
		s.sharpness *= 2
		s.stage(r, gap)
	}
}

// stage balances the market at one sharpness, with new lists whenever the prices
// have moved too far for the old ones.
func (s *Solver) stage(r *ledger.Run, gap float64) {
	s.best = bound.Prices{Terms: make([][]float64, len(s.ball.terms))}
	for t := range s.best.Terms {
		s.best.Terms[t] = make([]float64, r.In.Machines)
	}
	if s.market.stride > 1 {
		s.upper = math.Inf(1) // it was only the sample's
	}
	s.market.sample(max(leastSample, samplePerEntry*r.In.Entries*int(s.sharpness)))
	for fills := 1; ; fills++ {
		switch {
		case r.In.Entries > maxWidth:
			r.Spend(s.market.list.Fill(r.In, s.ball.total, width, noise/s.sharpness))
		case s.market.list.Len() == 0:
			r.Spend(s.market.list.Fill(r.In, s.ball.total, maxWidth, 0))
		}
		copy(s.listed, s.ball.total)
		s.market.sharpness = max(s.sharpness, min(lastSharpness, depthSharpness/s.market.list.depth))
		s.rate = min(s.rate, firstRate/s.market.sharpness)
		if stale := s.balance(r, gap); !stale || fills == stageFills || r.Stopped() {
			return
		}
	}
}

// stale reports whether some price has fallen so far, against the others, that
// jobs which do not list its machine would go there.
func (s *Solver) stale() bool {
	now, then := 0.0, 0.0
	for i, load := range s.market.loads {
		now, then = now+s.ball.total[i]*load, then+s.listed[i]*load
	}
	step := 1 + s.market.list.depth
	for i, e := range s.market.in.Entry {
		if s.ball.total[i]*then*step*max(step, s.market.list.margins[e]) < s.listed[i]*now {
			return true
		}
	}
	return false
}

// balance moves the prices until they clear the market, or until the lists are stale.
func (s *Solver) balance(r *ledger.Run, gap float64) (stale bool) {
	s.lower = math.Inf(-1)
	for step := range stageSteps {
		if step > 0 && s.stale() {
			return true
		}
		work := s.market.clear(s.ball.total, s.move)
		if s.market.worth > s.lower || step == 0 {
			s.lower, s.best.Move = s.market.worth, s.move
			s.ball.save(s.best.Terms)
		}
		s.sorted = form.Sort(s.sorted, s.market.loads)
		value, priced := s.form.Value(s.sorted), 0.0
		for i, load := range s.market.loads {
			priced += s.ball.total[i] * load
		}
		surplus := 0.0 // what the moves beyond the limit are worth
		if r.In.Limited() {
			surplus = s.move * (s.market.moves - float64(r.In.MaxMoves))
		}
		if upper := value + 2*max(0, surplus); upper < s.upper || s.split == nil {
			s.upper, s.split = upper, append(s.split[:0], s.market.loads...)
		}
		// The stage is over once the blur, not the prices, makes most of the gap.
		mismatch, blur := value-priced+math.Abs(surplus), priced+surplus-s.market.worth
		work += r.In.Machines * len(s.ball.terms) * (40 + 12*bits.Len(uint(r.In.Machines)))
		if !r.Spend(work) || mismatch <= blur/2 || s.Gap() <= gap {
			break
		}
		s.step(r)
	}
	return false
}

// step moves the prices with momentum. The rate grows while they keep their
// direction, and shrinks when they swing back.
func (s *Solver) step(r *ledger.Run) {
	const momentum, faster, slower = 0.6, 1.1, 0.7
	// A load that is next to nothing says only that its price should fall.
	top := slices.Max(s.market.loads)
	floor := 1e-3 * norm.Lp{P: 1}.Value(s.market.loads) / float64(r.In.Machines)
	for i, load := range s.market.loads {
		s.signals[i] = math.Log(max(load, floor)/top) + momentum*s.drift[i]/s.rate
	}
	copy(s.before, s.ball.total)
	s.ball.step(s.signals, s.market.loads, s.rate)
	agreement := 0.0
	for i, price := range s.ball.total {
		drift := math.Log(price / s.before[i])
		agreement += price * s.market.loads[i] * (drift - momentum*s.drift[i]) * s.drift[i]
		s.drift[i] = drift
	}
	if r.In.Limited() {
		s.move *= math.Pow((s.market.moves+0.1)/(float64(r.In.MaxMoves)+0.1), min(0.25, s.rate))
	}
	if agreement >= 0 {
		s.rate = min(1, s.rate*faster)
	} else {
		s.rate = max(leastRate/s.market.sharpness, s.rate*slower)
	}
}

// Mix returns the shares of the norm's parts in the prices. They add up to 1.
func (s *Solver) Mix() []float64 { return s.ball.mix }
