package solver

import (
	"context"
	"math"
	"slices"
	"time"

	"github.com/normlb/normlb/solver/internal/direct/sizing"
	"github.com/normlb/normlb/solver/internal/find/polish"
	"github.com/normlb/normlb/solver/internal/find/search"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/problem/instance"
	"github.com/normlb/normlb/solver/internal/prove/bound"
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
	r := ledger.New(t.in.Clone(), meter, ledger.Settings{
		Gap: t.stopGap(), Epsilon: t.Epsilon, Slabs: slabs, Shard: shard.Index, Seed: shard.Seed,
	})
	work, snapshot := t.jobOf(r)
	var reported time.Time
	meter.OnPoll = func() {
		if board != nil {
			board.Exchange(r)
		}
		if onProgress != nil && time.Since(reported) >= progressPeriod {
			if report, ok := snapshot(false); ok {
				reported = time.Now()
				onProgress(report)
			}
		}
	}
	work()
	meter.OnPoll = nil
	if board != nil {
		board.Exchange(r)
	}
	report, _ := snapshot(true)
	settled := t.settled(report.count, report.atLeast, report.Objective)
	report.StopReason = t.provenReason(report.Objective, report.LowerBound, settled)
	if report.StopReason == "" {
		report.StopReason = meterReason(meter)
	}
	return report, nil
}

// jobOf returns the work of the run r, and a function that reports on it once it
// has an assignment. A final report is polished.
func (t *task) jobOf(r *ledger.Run) (work func(), snapshot func(final bool) (Report, bool)) {
	if t.question == nil {
		return func() { t.solveOne(r) }, func(final bool) (Report, bool) { return t.reportOf(r, final) }
	}
	s := sizing.New(*t.question, r, t.solveOne)
	return s.Run, func(final bool) (Report, bool) {
		if s.Best == nil {
			return Report{}, false
		}
		report, ok := t.reportOf(s.Best, final)
		report.Index, report.Guesses, report.slabBounds = r.Settings.Shard, Guesses(s.Guesses), make([]float64, t.Workers)
		if s.Disproved {
			report.withdraw()
		}
		report.count, report.atLeast = s.Count, s.AtLeast()
		for count, point := range s.Points {
			if !math.IsInf(point.Objective, 1) {
				report.points = append(report.points, Point{count, point.Objective, min(point.Bound, point.Objective)})
			}
		}
		return report, ok
	}
}

// solveOne leaves r with an assignment, however early it is stopped.
func (t *task) solveOne(r *ledger.Run) {
	r.Raise(bound.NewProfile(r.In).Value(r.In))
	t.Algorithm.solve(r)
	if best, _ := r.Best(); best == nil {
		r.Offer(search.Greedy(r.In))
	}
}

func (t *task) reportOf(r *ledger.Run, final bool) (Report, bool) {
	best, _ := r.Best()
	report := Report{
		Index: r.Settings.Shard, Objective: r.Objective(), LowerBound: r.Bound(), Guesses: Guesses(r.Guesses),
		machines: r.In.Machines, assignment: best, slabBounds: slices.Clone(r.SlabBounds()),
		certificate: r.Certificate, certified: r.Certified(),
	}
	if final && (t.Algorithm == Auto || r.In.Home != nil) {
		report.assignment = tidy(r.In, best, t.tolerated(report.LowerBound))
		report.Objective = r.In.Value(r.In.Loads(nil, report.assignment))
	}
	if ledger.Disproves(r.In, report.Objective, r.Claimed()) {
		report.LowerBound = min(report.LowerBound, report.certified)
		report.withdraw()
	}
	report.LowerBound = min(report.LowerBound, report.Objective)
	return report, best != nil
}

// tidy keeps the jobs that can stay in place if that is tolerated, and polishes.
func tidy(in *instance.Instance, best []int32, tolerated float64) []int32 {
	if in.Home != nil {
		if stay := search.Greedy(in); in.Value(in.Loads(nil, stay)) <= max(tolerated, in.Value(in.Loads(nil, best))) {
			best = stay
		}
	}
	return polish.Polish(in, best, tolerated)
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
