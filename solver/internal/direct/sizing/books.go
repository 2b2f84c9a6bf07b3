package sizing

import (
	"math"

	"github.com/normlb/normlb/solver/internal/direct/planner"
	"github.com/normlb/normlb/solver/internal/evidence/limits"
	"github.com/normlb/normlb/solver/internal/find/place"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/problem/fleet"
	"github.com/normlb/normlb/solver/internal/problem/instance"
	"github.com/normlb/normlb/solver/internal/problem/tol"
)

// Books are the Counts of a fleet.
type Books struct {
	question Question
	outer    *ledger.Book
	// latest holds prices by entry, so it suits every count.
	latest limits.Certificate
}

// NewBooks takes its fleet, its work and its settings from outer.
func NewBooks(q Question, outer *ledger.Book) *Search[*ledger.Book] {
	return New(q, &Books{question: q, outer: outer}, &outer.Core)
}

// Monotone implements Counts. A makespan does not feel the load of an empty machine
// unless that is the largest.
func (c *Books) Monotone() (monotone bool, floor float64) {
	f := c.outer.Fleet
	var empty fleet.Vector
	floor = f.Objective.Alone(f.Load(f.Entry[c.question.All.From], empty[:])) * (1 + tol.Exact)
	harmless := floor == 0 || (f.Makespan() && floor <= c.question.Target)
	return harmless && !f.Limited() && f.Objective.IgnoresIdle(), floor
}

// FirstWork implements Counts.
func (c *Books) FirstWork() int { return 10_000_000 + 10_000*c.outer.Fleet.Jobs }

// Start implements Counts.
func (c *Books) Start(cut instance.Cut) (*ledger.Book, error) {
	c.outer.Spend(300*c.outer.Fleet.Jobs + 200*c.outer.Fleet.Machines)
	f, err := c.outer.Fleet.Without(cut)
	if err != nil {
		return nil, err
	}
	sub := c.outer.SubBook(f, c.outer.Settings.Gap)
	sub.Certificate = c.latest
	return sub, nil
}

// QuickBound implements Counts, by the latest prices.
func (c *Books) QuickBound(sub *ledger.Book) float64 {
	sub.Certify(c.latest)
	return sub.Proof().Value
}

// Resume implements Counts. The jobs of machines that sub lacks are placed anew.
func (c *Books) Resume(sub, from *ledger.Book, number func(int32) int32) {
	if sub.Fleet.Machines == from.Fleet.Machines { // the repair may leave more jobs out than that plan does
		sub.Learn(from.Best(), from.Score(), limits.Proof{})
	}
	place.New(sub).Adopt(instance.Renumber(from.Best(), number), nil, math.Inf(1), 0)
}

// Solve implements Counts.
func (c *Books) Solve(sub *ledger.Book) { planner.Solve(sub) }

// Record implements Counts.
func (c *Books) Record(sub, earlier *ledger.Book) {
	if earlier != nil && sub.Certified().Value < earlier.Certified().Value {
		sub.Certify(earlier.Certificate)
	}
	if len(sub.Certificate.Prices) > 0 {
		c.latest = sub.Certificate
	}
}
