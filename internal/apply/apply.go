// Package apply carries out a plan on a live cluster, with the caller's own rights.
//
// Package decide says which step is right. This one takes it: it cordons nodes, evicts through the
// Eviction API, and sees each replacement to its node. It never deletes a pod or a node. It keeps no
// record of its own, so a run that was killed is continued by looking at the cluster again.
package apply

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/go-logr/logr"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/client-go/kubernetes"
	"k8s.io/klog/v2"

	"github.com/normlb/normlb/internal/apply/decide"
	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/internal/snapshot"
)

// fieldManager names apply to the API server, and its Lease.
const fieldManager = "normlb-apply"

// ErrDeclined ends a run that the user did not confirm.
var ErrDeclined = errors.New("not confirmed, so nothing was changed")

// Options say how to carry out a plan.
type Options struct {
	// Parallel is how many pods may be on their way at once.
	Parallel int
	// StepTimeout is how long an eviction may be held up, and how long its replacement may then take.
	StepTimeout time.Duration
	// AllowWaiting lets a pod be down until its node has room. It needs steering.
	AllowWaiting bool
	// NoTaints leaves the scheduler wholly to itself where pods cannot be steered.
	NoTaints bool
	// DryRun stops after the preview.
	DryRun bool
	// Term is how long the Lease and a held pod outlast a run that dies. Zero means 30 seconds.
	Term time.Duration

	// Interrupt, once closed, lets no more moves start. The end of the context does not wait for any.
	Interrupt <-chan struct{}
	// Progress gets a line for each thing that happens.
	Progress func(line string)
}

func (o Options) term() time.Duration { return cmp.Or(o.Term, 30*time.Second) }

// Run carries out a plan if confirm agrees to its preview. Once it has begun to change the
// cluster, it returns an outcome also with an error.
func Run(ctx context.Context, client kubernetes.Interface, plan *Plan, options Options, confirm func(*Preview) bool) (*Outcome, error) {
	ctx, cancel := context.WithCancel(quiet(ctx))
	defer cancel()
	// Until the first change there is nothing to finish, so an interrupt ends the run at once.
	preparing, prepared := context.WithCancelCause(ctx)
	defer prepared(nil)
	go func() {
		select {
		case <-options.Interrupt:
			prepared(ErrDeclined)
		case <-preparing.Done():
		}
	}()

	r := newRun(client, plan, options)
	preview, err := r.examine(preparing)
	if err != nil {
		return nil, err
	}
	if !options.DryRun {
		if r.lock, err = acquire(preparing, client, options.term(), options.Progress); err != nil {
			return nil, err
		}
		defer r.lock.release()
	}
	if err := r.look(ctx, preparing, preview); err != nil {
		return nil, err
	}
	switch agreed := confirm(preview); {
	case options.DryRun:
		return nil, nil
	case !agreed:
		return nil, ErrDeclined
	}
	err = r.carryOut(ctx)
	err = errors.Join(err, r.tidy(ctx))
	return r.outcome(), err
}

// examine checks the cluster's identity and the caller's rights, and finds out whether pods can be steered.
func (r *run) examine(ctx context.Context) (*Preview, error) {
	switch id, err := snapshot.ClusterID(ctx, r.client); {
	case err != nil:
		return nil, err
	case id == "":
		return nil, errors.New("cannot tell whether the plan is for this cluster without the right to get the namespace kube-system")
	case id != r.plan.cluster:
		return nil, diagnose.Errorf("", "the plan is for another cluster: its namespace kube-system has the UID %s, and this one's has %s; check --context", diagnose.Quote(r.plan.cluster), id)
	}
	rights := rightsToWatch(r.client)
	if !r.options.DryRun {
		rights = append(rights, rightsToMove...)
	}
	missing, err := lacking(ctx, r.client, rights)
	if err != nil {
		return nil, err
	} else if missing != "" {
		return nil, fmt.Errorf("apply needs these rights in all namespaces: %s", missing)
	}
	plain, err := whyPlain(ctx, r.client)
	return &Preview{WhyPlain: plain, options: r.options}, err
}

// look starts to follow the cluster until ctx ends, and rehearses the plan on it.
func (r *run) look(ctx, preparing context.Context, preview *Preview) (err error) {
	steered := preview.WhyPlain == ""
	r.Decider = decide.New(&r.plan.Plan, decide.NewCluster(r.plan.options), decide.Options{
		Steered: steered, AllowWaiting: steered && r.options.AllowWaiting, Patience: r.options.StepTimeout,
	})
	r.view = watch(ctx, r.client, r.Cluster)
	if err := r.view.fill(preparing); err != nil {
		return err
	}
	r.catchUp()
	if err := r.plan.check(func(node string) bool { return r.Nodes[node] != nil }); err != nil {
		return err
	}
	// The pods that a killed run has left gated will take room, and nobody can tell yet where.
	for start, told := time.Now(), false; !r.options.DryRun && time.Since(start) < 2*r.options.term() && r.someInTransit(); told = true {
		if !told {
			r.options.Progress("waiting for the pods of an earlier run to land")
		}
		if r.pause(preparing); preparing.Err() != nil {
			return context.Cause(preparing)
		}
		r.catchUp()
	}
	r.rehearse()
	preview.Rehearsal, preview.Kept = r.rehearsal, r.Kept
	preview.Steps = slices.Clone(preview.Steps)
	for name := range r.plan.Nodes {
		if r.Dropping(name) {
			preview.Drop = append(preview.Drop, name)
		}
	}
	slices.Sort(preview.Drop)
	return nil
}

// someInTransit reports whether a pod is gated for a move, or the scheduler has yet to try one that was.
func (r *run) someInTransit() (some bool) {
	for _, p := range r.Pods {
		if p.Spec.NodeName == "" && p.DeletionTimestamp == nil && !decide.Unschedulable(p) && (gated(p) || r.wasGated[p.UID]) {
			r.wasGated[p.UID], some = true, true
		}
	}
	return some
}

// quiet keeps client-go's log out of the user's terminal.
func quiet(ctx context.Context) context.Context { return klog.NewContext(ctx, logr.Discard()) }

// transient reports whether a request got no final answer. It may have been carried out all the same.
func transient(err error) bool {
	var status apierrors.APIStatus
	return err != nil && (!errors.As(err, &status) || status.Status().Code >= 500 || apierrors.IsTooManyRequests(err))
}
