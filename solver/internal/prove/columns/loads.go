package columns

import (
	"math"

	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/problem/tol"
	"github.com/normlb/normlb/solver/internal/prove/bound"
	"github.com/normlb/normlb/solver/internal/prove/limits"
	"github.com/normlb/normlb/solver/norm"
)

// Levels bounds the largest load by asking whether any plan stays within a level. At the
// level +Inf, that asks whether there is a plan at all.
type Levels struct {
	*Program
	progress progress
	asking   bool
	start    []float64
	// The program is known to have no solution at refuted, and to have one at reached.
	refuted, reached float64
}

// NewLevels starts from what each shape is worth in the fractional problem.
func NewLevels(book *ledger.Book, values []float64) *Levels {
	f, worth := book.Fleet, 0.0
	for s, value := range values {
		if !math.IsInf(value, 1) {
			worth += value * float64(len(f.Shapes().Members[s]))
		}
	}
	if !(worth > 0) {
		values, worth = nil, float64(f.Machines)
	}
	l := &Levels{Program: newProgram(book, false, values, worth/float64(f.Machines)), reached: math.Inf(1)}
	l.start = l.box.center
	return l
}

// Step works until the book stops it or it has a draft. It reports whether there is more to do.
func (l *Levels) Step() (draft *Draft, more bool) {
	const precision = 1e-4
	g := &l.progress
	for !l.book.Stopped() {
		if !l.asking && !l.choose() {
			return nil, false
		}
		if !l.round(g, precision*l.unit) && !g.done {
			break
		}
		switch {
		case g.bound > 0 && math.IsInf(l.level, 1):
			l.book.RuleOut()
			return nil, false
		case g.bound > 0:
			l.refute()
		case g.done || g.value < precision*l.unit:
			l.asking, l.reached = false, min(l.level, math.MaxFloat64)
			if l.solution.Values != nil {
				d := l.dive(l.unit, precision*l.unit)
				return &d, true
			}
		}
	}
	return nil, true
}

// choose picks the next level, by bisection, and reports whether one is worth asking about.
func (l *Levels) choose() bool {
	const finest, near = 1e-4, 0.05
	level := math.Inf(1)
	if score := l.book.Score(); score.Unplaced == 0 {
		low, high := max(l.refuted, l.f.Ceiling(l.book.Proof().Value)), min(l.reached, l.f.Ceiling(score.Objective))
		// The last question is whether the best plan can be beaten at all.
		_, place := math.Modf(0.5 + math.Phi*float64(l.book.Team.Seat())) // each shard cuts elsewhere
		level = low + place*(high-low)
		if high < l.reached && high-low < near*high && l.refuted > 0 {
			level = high * (1 - tol.Margin)
		}
		if !l.f.Makespan() || l.f.Cheapest || !(low < level) || (high == l.reached && high-low < finest*high) {
			return false
		}
	} else if !math.IsInf(l.reached, 1) {
		return false
	}
	l.box.center, l.box.radius = l.start, firstRadius
	l.ask(level, math.Inf(1))
	l.seed(l.book.Best())
	l.asking, l.progress = true, newProgress()
	return true
}

// refute records that some load exceeds the level. It then reaches the next load that a
// machine can have.
func (l *Levels) refute() {
	f, next := l.f, math.Inf(1)
	limit := make([]int64, f.Dims)
	for _, c := range l.classes {
		f.Limit(limit, c.entry, l.level)
		for _, r := range f.Loaded {
			if at := int(c.entry)*f.Dims + r; f.Rate[at] > 0 && limit[r] < 0 {
				next = min(next, f.Idle[at])
			} else if f.Rate[at] > 0 && limit[r] <= f.Room[at]-f.Grain[r] {
				next = min(next, f.Idle[at]+f.Rate[at]*float64(limit[r]+f.Grain[r]))
			}
		}
	}
	if math.IsInf(next, 1) {
		next = l.level
	}
	l.asking, l.refuted, l.start = false, l.level, l.box.center
	l.book.Raise(bound.Safe(max(l.level, next) * f.Alone))
}

