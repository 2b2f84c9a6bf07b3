package ledger

import (
	"math"
	"math/rand/v2"
)

// Budget is the part of a Core that says whether to go on.
type Budget struct {
	Meter *Meter
	Rand  *rand.Rand

	gains    int
	limit    int // the meter reading at which the present slice of work ends
	finished bool
	halted   bool
}

func newBudget(meter *Meter, settings Settings) Budget {
	return Budget{
		Meter: meter, limit: math.MaxInt,
		Rand: rand.New(rand.NewPCG(settings.Seed, uint64(settings.Shard))), //nolint:gosec // reproducible, not secret
	}
}

// Spend counts work and reports whether to go on. Call it at least every
// millisecond or so.
func (b *Budget) Spend(work int) bool {
	b.Meter.Spend(work)
	return !b.Stopped()
}

// Stopped reports whether the gap is closed or the work allowed is used up.
func (b *Budget) Stopped() bool {
	return b.finished || b.Interrupted()
}

// Halt stops the run for good, whatever is proven.
func (b *Budget) Halt() { b.halted = true }

// Finished reports whether the gap that the run aims for is proven.
func (b *Budget) Finished() bool { return b.finished }

// Within calls f with at most the given work to spend.
func (b *Budget) Within(work int, f func()) {
	outer := b.limit
	b.limit = b.Meter.spent + min(work, outer-b.Meter.spent)
	f()
	b.limit = outer
}

// Left estimates the work that remains in the present slice.
func (b *Budget) Left() int { return max(0, min(b.Meter.Left(), b.limit-b.Meter.spent)) }

// Gains counts how often this run itself has improved the objective or the bound.
func (b *Budget) Gains() int { return b.gains }

// Beyond calls f without regard to the present slice of work, for a step that would be
// wasted if it were cut short.
func (b *Budget) Beyond(f func()) {
	outer := b.limit
	b.limit = math.MaxInt
	f()
	b.limit = outer
}

// Interrupted reports whether the work allowed is used up, whatever is proven.
func (b *Budget) Interrupted() bool {
	return b.halted || b.Meter.cause != Running || b.Meter.spent >= b.limit
}
