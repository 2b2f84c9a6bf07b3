// Package knapsack closes the gap that the fractional problem leaves where
// machines hold few jobs.
//
// A guess of the thresholds makes the norm a sum of one cost per machine. If jobs
// pay a reward instead of having to be placed once, each machine is then a
// knapsack of its own, and the knapsacks add up to a bound that knows that jobs
// are whole (Lagrangian relaxation). A move limit is relaxed likewise: a job's
// reward is higher by a fee at its home.
//
// Where a finer guess would prove little more, a box is split by the place of a job.
//
// The rewards come from a dual ascent, and then steer a beam search. Where few of
// them matter, they come from column generation on CLP, which also dives.
package knapsack

import (
	"github.com/normlb/normlb/solver/internal/evidence/bound"
	"github.com/normlb/normlb/solver/internal/evidence/branch"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/problem/instance"
)

const (
	// These are the sizes up to which knapsacks can pay.
	maxCells    = 1 << 18
	maxJobs     = 1 << 13
	maxMachines = 512
	// Patterns pay with few rows: one for each kind of a few copies or more, and
	// about so many for each move.
	maxPatternCells, maxPatternRows = 1 << 21, 200
	leastCopies, rowsPerMove        = 4, 3
	// An ascent starts with few steps and a beam with little work. Both double
	// when they fail, up to limits that keep the memory flat.
	firstSteps  = 200
	maxSteps    = 5000
	firstEffort = 2_000_000
	maxEffort   = 500_000_000
)

// Prover raises the bound of a run and packs jobs, a turn at a time. Its boxes are a tree of the
// run's team.
type Prover struct {
	run *ledger.Run
	// in is the run's instance. Under a move limit, where no two machines are
	// alike, each is an entry of its own.
	in          *instance.Instance
	relaxation  relaxation
	guesses     guesses
	subproblems ledger.Subproblems
	// first is where a box starts that has no duals, and units how duals are kept in a box.
	first dual
	units units
	// uncut holds the last few boxes as they were before their first cut by a job's place.
	uncut []branch.Leaf
}

// guesses makes a separable cost of the norm, in a box.
type guesses interface {
	// cut returns the guess to split a box at, if any, and how much its width may cost the bound.
	// With spare, a shard would otherwise have no box.
	cut(x *box, spare bool) (cut branch.Cut, loss float64)
	// raise works on the bound of a box, and reports whether more of that is likely to pay.
	raise(x *box) bool
	// pack searches a box for a better assignment.
	pack(x *box, effort int)
}

// relaxation works on one separable cost.
type relaxation interface {
	// bound returns a value that no assignment is below, and may stop once that is
	// above enough. The reach is roughly how much there may be to gain.
	bound(s *separable, d dual, enough, reach float64, steps int) float64
	// pack offers assignments below cutoff, and returns a bound of at most cutoff.
	pack(s *separable, d dual, cutoff float64, effort int) float64
	// doubt returns a placement that the last bound was unsure of, if it knows one.
	doubt() (placement, bool)
}

// cells returns the number of sizes that a prover's instance has.
func cells(in *instance.Instance) int {
	if in.Limited() {
		return in.Jobs * in.Machines
	}
	return len(in.Sizes)
}

// Applies reports whether New can pay on an instance.
func Applies(in *instance.Instance) bool {
	return in.Transparent() && cells(in) <= maxCells && in.Jobs <= maxJobs && in.Machines <= maxMachines
}

// New returns a prover that bounds by dual ascent and packs by beam search. The
// run must have an assignment and a positive bound. The prices and the mix of the
// norm's parts are those of the fractional problem.
func New(r *ledger.Run, prices bound.Prices, mix []float64) *Prover {
	p := newProver(r, ledger.KnapsackTree, prices, mix)
	p.relaxation = newLagrangian(r, p.in)
	return p
}

// PatternsApply reports whether NewPatterns can pay on an instance.
func PatternsApply(in *instance.Instance) bool {
	if !in.Transparent() || (in.Limited() && cells(in) > maxPatternCells) || in.Jobs > maxJobs || in.Machines > maxMachines {
		return false
	}
	rows := 0
	if in.Limited() {
		rows = rowsPerMove * in.MaxMoves
	}
	for _, jobs := range in.Kinds() {
		if in.LimitedHome(int(jobs[0])) < 0 {
			rows++
		}
	}
	return rows <= maxPatternRows && (in.Limited() || rows*leastCopies <= in.Jobs)
}

// NewPatterns is New with column generation on CLP, and dives on its solutions.
func NewPatterns(r *ledger.Run, prices bound.Prices, mix []float64) *Prover {
	p := newProver(r, ledger.PatternTree, prices, mix)
	p.relaxation = newPatterns(r, p.in, r.In.Kinds())
	return p
}

// mustStay returns how many jobs a move limit keeps at home.
func mustStay(in *instance.Instance) int {
	if !in.Limited() {
		return 0
	}
	stays := -in.MaxMoves
	for _, home := range in.Home {
		if home >= 0 {
			stays++
		}
	}
	return stays
}

func newProver(r *ledger.Run, tree int, prices bound.Prices, mix []float64) *Prover {
	p := &Prover{run: r, in: r.In, subproblems: ledger.NewSubproblems(&r.Team, tree), units: newUnits(r.In)}
	if r.In.Limited() {
		p.in = r.In.Apart()
	}
	if weight, ok := r.In.Form.Makespan(); ok {
		p.guesses = p.newTargets(weight, prices)
	} else {
		p.guesses = p.newThresholds(prices, mix)
	}
	return p
}
