package ledger

import (
	"context"
	"math"
	"time"
)

// Cause tells why a meter ran out.
type Cause int

// The causes, of which the first means that it has not.
const (
	Running Cause = iota
	OutOfEffort
	OutOfTime
	Cancelled
)

// pollWork is the work between two looks at the clock and the context.
const pollWork = 100_000

// Meter counts the work of one shard. A unit of work is roughly a nanosecond,
// but it is counted, never timed, so a run that is limited by effort alone
// takes the same steps every time.
type Meter struct {
	ctx      context.Context //nolint:containedctx // a meter lives exactly as long as one call
	start    time.Time
	deadline time.Time // zero for none
	effort   int

	spent, nextPoll int
	cause           Cause

	// OnPoll, unless nil, is called every so often from within Spend. So it may read a search
	// and Halt it, but what other shards have found waits for Core.Synchronize.
	OnPoll func()
}

// NewMeter returns a meter that runs out with ctx, at the deadline unless it
// is zero, or after the given work unless that is 0.
func NewMeter(ctx context.Context, deadline time.Time, effort int) *Meter {
	if effort <= 0 {
		effort = math.MaxInt
	}
	return &Meter{ctx: ctx, start: time.Now(), deadline: deadline, effort: effort}
}

// Cause returns why the meter ran out, or Running.
func (m *Meter) Cause() Cause { return m.cause }

// Spend counts work and reports whether the meter still runs. Call it at least
// every millisecond or so.
func (m *Meter) Spend(work int) bool {
	m.spent += work
	if m.spent >= m.nextPoll {
		m.poll()
	}
	return m.cause == Running
}

// Spent returns the work counted so far.
func (m *Meter) Spent() int { return m.spent }

// Left estimates the work that can still be done. With an effort limit it does
// not look at the clock.
func (m *Meter) Left() int {
	if m.effort != math.MaxInt || m.deadline.IsZero() {
		return max(0, m.effort-m.spent)
	}
	const prior = 20e6 // nanoseconds at the nominal pace, to steady the early estimates
	pace := (float64(m.spent) + prior) / (float64(time.Since(m.start)) + prior)
	return int(min(1<<60, max(0, pace*float64(time.Until(m.deadline)))))
}

func (m *Meter) poll() {
	m.nextPoll = min(m.effort, m.spent+pollWork)
	if m.OnPoll != nil {
		m.OnPoll()
	}
	switch {
	case m.cause != Running:
	case m.spent >= m.effort:
		m.cause = OutOfEffort
	case m.ctx.Err() != nil:
		m.cause = Cancelled
	case !m.deadline.IsZero() && !time.Now().Before(m.deadline):
		m.cause = OutOfTime
	}
}
