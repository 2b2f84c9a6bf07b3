package instance

import (
	"github.com/normlb/normlb/solver/internal/problem/objective"
	"github.com/normlb/normlb/solver/norm"
)

func (in *Instance) setNorm(n norm.Norm) error {
	var err error
	if in.Objective, err = objective.New(n, in.Poisson, in.Machines); err != nil {
		return err
	}
	in.setStep()
	return nil
}

// Clone returns an instance for another goroutine. It shares the sizes.
func (in *Instance) Clone() *Instance {
	clone := *in
	clone.Objective = in.Objective.Clone()
	return &clone
}

// Deterministic returns the instance with its sizes taken as processing times
// and n as its norm.
func (in *Instance) Deterministic(n norm.Norm) (*Instance, error) {
	clone := in.Clone()
	clone.Poisson = false
	return clone, clone.setNorm(n)
}
