// Package objective values the machines' loads: by a norm or, where the loads are
// Poisson rates, by its expectation.
package objective

import (
	"fmt"
	"math"
	"math/bits"

	"github.com/normlb/normlb/solver/internal/problem/form"
	"github.com/normlb/normlb/solver/internal/problem/poisson"
	"github.com/normlb/normlb/solver/norm"
)

const (
	// MaxTotal leaves room to square a load.
	MaxTotal = 1e150
	// maxTotalRate keeps Poisson counts where floats hold every integer.
	maxTotalRate = 1e15
)

// Objective is for a fixed number of machines. It uses scratch space, so each
// goroutine works on its own Clone.
type Objective struct {
	Norm    norm.Norm
	Form    form.Form
	Poisson bool

	machines    int
	expectation *poisson.Expectation
	sorted      []float64
}

// New checks n. Nil means the makespan.
func New(n norm.Norm, poisson bool, machines int) (Objective, error) {
	if n == nil {
		n = norm.Makespan{}
	}
	f, err := form.Of(n, machines)
	if err != nil {
		return Objective{}, fmt.Errorf("norm: %w", err)
	}
	return Objective{Norm: n, Form: f, Poisson: poisson, machines: machines}, nil
}

// Clone returns an objective for another goroutine.
func (o *Objective) Clone() Objective {
	return Objective{Norm: o.Norm, Form: o.Form, Poisson: o.Poisson, machines: o.machines}
}

// CheckTotal refuses a total load so large or small that arithmetic would lose it.
func (o *Objective) CheckTotal(total float64) error {
	if total == 0 {
		return nil
	}
	limit := MaxTotal
	if o.Poisson {
		limit = maxTotalRate
	}
	if total > limit || total < 1/MaxTotal {
		return fmt.Errorf("the sizes and loads add up to %.3g: choose a unit that brings this between %.0e and %.0e", total, 1/MaxTotal, limit)
	}
	loads := make([]float64, o.machines)
	loads[0] = total
	if value := o.Form.Value(loads); !(value <= MaxTotal && value >= 1/MaxTotal) {
		return fmt.Errorf("the norm of the total load is %.3g: scale its weights or budgets closer to 1", value)
	}
	return nil
}

func (o *Objective) sort(loads []float64) []float64 {
	o.sorted = form.Sort(o.sorted, loads)
	return o.sorted
}

// Expectation returns the evaluator of the norm under Poisson loads.
func (o *Objective) Expectation() *poisson.Expectation {
	if o.expectation == nil {
		o.expectation = poisson.New(o.Form, o.machines)
	}
	return o.expectation
}

// Sampled reports whether the objective can only be estimated.
func (o *Objective) Sampled() bool { return o.Poisson && o.Expectation().Sampled() }

// Value returns the objective at loads, for comparing assignments.
func (o *Objective) Value(loads []float64) float64 {
	if o.Poisson {
		return o.Expectation().Value(o.sort(loads))
	}
	return o.Form.Value(o.sort(loads))
}

// Estimate returns the objective at loads for reporting, and the half-width of
// its 99% interval where it is sampled.
func (o *Objective) Estimate(loads []float64) (value, halfWidth float64) {
	if o.Poisson {
		return o.Expectation().Estimate(o.sort(loads))
	}
	return o.Value(loads), 0
}

// Floor returns a lower bound on the objective of every load vector whose Top
// norms are at least those of loads (Theorems 2.4 and 3.3).
func (o *Objective) Floor(loads []float64) float64 {
	if o.Poisson {
		return o.Expectation().Lower(o.sort(loads))
	}
	return o.Value(loads)
}

// ValueWork returns the work that Value does at loads.
func (o *Objective) ValueWork(loads []float64) int {
	work := 20 + 4*o.machines*bits.Len(uint(o.machines))
	if o.Poisson {
		work += o.Expectation().Work(o.sort(loads))
	}
	return work
}

// FloorWork returns the work that Floor does at loads.
func (o *Objective) FloorWork(loads []float64) int {
	if o.Sampled() {
		return poisson.LowerCost * o.ValueWork(loads)
	}
	return o.ValueWork(loads)
}

// Transparent reports whether Form alone tells the objective and its slopes.
func (o *Objective) Transparent() bool { return !o.Poisson && !o.Form.Opaque() }

// Disproves reports whether a value is further below a bound than a relative slack or its
// own error explains. A sampled one, being an estimate, disproves only +Inf.
func (o *Objective) Disproves(value, bound, slack float64) bool {
	const poissonError = 1e-6 // ten times that of the least exact expected value
	switch {
	case bound <= value:
		return false
	case o.Sampled():
		return math.IsInf(bound, 1)
	case o.Poisson:
		return bound > value*(1+poissonError)
	}
	return bound > value*(1+slack)
}
