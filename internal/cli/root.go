// Package cli is the normlb command. Each file holds one subcommand, or what several share.
//
// Results go to standard output, and progress, notices and errors to standard error.
package cli

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/internal/manager"
	"github.com/normlb/normlb/internal/report"
	"github.com/normlb/normlb/internal/worker"
)

// The exit statuses.
const (
	exitDone         = 0
	exitFailed       = 1
	exitBadInput     = 2
	exitTargetMissed = 3
)

// errTargetMissed ends a command that has printed a result which misses its target.
var errTargetMissed = errors.New("the target is not met")

// errNoPlan ends a command that has printed a result in which some jobs have no machine.
var errNoPlan = errors.New("no plan")

// errPartly ends an apply that has safely carried out only a part of its plan.
var errPartly = errors.New("only a part of the plan was carried out")

// Main runs a command line, given with the program's name first, and returns the exit status. An
// empty version means the one that Go recorded in the build.
func Main(version string, args []string) int {
	root := newRootCommand(version)
	switch program := strings.TrimSuffix(filepath.Base(args[0]), ".exe"); program {
	case "kubectl-normlb":
		showAsPlugin(root)
	case "kubectl_complete-normlb":
		args = append([]string{program, cobra.ShellCompRequestCmd}, args[1:]...)
	}
	root.SetArgs(args[1:])

	// Whatever fails before a command starts is a mistake of usage.
	started := false
	visit(root, func(cmd *cobra.Command) {
		if run := cmd.RunE; run != nil {
			cmd.RunE = func(cmd *cobra.Command, args []string) error {
				started = true
				return run(cmd, args)
			}
		}
	})
	cmd, err := root.ExecuteC()
	if path := fileAsCommand(root, cmd, args[1:]); err != nil && path != "" {
		err = fmt.Errorf("%s is no command; to solve it, run: %s solve %s", diagnose.Quote(path), root.CommandPath(), strings.Join(args[1:], " "))
	}
	if err == nil {
		return exitDone
	}
	say(root.ErrOrStderr(), "error", strings.Split(strings.TrimSpace(strings.ReplaceAll(err.Error(), "\n\t", " ")), "\n")...)
	switch {
	case !started:
		fmt.Fprintf(root.ErrOrStderr(), "See '%s --help'.\n", cmd.CommandPath())
		return exitBadInput
	case errors.As(err, new(*diagnose.Error)):
		return exitBadInput
	case errors.Is(err, errTargetMissed), errors.Is(err, errNoPlan), errors.Is(err, errPartly):
		return exitTargetMissed
	default:
		return exitFailed
	}
}

