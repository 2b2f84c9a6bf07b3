package ledger

import (
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/evidence/limits"
	"github.com/normlb/normlb/solver/internal/problem/fleet"
	"github.com/normlb/normlb/solver/internal/problem/tol"
)

// Book is the search on a fleet.
type Book struct {
	Core
	Fleet *fleet.Fleet
	// Certificate holds the prices behind Certified. See Certify.
	Certificate limits.Certificate
}

// NewBook starts with no plan and a bound of 0.
func NewBook(f *fleet.Fleet, meter *Meter, settings Settings) *Book {
	b := &Book{Fleet: f}
	b.Core = newCore(b, meter, settings)
	return b
}

// SubBook is like Sub, for a fleet.
func (b *Budget) SubBook(f *fleet.Fleet, gap float64) *Book {
	sub := NewBook(f, b.Meter, Settings{Gap: gap, Seed: b.Rand.Uint64()})
	sub.limit = b.limit
	return sub
}

// Offer checks and scores a plan, and keeps a copy if it is the best so far. One that
// breaks a limit has the worst score.
func (b *Book) Offer(plan []int32) Score {
	f := b.Fleet
	defer b.Spend((20+5*f.Dims)*f.Jobs + 100*f.Machines + 2000)
	if f.Check(plan) != nil {
		return fleet.Worst()
	}
	score := f.Score(plan)
	if f.Objective.Poisson {
		b.Meter.spent += f.Objective.ValueWork(f.Loads(plan))
	}
	if b.beaten(plan, score) {
		if isGain(score, b.score) {
			b.gains++
		}
		b.best, b.score = append(make([]int32, 0, len(plan)), plan...), score
		b.review()
	}
	return score
}

// isGain reports whether a better score is better by more than a tie-break.
func isGain(score, before Score) bool {
	lower := func(x, y float64) bool { return x < y*(1-tol.Exact) }
	switch {
	case score.Evicted < before.Evicted || score.Unplaced < before.Unplaced || score.Exposed < before.Exposed:
		return true
	case !math.IsInf(score.Value, 1):
		return lower(score.Value, before.Value)
	case score.Exposed > 0 && score.Unplaced == 0 && !score.Missed:
		return before.Missed || lower(score.Cost, before.Cost)
	}
	return lower(score.Objective, before.Objective)
}

// beaten lets lower loads break a tie of the makespan, since it falls only once all of the
// highest have.
func (b *Book) beaten(plan []int32, score Score) bool {
	f, order := b.Fleet, score.Compare(b.score)
	if order != 0 || f.Cheapest || !f.Makespan() || slices.Equal(plan, b.best) {
		return order < 0
	}
	return CompareLoads(f.Loads(plan), f.Loads(b.best)) < 0
}

// Best returns the incumbent, or nil. The caller must not change it.
func (b *Book) Best() []int32 { return b.best }

// Raise records that no plan has a lower value.
func (b *Book) Raise(value float64) { b.Prove(Proof{Value: value}) }

// RuleOut records that no plan places all jobs.
func (b *Book) RuleOut() { b.Prove(Proof{Value: math.Inf(1), NoPlan: true}) }

// Prove records a proof.
func (b *Book) Prove(p Proof) {
	// Without a target, only a job left out makes a value infinite.
	p.NoPlan = p.NoPlan || (math.IsInf(p.Value, 1) && !b.Fleet.Cheapest)
	if p.Value > b.claimed.Value*(1+tol.Exact) {
		b.gains++
	}
	b.claimed = b.claimed.And(p)
	b.review()
}

// Certify records what a certificate proves, and keeps it if it is the strongest.
func (b *Book) Certify(c limits.Certificate) {
	f := b.Fleet
	proof := c.Proof(f)
	b.Meter.spent += (100+40*len(f.Loaded))*f.Jobs + (f.Dims+len(c.Prices))*(300*f.Machines+100*len(f.Shapes().Members))
	if proof.And(b.certified) == proof {
		b.Certificate, b.certified = c, proof
	}
	b.Prove(proof)
}

// Certified returns what the certificate proves.
func (b *Book) Certified() Proof { return b.certified }

func (b *Book) replace(plan []int32, score Score) {
	if b.beaten(plan, score) {
		b.best, b.score = plan, score
	}
}

func (b *Book) exact(value float64) float64 {
	if b.Fleet.Cheapest {
		return tol.Exact
	}
	return b.Fleet.Slack(value, tol.Exact)
}

func (b *Book) disproves(p Proof) bool { return p.DisprovedBy(b.Fleet, b.score) }

// sampled is false for the cheapest machines, whose value is a price.
func (b *Book) sampled() bool { return !b.Fleet.Cheapest && b.Fleet.Objective.Sampled() }

func (b *Book) upperEstimate() (top float64, work int) {
	loads := b.Fleet.Loads(b.best)
	value, halfWidth := b.Fleet.Objective.Estimate(loads)
	return value + halfWidth, estimateCost * b.Fleet.Objective.FloorWork(loads)
}
