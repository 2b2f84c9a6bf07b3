package columns

import (
	"math"

	"github.com/normlb/normlb/solver/internal/evidence/bound"
	"github.com/normlb/normlb/solver/internal/evidence/limits"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/norm"
)

// Excesses bounds the Top norms under a move limit, by the least excess of the loads over
// one threshold after another. It takes the threshold that holds the bound down.
type Excesses struct {
	*master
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
		master: newMaster(book, false, nil, max(unit, math.SmallestNonzeroFloat64)), ranks: limits.Ranks(f),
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
		if reach := float64(rank)*x.threshold + g.bound; !g.done && reach < best+precision {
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
