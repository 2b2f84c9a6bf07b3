package ledger

import (
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/evidence/limits"
	"github.com/normlb/normlb/solver/internal/problem/fleet"
	"github.com/normlb/normlb/solver/internal/problem/tol"
)

// Book is to a fleet what a Run is to an instance. Its bounds are on the value of a
// plan's score, so +Inf says that no plan answers the question.
type Book struct {
	Budget
	Fleet    *fleet.Fleet
	Settings Settings
	Team     Team
	// Certificate holds the prices behind Certified. See Certify.
	Certificate limits.Certificate

	certified, proof limits.Proof
	best             []int32
	score            fleet.Score
}

// NewBook starts with no plan and a bound of 0.
func NewBook(f *fleet.Fleet, meter *Meter, settings Settings) *Book {
	return &Book{Budget: newBudget(meter, settings), Fleet: f, Settings: settings, Team: newTeam(settings), score: fleet.Worst()}
}

// SubBook is like Sub, for a fleet.
func (b *Budget) SubBook(f *fleet.Fleet, gap float64) *Book {
	sub := NewBook(f, b.Meter, Settings{Gap: gap, Seed: b.Rand.Uint64()})
	sub.limit = b.limit
	return sub
}

// Offer checks and scores a plan, and keeps a copy if it is the best so far. One that
// breaks a limit has the worst score.
func (b *Book) Offer(plan []int32) fleet.Score {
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
		if score.Unplaced < b.score.Unplaced || score.Value < b.score.Value*(1-tol.Exact) ||
			(math.IsInf(score.Value, 1) && score.Objective < b.score.Objective*(1-tol.Exact)) {
			b.gains++
		}
		b.best, b.score = append(make([]int32, 0, f.Jobs), plan...), score
		b.review()
	}
	return score
}

// Best returns the best plan, or nil. It never changes, and the caller must not change it.
func (b *Book) Best() []int32 { return b.best }

// Score returns that of the best plan.
func (b *Book) Score() fleet.Score { return b.score }

// Raise records that no plan has a lower value.
func (b *Book) Raise(value float64) { b.Prove(limits.Proof{Value: value}) }

// RuleOut records that no plan places all jobs.
func (b *Book) RuleOut() { b.Prove(limits.Proof{Value: math.Inf(1), NoPlan: true}) }

// Prove records a proof.
func (b *Book) Prove(p limits.Proof) {
	// Without a target, only a job left out makes a value infinite.
	p.NoPlan = p.NoPlan || (math.IsInf(p.Value, 1) && !b.Fleet.Cheapest)
	if p.Value > b.proof.Value*(1+tol.Exact) {
		b.gains++
	}
	b.proof = b.proof.And(p)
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
func (b *Book) Certified() limits.Proof { return b.certified }

// Proof returns what the techniques claim, even if the best plan disproves it.
func (b *Book) Proof() limits.Proof { return b.proof }

// Disproved reports whether the best plan is below what is claimed. That takes a fault in a
// technique, or a norm that is none.
func (b *Book) Disproved() bool { return b.proof.DisprovedBy(b.Fleet, b.score) }

// Bound returns the proven bound, which is at most the best value. Once the run is
// Disproved, only its certificate counts.
func (b *Book) Bound() float64 {
	for _, proof := range []limits.Proof{b.proof, b.certified} {
		if !proof.DisprovedBy(b.Fleet, b.score) {
			return min(proof.Value, b.score.Value)
		}
	}
	return 0
}

// Assured returns the best value or, where that is a sampled objective, one that the
// reported estimate is very likely below.
func (b *Book) Assured() float64 {
	if f := b.Fleet; f.Objective.Sampled() && !f.Cheapest && b.score.Unplaced == 0 {
		value, halfWidth := f.Objective.Estimate(f.Loads(b.best))
		return max(b.score.Value, value+halfWidth)
	}
	return b.score.Value
}

// Aim changes the gap and the target of the settings.
func (b *Book) Aim(gap float64, target *float64) {
	b.Settings.Gap, b.Settings.Target = gap, target
	b.review()
}

// Goal returns the lower bound that would finish the run.
func (b *Book) Goal() float64 {
	goal := b.score.Value / (1 + max(b.Settings.Gap, tol.Exact))
	if target := b.Settings.Target; target != nil && b.score.Value > *target {
		goal = min(b.score.Value/(1+tol.Exact), math.Nextafter(*target*(1+tol.Exact), math.Inf(1)))
	}
	return goal
}

// review never finishes a run that has no answer by its own gap: it is still worth some
// work to place more jobs, or to get closer to the target.
func (b *Book) review() {
	if target := b.Settings.Target; target != nil {
		b.finished = b.best != nil && (b.score.Value <= *target || b.proof.Value >= b.Goal())
	} else {
		b.finished = !math.IsInf(b.score.Value, 1) && b.proof.Value >= b.Goal()
	}
}

// Learn takes another shard's plan, whose score is known, if it is better, and adds its proof.
// Unlike Offer it uses no scratch space, so it is safe to call from the meter's OnPoll.
func (b *Book) Learn(plan []int32, score fleet.Score, proof limits.Proof) {
	if b.beaten(plan, score) {
		b.best, b.score = plan, score
	}
	b.proof = b.proof.And(proof)
	b.review()
}

// beaten lets lower loads break a tie of the makespan, since it falls only once all of the
// highest have.
func (b *Book) beaten(plan []int32, score fleet.Score) bool {
	f, order := b.Fleet, score.Compare(b.score)
	if order != 0 || f.Cheapest || !f.Makespan() || slices.Equal(plan, b.best) {
		return order < 0
	}
	return CompareLoads(f.Loads(plan), f.Loads(b.best)) < 0
}
