package report

import (
	"encoding/csv"
	"io"
	"strconv"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/spec"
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
	all, err := steps(in, result)
	if err != nil {
		return err
	}
	text, out := cellText(w), csv.NewWriter(w)
	if err := out.Write([]string{"step", "job", "from", "to"}); err != nil {
		return err
	}
	for _, step := range all {
		if err := out.Write([]string{strconv.Itoa(step.Number), text(in.Jobs[step.Job]), text(step.From), text(step.To)}); err != nil {
			return err
		}
	}
	out.Flush()
	return out.Error()
}

// steps names the machines of solver.Steps.
func steps(in *spec.Input, result *solver.Result) ([]Step, error) {
	numbered, err := solver.Steps(in.Problem, result.Assignment)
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
	return named, err
}
