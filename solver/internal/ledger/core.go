// Package ledger keeps the state of one shard's search: the incumbent (the best plan so far),
// the proven lower bound, the work spent, and what the shard knows of the others.
//
// All of that is in [Core]. A [Run] adds what an instance needs to value a plan and a certificate,
// and a [Book] does the same for a fleet. A technique takes one of the two, offers it plans, raises
// its bound, and returns when Spend tells it to stop.
package ledger

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/normlb/normlb/solver/internal/evidence/limits"
	"github.com/normlb/normlb/solver/internal/problem/fleet"
	"github.com/normlb/normlb/solver/internal/problem/form"
	"github.com/normlb/normlb/solver/internal/problem/tol"
)

// Score ranks a plan. That of an instance's plan has its objective as both Objective and Value.
type Score = fleet.Score

// Proof is a lower bound on the Value of every plan. +Inf says that none answers the question.
type Proof = limits.Proof

// Slab is the set of all guess vectors whose largest load lies in [Low, High].
type Slab struct{ Low, High float64 }

// Settings are what a search aims for, and which guesses it starts on.
type Settings struct {
	// Gap ends the search once it is proven.
	Gap float64
	// Epsilon is the ε of the guarantee to prove.
	Epsilon float64
	// Slabs together cover [0, +Inf]. Nil means one slab.
	Slabs []Slab
	// Shard is the index of the slab that this shard starts on. One that has settled its own
	// goes on with the others, since it cannot know their fate.
	Shard int
	Seed  uint64
	// Target, unless nil, also ends the search once the value is at most this, or is proven
	// not to get there.
	Target *float64
}

// rules is what a Core must ask of the kind of problem.
type rules interface {
	// replace makes a plan the incumbent if it is better. It keeps the slice.
	replace(plan []int32, score Score)
	// exact returns the relative gap that counts as none near a value.
	exact(value float64) float64
	// disproves reports whether the incumbent shows a proof to be false.
	disproves(p Proof) bool
	// upperEstimate returns the top of the interval of the incumbent's value, if that is sampled.
	upperEstimate() (top float64, work int)
	sampled() bool
}

// Core is the state of one shard's search on one problem, for one goroutine.
type Core struct {
	Budget
	Settings Settings
	Team     Team
	// OnSynchronize, unless nil, gives the search what other shards have found. See Synchronize.
	OnSynchronize func()

	rules rules
	best  []int32
	score Score
	// upperFactor is the top of a sampled interval divided by the value, as measured at upperFactorAt.
	upperFactor, upperFactorAt float64
	// preferred is the value given to Prefer, and exacting is set within Exactly.
	preferred float64
	exacting  bool

	// claimed is what the techniques have proven, and certified what the certificate alone proves.
	claimed, certified Proof
	slabBounds         []float64
}

func newCore(rules rules, meter *Meter, settings Settings) Core {
	if settings.Slabs == nil {
		settings.Slabs = []Slab{{High: math.Inf(1)}}
	}
	return Core{
		Budget: newBudget(meter, settings), Settings: settings, Team: newTeam(settings),
		rules: rules, score: fleet.Worst(), upperFactor: 1, slabBounds: make([]float64, len(settings.Slabs)),
	}
}

// Incumbent returns the best plan, or nil. The slice never changes, and the caller must not change it.
func (c *Core) Incumbent() []int32 { return c.best }

// Score returns that of the incumbent.
func (c *Core) Score() Score { return c.score }

// Assured returns the incumbent's value or, where that is sampled, a value that the reported
// estimate is very likely below.
func (c *Core) Assured() float64 {
	if value := c.score.Value; c.rules.sampled() && c.upperFactorAt != value && value > 0 && !math.IsInf(value, 1) {
		top, work := c.rules.upperEstimate()
		c.upperFactorAt, c.upperFactor = value, max(1, top/value)
		c.Meter.spent += work
	}
	return c.score.Value * c.upperFactor
}

// Proof returns what the techniques claim, even if the incumbent disproves it.
func (c *Core) Proof() Proof { return c.claimed.And(Proof{Value: slices.Min(c.slabBounds)}) }

// CertifiedBound returns about what the certificate proves, to choose among shards.
func (c *Core) CertifiedBound() float64 { return c.certified.Value }

// Disproved reports whether the incumbent is below the claimed bound. That takes a fault in a
// technique, or a norm that is none.
func (c *Core) Disproved() bool { return c.rules.disproves(c.Proof()) }

