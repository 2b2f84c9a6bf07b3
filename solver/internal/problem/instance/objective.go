package instance

import (
	"github.com/normlb/normlb/solver/internal/problem/objective"
	"github.com/normlb/normlb/solver/model"
	"github.com/normlb/normlb/solver/norm"
)

func (in *Instance) setObjective(p *model.Problem) error {
	var err error
	if in.Objective, err = objective.Of(p, in.Machines); err != nil {
		return err
	}
	in.step = StepOf(in.Objective, []float64{in.Divisor})
	return nil
}

// Clone returns an instance for another goroutine. It shares the sizes.
func (in *Instance) Clone() *Instance {
	clone := *in
	clone.Objective = in.Objective.Clone()
	return &clone
}

// Deterministic returns the instance with its sizes taken as processing times
// and the norm n of the loads as its objective.
func (in *Instance) Deterministic(n norm.Norm) (*Instance, error) {
	clone := in.Clone()
	return clone, clone.setObjective(&model.Problem{Norm: n})
}
