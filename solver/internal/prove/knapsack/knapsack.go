// Package knapsack closes the gap that the fractional problem leaves where
// machines hold few jobs.
//
// A guess of the thresholds makes the norm a sum of one cost per machine. If jobs
// pay a reward instead of having to be placed once, each machine is then a
// knapsack of its own, and the knapsacks add up to a bound that knows that jobs
// are whole (Lagrangian relaxation). A move limit is relaxed likewise: a job's
// reward is higher by a fee at its home.
//
// The rewards come from a dual ascent, and then steer a beam search. Where few of
// them matter, they come from column generation on CLP, which also dives.
package knapsack

import (
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/problem/instance"
	"github.com/normlb/normlb/solver/internal/prove/bound"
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

// Prover raises the bound of a run and packs jobs, a turn at a time.
type Prover struct {
	run *ledger.Run
	// in is the run's instance. Under a move limit, where no two machines are
	// alike, each is an entry of its own.
	in         *instance.Instance
	relaxation relaxation
	guesses    interface {
		raise() bool
		pack(effort int)
	}
}

// relaxation works on one separable cost.
type relaxation interface {
	// bound returns a value that no assignment is below, and may stop once that is
	// above enough. The reach is roughly how much there may be to gain.
	bound(s *separable, d dual, enough, reach float64, steps int) float64
	// pack offers assignments below cutoff, and returns a bound of at most cutoff.
	pack(s *separable, d dual, cutoff float64, effort int) float64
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
	p := newProver(r, prices, mix)
	p.relaxation = newLagrangian(r, p.in)
	return p
}

// PatternsApply reports whether NewPatterns can pay on an instance.
func PatternsApply(in *instance.Instance) bool {
	if !in.Transparent() || cells(in) > maxPatternCells || in.Jobs > maxJobs || in.Machines > maxMachines {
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
	p := newProver(r, prices, mix)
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

func newProver(r *ledger.Run, prices bound.Prices, mix []float64) *Prover {
	p := &Prover{run: r, in: r.In}
	if r.In.Limited() {
		p.in = r.In.Apart()
	}
	if weight, ok := r.In.Form.Makespan(); ok {
		p.guesses = &targets{
			in: p.in, run: p.run, prover: p, weight: weight, dual: p.newDual(bound.EntryMeans(p.in, prices.Total()), prices.Move),
			climb: firstClimb, dive: maxDive, steps: firstSteps,
		}
	} else {
		p.guesses = p.newBoxes(prices, mix)
	}
	return p
}

// Tighten works on the bound, and reports whether more of that is likely to pay.
func (p *Prover) Tighten() bool { return p.guesses.raise() }

// Pack runs one search of about the given work.
func (p *Prover) Pack(work int) { p.guesses.pack(min(work, maxEffort)) }
