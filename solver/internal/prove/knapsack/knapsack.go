// Package knapsack closes the gap that the fractional problem leaves where
// machines hold few jobs.
//
// A guess of the thresholds makes the norm a sum of one cost per machine. If jobs
// pay a reward instead of having to be placed once, each machine is then a
// knapsack of its own, and the knapsacks add up to a bound that knows that jobs
// are whole (Lagrangian relaxation). The same bound steers a beam search. A move
// limit is relaxed likewise: a job's reward is higher by a fee at its home.
package knapsack

import (
	"math"

	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/problem/instance"
	"github.com/normlb/normlb/solver/internal/prove/bound"
)

const (
	// These are the sizes up to which knapsacks can pay.
	maxCells    = 1 << 18
	maxJobs     = 1 << 13
	maxMachines = 512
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
	// Instance is the run's. Under a move limit, where no two machines are alike,
	// each is an entry of its own.
	in      *instance.Instance
	columns []float64 // the sizes, entry by entry
	stayers [][]int32 // under a move limit, the jobs at home on each machine
	stays   int       // how many of those must stay
	offered []float64 // the rewards on one machine
	picker  picker
	guesses interface {
		raise() bool
		pack(effort int)
	}
}

// New returns a prover for r, which must have an assignment and a positive
// bound, or nil if the instance is not one for knapsacks. The prices and the mix
// of the norm's parts are those of the fractional problem.
func New(r *ledger.Run, prices bound.Prices, mix []float64) *Prover {
	entries := r.In.Entries
	if r.In.Limited() {
		entries = r.In.Machines
	}
	if !r.In.Transparent() || r.In.Jobs*entries > maxCells || r.In.Jobs > maxJobs || r.In.Machines > maxMachines {
		return nil
	}
	p := &Prover{run: r, in: r.In, columns: make([]float64, 0, r.In.Jobs*entries), stayers: make([][]int32, entries)}
	if r.In.Limited() {
		p.in = r.In.Apart()
		for j, home := range r.In.Home {
			if home >= 0 {
				p.stayers[home] = append(p.stayers[home], int32(j))
				p.stays++
			}
		}
		p.stays -= r.In.MaxMoves
	}
	for e := range p.in.Entries {
		for j := range p.in.Jobs {
			p.columns = append(p.columns, p.in.Row(j)[e])
		}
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

// moves returns 1 if a move limit counts job j on entry e, and otherwise 0.
func (p *Prover) moves(j, e int) int32 {
	if p.in.Limited() && p.in.Home[j] >= 0 && int(p.in.Home[j]) != e {
		return 1
	}
	return 0
}

// allowed returns the moves that can be paid for: none without a limit.
func (p *Prover) allowed() int32 {
	if p.in.Limited() {
		return int32(p.in.MaxMoves)
	}
	return 0
}

// Tighten works on the bound, and reports whether more of that is likely to pay.
func (p *Prover) Tighten() bool { return p.guesses.raise() }

// Pack runs one beam search of about the given work.
func (p *Prover) Pack(work int) { p.guesses.pack(min(work, maxEffort)) }

// beam runs a beam search of about the given work. See search.
func (p *Prover) beam(s *separable, d dual, cutoff float64, effort int) float64 {
	const maxTableCells, workPerCell = 4 << 20, 8
	effort = min(effort, max(firstEffort, p.run.Left()*3/4))
	// More work buys more choices slowly, and width quickly.
	const choicesPerMachine, choicesExponent = 20, 0.15
	choices := int(choicesPerMachine * float64(p.in.Machines) * math.Pow(float64(effort)/firstEffort, choicesExponent))
	l := p.arrange(s, d, cutoff, choices, min(maxTableCells, effort/workPerCell))
	work := 1
	for _, t := range l.turns {
		work += 60 + p.in.Machines/2 + 10*len(t.choices)
	}
	return p.search(l, cutoff, max(16, min(effort/work, maxTableCells/p.in.Machines)))
}
