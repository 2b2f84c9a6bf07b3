// Package ledger keeps the books of one shard: the work spent, the best
// assignment, and what has been proven. Algorithms take a Run, offer it
// assignments, raise its bounds, and return when it tells them to stop.
package ledger

import (
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/evidence/bound"
	"github.com/normlb/normlb/solver/internal/problem/form"
	"github.com/normlb/normlb/solver/internal/problem/instance"
	"github.com/normlb/normlb/solver/internal/problem/tol"
)

// Guesses counts boxes of guess vectors.
type Guesses struct{ Solved, Pruned, Open int }

// Slab is the set of all guess vectors whose largest load lies in [Low, High].
type Slab struct{ Low, High float64 }

// Settings are what a run aims for and which guesses it starts on.
type Settings struct {
	// Gap ends the run once it is proven.
	Gap float64
	// Epsilon is the ε of the guarantee to prove.
	Epsilon float64
	// Slabs together cover [0, +Inf]. Nil means one slab.
	Slabs []Slab
	// Shard is the index of the slab that was dealt to this run. A run that has
	// settled its own goes on with the others, since it cannot know their fate.
	Shard int
	Seed  uint64
	// Target, unless nil, also ends the run once the objective is at most this,
	// or is proven not to get there.
	Target *float64
}

// Run is the state of one shard's work on one instance, for one goroutine.
type Run struct {
	Budget
	In       *instance.Instance
	Settings Settings
	Team     Team
	Guesses  Guesses
	// Certificate holds the prices behind the bound. See Certify.
	Certificate bound.Certificate
	certified   float64
	evidence    *bound.Evidence
	weakest     bound.Case

	best      []int32
	bestLoads []float64
	objective float64
	// pad raises a sampled objective to Assured. It was measured at padded.
	pad, padded float64
	preferred   float64
	loads       []float64

	bound      float64
	slabBounds []float64

	exacting bool
}

// New starts a run with no assignment and a bound of 0.
func New(in *instance.Instance, meter *Meter, settings Settings) *Run {
	if settings.Slabs == nil {
		settings.Slabs = []Slab{{High: math.Inf(1)}}
	}
	return &Run{
		Budget: newBudget(meter, settings), In: in, Settings: settings, Team: newTeam(settings),
		objective:  math.Inf(1),
		slabBounds: make([]float64, len(settings.Slabs)),
		pad:        1,
	}
}

// Sub starts a run on another instance that draws on the work of b, up to the
// end of its present slice.
func (b *Budget) Sub(in *instance.Instance, gap, epsilon float64) *Run {
	sub := New(in, b.Meter, Settings{Gap: gap, Epsilon: epsilon, Seed: b.Rand.Uint64()})
	sub.limit = b.limit
	return sub
}

// Exactly calls f with no gap allowed. A target stays open even where the
// objective misses it by less than tol.Exact.
func (r *Run) Exactly(f func()) {
	gap := r.Settings.Gap
	r.Settings.Gap, r.exacting = 0, true
	r.review()
	f()
	r.Settings.Gap, r.exacting = gap, false
	r.review()
}

// Offer values a complete assignment, keeps a copy if it is the best so far,
// and returns its objective. Of equal objectives, the more even loads win. An
// assignment beyond the move limit is worth +Inf.
func (r *Run) Offer(assignment []int32) float64 {
	if moves, _ := r.In.Moves(assignment); moves > r.In.MaxMoves {
		return math.Inf(1)
	}
	r.loads = r.In.Loads(r.loads, assignment)
	r.Spend(3*r.In.Jobs + r.In.ValueWork(r.loads))
	if math.IsInf(slices.Max(r.loads), 1) {
		return math.Inf(1)
	}
	value := r.In.Value(r.loads)
	if r.beaten(value, r.loads) {
		if value < r.objective*(1-tol.Exact) {
			r.gains++
		}
		r.best = append(make([]int32, 0, r.In.Jobs), assignment...)
		r.bestLoads, r.objective = slices.Clone(r.loads), value
		r.review()
	}
	return value
}

func (r *Run) beaten(value float64, loads []float64) bool {
	return value < r.objective || (value == r.objective && CompareLoads(loads, r.bestLoads) < 0)
}

// Learn takes another shard's assignment, whose objective is known, if it is better. Unlike Offer
// it uses no scratch space, so it is safe to call from the meter's OnPoll.
func (r *Run) Learn(assignment []int32, objective float64) {
	if objective > r.objective || slices.Equal(assignment, r.best) {
		return
	}
	if loads := r.In.Loads(nil, assignment); r.beaten(objective, loads) {
		r.best, r.bestLoads, r.objective = assignment, loads, objective
		r.review()
	}
}

