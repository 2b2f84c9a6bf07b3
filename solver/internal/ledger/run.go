package ledger

import (
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/evidence/bound"
	"github.com/normlb/normlb/solver/internal/problem/instance"
	"github.com/normlb/normlb/solver/internal/problem/tol"
)

// Guesses counts boxes of guess vectors.
type Guesses struct{ Solved, Pruned, Open int }

// Run is the search on an instance.
type Run struct {
	Core
	In      *instance.Instance
	Guesses Guesses
	// Certificate holds the prices behind Certified. See Certify.
	Certificate bound.Certificate

	evidence  *bound.Evidence
	weakest   bound.Case
	bestLoads []float64
	scratch   []float64
}

// New starts a run with no assignment and a bound of 0.
func New(in *instance.Instance, meter *Meter, settings Settings) *Run {
	r := &Run{In: in}
	r.Core = newCore(r, meter, settings)
	return r
}

// Sub starts a run on another instance that draws on the work of b, up to the
// end of its present slice.
func (b *Budget) Sub(in *instance.Instance, gap, epsilon float64) *Run {
	sub := New(in, b.Meter, Settings{Gap: gap, Epsilon: epsilon, Seed: b.Rand.Uint64()})
	sub.limit = b.limit
	return sub
}

// ScoreOf returns the score of an assignment with the given objective.
func ScoreOf(objective float64) Score { return Score{Objective: objective, Value: objective} }

// Offer values a complete assignment, keeps a copy if it is the best so far,
// and returns its objective. Of equal objectives, the more even loads win. An
// assignment beyond the move limit is worth +Inf.
func (r *Run) Offer(assignment []int32) float64 {
	if moves, _ := r.In.Moves(assignment); moves > r.In.MaxMoves {
		return math.Inf(1)
	}
	r.scratch = r.In.Loads(r.scratch, assignment)
	r.Spend(3*r.In.Jobs + r.In.ValueWork(r.scratch))
	if math.IsInf(slices.Max(r.scratch), 1) {
		return math.Inf(1)
	}
	value := r.In.Value(r.scratch)
	if r.beaten(value, r.scratch) {
		if value < r.Objective()*(1-tol.Exact) {
			r.gains++
		}
		r.best = append(make([]int32, 0, r.In.Jobs), assignment...)
		r.bestLoads, r.score = slices.Clone(r.scratch), ScoreOf(value)
		r.review()
	}
	return value
}

func (r *Run) beaten(value float64, loads []float64) bool {
	return value < r.Objective() || (value == r.Objective() && CompareLoads(loads, r.bestLoads) < 0)
}

// Best returns the incumbent and its loads, or nil. The caller must not change them.
func (r *Run) Best() (assignment []int32, loads []float64) { return r.best, r.bestLoads }

// Objective returns the value of the incumbent, or +Inf.
func (r *Run) Objective() float64 { return r.score.Value }

// Raise records that no assignment has an objective below value.
func (r *Run) Raise(value float64) {
	if value > r.claimed.Value {
		r.claimed.Value = value
		r.gains++
		r.review()
	}
}

// Claimed returns the bound that the techniques claim, even if it is false.
func (r *Run) Claimed() float64 { return r.Proof().Value }

// Certify raises the bound by what prices prove, alone or with the earlier ones,
// and keeps them in the certificate unless it is as strong without.
func (r *Run) Certify(prices bound.Prices) {
	if r.evidence == nil {
		r.evidence = bound.NewEvidence(r.In)
	}
	direct := r.evidence.Add(prices)
	weakest, work := r.evidence.Weakest()
	r.weakest = weakest
	r.Spend(2*len(r.In.Sizes) + work)
	switch {
	case r.In.Transparent() && weakest.Bound <= r.Certified():
	case r.In.Transparent() && direct >= weakest.Bound*(1-tol.Exact):
		r.Certificate = bound.Certificate{prices}
	default:
		r.Certificate = append(r.Certificate, prices).Fit()
	}
	r.certified.Value = max(r.Certified(), weakest.Bound)
	r.Raise(weakest.Bound)
}

// Certified returns about what the certificate proves.
func (r *Run) Certified() float64 { return r.certified.Value }

// Weakest returns the sorted loads that keep the certified bound from being higher, or nil
// before the first Certify.
func (r *Run) Weakest() []float64 { return r.weakest.Loads }

// Disproves reports whether an objective is further below a bound than its own error explains.
func Disproves(in *instance.Instance, objective, bound float64) bool {
	return bound > objective && in.Disproves(objective, bound, in.Slack(objective, tol.Exact))
}

func (r *Run) replace(assignment []int32, score Score) {
	if score.Value > r.Objective() {
		return
	}
	if loads := r.In.Loads(nil, assignment); r.beaten(score.Value, loads) {
		r.best, r.bestLoads, r.score = assignment, loads, score
	}
}

func (r *Run) exact(value float64) float64 { return r.In.Slack(value, tol.Exact) }

func (r *Run) disproves(p Proof) bool { return Disproves(r.In, r.Objective(), p.Value) }

func (r *Run) sampled() bool { return r.In.Sampled() }

func (r *Run) upperEstimate() (top float64, work int) {
	value, halfWidth := r.In.Estimate(r.bestLoads)
	return value + halfWidth, estimateCost * r.In.FloorWork(r.bestLoads)
}

// estimateCost is the work of an estimate, as a multiple of that of a floor.
const estimateCost = 8
