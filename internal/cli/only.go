package cli

import (
	"bufio"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/internal/report"
	"github.com/normlb/normlb/solver"
)

// onlyEffort is about two seconds, which every runner spends before its first test.
const onlyEffort = 2000

func addOnlyFlag(cmd *cobra.Command) *string {
	only := cmd.Flags().String("only", "", "print the jobs of this `MACHINE`, one a line, from a split that every caller computes alike")
	complete(cmd, "only")
	cmd.MarkFlagsMutuallyExclusive("only", "output")
	return only
}

// solveOnly prints one machine's jobs. Each runner calls it by itself, so nothing may depend on the
// cores or the clock, and an interrupt ends the program instead of printing another split.
func solveOnly(cmd *cobra.Command, l *loaded, machine string) error {
	wanted := slices.Index(l.Machines, machine)
	if wanted < 0 {
		return unknownMachine(machine, l.Machines)
	}
	if j := slices.IndexFunc(l.Jobs, func(name string) bool { return strings.ContainsAny(name, "\r\n") }); j >= 0 {
		return diagnose.Errorf("--only", "the name %s has several lines, so it would pass for several jobs; rename it", diagnose.Quote(l.Jobs[j]))
	}
	result, err := solver.Solve(cmd.Context(), l.Problem, repeatable(cmd, l))
	if err != nil {
		return diagnose.Errorf("", "%v", err)
	}
	notify(cmd, result.Warnings...)
	l.SetResult(l.problem, result)
	if result.NoPlan != nil {
		return checkTarget(cmd, l)
	}

	show := func(name string) string { return name }
	if file, ok := cmd.OutOrStdout().(*os.File); ok && term.IsTerminal(int(file.Fd())) {
		show = report.Printable
	}
	out := bufio.NewWriter(cmd.OutOrStdout())
	for j, i := range result.Assignment {
		if int(i) == wanted {
			fmt.Fprintln(out, show(l.Jobs[j]))
		}
	}
	if !slices.Contains(result.Assignment, int32(wanted)) {
		notify(cmd, diagnose.Quote(machine)+" has no jobs; beware of a test runner that then runs them all")
	}
	if err := out.Flush(); err != nil {
		return fmt.Errorf("print the result: %w", err)
	}
	return checkTarget(cmd, l)
}

// repeatable returns options that count work, where the usual ones go by the cores and the clock.
func repeatable(cmd *cobra.Command, l *loaded) solver.Options {
	o := l.Options
	if given := l.problem.Spec.Solver.TimeLimit; given != nil && o.Effort == 0 {
		o.Effort = max(1, int64(given.Duration/time.Millisecond))
		notify(cmd, fmt.Sprintf("--only counts work instead of time, so the time limit is taken as --effort %d", o.Effort))
	} else if given != nil {
		notify(cmd, "--only counts work instead of time, so the time limit is ignored")
	} else if o.Effort == 0 {
		o.Effort = onlyEffort
	}
	o.TimeLimit, o.Workers = 0, max(o.Workers, 1)
	return o
}

func unknownMachine(name string, machines []string) error {
	remedy := diagnose.Suggest(name, machines)
	// The nearest name to machine-8 is another runner's, and the true mistake is counting from 1.
	if last := len(machines) - 1; last > 0 && strings.HasSuffix(machines[0], "-0") && strings.TrimRight(name, "0123456789") != name {
		remedy = fmt.Sprintf("they go from %s to %s", diagnose.Quote(machines[0]), diagnose.Quote(machines[last]))
	}
	return diagnose.Errorf("--only", "there is no machine %s; %s", diagnose.Quote(name), remedy)
}
