package controllers

import (
	"context"
	"errors"
	"time"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/client-go/tools/events"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/shard"
	"github.com/normlb/normlb/internal/source"
)

const suspended = "spec.suspend holds the run"

type reconciler struct {
	cache, live client.Reader
	writer      client.Client
	events      events.EventRecorder
	settings    Settings
	keys        keyPolicy
	now         func() time.Time
	memory      memory
}

// A pass is one reconcile of one problem.
type pass struct {
	*reconciler

	// problem.Status becomes the new status; stored is the API server's.
	problem *v1alpha1.LoadBalanceProblem
	stored  *v1alpha1.LoadBalanceProblemStatus
	memo    *memo
	// tables are those of jobsFrom, if this pass has had to read them.
	tables []source.Source
	// wake, unless zero, is when to look again even if nothing happens.
	wake time.Time
}

// Reconcile moves a problem one step towards its result.
func (r *reconciler) Reconcile(ctx context.Context, request reconcile.Request) (reconcile.Result, error) {
	result, err := r.reconcile(ctx, request)
	if err != nil {
		if memo := r.memory.recall(request.NamespacedName); memo != nil {
			memo.run.clock.skip()
		}
	}
	return result, err
}

func (r *reconciler) reconcile(ctx context.Context, request reconcile.Request) (reconcile.Result, error) {
	problem, undecodable, err := r.readProblem(ctx, request.NamespacedName)
	if apierrors.IsNotFound(err) || (err == nil && problem.DeletionTimestamp != nil) {
		r.memory.forget(request.NamespacedName) // Its children go by their owner references.
		showResult(request.NamespacedName, &v1alpha1.LoadBalanceProblemStatus{})
		return reconcile.Result{}, nil
	} else if err != nil {
		return reconcile.Result{}, err
	}

	p := &pass{reconciler: r, problem: problem, stored: problem.Status.DeepCopy(), memo: r.memory.of(problem)}
	problem.Status.ObservedGeneration = problem.Generation
	problem.Status.LastHandledRequestedAt = shard.Request(problem)
	failure := undecodable
	if failure == nil {
		failure = p.advance(ctx)
	}
	failure = p.explain(failure)

	if err := p.writeStatus(ctx); apierrors.IsConflict(err) || apierrors.IsNotFound(err) {
		return reconcile.Result{}, nil // The change that got in first has queued another pass.
	} else if err != nil {
		return reconcile.Result{}, errors.Join(failure, err)
	}
	showResult(request.NamespacedName, &problem.Status)
	if err := errors.Join(failure, p.prune(ctx)); err != nil || p.wake.IsZero() {
		return reconcile.Result{}, err
	}
	return reconcile.Result{RequeueAfter: max(p.wake.Sub(r.now()), time.Millisecond)}, nil
}

// advance brings the run and the new status up to date.
func (p *pass) advance(ctx context.Context) error {
	status := &p.problem.Status
	stalled := phaseOf(status) == stuck
	if stalled && !p.sameRequest() {
		p.clearResult() // Any edit tries a stalled problem again.
	}
	digest, err := p.digestInput(ctx)
	if err != nil {
		return err
	}
	id := shard.RunID(p.problem, digest)
	sameRun := status.Run != nil && status.Run.ID == id
	switch {
	case sameRun && status.CompletionTime != nil:
		p.markReady()
		return nil
	case sameRun && stalled:
		return nil
	case !sameRun:
		p.clearResult()
		status.InputDigest, status.Run = digest, &v1alpha1.Run{ID: id}
	}

	in, err := p.loadInput(ctx)
	if err != nil {
		return err
	}
	in.SetSummary(p.problem)
	status.Run.Workers = int32(len(in.plan))
	if p.problem.Spec.Suspend {
		status.Run.Job, status.Run.StartTime = "", nil
		p.mark(held, v1alpha1.ReasonSuspended, suspended)
		return nil
	}
	return p.drive(ctx, in)
}

// explain puts a failure of advance into the conditions, and returns it if
// trying again may help.
func (p *pass) explain(failure error) error {
	status := &p.problem.Status
	var cause *trouble
	switch {
	case failure == nil:
		return nil
	case !errors.As(failure, &cause):
		// A failed request says nothing against a result or a verdict.
		if settled(p.stored) && p.sameRequest() && runID(status) == runID(p.stored) {
			*status = *p.stored
		} else {
			p.mark(working, v1alpha1.ReasonRequestFailed, failure.Error())
		}
		return failure
	case cause.reason == v1alpha1.ReasonInputNotFound:
		p.awaitInput(cause)
	default:
		p.mark(stuck, cause.reason, cause.message)
	}
	return nil
}

// sameRequest tells whether the stored status is about the present spec and
// request.
func (p *pass) sameRequest() bool {
	return p.stored.ObservedGeneration == p.problem.Generation &&
		p.stored.LastHandledRequestedAt == p.problem.Status.LastHandledRequestedAt
}

// wakeAt asks for another pass no later than t.
func (p *pass) wakeAt(t time.Time) {
	if p.wake.IsZero() || t.Before(p.wake) {
		p.wake = t
	}
}
