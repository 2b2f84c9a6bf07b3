package solver

import (
	"context"
	"errors"
	"math"
	"runtime"
	"sync"
	"time"

	"github.com/normlb/normlb/solver/internal/ledger"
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
	// What a shard hears from the others depends on timing, so a run that must
	// be reproducible shares nothing. Nor do shards that try different counts.
	var board *ledger.Board
	if t.Effort == 0 && t.question == nil {
		board = &ledger.Board{}
	}
	ctx, done := context.WithCancel(ctx)
	defer done()
	onProgress := t.progressRelay()
	shards := t.plan()
	if t.Effort == 0 {
		// Every shard goes on to all boxes. More of them would only share the same
		// cores, and overrun the time limit by each one's first and last steps.
		const shardsPerCore = 4
		shards = shards[:min(len(shards), shardsPerCore*runtime.GOMAXPROCS(0))]
	}
	reports, errs := make([]Report, len(shards)), make([]error, len(shards))
	var wg sync.WaitGroup
	for k, shard := range shards {
		wg.Go(func() {
			reports[k], errs[k] = t.runShard(ctx, start, shard, board, onProgress)
			if t.Effort == 0 && board == nil && reports[k].StopReason.proven() {
				done() // the others have no board to hear it from
			}
		})
	}
	wg.Wait()
	if err := errors.Join(errs...); err != nil {
		return nil, err
	}
	return t.merge(reports)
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
		if math.IsInf(r.value(), 1) {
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
