package controllers

import (
	"context"
	"errors"
	"slices"
	"strings"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/normlb/normlb/api/v1alpha1"
)

// sustain creates what a run lacks and removes what is in its way. It returns
// what keeps a worker from starting, if anything does.
func (p *pass) sustain(ctx context.Context, in *input, run *view) (*trouble, error) {
	if obstacle, err := p.provide(ctx, in, run); err != nil || obstacle != nil || run.job == nil {
		return obstacle, err
	}
	workers := run.workers
	// A Job does not run a completed index again, so unreported workers need a new
	// one. In it, the workers that have finished exit at once.
	if workers.pending == 0 || idlesNeedlessly(run) {
		return nil, p.remove(ctx, run.job)
	}
	for i := range run.pods {
		if err := p.clearAway(ctx, &run.pods[i]); err != nil {
			return nil, err
		}
	}
	if workers.replacing > 0 {
		p.wakeAt(workers.nextDue)
	}
	if workers.obstacle != nil || workers.podless == 0 {
		return workers.obstacle, nil
	}
	return p.podRefusal(ctx, run)
}

// provide sees that the run's children exist and follow the spec. It returns
// the API server's refusal of one, if there is one.
func (p *pass) provide(ctx context.Context, in *input, run *view) (*trouble, error) {
	children, err := p.wanted(in, run)
	if err != nil {
		return nil, &trouble{v1alpha1.ReasonInvalidSpec, err.Error()}
	}
	memo := &p.memo.run
	for _, child := range children {
		switch err := p.ensure(ctx, child); {
		case err == nil:
		case child.GetName() == p.problem.Status.Run.Job && blamedField(err) != "":
			return nil, &trouble{v1alpha1.ReasonInvalidSpec, blamedField(err) + ": " + err.Error()}
		case refused(err):
			return p.retryLater(&memo.creation, err), nil
		default:
			return nil, err
		}
	}
	memo.creation = backoff{}
	if !memo.hadJob {
		memo.hadJob, memo.clock = true, clock{} // However long the Job took to be admitted, its workers get a whole deadline.
	}
	return nil, nil //nolint:nilnil // No trouble is no error.
}

// retryLater asks for another attempt after a refusal, and returns that as an obstacle.
func (p *pass) retryLater(attempts *backoff, refusal error) *trouble {
	if !p.now().Before(attempts.due) {
		attempts.step(p.now(), slowestCreation)
	}
	p.wakeAt(attempts.due)
	return &trouble{v1alpha1.ReasonCreateFailed, refusal.Error()}
}

// wanted lists the children to ensure, with the Job last, since its pods use the rest.
func (p *pass) wanted(in *input, run *view) ([]client.Object, error) {
	if err := p.keys.check(p.problem); err != nil {
		return nil, err
	}
	var children []client.Object
	for index, w := range p.memo.run.workers {
		if w.version == "" {
			children = append(children, newShard(p.problem, in.plan[index]))
		}
	}
	children = append(children, newIdentity(p.problem)...)
	if run.job != nil {
		return children, nil
	}
	job, err := newJob(p.problem, p.settings, in.bytes)
	return append(children, job), err
}

// blamedField returns the part of the spec that makes a Job invalid. The API
// server's own validation names a field. An admission policy does not, and may
// be lifted, so for that the result is empty.
func blamedField(err error) string {
	var refusal *apierrors.StatusError
	if !apierrors.IsInvalid(err) || !errors.As(err, &refusal) || refusal.ErrStatus.Details == nil {
		return ""
	}
	causes := refusal.ErrStatus.Details.Causes
	switch i := slices.IndexFunc(causes, func(cause metav1.StatusCause) bool { return cause.Field != "" }); {
	case i < 0:
		return ""
	case strings.HasPrefix(causes[i].Field, "metadata."):
		return "spec.job"
	default:
		return "spec.pod"
	}
}

// refused tells an answer of no from a request that did not get through.
func refused(err error) bool {
	return errors.Is(err, errNotOurs) || errors.As(err, new(*apierrors.StatusError)) &&
		!apierrors.IsUnauthorized(err) && !apierrors.IsTooManyRequests(err) && !apierrors.IsServiceUnavailable(err) &&
		!apierrors.IsTimeout(err) && !apierrors.IsServerTimeout(err)
}