// Bound returns the proven lower bound, which is at most the incumbent's value. Once the search is
// Disproved, only its certificate counts.
func (c *Core) Bound() float64 {
	for _, proof := range [...]Proof{c.Proof(), c.certified} {
		if !c.rules.disproves(proof) {
			return min(proof.Value, c.score.Value)
		}
	}
	return 0
}

// RaiseSlab records that the optimum is at least value if the largest load of the optimum that the
// algorithm follows lies in slab k. All shards of a run follow the same one.
func (c *Core) RaiseSlab(k int, value float64) {
	if value > c.slabBounds[k] {
		c.slabBounds[k] = value
		c.review()
	}
}

// SlabBounds returns the bound of each slab. The caller must not change them.
func (c *Core) SlabBounds() []float64 { return c.slabBounds }

// Aim changes the gap and the target of the settings.
func (c *Core) Aim(gap float64, target *float64) {
	c.Settings.Gap, c.Settings.Target = gap, target
	c.review()
}

// Prefer keeps the search going while a plan with the given value might yet be proven within the
// gap, so that the caller can choose it over the incumbent.
func (c *Core) Prefer(value float64) {
	c.preferred = value
	c.review()
}

// Exactly calls f with no gap allowed. A target stays open even where the value misses it by less
// than tol.Exact.
func (c *Core) Exactly(f func()) {
	gap := c.Settings.Gap
	c.Settings.Gap, c.exacting = 0, true
	c.review()
	f()
	c.Settings.Gap, c.exacting = gap, false
	c.review()
}

// Goal returns the lower bound that would finish the search.
func (c *Core) Goal() float64 { return c.goalAt(c.score.Value) }

func (c *Core) goalAt(value float64) float64 {
	exact, assured := c.rules.exact(value), value*c.upperFactor
	if target := c.Settings.Target; target != nil && assured > *target {
		outOfReach := math.Nextafter(*target*(1+exact), math.Inf(1))
		if c.exacting {
			return outOfReach
		}
		return min(outOfReach, assured/(1+exact))
	}
	factor := 1 + max(c.Settings.Gap, exact)
	if preferred := c.preferred / factor; preferred < value*(1-exact/2) {
		return max(assured/factor, preferred)
	}
	return assured / factor
}

// finishes reports whether a plan's value and a bound leave nothing to do. A plan that does not
// answer the question never does so by its own gap: it is still worth some work to place more
// jobs, or to get closer to the target of the cheapest machines.
func (c *Core) finishes(value, bound float64) bool {
	if target := c.Settings.Target; target != nil {
		return value*c.upperFactor <= *target || bound >= c.goalAt(value)
	}
	return !math.IsInf(value, 1) && bound >= c.goalAt(value)
}

// review follows every change of the incumbent, the bound or the aim.
func (c *Core) review() {
	c.finished = c.best != nil && c.finishes(c.score.Value, c.Bound())
	if c.finished && c.rules.sampled() {
		c.Assured() // an estimate is slow, so it is made only when it could matter
		c.finished = c.finishes(c.score.Value, c.Bound())
	}
}

// InUnison calls f with the random numbers that all shards of a round draw here. From the same state
// they then reach the same plan.
func (c *Core) InUnison(f func()) {
	own := *c.Rand
	*c.Rand = *rand.New(rand.NewPCG(c.Settings.Seed, 0)) //nolint:gosec // reproducible, not secret
	f()
	*c.Rand = own
}

// Synchronize takes what other shards have found since the last call. Only here can the incumbent,
// the bound and the Team change by no act of the caller. So call it only where nothing that was
// derived from them is still in use.
func (c *Core) Synchronize() {
	if c.OnSynchronize != nil {
		c.OnSynchronize()
	}
}

// Learn takes a plan with its score, if it is better, and adds a proof. They are another shard's,
// or from an earlier search, so they count as no gain.
func (c *Core) Learn(plan []int32, score Score, proof Proof) {
	if !slices.Equal(plan, c.best) || c.best == nil {
		c.rules.replace(plan, score)
	}
	c.claimed = c.claimed.And(proof)
	c.review()
}

// WouldFinish reports whether learning of a plan's value and a bound would finish the search.
func (c *Core) WouldFinish(value, bound float64) bool {
	value, bound = min(value, c.score.Value), max(bound, c.Bound())
	disproved := bound > value*(1+tol.Noise)
	return !c.rules.sampled() && !disproved && c.finishes(value, bound)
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
