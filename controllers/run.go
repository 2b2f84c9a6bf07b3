package controllers

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/shard"
	"github.com/normlb/normlb/solver"
)

// refusalPoll is how often to look into a refused object. Nothing that the
// controller watches changes when a quota refuses one, or stops refusing it.
const refusalPoll = 5 * time.Second

// drive merges what the workers have reported, and either ends the run or sees
// that it goes on.
func (p *pass) drive(ctx context.Context, in *input) error {
	status, run := p.problem.Status.Run, &p.memo.run
	if name := jobName(p.problem); status.Job != name || status.StartTime == nil || run.id != status.ID {
		*run = runMemo{id: status.ID, workers: make([]worker, len(in.plan))}
		if status.Job != name || status.StartTime == nil {
			status.Job, status.StartTime = name, new(metav1.NewTime(p.now()))
		}
	}
	job, pods, err := p.readJob(ctx)
	if err != nil {
		return err
	}
	if err := p.collect(ctx, in); err != nil {
		return err
	}
	workers := takeCensus(run.workers, job, pods)
	status.Finished, status.Failed = int32(workers.finished), int32(workers.failed)
	best, err := run.merge(in)
	if err != nil {
		return &trouble{v1alpha1.ReasonWorkersFailed, "the workers' reports cannot be merged: " + err.Error()}
	}

	// With an effort, the result must not depend on which pod is quickest.
	if proven(best) && in.Options.Effort == 0 {
		return p.finish(in, best, workers.failure)
	}
	if workers.pending+workers.unreported == 0 {
		return p.giveUp(in, best, workers.finished, &trouble{v1alpha1.ReasonWorkersFailed, workers.failure})
	}

	obstacle, err := p.sustain(ctx, in, job, pods, workers)
	if err != nil {
		return err
	}
	patience := shard.ProgressDeadline(p.problem)
	deadline := slices.MaxFunc([]time.Time{status.StartTime.Time, run.lastReport}, time.Time.Compare).Add(patience)
	if !p.now().Before(deadline) {
		status.Failed = status.Workers - status.Finished
		cause := cmp.Or(obstacle, &trouble{
			v1alpha1.ReasonProgressDeadlineExceeded,
			cmp.Or(workers.setback, workers.failure, "see the events of the Job "+status.Job+" and its pods"),
		})
		return p.giveUp(in, best, workers.finished,
			&trouble{cause.reason, fmt.Sprintf("no worker reported for %v: %s", patience, cause.message)})
	}
	p.wakeAt(deadline)
	p.showProgress(in, best, workers, obstacle)
	return nil
}

