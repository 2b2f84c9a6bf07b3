package solver

import (
	"context"
	"time"

	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/model"
)

const progressPeriod = 200 * time.Millisecond

// RunShard solves one shard of Plan for the same problem and options. When ctx
// ends it returns the best so far. Unless onProgress is nil, it gets a report a
// few times a second, on the solving goroutine.
func RunShard(ctx context.Context, p *model.Problem, o Options, shard Shard, onProgress func(Report)) (Report, error) {
	start := time.Now()
	t, err := newTask(p, o)
	if err != nil {
		return Report{}, err
	}
	return t.runShard(ctx, start, shard, nil, onProgress)
}

// runShard shares what it finds through board, unless that is nil.
func (t *task) runShard(ctx context.Context, start time.Time, shard Shard, board *ledger.Board, onProgress func(Report)) (Report, error) {
	slabs, err := shard.slabs(t.Workers)
	if err != nil {
		return Report{}, err
	}
	var deadline time.Time
	if t.TimeLimit > 0 {
		deadline = start.Add(t.TimeLimit)
	}
	meter := ledger.NewMeter(ctx, deadline, int(t.Effort)*workPerEffort)
	work := t.subject.begin(meter, ledger.Settings{Gap: t.TargetGap, Epsilon: t.Epsilon, Slabs: slabs, Shard: shard.Index, Seed: shard.Seed})
	for _, earlier := range shard.Start {
		if err := t.check(earlier); err != nil {
			return Report{}, err
		}
		work.adopt(earlier)
	}
	var reported time.Time
	meter.OnPoll = func() {
		if board != nil {
			work.share(board)
		}
		if onProgress != nil && time.Since(reported) >= progressPeriod {
			if report, ok := work.report(false); ok {
				reported = time.Now()
				onProgress(report)
			}
		}
	}
	work.run()
	meter.OnPoll = nil
	if board != nil {
		work.share(board)
	}
	report, _ := work.report(true)
	if report.StopReason == "" {
		report.StopReason = meterReason(meter)
	}
	return report, nil
}

func meterReason(meter *ledger.Meter) StopReason {
	switch meter.Cause() {
	case ledger.Cancelled:
		return Interrupted
	case ledger.OutOfTime:
		return TimeLimit
	case ledger.OutOfEffort:
		return EffortLimit
	default:
		return Exhausted
	}
}