func newRootCommand(version string) *cobra.Command {
	root := &cobra.Command{
		Use:   "normlb",
		Short: "Assign jobs to machines, with a proof of how close to optimal the answer is",
		Long: `Assign jobs to machines, with a proof of how close to optimal the answer is.

Exit status: 0 done, 1 failed, 2 bad input or usage, 3 solved, but some jobs have
no machine, or the target of --capacity is not met; or apply did only a part.`,
		Example: `  # Solve here
  normlb solve durations.csv --machines 8

  # Solve on a cluster
  normlb import durations.csv --machines 8 --name tests | kubectl apply -f -
  normlb get tests --wait`,
		Version:       describeVersion(version),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.AddCommand(
		newSolveCommand(),
		newShowCommand(),
		newVerifyCommand(),
		newImportCommand(),
		newGetCommand(),
		newSnapshotCommand(),
		newApplyCommand(),
		manager.Command(),
		worker.Command(),
		newVersionCommand(),
	)
	root.SetVersionTemplate("normlb {{.Version}}\n")
	root.SetFlagErrorFunc(suggestFlag)
	addCompletion(root)
	return root
}

// fileAsCommand returns the first argument if it stands where a command should, and looks like a file.
func fileAsCommand(root, ran *cobra.Command, args []string) string {
	if ran != root || len(args) == 0 || strings.HasPrefix(args[0], "-") && args[0] != "-" {
		return ""
	}
	if info, err := os.Stat(args[0]); err == nil && !info.IsDir() || args[0] == "-" || strings.ContainsAny(args[0], "./") {
		return args[0]
	}
	return ""
}

// synonyms are the names that other tools give to normlb's flags.
var synonyms = map[string][]string{
	"machines":     {"shards", "nodes", "hosts", "servers", "runners", "splits", "groups", "bins", "buckets", "partitions", "total", "count", "parallelism"},
	"only":         {"shard", "index", "node-index", "group", "split"},
	"target-gap":   {"gap", "mip-gap", "tolerance"},
	"time-limit":   {"timeout", "time", "deadline", "max-time"},
	"timeout":      {"time-limit"},
	"output":       {"format", "out", "json", "yaml", "csv", "html"},
	"max-moves":    {"moves"},
	"norm":         {"objective"},
	"workers":      {"threads", "cores"},
	"default-size": {"default", "default-time", "default-duration"},
}

func suggestFlag(cmd *cobra.Command, err error) error {
	var unknown *pflag.NotExistError
	if !errors.As(err, &unknown) {
		return err
	}
	for flag, others := range synonyms {
		if cmd.Flags().Lookup(flag) != nil && slices.Contains(others, unknown.GetSpecifiedName()) {
			return fmt.Errorf("%w; did you mean %q?", err, "--"+flag)
		}
	}
	var names []string
	cmd.Flags().VisitAll(func(flag *pflag.Flag) { names = append(names, flag.Name) })
	if near, ok := diagnose.Near(unknown.GetSpecifiedName(), names); ok {
		return fmt.Errorf("%w; did you mean %q?", err, "--"+near)
	}
	return err
}

// addCompletion adds cobra's own command, with examples, and makes an unknown shell an error.
func addCompletion(root *cobra.Command) {
	root.InitDefaultCompletionCmd()
	for _, cmd := range root.Commands() {
		if cmd.Name() != "completion" {
			continue
		}
		cmd.Example = "  source <(normlb completion bash)"
		cmd.RunE = func(cmd *cobra.Command, _ []string) error { return cmd.Help() }
		for _, shell := range cmd.Commands() {
			shell.Example = fmt.Sprintf("  normlb completion %[1]s > normlb.%[1]s", shell.Name())
		}
	}
}

func showAsPlugin(root *cobra.Command) {
	root.Annotations = map[string]string{cobra.CommandDisplayNameAnnotation: "kubectl normlb"}
	visit(root, func(cmd *cobra.Command) {
		cmd.Example = strings.ReplaceAll(cmd.Example, " normlb ", " kubectl normlb ")
	})
}

func visit(cmd *cobra.Command, do func(*cobra.Command)) {
	do(cmd)
	for _, sub := range cmd.Commands() {
		visit(sub, do)
	}
}

// say writes labelled lines that may quote a user's text.
func say(w io.Writer, label string, lines ...string) {
	for _, line := range lines {
		if line != "" {
			fmt.Fprintf(w, "%s: %s\n", label, report.Printable(line))
		}
	}
}

// notify writes notices to standard error.
func notify(cmd *cobra.Command, notices ...string) {
	say(cmd.ErrOrStderr(), "note", notices...)
}

// oneArgument accepts exactly one argument, and names it when it is missing.
func oneArgument(what string) cobra.PositionalArgs {
	return func(_ *cobra.Command, args []string) error {
		if len(args) != 1 {
			return fmt.Errorf("give one argument, not %d: %s", len(args), what)
		}
		return nil
	}
}

// someArguments accepts one argument or more.
func someArguments(what string) cobra.PositionalArgs {
	return func(_ *cobra.Command, args []string) error {
		if len(args) == 0 {
			return fmt.Errorf("give one argument or more: %s", what)
		}
		return nil
	}
}
