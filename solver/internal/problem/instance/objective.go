package instance

import (
	"fmt"
	"math/bits"

	"github.com/normlb/normlb/solver/internal/problem/form"
	"github.com/normlb/normlb/solver/internal/problem/poisson"
	"github.com/normlb/normlb/solver/norm"
)

func (in *Instance) setNorm(n norm.Norm) error {
	f, err := form.Of(n, in.Machines)
	if err != nil {
		return fmt.Errorf("norm: %w", err)
	}
	in.Norm, in.Form = n, f
	in.setStep()
	return nil
}

// Clone returns an instance for another goroutine. It shares the sizes.
func (in *Instance) Clone() *Instance {
	clone := *in
	clone.expectation, clone.sorted = nil, nil
	return &clone
}

// Deterministic returns the instance with its sizes taken as processing times
// and n as its norm.
func (in *Instance) Deterministic(n norm.Norm) (*Instance, error) {
	clone := in.Clone()
	clone.Poisson = false
	return clone, clone.setNorm(n)
}

func (in *Instance) sort(loads []float64) []float64 {
	in.sorted = form.Sort(in.sorted, loads)
	return in.sorted
}

// Expectation returns the evaluator of the norm under Poisson loads.
func (in *Instance) Expectation() *poisson.Expectation {
	if in.expectation == nil {
		in.expectation = poisson.New(in.Form, in.Machines)
	}
	return in.expectation
}

// Sampled reports whether the objective can only be estimated.
func (in *Instance) Sampled() bool { return in.Poisson && in.Expectation().Sampled() }

// Value returns the objective at loads, for comparing assignments.
func (in *Instance) Value(loads []float64) float64 {
	if in.Poisson {
		return in.Expectation().Value(in.sort(loads))
	}
	return in.Form.Value(in.sort(loads))
}

// Estimate returns the objective at loads for reporting, and the half-width of
// its 99% interval where it is sampled.
func (in *Instance) Estimate(loads []float64) (value, halfWidth float64) {
	if in.Poisson {
		return in.Expectation().Estimate(in.sort(loads))
	}
	return in.Value(loads), 0
}

// Floor returns a lower bound on the objective of every load vector whose Top
// norms are at least those of loads (Theorems 2.4 and 3.3).
func (in *Instance) Floor(loads []float64) float64 {
	if in.Poisson {
		return in.Expectation().Lower(in.sort(loads))
	}
	return in.Value(loads)
}

// ValueWork returns the work that Value does at loads.
func (in *Instance) ValueWork(loads []float64) int {
	work := 20 + 4*in.Machines*bits.Len(uint(in.Machines))
	if in.Poisson {
		work += in.Expectation().Work(in.sort(loads))
	}
	return work
}

// FloorWork returns the work that Floor does at loads.
func (in *Instance) FloorWork(loads []float64) int {
	if in.Sampled() {
		return poisson.LowerCost * in.ValueWork(loads)
	}
	return in.ValueWork(loads)
}

// Transparent reports whether Form alone tells the objective and its slopes.
func (in *Instance) Transparent() bool { return !in.Poisson && !in.Form.Opaque() }