// Excesses bounds the Top norms under a move limit, by the least excess of the loads over
// one threshold after another. It takes the threshold that holds the bound down.
type Excesses struct {
	*Program
	excess   *limits.Excess
	ranks    []int
	turn     int
	progress progress
	asking   bool
	// solved holds the best duals at each threshold so far, and whether that one is done.
	solved []solved
	// lowest is the least that the LP has made of the objective, for it to dive there.
	lowest float64
}

type solved struct {
	threshold float64
	center    []float64
	done      bool
}

// NewExcesses starts from the counting bound.
func NewExcesses(book *ledger.Book) *Excesses {
	f := book.Fleet
	loads := f.Loads(book.Best())
	unit := 0.0
	for _, load := range loads {
		unit += load / float64(len(loads))
	}
	return &Excesses{
		Program: newProgram(book, false, nil, max(unit, math.SmallestNonzeroFloat64)), ranks: limits.Ranks(f),
		excess: limits.NewShedding(f, math.Inf(1)).Trace(f), lowest: math.Inf(1),
	}
}

// Step works until the book stops it or it has a draft. It reports whether there is more to do.
func (x *Excesses) Step() (draft *Draft, more bool) {
	g := &x.progress
	for !x.book.Stopped() {
		rank := x.ranks[x.turn%len(x.ranks)]
		top, from, to := x.excess.Weakest(rank)
		best := x.bestTop(rank)
		if !x.asking && !x.choose(from, to, (best-top)/float64(rank)) {
			return nil, false
		}
		precision := max(finestExcess*best, (best-top)*excessPart)
		if !x.round(g, precision) && !g.done {
			break
		}
		x.excess.Add(x.threshold, g.bound)
		x.raise()
		// A threshold that is well above the weakest can wait.
		reach := float64(rank)*x.threshold + g.bound
		if top, _, _ = x.excess.Weakest(rank); !g.done && reach < best+precision {
			continue
		}
		x.asking, x.turn = false, x.turn+1
		x.solved = append(x.solved, solved{x.threshold, x.box.center, g.done})
		if value := float64(rank)*x.threshold + g.value; g.done && value < min(x.lowest, best-precision) && x.solution.Values != nil {
			x.lowest = value - precision
			d := x.dive(best-float64(rank)*x.threshold, precision)
			return &d, true
		}
	}
	return nil, true
}

// A threshold is solved to within excessPart of the gap, or finestExcess of the objective.
const finestExcess, excessPart = 2e-4, 0.1

func (x *Excesses) bestTop(rank int) float64 {
	x.book.Meter.Spend(10*x.f.Jobs + 100*x.f.Machines)
	return norm.Top{Count: rank}.Value(x.f.Loads(x.book.Best()))
}

// choose picks a threshold for the weakest range, and starts from the nearest solved one.
// A bound at a threshold lifts those below it, so it looks somewhat above the range.
func (x *Excesses) choose(from, to, gap float64) bool {
	const stride = 0.3 // of the gap
	threshold := min(to, from+gap) + gap*stride
	var nearest *solved
	for k := range x.solved {
		s := &x.solved[k]
		if s.threshold >= to && s.threshold <= threshold+gap*stride/2 {
			threshold = (from + s.threshold) / 2
		}
	}
	for k := range x.solved {
		if s := &x.solved[k]; nearest == nil || math.Abs(s.threshold-threshold) < math.Abs(nearest.threshold-threshold) {
			nearest = s
		}
	}
	if nearest != nil {
		if x.box.center = nearest.center; math.Abs(nearest.threshold-threshold) < finestExcess*threshold/4 {
			return false
		}
	}
	x.ask(math.Inf(1), threshold)
	x.seed(x.book.Best())
	x.asking, x.progress = true, newProgress()
	return true
}

func (x *Excesses) raise() {
	profile := make(bound.Profile, x.f.Machines+1)
	x.excess.Raise(profile)
	x.book.Meter.Spend(500 * x.f.Machines)
	x.book.Raise(bound.Safe(x.f.Objective.Floor(profile.Loads(0))))
}
