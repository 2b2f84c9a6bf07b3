package cli

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/internal/spec"
	"github.com/normlb/normlb/solver"
)

func newVerifyCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "verify FILE",
		Short: "Recheck a solved resource without solving it",
		Long: `Recheck a solved resource without solving it: that every job is on one machine
where it can run, that the loads and the objective are the assignment's, and which
lower bound the certificate proves. Exit status 1 means that the result is wrong.`,
		Example: `  normlb solve problem.yaml -o yaml | normlb verify -
  kubectl get lbp tests -o yaml | normlb verify - --jobs durations.csv`,
		Args: oneArgument("a solved resource, or - for standard input"),
	}
	input := newReader(cmd, false)
	input.needsResult = true
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		l, err := input.read(args[0], spec.Local)
		if err != nil {
			return err
		}
		if _, err := solver.Plan(l.Problem, l.Options); err != nil {
			return diagnose.Errorf("", "%v", err)
		}
		result, certified, err := l.Verify(&l.problem.Status)
		if err != nil {
			// Flattened, since a wrong result is a failure and not bad input.
			return fmt.Errorf("the result is wrong: %s", err.Error())
		}
		_, err = fmt.Fprint(cmd.OutOrStdout(), verdict(l, result, certified))
		return err
	}
	return cmd
}

func verdict(l *loaded, r *solver.Result, certified float64) string {
	objective := fmt.Sprintf("%.9g", r.Objective)
	if r.ObjectiveError > 0 {
		objective += fmt.Sprintf(" ± %.2g (sampled, 99%% interval)", r.ObjectiveError)
	}
	text := fmt.Sprintf("Assignment:   valid, each of %s jobs is on one machine where it can run\n", diagnose.Count(len(l.Jobs))) +
		fmt.Sprintf("Objective:    %s, recomputed\n", objective) +
		fmt.Sprintf("Certificate:  proves the lower bound %.9g", certified)
	if certified > 0 {
		text += ", a gap of " + spec.ShortGap(r.Objective/certified-1)
	}
	const noise = 1e-9
	if r.LowerBound > certified*(1+noise) {
		text += fmt.Sprintf("\nNot checked:  the higher bound %.9g (gap %s), which rests on the solver's search", r.LowerBound, spec.ShortGap(r.Gap))
	}
	if r.Capacity != nil {
		text += "\nNot checked:  that fewer machines cannot meet the target"
	}
	return text + "\n"
}
