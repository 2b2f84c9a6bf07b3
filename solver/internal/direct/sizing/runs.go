package sizing

import (
	"github.com/normlb/normlb/solver/internal/evidence/bound"
	"github.com/normlb/normlb/solver/internal/find/search"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/problem/instance"
)

// Runs are the Counts of a problem with one size.
type Runs struct {
	question Question
	outer    *ledger.Run
	solve    func(*ledger.Run)
	priced   *ledger.Run // the latest run that found prices
}

// NewRuns takes its instance, its work and its settings from outer, and counts the guesses
// there. The function solve must leave every run with an assignment.
func NewRuns(q Question, outer *ledger.Run, solve func(*ledger.Run)) *Search[*ledger.Run] {
	return New(q, &Runs{question: q, outer: outer, solve: solve}, &outer.Core)
}

// Monotone implements Counts. A machine's load goes with it, and its jobs then move for
// free; of an opaque norm nothing is known from one number of machines to the next.
func (c *Runs) Monotone() (monotone bool, floor float64) {
	full := c.outer.In
	return full.Base[c.question.All.From] == 0 && !full.Limited() && full.IgnoresIdle(), 0
}

// FirstWork implements Counts.
func (c *Runs) FirstWork() int { return 4_000_000 + 1000*c.outer.In.Jobs + 50*len(c.outer.In.Sizes) }

// Start implements Counts.
func (c *Runs) Start(cut instance.Cut) (*ledger.Run, error) {
	c.outer.Spend(5*c.outer.In.Jobs + 50*c.outer.In.Machines)
	in, err := c.outer.In.Without(cut)
	if err != nil {
		return nil, err
	}
	return c.outer.Sub(in, c.outer.Settings.Gap, c.outer.Settings.Epsilon), nil
}

// QuickBound implements Counts, by the sizes and the latest prices.
func (c *Runs) QuickBound(sub *ledger.Run) float64 {
	prices := c.pricesFor(sub.In)
	c.outer.Spend(len(prices)*2*len(sub.In.Sizes) + 300*sub.In.Machines + sub.In.FloorWork(sub.In.Base))
	if sub.In.Limited() {
		c.outer.Spend(40 * sub.In.Jobs)
	}
	return prices.Value(sub.In)
}

// Resume implements Counts. The jobs of machines that sub lacks are placed anew.
func (c *Runs) Resume(sub, from *ledger.Run, number func(int32) int32) {
	if prices := c.pricesFor(sub.In); prices != nil && sub.In.Transparent() {
		sub.Certify(prices[0])
	}
	best, _ := from.Best()
	sub.Offer(search.Complete(sub.In, instance.Renumber(best, number)))
}

// Solve implements Counts.
func (c *Runs) Solve(sub *ledger.Run) { c.solve(sub) }

// Record implements Counts.
func (c *Runs) Record(sub, earlier *ledger.Run) {
	if len(sub.Certificate) > 0 {
		c.priced = sub
	}
	c.outer.Guesses.Solved += sub.Guesses.Solved
	c.outer.Guesses.Pruned += sub.Guesses.Pruned
	c.outer.Guesses.Open = sub.Guesses.Open
	if earlier != nil && sub.Certified() < earlier.Certified() {
		sub.Certificate = earlier.Certificate
	}
}

// pricesFor carries the latest prices over to in, entry by entry.
func (c *Runs) pricesFor(in *instance.Instance) bound.Certificate {
	if c.priced == nil || c.priced.In.Entries != in.Entries {
		return nil
	}
	var prices bound.Prices
	for _, term := range c.priced.Certificate[0].Terms {
		means, carried := bound.EntryMeans(c.priced.In, term), make([]float64, in.Machines)
		for i, e := range in.Entry {
			carried[i] = means[e]
		}
		prices.Terms = append(prices.Terms, carried)
	}
	return bound.Certificate{prices}
}
