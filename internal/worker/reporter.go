package worker

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"sigs.k8s.io/controller-runtime/pkg/log"

	"github.com/normlb/normlb/internal/shard"
	"github.com/normlb/normlb/solver"
)

// heartbeat is how long a worker with no news stays silent.
const heartbeat = 30 * time.Second

// A reporter passes the solver's progress on at the run's pace, which it keeps from one
// part to the next.
type reporter struct {
	pace shard.Pace
	pods int
	// shared says that other pods go on from the progress. All of it is news then, since
	// work on some boxes of guesses raises no bound until it is joined with the rest.
	shared bool
	// latest is the solver's newest report, or nil once that has been taken.
	latest atomic.Pointer[solver.Report]

	written   solver.Report
	writtenAt time.Time
	bytes     int
}

// observe takes the solver's progress without blocking it.
func (r *reporter) observe(report solver.Report) { r.latest.Store(&report) }

// pause returns how long after the last report this one is due.
func (r *reporter) pause(report *solver.Report) time.Duration {
	pause := max(r.pace.Progress(r.pods, r.bytes), shard.ShortestPause)
	if !r.shared && report.Unplaced == r.written.Unplaced && report.Objective == r.written.Objective && report.LowerBound == r.written.LowerBound {
		pause = max(pause, heartbeat)
	}
	return min(pause, r.pace.Longest)
}

// follow writes progress in the background until stop is called. A solver that
// hangs makes no reports, so the controller's progress deadline notices it. It
// calls finished if another pod finishes the work.
func (r *reporter) follow(ctx context.Context, to *store, finished func()) (stop func()) {
	r.latest.Store(nil)
	ctx, cancel := context.WithCancel(ctx)
	done := make(chan struct{})
	go func() {
		defer close(done)
		for tick := time.Tick(min(shard.ShortestPause, r.pace.Longest) / 2); ; {
			select {
			case <-ctx.Done():
				return
			case <-tick:
			}
			report := r.latest.Load()
			if report == nil || time.Since(r.writtenAt) < r.pause(report) {
				continue
			}
			err := to.write(ctx, *report, false)
			if r.writtenAt = time.Now(); errors.Is(err, errFinished) {
				finished()
				return
			} else if err == nil {
				r.latest.CompareAndSwap(report, nil)
				r.written, r.bytes = *report, to.bytes
			} else if ctx.Err() == nil {
				log.FromContext(ctx).Info("Could not report progress", "error", err.Error())
			}
		}
	}()
	return func() { cancel(); <-done }
}
