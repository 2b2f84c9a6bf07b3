package controllers

import (
	"context"
	"fmt"

	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/solver"
)

// A runMemo is what is remembered of an unfinished run and its present Job.
type runMemo struct {
	id      string
	workers []worker
	// merged is the result of the workers' reports, unless one has changed.
	merged *solver.Result
	dealer dealer
	clock  clock
	// hadJob is false until the Job first exists.
	hadJob bool
	// creation paces the attempts to create a refused object.
	creation backoff
	refusal  refusal
}

// A view is a run as one pass finds it.
type view struct {
	// job is nil if there is none, and best if no worker has reported.
	job     *batchv1.Job
	pods    []corev1.Pod
	workers census
	best    *solver.Result
	// obstacle, unless nil, is what keeps a worker from starting.
	obstacle *trouble
}

// drive takes a run one step on. Each question has one file: sustain.go says
// which children it needs, deal.go what its workers go on from, deadline.go
// whether it is overdue, and end.go when and how it ends.
func (p *pass) drive(ctx context.Context, in *input) error {
	run, err := p.observe(ctx, in)
	if err != nil {
		return err
	}
	if over(in, run) {
		return p.end(in, run, nil)
	}
	if run.obstacle, err = p.sustain(ctx, in, run); err != nil {
		return err
	}
	if run.obstacle, err = p.deal(ctx, in, run); err != nil {
		return err
	}
	if late := p.checkDeadline(run); late != nil {
		return p.end(in, run, late)
	}
	p.showProgress(in, run)
	return nil
}

// observe reads the run's Job, pods and reports, and counts its workers.
func (p *pass) observe(ctx context.Context, in *input) (*view, error) {
	status, memo := p.problem.Status.Run, &p.memo.run
	name := jobName(p.problem)
	newJob := status.Job != name || status.StartTime == nil
	if newJob {
		status.Job, status.StartTime = name, new(metav1.NewTime(p.now()))
	}
	if newJob || memo.id != status.ID {
		*memo = runMemo{id: status.ID, workers: make([]worker, len(in.plan)), dealer: dealer{silent: map[string]bool{}}}
	}

	job, pods, err := p.readJob(ctx)
	if err != nil {
		return nil, err
	}
	if err := p.collect(ctx, in); err != nil {
		return nil, err
	}
	if err := p.readDeal(ctx, in); err != nil {
		return nil, err
	}
	memo.closeLastRound(in)
	run := &view{job: job, pods: pods, workers: takeCensus(memo.workers, job, pods, p.now())}
	status.Finished, status.Failed = int32(run.workers.finished), int32(run.workers.failed)
	logFailures(ctx, memo.workers)
	if run.best, err = memo.merge(in); err != nil {
		return nil, unmergeable(err)
	}
	return run, nil
}

func unmergeable(err error) *trouble {
	return &trouble{v1alpha1.ReasonWorkersFailed, "the workers' reports cannot be merged: " + err.Error()}
}

// readJob returns the run's Job and its pods, or nil if it has none.
func (p *pass) readJob(ctx context.Context) (*batchv1.Job, []corev1.Pod, error) {
	var job batchv1.Job
	err := p.live.Get(ctx, client.ObjectKey{Namespace: p.problem.Namespace, Name: p.problem.Status.Run.Job}, &job)
	if err != nil || !metav1.IsControlledBy(&job, p.problem) || job.DeletionTimestamp != nil {
		return nil, nil, client.IgnoreNotFound(err)
	}
	var pods corev1.PodList
	err = p.cache.List(ctx, &pods, client.InNamespace(job.Namespace), client.MatchingFields{byController: string(job.UID)})
	return &job, pods.Items, err
}

func (p *pass) showProgress(in *input, run *view) {
	if run.best != nil {
		in.SetProgress(p.problem, run.best)
	}
	workers := run.workers
	reason := v1alpha1.ReasonSolving
	message := fmt.Sprintf("of %d workers, %d running and %d finished", len(in.plan), workers.running, workers.finished)
	if in.inRounds() {
		message += fmt.Sprintf(", in round %d of %d", p.memo.run.dealer.round(), in.plan[0].Rounds)
	}
	if run.obstacle != nil {
		reason, message = run.obstacle.reason, run.obstacle.message+" ("+message+")"
	} else if workers.queue != "" {
		reason, message = v1alpha1.ReasonQueued, workers.queue+" ("+message+")"
	}
	if workers.failure != "" {
		message += "; lost " + workers.failure
	} else if workers.setback != "" {
		message += "; retrying " + workers.setback
	}
	p.mark(working, reason, message)
}
