package cli

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/cli-runtime/pkg/genericclioptions"
	"k8s.io/client-go/kubernetes"
	"k8s.io/client-go/rest"

	"github.com/normlb/normlb/internal/apply"
	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/internal/report"
)

// applier holds the flags of apply.
type applier struct {
	apply.Options
	cmd                          *cobra.Command
	kube                         *genericclioptions.ConfigFlags
	yes, wait, undo, printPolicy bool
}

func newApplyCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "apply RESULT",
		Short: "Carry out the plan for a snapshot: evict pods, and cordon the nodes that it frees",
		Long: `Carry out the plan for a snapshot, with your own rights. RESULT is what solve or get wrote
with -o json or -o yaml, or lbp/NAME for a result on the cluster.

It shows the steps and asks first. It only evicts, within disruption budgets, and waits for
each replacement to be ready. Emptied nodes stay cordoned, and no node is deleted. Where the
cluster has changed since the snapshot, it does what is still right and says what it left out.

Ctrl-C finishes the moves under way, and a second one does not wait for them. The same command
goes on from there. Exit status 3 means that it safely did only a part.`,
		Example: `  # Free the nodes that are not needed
  normlb snapshot --resource cpu,memory | normlb solve - --capacity 0.85 -o json > plan.json
  normlb apply plan.json --dry-run
  normlb apply plan.json

  # Once, as an administrator, so that every pod lands where the plan has it
  normlb apply --print-policy | kubectl apply -f -

  # Open the nodes again
  normlb apply --undo`,
	}
	a := &applier{cmd: cmd}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.BoolVar(&a.DryRun, "dry-run", false, "check the plan against the cluster and list the steps, but change nothing")
	flags.BoolVarP(&a.yes, "yes", "y", false, "do not ask")
	flags.IntVar(&a.Parallel, "parallel", 5, "at most `N` pods are on their way at once")
	flags.DurationVar(&a.StepTimeout, "step-timeout", 10*time.Minute, "the `DURATION` for which an eviction may be held up, and within which its replacement must be ready")
	flags.BoolVar(&a.AllowWaiting, "allow-waiting", false, "let a pod be down until there is room, where moves block each other and no node can hold it meanwhile")
	flags.BoolVar(&a.NoTaints, "no-taints", false, "without the policy, do not guide the scheduler with PreferNoSchedule taints")
	flags.BoolVarP(&a.wait, "wait", "w", false, "with lbp/NAME, wait for the operator's result")
	flags.BoolVar(&a.undo, "undo", false, "open the nodes that apply has closed, and no others")
	flags.BoolVar(&a.printPolicy, "print-policy", false, "print the manifests that let apply steer pods")
	cmd.MarkFlagsMutuallyExclusive("undo", "print-policy")
	a.kube = addKubeFlags(cmd)
	cmd.Flag("namespace").Usage = "the `NAMESPACE` of lbp/NAME; pods are moved in all of them"
	cmd.Args = func(cmd *cobra.Command, args []string) error {
		if !a.undo && !a.printPolicy {
			return oneArgument("a saved result, or lbp/NAME")(cmd, args)
		} else if len(args) > 0 {
			return errors.New("--undo and --print-policy take no result")
		}
		return nil
	}
	cmd.RunE = a.run
	return cmd
}

func (a *applier) run(cmd *cobra.Command, args []string) error {
	switch {
	case a.printPolicy:
		_, err := io.WriteString(cmd.OutOrStdout(), apply.Policy)
		return err
	case a.Parallel < 1:
		return diagnose.Errorf("--parallel", "is %d; give 1 or more", a.Parallel)
	case a.StepTimeout <= 0:
		return diagnose.Errorf("--step-timeout", "is %v; give a time such as 10m", a.StepTimeout)
	case !a.yes && !a.DryRun && (!term.IsTerminal(int(os.Stdin.Fd())) || slices.Contains(args, "-")):
		return diagnose.Errorf("", "apply changes the cluster, and has no terminal on which to ask; add --yes, or --dry-run to see the steps")
	}
	a.Progress = func(line string) { fmt.Fprintln(cmd.ErrOrStderr(), report.Printable(line)) }
	if a.undo {
		return a.undoAll()
	}
	return a.carryOut(args[0])
}

