package columns

import (
	"math"

	"github.com/normlb/normlb/solver/internal/evidence/bound"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/problem/tol"
)

// Levels bounds the largest load by asking whether any plan stays within a level. At the
// level +Inf, that asks whether there is a plan at all.
type Levels struct {
	*master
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
	l := &Levels{master: newMaster(book, false, values, worth/float64(f.Machines)), reached: math.Inf(1)}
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
		level = low + ledger.Stagger(l.book.Team.ProofRank())*(high-low)
		// The last question is whether the best plan can be beaten at all.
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
	l.book.Raise(bound.Safe(f.Objective.Alone(max(l.level, next))))
}
