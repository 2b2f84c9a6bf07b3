package cli

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"
	"k8s.io/apimachinery/pkg/api/meta"
	"k8s.io/cli-runtime/pkg/genericclioptions"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/report"
	"github.com/normlb/normlb/internal/shard"
	"github.com/normlb/normlb/internal/spec"
)

// outage is how long --wait goes on asking an API server that does not answer.
const outage = time.Minute

func newGetCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "get NAME",
		Short: "Print a result from the cluster",
		Long: `Print the result of a LoadBalanceProblem, in the formats of solve.

A result is refused if the spec, a ConfigMap or the annotation normlb.io/requested-at
has changed since. With --wait, the command follows the run that answers the change.`,
		Example: `  normlb get tests --wait
  normlb get tests -n ci -o csv > assignment.csv`,
		Args: oneArgument("the name of a LoadBalanceProblem"),
	}
	cmd.Flags().SortFlags = false
	out := addOutputFlag(cmd, resultFormats...)
	wait := cmd.Flags().BoolP("wait", "w", false, "follow the run to its end")
	timeout := cmd.Flags().Duration("timeout", 0, "give up waiting after this `DURATION` (default: never)")
	kube := addKubeFlags(cmd)
	cmd.ValidArgsFunction = completeProblems(kube)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		l, err := fetchResult(cmd, kube, problemName(args[0]), *wait, *timeout)
		if err != nil {
			return err
		}
		return out.writeResult(cmd, l, 0)
	}
	return cmd
}

// fetchResult reads a solved problem and its input from the cluster, and prints its warnings.
func fetchResult(cmd *cobra.Command, kube *genericclioptions.ConfigFlags, name string, wait bool, timeout time.Duration) (*loaded, error) {
	c, err := newCluster(kube)
	if err != nil {
		return nil, err
	}
	f := follower{cmd: cmd, cluster: c, name: name}
	l, err := f.result(wait, timeout)
	if err != nil {
		return nil, err
	}
	if l.Input, err = spec.Load(&l.problem.Spec, l.stored, spec.Cluster); err != nil {
		return nil, err
	}
	l.Warnings = l.problem.Status.Warnings
	notify(cmd, l.Warnings...)
	return l, nil
}

// pendingError says why there is no result yet. Waiting may bring one.
type pendingError string

func (e pendingError) Error() string { return string(e) }

// follower finds a result that answers a problem as it is now.
type follower struct {
	*cluster
	cmd  *cobra.Command
	name string
}

func (f *follower) result(wait bool, timeout time.Duration) (*loaded, error) {
	ctx := f.cmd.Context()
	if timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, timeout)
		defer cancel()
	}
	l, err := f.look(ctx)
	if pending := pendingError(""); !errors.As(err, &pending) {
		return l, err
	} else if !wait {
		return nil, fmt.Errorf("%s has no current result: %w; to wait for one, run: normlb get %[1]s --wait", f.name, err)
	}
	return f.follow(ctx, l.problem, err)
}

// follow looks again after each change, until there is a result or a verdict.
func (f *follower) follow(ctx context.Context, problem *v1alpha1.LoadBalanceProblem, why error) (*loaded, error) {
	progress := report.StartProgress(f.cmd.ErrOrStderr(), time.Time{})
	defer func() { progress.Stop() }()
	told, answered := "", time.Now()
	for {
		status := &problem.Status
		// The ordinary course of a run needs no words. Anything else may need someone to act.
		if ready := meta.FindStatusCondition(status.Conditions, v1alpha1.ConditionReady); ready != nil && status.ObservedGeneration == problem.Generation &&
			status.CompletionTime == nil && ready.Reason != v1alpha1.ReasonSolving && ready.Reason != told {
			progress.Stop()
			notify(f.cmd, "waiting: "+why.Error())
			told, progress = ready.Reason, report.StartProgress(f.cmd.ErrOrStderr(), time.Time{})
		}
		showProgress(progress, status)
		changed := f.awaitChange(ctx, problem)
		if !changed && status.ObservedGeneration < 1 && told == "" && ctx.Err() == nil {
			progress.Stop()
			notify(f.cmd, "waiting: "+why.Error())
			told, progress = "unseen", report.StartProgress(f.cmd.ErrOrStderr(), time.Time{})
		}

		l, err := f.look(ctx)
		switch {
		case err != nil && ctx.Err() != nil:
			return nil, fmt.Errorf("timed out waiting for %s: %w", f.name, why)
		case errors.As(err, new(pendingError)):
			problem, why, answered = l.problem, err, time.Now()
		case !isTransient(err) || time.Since(answered) > outage:
			return l, err
		}
	}
}

func showProgress(progress *report.Progress, status *v1alpha1.LoadBalanceProblemStatus) {
	switch c := status.Capacity; {
	case status.CompletionTime != nil:
	case c != nil && c.Cost != nil && c.CostAtLeast != nil:
		progress.UpdateCost(*c.Cost, *c.CostAtLeast)
	case c == nil && status.Objective != nil && status.LowerBound != nil:
		progress.Update(*status.Objective, *status.LowerBound)
	}
}

// look reads the problem once. With a pendingError it still returns the problem.
func (f *follower) look(ctx context.Context) (*loaded, error) {
	problem, err := f.problem(ctx, f.name)
	if err != nil {
		return nil, err
	}
	l, status := &loaded{problem: problem}, &problem.Status
	ready := meta.FindStatusCondition(status.Conditions, v1alpha1.ConditionReady)
	// A problem without a plan is stalled too, but it has a result to show.
	noPlan := ready != nil && status.NoPlan != nil && ready.Reason == status.NoPlan.Reason
	stalled := meta.IsStatusConditionTrue(status.Conditions, v1alpha1.ConditionStalled) && !noPlan
	switch {
	case ready == nil:
		return l, pendingError("the operator has not seen it yet (is the normlb manager running?)")
	case status.ObservedGeneration != problem.Generation:
		return l, pendingError("its spec has changed since")
	case status.LastHandledRequestedAt != shard.Request(problem):
		return l, pendingError("a new run has been requested since")
	case !stalled && !noPlan && !meta.IsStatusConditionTrue(status.Conditions, v1alpha1.ConditionReady):
		return l, pendingError(ready.Reason + ": " + ready.Message)
	}

	// An edit of a ConfigMap raises no generation, so only the digest can tell.
	tables, err := f.tables(ctx, problem)
	switch {
	case err == nil && spec.Digest(&problem.Spec, tables) != status.InputDigest && (!stalled || len(tables) > 0):
		return l, pendingError("its input has changed since")
	case stalled:
		return nil, fmt.Errorf("%s has stalled: %s: %s", f.name, ready.Reason, ready.Message)
	case errors.Is(err, errUnusableInput):
		return l, pendingError("its input has changed since: " + err.Error())
	}
	l.stored = tables
	return l, err
}