// CompareLoads breaks ties of the objective: by the highest load, then by the next, and so on.
func CompareLoads(a, b []float64) int { return slices.Compare(form.Sort(nil, a), form.Sort(nil, b)) }

// Unevenness is the sum of the squared loads.
func Unevenness(loads []float64) float64 {
	sum := 0.0
	for _, load := range loads {
		sum += load * load
	}
	return sum
}

// Best returns the best assignment and its loads, or nil. They never change,
// and the caller must not change them either.
func (r *Run) Best() (assignment []int32, loads []float64) { return r.best, r.bestLoads }

// Objective returns the value of the best assignment, or +Inf.
func (r *Run) Objective() float64 { return r.objective }

// Prefer keeps the run going while an assignment with the given objective might
// yet be proven within the gap, so that the caller can choose it over the best.
func (r *Run) Prefer(objective float64) {
	r.preferred = objective
	r.review()
}

// Goal returns the lower bound that would finish the run.
func (r *Run) Goal() float64 {
	exact := r.In.Slack(r.objective, tol.Exact)
	factor := 1 + max(r.Settings.Gap, exact)
	goal := r.objective * r.pad / factor
	if preferred := r.preferred / factor; preferred > goal && preferred < r.objective*(1-exact/2) {
		goal = preferred
	}
	if r.Settings.Target != nil && r.objective*r.pad > *r.Settings.Target {
		if goal = math.Nextafter(*r.Settings.Target*(1+exact), math.Inf(1)); !r.exacting {
			goal = min(goal, r.objective*r.pad/(1+exact))
		}
	}
	return goal
}

// Raise records that no assignment has an objective below value.
func (r *Run) Raise(value float64) {
	if value > r.bound {
		r.bound = value
		r.gains++
		r.review()
	}
}

// Trust is Raise for another shard's bound, which is no gain of this run.
func (r *Run) Trust(value float64) {
	if value > r.bound {
		r.bound = value
		r.review()
	}
}

// RaiseSlab records that the optimum is at least value if the largest load of
// the optimum that the algorithm follows lies in slab k. All shards of a run
// follow the same one.
func (r *Run) RaiseSlab(k int, value float64) {
	if value > r.slabBounds[k] {
		r.slabBounds[k] = value
		r.review()
	}
}

// SlabBounds returns the bound of each slab. The caller must not change them.
func (r *Run) SlabBounds() []float64 { return r.slabBounds }

// Bound returns the best proven lower bound, which is at most the objective.
// Once the run is Disproved, only its certificate counts.
func (r *Run) Bound() float64 {
	switch claimed := r.Claimed(); {
	case claimed <= r.objective:
		return claimed
	case !r.Disproved():
		return r.objective
	case Disproves(r.In, r.objective, r.certified):
		return 0
	}
	return min(r.objective, r.certified)
}

// Claimed returns the bound that the techniques claim, even if it is false.
func (r *Run) Claimed() float64 { return max(r.bound, slices.Min(r.slabBounds)) }

// Disproved reports whether the best assignment is below the claimed bound. That
// takes a fault in a technique, or a norm that is none.
func (r *Run) Disproved() bool { return Disproves(r.In, r.objective, r.Claimed()) }

// Assured returns the objective or, where that is sampled, a value that the
// reported estimate is very likely below.
func (r *Run) Assured() float64 {
	if r.In.Sampled() && r.best != nil && r.padded != r.objective && r.objective > 0 {
		value, halfWidth := r.In.Estimate(r.bestLoads)
		r.padded, r.pad = r.objective, max(1, (value+halfWidth)/r.objective)
		r.Meter.spent += 8 * r.In.FloorWork(r.bestLoads)
	}
	return r.objective * r.pad
}

func (r *Run) review() {
	done := func() bool {
		return r.Bound() >= r.Goal() || (r.Settings.Target != nil && r.objective*r.pad <= *r.Settings.Target)
	}
	if r.finished = r.best != nil && done(); r.finished && r.In.Poisson {
		r.Assured()
		r.finished = done()
	}
}

// Aim changes the gap and the target of the settings.
func (r *Run) Aim(gap float64, target *float64) {
	r.Settings.Gap, r.Settings.Target = gap, target
	r.review()
}

// Disproves reports whether an objective is further below a bound than its own error explains.
func Disproves(in *instance.Instance, objective, bound float64) bool {
	return in.Disproves(objective, bound, in.Slack(objective, tol.Exact))
}
