// Package knapsack closes the gap that the fractional problem leaves where
// machines hold few jobs.
//
// A guess of the thresholds makes the norm a sum of one cost per machine. If jobs
// pay a reward instead of having to be placed once, each machine is then a
// knapsack of its own, and the knapsacks add up to a bound that knows that jobs
// are whole (Lagrangian relaxation). The same bound steers a beam search.
package knapsack

import (
	"math"

	"github.com/normlb/normlb/solver/internal/bound"
	"github.com/normlb/normlb/solver/internal/run"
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
	*run.Run
	columns []float64 // the sizes, entry by entry
	picker  picker
	guesses interface {
		raise() bool
		pack(effort int)
	}
}

// New returns a prover for r, which must have an assignment and a positive
// bound, or nil if the instance is not one for knapsacks. The prices and the mix
// of the norm's parts are those of the fractional problem.
func New(r *run.Run, prices bound.Prices, mix []float64) *Prover {
	if !r.Transparent() || r.Limited() || r.Jobs*r.Entries > maxCells || r.Jobs > maxJobs || r.Machines > maxMachines {
		return nil
	}
	p := &Prover{Run: r, columns: make([]float64, 0, len(r.Sizes))}
	for e := range r.Entries {
		for j := range r.Jobs {
			p.columns = append(p.columns, r.Row(j)[e])
		}
	}
	if weight, ok := r.Form.Makespan(); ok {
		p.guesses = &targets{
			Prover: p, weight: weight, dual: p.newDual(bound.EntryMeans(p.Instance, prices.Total())),
			climb: firstClimb, dive: maxDive, steps: firstSteps,
		}
	} else {
		p.guesses = p.newBoxes(prices, mix)
	}
	return p
}

// Tighten works on the bound, and reports whether more of that is likely to pay.
func (p *Prover) Tighten() bool { return p.guesses.raise() }

// Pack runs one beam search of about the given work.
func (p *Prover) Pack(work int) { p.guesses.pack(min(work, maxEffort)) }

// beam runs a beam search of about the given work. See search.
func (p *Prover) beam(s *separable, d dual, cutoff float64, effort int) float64 {
	const maxTableCells, workPerCell = 4 << 20, 8
	effort = min(effort, max(firstEffort, p.Left()*3/4))
	// More work buys more choices slowly, and width quickly.
	const choicesPerMachine, choicesExponent = 20, 0.15
	choices := int(choicesPerMachine * float64(p.Machines) * math.Pow(float64(effort)/firstEffort, choicesExponent))
	l := p.arrange(s, d, cutoff, choices, min(maxTableCells, effort/workPerCell))
	work := 1
	for _, t := range l.turns {
		work += 60 + p.Machines/2 + 10*len(t.choices)
	}
	return p.search(l, cutoff, max(16, min(effort/work, maxTableCells/p.Machines)))
}
