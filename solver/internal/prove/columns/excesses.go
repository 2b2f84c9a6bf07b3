package columns

import (
	"cmp"
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/evidence/bound"
	"github.com/normlb/normlb/solver/internal/evidence/limits"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/problem/fleet"
	"github.com/normlb/normlb/solver/norm"
)

// Excesses bounds the Top norms under a move limit, by the least excess of the loads over
// one threshold after another. It takes the threshold that holds the bound down.
type Excesses struct {
	*proximal
	shedding *limits.Shedding
	excess   *limits.Excess
	ranks    []int
	// reached is the bound after the round gainedAt.
	rounds, gainedAt int
	reached          float64
	// tried holds the thresholds so far.
	tried []*attempt
	// learnt is the last set of probes that a deal has brought.
	learnt *ledger.Probes
}

// attempt is the work at one threshold.
type attempt struct {
	threshold float64
	center    []float64
	estimate  float64
	// dealt means that the center is another shard's, and that none of its patterns are here yet.
	dealt bool
}

// SuitsExcesses reports whether the Top norms tell the objective, and a round of knapsacks is
// quick enough. About two shapes get a price for each move.
func SuitsExcesses(f *fleet.Fleet) bool {
	const mostItems = 2_000_000
	_, smooth := f.Objective.PricingForm().Power()
	shapes := len(f.Shapes().Members)
	return f.Limited() && !f.Cheapest && !smooth && shapes > 0 && f.Machines*min(shapes/2, f.MaxMoves) <= mostItems/2
}

// NewExcesses starts from the counting bound.
func NewExcesses(book *ledger.Book) *Excesses {
	f := book.Fleet
	loads := f.Loads(book.Best())
	unit := 0.0
	for _, load := range loads {
		unit += load / float64(len(loads))
	}
	shedding := limits.NewShedding(f, math.Inf(1))
	x := &Excesses{
		proximal: newProximal(newMaster(book, false, nil, max(unit, math.SmallestNonzeroFloat64))), ranks: limits.Ranks(&f.Objective, f.Machines),
		shedding: shedding, excess: shedding.Trace(f),
	}
	x.ask(math.Inf(1), math.Inf(1))
	x.seed(book.Best())
	return x
}

// Step works until the book stops it or it has a draft. It reports whether there is more to do.
//
// One round seldom lifts the bound, which many thresholds hold down. So a step outlasts its turn for
// some rounds, if those take at most a third of the work that is left.
func (x *Excesses) Step() (draft *Draft, more bool) {
	const leastRounds, patience = 32, 150
	meter, until := x.book.Meter, x.rounds+leastRounds
	turnEnd, latest := meter.Spent()+x.book.Left(), meter.Spent()+meter.Left()/3
	due := func() bool { return meter.Spent() >= turnEnd && (x.rounds >= until || meter.Spent() >= latest) }
	more = true
	x.learn()
	x.book.Beyond(func() {
		for more && draft == nil && !due() && !x.book.Stopped() && x.advance() {
			if x.raise() {
				x.gainedAt = x.rounds
			} else if x.rounds > leastRounds {
				x.soften()
			}
			if more = x.rounds < x.gainedAt+patience; x.rounds >= leastRounds && x.rounds&(x.rounds-1) == 0 {
				draft = new(x.draft())
				x.release()
			}
		}
	})
	return draft, more
}

const (
	// finestExcess is the part of the objective that is not worth proving.
	finestExcess = 1e-4
	// A stride gives away at least the part leastStride of the gap. The knapsacks get more work
	// while those that are cut short lose more than the part doubtful.
	leastStride, doubtful = 0.05, 0.1
)

// advance prices once near the weakest threshold, and reports whether it could finish.
func (x *Excesses) advance() bool {
	rank := x.ranks[x.rounds%len(x.ranks)]
	top, weakest, _ := x.excess.Weakest(rank)
	gap := max(finestExcess*top, x.bestTop(rank)-top)
	a := x.choose(float64(rank), top, weakest, gap)
	x.threshold = a.threshold
	x.thin()
	if !a.dealt || x.rounds > 0 {
		a.center = x.settle(a.center)
	}
	a.dealt = false
	priced := x.priceAll(a.center, false)
	if priced == nil {
		return false
	}
	least := x.best(a.center, priced.most)
	if a.estimate = x.best(a.center, priced.found); a.estimate-least > gap*doubtful {
		x.workLimit = min(mostWorkLimit, x.workLimit*3/2)
	} else {
		x.workLimit = max(firstWorkLimit, x.workLimit*9/10)
	}
	x.excess.Add(a.threshold, least)
	x.publish(a, least)
	x.rounds++
	return true
}

func (x *Excesses) bestTop(rank int) float64 {
	x.book.Meter.Spend(10*x.f.Jobs + 100*x.f.Machines)
	return norm.Top{Count: rank}.Value(x.f.Loads(x.book.Best()))
}

// choose returns an attempt a stride above the weakest threshold, since a bound at a threshold lifts
// those below it. The stride is a part of what the nearest attempt promises, and it starts from that.
func (x *Excesses) choose(rank, top, weakest, gap float64) *attempt {
	if len(x.tried) == 0 {
		x.tried = []*attempt{{threshold: weakest, center: make([]float64, len(x.wanted))}}
		x.tried[0].center[x.moveRow()] = x.shedding.Fee(weakest)
	}
	near := x.nearest(weakest)
	stride := max(gap*leastStride, min(gap, rank*near.threshold+near.estimate-top)/2) / rank
	threshold := weakest + stride
	if team := &x.book.Team; team.Brief { // the provers spread out, on both sides in turn
		threshold = max(threshold/2, threshold+stride*float64((team.Rank+1)/2*(team.Rank%2*2-1)))
	}
	if near = x.nearest(threshold); math.Abs(near.threshold-threshold) > stride/2 {
		near = &attempt{center: near.center, dealt: near.dealt}
		x.tried = append(x.tried, near)
	}
	near.threshold = threshold
	return near
}

func (x *Excesses) nearest(threshold float64) *attempt {
	return slices.MinFunc(x.tried, func(a, b *attempt) int {
		return cmp.Compare(math.Abs(a.threshold-threshold), math.Abs(b.threshold-threshold))
	})
}

// raise gives the book the bound, and reports whether that has risen by enough to go on.
func (x *Excesses) raise() bool {
	profile := make(bound.Profile, x.f.Machines+1)
	x.excess.Raise(profile)
	x.book.Meter.Spend(500 * x.f.Machines)
	least := bound.Safe(x.f.Objective.Floor(profile.Loads(0)))
	x.book.Raise(least)
	gained := least > x.reached*(1+finestExcess)
	if gained {
		x.reached = least
	}
	return gained
}
