package worker

import (
	"context"
	"sync/atomic"
	"time"

	"k8s.io/client-go/util/retry"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/log"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/shard"
	"github.com/normlb/normlb/internal/spec"
	"github.com/normlb/normlb/solver"
)

const (
	// However many workers a run has, their progress costs no more than this: etcd
	// keeps each report's jobs for some minutes, and the controller reads all sizes
	// to check it.
	reportsPerSecond = 10
	jobsPerSecond    = 200_000
	sizesPerSecond   = 5_000_000

	shortestPause = time.Second
	heartbeat     = 30 * time.Second
)

// pace is how long a worker stays silent between reports.
type pace struct {
	withNews, withoutNews time.Duration
}

func paceFor(problem *v1alpha1.LoadBalanceProblem, in *spec.Input) pace {
	share := max(time.Second/reportsPerSecond,
		time.Duration(len(in.Jobs))*time.Second/jobsPerSecond,
		time.Duration(len(in.Problem.Sizes))*time.Second/sizesPerSecond)
	withNews := max(shortestPause, time.Duration(in.Options.Workers)*share)
	// Two reports in a row may fail before the run is given up.
	longest := max(shard.ProgressDeadline(problem)/4, shortestPause/4)
	return pace{withNews: min(withNews, longest), withoutNews: min(max(withNews, heartbeat), longest)}
}

// A reporter writes one shard's status.
type reporter struct {
	client client.Client
	key    client.ObjectKey
	pod    string
	// latest is the solver's newest report, or nil once that has been taken.
	latest atomic.Pointer[solver.Report]
}

func newReporter(c client.Client, object *v1alpha1.LoadBalanceShard, pod string) *reporter {
	return &reporter{client: c, key: client.ObjectKeyFromObject(object), pod: pod}
}

// observe takes the solver's progress without blocking it.
func (r *reporter) observe(report solver.Report) { r.latest.Store(&report) }

// follow writes progress in the background until stop is called. A solver that
// hangs makes no reports, so the controller's progress deadline notices it.
func (r *reporter) follow(ctx context.Context, p pace) (stop func()) {
	ctx, cancel := context.WithCancel(ctx)
	done := make(chan struct{})
	go func() {
		defer close(done)
		var (
			written   solver.Report
			writtenAt time.Time
		)
		for tick := time.Tick(min(p.withNews, shortestPause) / 2); ; {
			select {
			case <-ctx.Done():
				return
			case <-tick:
			}
			report := r.latest.Load()
			if report == nil {
				continue
			}
			pause := p.withoutNews
			if report.Objective != written.Objective || report.LowerBound != written.LowerBound {
				pause = p.withNews
			}
			if time.Since(writtenAt) < pause {
				continue
			}
			if err := r.write(ctx, *report); err != nil {
				if ctx.Err() == nil {
					log.FromContext(ctx).Info("Could not report progress", "error", err.Error())
				}
			} else {
				written = *report
				r.latest.CompareAndSwap(report, nil)
			}
			writtenAt = time.Now()
		}
	}()
	return func() { cancel(); <-done }
}

// write stores a report. Two pods can hold one shard while a Job is replaced,
// so it reads first: a final report is never overwritten, and an unfinished one
// does not displace a better one.
func (r *reporter) write(ctx context.Context, report solver.Report) error {
	return retry.RetryOnConflict(retry.DefaultBackoff, func() error {
		var object v1alpha1.LoadBalanceShard
		if err := r.client.Get(ctx, r.key, &object); err != nil || shard.Final(&object) {
			return err
		}
		earlier, err := shard.Report(&object)
		unfinished := report.StopReason == "" || report.StopReason == solver.Interrupted
		if err == nil && unfinished && object.Status.Pod != r.pod && earlier.Objective < report.Objective {
			object.Status.StopReason = v1alpha1.StopReason(report.StopReason)
		} else {
			object.Status.Pod = r.pod
			if err := shard.SetReport(&object.Status, report); err != nil {
				return err
			}
		}
		object.Status.Heartbeat++
		return r.client.Status().Update(ctx, &object)
	})
}
