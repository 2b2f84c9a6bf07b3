package cli

import (
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/spf13/cobra"

	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/internal/report"
	"github.com/normlb/normlb/internal/spec"
	"github.com/normlb/normlb/solver"
)

func newVerifyCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "verify FILE",
		Short: "Recheck a solved resource without solving it",
		Long: `Recheck a solved resource without solving it: that every job is on one machine
where it can run, that every limit is kept, that the loads, the objective and the
cost are the assignment's, that every fallback holds, and which lower bound the
certificate proves. Each field of the status is checked, or listed as not checked.
Exit status 1 means that the result is wrong.`,
		Example: `  normlb solve problem.yaml -o yaml | normlb verify -
  kubectl get lbp tests -o yaml | normlb verify - --jobs durations.csv`,
		Args: oneArgument("a solved resource, or - for standard input"),
	}
	input := newReader(cmd, false)
	input.needsResult = true
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		l, err := input.read(args, spec.Local)
		if err != nil {
			return err
		}
		if _, err := solver.Plan(l.Problem, l.Options); err != nil {
			return diagnose.Errorf("", "%v", err)
		}
		result, certified, err := l.Verify(l.problem)
		if digest, stated := l.digest(), l.problem.Status.InputDigest; err == nil && digest != "" && stated != "" && stated != digest {
			err = errors.New("status.inputDigest: is not that of this spec and its tables, so the status answers another problem")
		}
		if err != nil {
			// Flattened, since a wrong result is a failure and not bad input.
			return fmt.Errorf("the result is wrong: %s", err.Error())
		}
		_, err = fmt.Fprint(cmd.OutOrStdout(), verdict(l, result, certified), unchecked(l))
		return err
	}
	return cmd
}

// precision is the relative difference within which two figures are the same.
const precision = 1e-9

func finding(label, format string, args ...any) string {
	return fmt.Sprintf("%-13s %s\n", label+":", fmt.Sprintf(format, args...))
}

// unchecked lists the fields of the status that were taken on trust.
func unchecked(l *loaded) string {
	var text strings.Builder
	if l.problem.Status.InputDigest != "" && l.digest() == "" {
		text.WriteString(finding("Not checked", "inputDigest, which needs the problem's own ConfigMaps"))
	}
	for _, fields := range l.Unchecked(&l.problem.Status) {
		text.WriteString(finding("Not checked", "%s", fields))
	}
	return text.String()
}

func verdict(l *loaded, r *solver.Result, certified float64) string {
	var text strings.Builder
	line := func(label, format string, args ...any) { text.WriteString(finding(label, format, args...)) }
	impossible := func(said solver.Verdict, claim string) {
		if math.IsInf(certified, 1) {
			line("Certificate", "proves that %s", claim)
		} else if said == solver.Infeasible {
			line("Not checked", "that %s, which rests on the solver's search", claim)
		}
	}
	if r.NoPlan == nil {
		line("Assignment", "valid, each of %s jobs is on one machine where it can run", diagnose.Count(len(l.Jobs)))
	} else {
		line("Assignment", "valid, but %s of %s jobs have no machine", diagnose.Count(len(r.NoPlan.Jobs)), diagnose.Count(len(l.Jobs)))
	}
	if limits := limitsOf(l); len(limits) > 0 {
		line("Limits", "all kept: %s", strings.Join(limits, ", "))
	}
	if r.NoPlan != nil {
		impossible(r.NoPlan.Verdict, "no plan keeps all limits")
		return text.String()
	}
	if s := r.Survival; s != nil && len(s.Exposed) == 0 {
		line("Survival", "valid, each job that needs a fallback has one that holds")
	} else if s != nil {
		line("Survival", "valid, but %s of %s jobs have no fallback", diagnose.Count(len(s.Exposed)), diagnose.Count(len(l.Jobs)))
	}

	objective := fmt.Sprintf("%.9g", r.Objective)
	if r.ObjectiveError > 0 {
		objective += fmt.Sprintf(" ± %.2g (sampled, 99%% interval)", r.ObjectiveError)
	}
	line("Objective", "%s, recomputed", objective)
	value, claimed, what := r.Objective, r.LowerBound, "lower bound"
	if l.Cheapest() {
		value, claimed, what = r.Capacity.Cost, r.Capacity.CostAtLeast, "least cost"
		line("Cost", "%.9g, recomputed", value)
		if r.Target != solver.Met {
			impossible(r.Target, "no machines meet the target")
			return text.String()
		}
	}
	if certified > 0 {
		line("Certificate", "proves the %s %.9g, a gap of %s", what, certified, spec.ShortGap(value/certified-1))
	} else {
		line("Certificate", "proves the %s %.9g", what, certified)
	}
	if claimed > certified*(1+precision) {
		line("Not checked", "the higher bound %.9g (gap %s), which rests on the solver's search", claimed, spec.ShortGap(r.Gap))
	}
	if r.Capacity != nil && !l.Cheapest() {
		line("Not checked", "that fewer machines cannot meet the target")
	}
	return text.String()
}

// limitsOf names the kinds of limit that a problem has.
func limitsOf(l *loaded) (names []string) {
	limits := l.Problem.Limits
	if limits == nil {
		return nil
	}
	for _, resource := range l.Resources() {
		names = append(names, report.Printable(resource))
	}
	add := func(name string, present bool) {
		if present {
			names = append(names, name)
		}
	}
	add("allowed", limits.Class != nil)
	add("pinned", limits.Pinned != nil)
	add("spread", limits.Spread != nil)
	add("maxMoves", l.Problem.MaxMoves != nil)
	add("moveLimits", limits.MoveLimits != nil)
	add("keep", limits.Keep != nil)
	add("without", len(l.problem.Spec.Without) > 0)
	return names
}
