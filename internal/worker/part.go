package worker

import (
	"context"
	"errors"
	"fmt"
	"time"

	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/log"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/shard"
	"github.com/normlb/normlb/solver"
)

// noTime is the least time limit, since 0 would mean the default.
const noTime = time.Nanosecond

// A part is one call of the solver: all of a shard's work, or that of one round.
type part struct {
	task    solver.Shard
	options solver.Options
	store   *store
}

func (w *worker) newPart(object *v1alpha1.LoadBalanceShard) (*part, error) {
	task, err := shard.Task(object.Spec)
	return &part{task, w.in.Options, &store{client: w.client, key: client.ObjectKeyFromObject(object), pod: w.pod, in: w.in, began: time.Now()}}, err
}

// deduct leaves the part the time that the shard has not used.
func (p *part) deduct(object *v1alpha1.LoadBalanceShard) {
	elapsed := time.Duration(object.Status.ElapsedMilliseconds) * time.Millisecond
	p.store.began = p.store.began.Add(-elapsed)
	if p.options.TimeLimit > 0 {
		p.options.TimeLimit = max(p.options.TimeLimit-elapsed, noTime)
	}
}

// solve does a part and reports on it. It stops early once wanted ends, or another pod has done the part.
func (w *worker) solve(ctx, wanted context.Context, p *part) error {
	ctx = log.IntoContext(ctx, log.FromContext(ctx).WithValues("index", p.task.Index, "round", p.task.Deal.Round))
	log.FromContext(ctx).Info("Solving", "jobs", len(w.in.Jobs), "machines", len(w.in.Machines),
		"timeLimit", p.options.TimeLimit.String(), "earlierReports", len(p.task.Deal.Start))
	wanted, finished := context.WithCancel(wanted)
	defer finished()
	stop := w.progress.follow(ctx, p.store, finished)
	report, err := solver.RunShard(wanted, w.in.Problem, p.options, p.task, w.progress.observe)
	stop()
	if err != nil {
		return fmt.Errorf("solve: %w", err)
	}
	if report.StopReason == solver.Interrupted && ctx.Err() == nil {
		log.FromContext(ctx).Info("Another pod was quicker")
		return nil
	}
	return p.deliver(ctx, report)
}

// deliver writes a part's last report.
func (p *part) deliver(ctx context.Context, report solver.Report) error {
	last, cancel := outlast(ctx, farewell)
	defer cancel()
	for {
		finished := report.StopReason != solver.Interrupted
		err := persist(last, ctx, func(ctx context.Context) error { return p.store.write(ctx, report, finished) })
		var outdone *outdoneError
		switch {
		case errors.As(err, &outdone):
			// A run of no length joins the better assignment with the better bound.
			p.task.Deal.Start, p.task.Redeal, p.options.TimeLimit = []solver.Report{report, outdone.by}, nil, noTime
			if report, err = solver.RunShard(last, p.store.in.Problem, p.options, p.task, nil); err != nil {
				return fmt.Errorf("join another pod's report: %w", err)
			}
			continue
		case errors.Is(err, errFinished):
			log.FromContext(ctx).Info("Another pod was quicker")
			return nil
		case err != nil:
			return fmt.Errorf("report the result: %w", err)
		}
		log.FromContext(ctx).Info("Reported", "task", report.Task, "objective", report.Objective, "lowerBound", report.LowerBound,
			"stopReason", report.StopReason)
		if !finished {
			return ErrInterrupted
		}
		return nil
	}
}
