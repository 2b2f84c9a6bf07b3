package report

import (
	"bufio"
	"encoding/csv"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/internal/spec"
	"github.com/normlb/normlb/internal/table"
	"github.com/normlb/normlb/solver"
	"github.com/normlb/normlb/solver/model"
)

// Moves writes the steps of solver.Steps as CSV: step, job, from, to. A job that is new or has
// waited has no from, and one that waits has no to. Names are written as by CSV.
func Moves(w io.Writer, problem *v1alpha1.LoadBalanceProblem, in *spec.Input) error {
	result, err := in.Result(&problem.Status)
	if err != nil {
		return err
	}
	steps, err := solver.Steps(in.Problem, result.Assignment)
	if err != nil {
		return err
	}
	text, out := cellText(w), csv.NewWriter(w)
	if err := out.Write([]string{"step", "job", "from", "to"}); err != nil {
		return err
	}
	for _, step := range nameSteps(in, steps) {
		if err := out.Write([]string{strconv.Itoa(step.Number), text(in.Jobs[step.Job]), text(step.From), text(step.To)}); err != nil {
			return err
		}
	}
	out.Flush()
	return out.Error()
}

func nameSteps(in *spec.Input, numbered []solver.Step) []Step {
	named := make([]Step, len(numbered))
	for k, step := range numbered {
		named[k] = Step{Number: k + 1, Job: step.Job}
		if step.From != model.New {
			named[k].From = in.Current[step.Job]
		}
		if step.To != model.Unplaced {
			named[k].To = in.Machines[step.To]
		}
	}
	return named
}

// stepList shows some of the report's steps.
func (r *Report) stepList(steps []Step) list {
	l := list{Title: "Moves", Columns: []column{{"Step", aFigure}, {"Move", aName}, {"From", aName}, {"To", aName}, {"Cost", aFigure}, {"", aPhrase}}}
	for _, step := range steps {
		number, cost := "", ""
		if r.Ordered {
			number = count(step.Number)
		}
		if job := r.Jobs[step.Job]; r.MoveCosts != nil && step.From != "" && !job.Forced {
			cost = count(int(r.MoveCosts[step.Job]))
		}
		remarks := slices.DeleteFunc([]string{r.note(step), r.Jobs[step.Job].Note}, func(text string) bool { return text == "" })
		l.add(number, r.Jobs[step.Job].Name, step.From, step.To, cost, strings.Join(remarks, "; "))
	}
	return l.compact()
}

// Drop writes the machines that go, one a line, for another program to read. It leaves out those
// that are only on offer. Without a plan it writes none, since their jobs would have nowhere to go.
func Drop(w io.Writer, problem *v1alpha1.LoadBalanceProblem, in *spec.Input) error {
	result, err := in.Result(&problem.Status)
	if err != nil {
		return err
	}
	var names []string
	for i, kept := range in.Kept(result) {
		if !kept && !onOffer(in, i) && result.NoPlan == nil {
			names = append(names, in.Machines[i])
		}
	}
	slices.SortFunc(names, table.CompareNames)
	if at := slices.IndexFunc(names, func(name string) bool { return strings.ContainsAny(name, "\r\n") }); at >= 0 {
		return fmt.Errorf("the name %s has several lines, so it would pass for several machines; rename it", diagnose.Quote(names[at]))
	}
	out, terminal := bufio.NewWriter(w), screenOf(w).terminal
	for _, name := range names {
		if terminal {
			name = Printable(name)
		}
		fmt.Fprintln(out, name)
	}
	return out.Flush()
}
