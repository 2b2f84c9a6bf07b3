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
	steps, err := solver.Steps(in.Problem, result.Assignment)
	if err != nil {
		return err
	}
	text, out := cellText(w), csv.NewWriter(w)
	if err := out.Write([]string{"step", "job", "from", "to"}); err != nil {
		return err
	}
	for k, step := range steps {
		var from, to string
		if step.From != model.New {
			from = in.Current[step.Job]
		}
		if step.To != model.Unplaced {
			to = in.Machines[step.To]
		}
		if err := out.Write([]string{strconv.Itoa(k + 1), text(in.Jobs[step.Job]), text(from), text(to)}); err != nil {
			return err
		}
	}
	out.Flush()
	return out.Error()
}