func (a *applier) client() (kubernetes.Interface, error) {
	config, err := restConfig(a.kube)
	if err != nil {
		return nil, err
	}
	// A warning about each move's Job would bury the progress.
	config.ContentType, config.WarningHandler = runtime.ContentTypeProtobuf, rest.NewWarningWriter(a.cmd.ErrOrStderr(), rest.WarningWriterOptions{Deduplicate: true})
	return kubernetes.NewForConfig(config)
}

func (a *applier) carryOut(argument string) error {
	saved, err := loadPlan(a.cmd, argument, a.kube, a.wait)
	if err != nil {
		return err
	}
	plan, err := apply.NewPlan(saved.problem, saved.Input)
	if err != nil {
		return err
	}
	summary, err := report.New(saved.problem, saved.Input)
	if err != nil {
		return err
	}
	client, err := a.client()
	if err != nil {
		return err
	}
	ctx, stop := a.catchSignals()
	defer stop()
	out := a.cmd.OutOrStdout()
	var unwritten error
	outcome, err := apply.Run(ctx, client, plan, a.Options, func(preview *apply.Preview) bool {
		if unwritten = report.Summary(out, summary); unwritten == nil {
			fmt.Fprintln(out)
			_, unwritten = preview.WriteTo(out)
		}
		return unwritten == nil && !a.DryRun && (len(preview.Steps)+len(preview.Drop) == 0 || a.ask("Carry this out?"))
	})
	if outcome != nil {
		_, unwritten = outcome.WriteTo(out)
	}
	if err = errors.Join(err, unwritten); err == nil && outcome != nil && !outcome.Complete() {
		return errPartly
	}
	return err
}

func (a *applier) undoAll() error {
	client, err := a.client()
	if err != nil {
		return err
	}
	ctx, stop := signal.NotifyContext(a.cmd.Context(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	a.Interrupt = ctx.Done()
	nodes, err := apply.Undo(ctx, client, a.Options, func(nodes []string) bool {
		return a.ask(fmt.Sprintf("Open %s?", strings.Join(nodes, ", ")))
	})
	if err != nil {
		return err
	} else if len(nodes) == 0 {
		notify(a.cmd, "apply has closed no node")
	}
	done := "opened"
	if a.DryRun {
		done = "opened (dry run)"
	}
	for _, node := range nodes {
		fmt.Fprintf(a.cmd.OutOrStdout(), "node/%s %s\n", node, done)
	}
	return nil
}

// catchSignals closes a.Interrupt at the first signal, and ends the context at the second. A
// terminal or a pipe that closes must not end the program in the middle of a move.
func (a *applier) catchSignals() (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancel(a.cmd.Context())
	signals, interrupt := make(chan os.Signal, 2), make(chan struct{})
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	// A terminal that closes may say so twice. Under nohup the run goes on.
	hangups := make(chan os.Signal, 1)
	if !signal.Ignored(syscall.SIGHUP) {
		signal.Notify(hangups, syscall.SIGHUP)
	}
	signal.Ignore(syscall.SIGPIPE)
	a.Interrupt = interrupt
	go func() {
		defer signal.Stop(signals)
		select {
		case <-signals:
		case <-hangups:
		case <-ctx.Done():
		}
		close(interrupt)
		select {
		case <-signals:
			cancel()
		case <-ctx.Done():
		}
	}()
	return ctx, cancel
}

func (a *applier) ask(question string) bool {
	if a.yes {
		return true
	}
	fmt.Fprintf(a.cmd.ErrOrStderr(), "%s [y/N] ", question)
	answer := make(chan string, 1)
	go func() {
		line, _ := bufio.NewReader(os.Stdin).ReadString('\n') // No answer is a no.
		answer <- strings.ToLower(strings.TrimSpace(line))
	}()
	select {
	case line := <-answer:
		return line == "y" || line == "yes"
	case <-a.Interrupt:
		fmt.Fprintln(a.cmd.ErrOrStderr())
		return false
	}
}
