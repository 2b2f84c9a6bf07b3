package cli

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/spf13/cobra"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/internal/manifest"
	"github.com/normlb/normlb/internal/report"
	"github.com/normlb/normlb/internal/spec"
	"github.com/normlb/normlb/solver"
)

func newSolveCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "solve FILE...",
		Short: "Solve a manifest or a table, with no cluster",
		Long: `Solve a manifest or tables, with no cluster. FILE may be - for standard input.

A table has job names, and then one column of sizes, one for each machine, or one
for each resource. It may be CSV or other text, JSON, or JUnit XML, and several
tables make one. Flags override a manifest. The time limit covers the whole command,
and Ctrl-C prints the best assignment so far.`,
		Example: `  # Split tests over 8 runners
  normlb solve .test_durations --machines 8

  # In CI, the tests of the third runner
  normlb solve junit/*.xml --machines 8 --only machine-2

  # The cheapest nodes that hold the pods at 80%
  normlb solve pods.csv --machines nodes.csv --capacity 0.8

  # The same, with room to lose any one zone
  normlb solve pods.csv --machines nodes.csv --capacity 0.8 --survive zone

  # A column for each machine; draw the result
  normlb solve builds.csv --norm lp:2 -o html > builds.html

  # The fewest runners, up to 40, that finish in 600
  normlb solve tests.csv --machines 40 --capacity machine=600`,
		Args: someArguments(fileArgument),
	}
	out := addOutputFlag(cmd, resultFormats...)
	input := newReader(cmd, true)
	only := addOnlyFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		input.reading.Sorted = cmd.Flags().Changed("only")
		l, err := input.read(args, spec.Local)
		if err != nil {
			return err
		}
		if input.reading.Sorted {
			return solveOnly(cmd, l, *only)
		}
		l.problem = manifest.Bare(l.problem)
		if out.showsObject() {
			l.problem.Status.InputDigest = l.digest()
		}
		result, err := solve(cmd, l, input.began, out.timeNeeded(l))
		if err != nil {
			return err
		}
		l.SetResult(l.problem, result)
		notify(cmd, l.problem.Status.Warnings[len(l.Warnings):]...) // Reading has told of the others.
		markSolved(l.problem)
		return out.writeResult(cmd, l, time.Since(input.began))
	}
	return cmd
}

// solve runs the solver in what is left of the time limit, less a reserve.
func solve(cmd *cobra.Command, l *loaded, start time.Time, reserve time.Duration) (*solver.Result, error) {
	ctx, stop := signal.NotifyContext(cmd.Context(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	// After the first Ctrl-C, a second one ends the program at once.
	context.AfterFunc(ctx, stop)

	options := l.Options
	var deadline time.Time
	if options.TimeLimit > 0 {
		deadline = start.Add(options.TimeLimit)
		reserve += options.TimeLimit / 50 // for the solver's last step and its polish
		// With no time left the solver still gives its first assignment; 0 would mean its default.
		options.TimeLimit = max(time.Until(deadline)-reserve, time.Millisecond)
	}
	progress := report.StartProgress(cmd.ErrOrStderr(), deadline)
	update := progress.Update
	if l.Cheapest() {
		update = progress.UpdateCost
	}
	options.Progress = func(p solver.Progress) { update(p.Objective, p.LowerBound) }
	result, err := solver.Solve(ctx, l.Problem, options)
	progress.Stop()
	if err != nil {
		return nil, diagnose.Errorf("", "%v", err)
	}
	if result.StopReason == solver.TimeLimit && options.TimeLimit < l.Options.TimeLimit/4 {
		notify(cmd, "reading and writing take most of the time limit; raise --time-limit for a better answer")
	}
	return result, nil
}

// markSolved adds what the operator would to a finished problem.
func markSolved(problem *v1alpha1.LoadBalanceProblem) {
	status := &problem.Status
	status.CompletionTime = new(metav1.Now())
	status.LastHandledRequestedAt = problem.Annotations[v1alpha1.RequestedAtAnnotation]
	set := func(condition string, value metav1.ConditionStatus, reason, message string) {
		meta.SetStatusCondition(&status.Conditions, metav1.Condition{Type: condition, Status: value, Reason: reason, Message: message})
	}
	switch n := status.NoPlan; {
	case n != nil:
		set(v1alpha1.ConditionReady, metav1.ConditionFalse, n.Reason, n.Message)
		set(v1alpha1.ConditionStalled, metav1.ConditionTrue, n.Reason, n.Message)
	case status.Summary.Cost != "":
		set(v1alpha1.ConditionReady, metav1.ConditionTrue, v1alpha1.ReasonSolved, spec.Outcome(status))
	default:
		set(v1alpha1.ConditionReady, metav1.ConditionTrue, v1alpha1.ReasonSolved,
			fmt.Sprintf("objective %s, proven within %s of optimal", status.Summary.Objective, status.Summary.Gap))
	}
}
