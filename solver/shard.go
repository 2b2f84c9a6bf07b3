package solver

import (
	"context"
	"slices"
	"time"

	"github.com/normlb/normlb/solver/internal/bound"
	"github.com/normlb/normlb/solver/internal/run"
	"github.com/normlb/normlb/solver/internal/search"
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
func (t *task) runShard(ctx context.Context, start time.Time, shard Shard, board *run.Board, onProgress func(Report)) (Report, error) {
	slabs, err := shard.slabs(t.Workers)
	if err != nil {
		return Report{}, err
	}
	var deadline time.Time
	if t.TimeLimit > 0 {
		deadline = start.Add(t.TimeLimit)
	}
	meter := run.NewMeter(ctx, deadline, int(t.Effort)*workPerEffort)
	r := run.New(t.in.Clone(), meter, run.Settings{
		Gap: t.stopGap(t.in), Epsilon: t.Epsilon, Slabs: slabs, Shard: shard.Index, Seed: shard.Seed,
	})
	var reported time.Time
	meter.OnPoll = func() {
		if board != nil {
			board.Exchange(r)
		}
		if best, _ := r.Best(); onProgress != nil && best != nil && time.Since(reported) >= progressPeriod {
			reported = time.Now()
			onProgress(reportOf(r))
		}
	}
	t.solveOne(r)
	meter.OnPoll = nil
	if board != nil {
		board.Exchange(r)
	}
	report := reportOf(r)
	report.StopReason = t.provenReason(gapOf(report.Objective, report.LowerBound), t.in)
	if report.StopReason == "" {
		report.StopReason = meterReason(meter)
	}
	return report, nil
}

// solveOne leaves r with an assignment, however early it is stopped.
func (t *task) solveOne(r *run.Run) {
	r.Raise(bound.NewProfile(r.Instance).Value(r.Instance))
	t.Algorithm.solve(r)
	if best, _ := r.Best(); best == nil {
		r.Offer(search.Greedy(r.Instance))
	}
}

func reportOf(r *run.Run) Report {
	best, _ := r.Best()
	return Report{
		Index: r.Shard, Objective: r.Objective(), LowerBound: r.Bound(), Guesses: Guesses(r.Guesses),
		machines: r.Machines, assignment: best, slabBounds: slices.Clone(r.SlabBounds()), certificate: r.Certificate,
	}
}

func meterReason(meter *run.Meter) StopReason {
	switch meter.Cause() {
	case run.Cancelled:
		return Interrupted
	case run.OutOfTime:
		return TimeLimit
	default:
		return EffortLimit
	}
}
