package solver

import (
	"context"
	"errors"
	"math"
	"runtime"
	"slices"
	"sync"
	"time"

	"github.com/normlb/normlb/solver/model"
)

// Solve plans a run, solves its shards on goroutines and merges their reports.
// When ctx ends it returns the best so far, with the reason Interrupted. Its
// errors are faults of the problem or the options.
func Solve(ctx context.Context, p *model.Problem, o Options) (*Result, error) {
	start := time.Now()
	t, err := newTask(p, o)
	if err != nil {
		return nil, err
	}
	solve := t.solveInRounds
	if t.Effort == 0 {
		solve = t.solveAtOnce
	}
	reports, err := solve(ctx, start)
	if err != nil {
		return nil, err
	}
	return t.merge(reports)
}

// solveInRounds lets shards hear of each other only between rounds, so that timing changes nothing.
func (t *task) solveInRounds(ctx context.Context, start time.Time) ([]Report, error) {
	shards, onProgress := t.plan(), t.progressRelay()
	for deal := (Deal{Round: 1}); ; {
		reports, err := each(shards, func(shard Shard) (Report, error) {
			shard.Deal = deal
			return t.runShard(ctx, start, shard, nil, onProgress)
		})
		if err != nil || slices.ContainsFunc(reports, func(r Report) bool { return r.StopReason != "" }) {
			return reports, err
		}
		combined, err := t.combine(reports)
		if err != nil {
			return nil, err
		}
		deal = Deal{Round: deal.Round + 1, Start: []Report{combined.fit()}}
	}
}

// solveAtOnce lets them hear of each other all the time.
func (t *task) solveAtOnce(ctx context.Context, start time.Time) ([]Report, error) {
	// More shards would only share the same cores, and overrun the time limit by each one's
	// first and last steps.
	const shardsPerCore = 4
	shards, onProgress := t.plan(), t.progressRelay()
	shards = shards[:min(len(shards), shardsPerCore*runtime.GOMAXPROCS(0))]
	var shared *dealer
	if len(shards) > 1 {
		shared = newDealer(t, start, len(shards))
	}
	ctx, done := context.WithCancel(ctx)
	defer done()
	return each(shards, func(shard Shard) (Report, error) {
		report, err := t.runShard(ctx, start, shard, shared, onProgress)
		if t.question != nil && report.StopReason.proven() {
			done() // the others would hear of it only before their next count
		}
		return report, err
	})
}

func each(shards []Shard, run func(Shard) (Report, error)) ([]Report, error) {
	reports, errs := make([]Report, len(shards)), make([]error, len(shards))
	var wg sync.WaitGroup
	for k, shard := range shards {
		wg.Go(func() { reports[k], errs[k] = run(shard) })
	}
	wg.Wait()
	return reports, errors.Join(errs...)
}

// progressRelay returns a function that folds reports into calls of t.Progress.
func (t *task) progressRelay() func(Report) {
	if t.Progress == nil {
		return nil
	}
	var (
		mu      sync.Mutex
		count   int
		best    = Progress{Objective: math.Inf(1)}
		relayed time.Time
	)
	return func(r Report) {
		mu.Lock()
		defer mu.Unlock()
		if !r.answers() {
			return
		}
		if r.count != count {
			count, best = r.count, Progress{Objective: math.Inf(1)}
		}
		best.Objective = min(best.Objective, r.Objective)
		best.LowerBound = min(best.Objective, max(best.LowerBound, r.LowerBound))
		best.Gap = gapOf(best.Objective, best.LowerBound)
		if time.Since(relayed) >= progressPeriod/2 {
			relayed = time.Now()
			t.Progress(best)
		}
	}
}