func proven(result *solver.Result) bool {
	return result != nil && slices.Contains([]solver.StopReason{solver.Optimal, solver.TargetGap, solver.GuaranteeMet}, result.StopReason)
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

// sustain creates what the run lacks and removes what is in its way. It returns
// what keeps a worker from starting, if anything does.
func (p *pass) sustain(ctx context.Context, in *input, job *batchv1.Job, pods []corev1.Pod, workers census) (*trouble, error) {
	var missing []client.Object
	for index, w := range p.memo.run.workers {
		if w.version == "" {
			missing = append(missing, newShard(p.problem, in.plan[index]))
		}
	}
	missing = append(missing, newIdentity(p.problem)...)
	if job == nil {
		created, err := newJob(p.problem, p.image, in.bytes)
		if err != nil {
			return nil, &trouble{v1alpha1.ReasonInvalidSpec, err.Error()}
		}
		missing = append(missing, created)
	}
	for _, child := range missing {
		err := p.ensure(ctx, child)
		if _, isJob := child.(*batchv1.Job); isJob && invalidField(err) {
			return nil, &trouble{v1alpha1.ReasonInvalidSpec, "spec.pod: " + err.Error()}
		} else if err != nil {
			p.wakeAt(p.now().Add(refusalPoll))
			return &trouble{v1alpha1.ReasonCreateFailed, err.Error()}, nil
		}
	}

	switch {
	case job == nil:
		return nil, nil
	case workers.pending == 0:
		// Only unreported workers are left. In a new Job, the others exit at once.
		return nil, p.remove(ctx, job)
	}
	for i := range pods {
		if lingers(&pods[i]) {
			if err := p.remove(ctx, &pods[i]); err != nil {
				return nil, err
			}
		}
	}
	if workers.obstacle != nil || workers.podless == 0 {
		return workers.obstacle, nil
	}
	return p.podRefusal(ctx, job, pods)
}

// invalidField tells the API server's own validation, which names a field, from
// an admission policy, which may be lifted.
func invalidField(err error) bool {
	var refusal *apierrors.StatusError
	return apierrors.IsInvalid(err) && errors.As(err, &refusal) && refusal.ErrStatus.Details != nil &&
		slices.ContainsFunc(refusal.ErrStatus.Details.Causes, func(cause metav1.StatusCause) bool { return cause.Field != "" })
}

// podRefusal says why the Job cannot create a pod. A Job records that only in
// an event, and not in its status.
func (p *pass) podRefusal(ctx context.Context, job *batchv1.Job, pods []corev1.Pod) (*trouble, error) {
	run := &p.memo.run
	if run.refusalRead.IsZero() {
		run.refusalRead = job.CreationTimestamp.Time // A new Job has had no time yet.
	}
	if p.now().Sub(run.refusalRead) >= refusalPoll {
		var events corev1.EventList
		if err := p.live.List(ctx, &events, client.InNamespace(job.Namespace),
			client.MatchingFields{"involvedObject.uid": string(job.UID), "reason": "FailedCreate"}); err != nil {
			return nil, fmt.Errorf("list the Job's events: %w", err)
		}
		run.refusal, run.refusalRead = standingRefusal(events.Items, pods), p.now()
	}
	p.wakeAt(run.refusalRead.Add(refusalPoll))
	if run.refusal == "" {
		return nil, nil //nolint:nilnil // No trouble is no error.
	}
	return &trouble{v1alpha1.ReasonCreateFailed, run.refusal}, nil
}

// standingRefusal returns the message of the newest event, unless a pod has been
// admitted since. An event outlives its cause by an hour.
func standingRefusal(events []corev1.Event, pods []corev1.Pod) string {
	if len(events) == 0 {
		return ""
	}
	newest := slices.MaxFunc(events, func(a, b corev1.Event) int { return a.LastTimestamp.Compare(b.LastTimestamp.Time) })
	if slices.ContainsFunc(pods, func(pod corev1.Pod) bool { return pod.CreationTimestamp.After(newest.LastTimestamp.Time) }) {
		return ""
	}
	return newest.Message
}

func (p *pass) showProgress(in *input, best *solver.Result, workers census, obstacle *trouble) {
	if best != nil {
		in.SetProgress(p.problem, best)
	}
	reason := v1alpha1.ReasonSolving
	message := fmt.Sprintf("of %d workers, %d running and %d finished", len(in.plan), workers.running, workers.finished)
	if obstacle != nil {
		reason, message = obstacle.reason, obstacle.message+" ("+message+")"
	}
	if workers.failure != "" {
		message += "; lost " + workers.failure
	} else if workers.setback != "" {
		message += "; retrying " + workers.setback
	}
	p.mark(working, reason, message)
}

// giveUp ends a run from which no more will come. If any worker finished, the
// result stands. Otherwise the problem stalls, and shows the best that was seen.
func (p *pass) giveUp(in *input, best *solver.Result, finished int, cause *trouble) error {
	if finished > 0 {
		return p.finish(in, best, cause.message)
	}
	if best != nil {
		if err := p.record(in, best); err != nil {
			return err
		}
	}
	return cause
}

// finish makes the result final. loss, unless empty, is why a worker was lost.
func (p *pass) finish(in *input, best *solver.Result, loss string) error {
	if err := p.record(in, best); err != nil {
		return err
	}
	status := &p.problem.Status
	if loss != "" {
		status.Warnings = append(status.Warnings,
			clip(fmt.Sprintf("lost %d of %d workers: %s", status.Run.Failed, status.Run.Workers, loss), longestMessage))
	}
	status.CompletionTime = new(metav1.NewTime(p.now()))
	p.markReady()
	return nil
}

func (p *pass) record(in *input, best *solver.Result) error {
	result := *best
	result.StopReason = cmp.Or(result.StopReason, solver.Interrupted)
	in.SetResult(p.problem, &result)
	if err := in.Pack(p.problem); err != nil {
		p.problem.Status.Assignment, p.problem.Status.PackedAssignment, p.problem.Status.Certificate = nil, nil, nil
		return &trouble{v1alpha1.ReasonTooLarge, err.Error()}
	}
	return nil
}
