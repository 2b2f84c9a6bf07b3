// Package objective values the machines' loads: by a norm, by its expectation where the
// loads are Poisson rates, or by the norm of their costs. All three are convex, monotone and
// symmetric, but only the first scales with the loads.
package objective

import (
	"fmt"
	"math"
	"math/bits"

	"github.com/normlb/normlb/solver/internal/problem/form"
	"github.com/normlb/normlb/solver/internal/problem/poisson"
	"github.com/normlb/normlb/solver/internal/problem/tol"
	"github.com/normlb/normlb/solver/model"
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
	// Norm, Poisson and LoadCost are as in a model.Problem. A power of 1 is no load cost.
	Norm     norm.Norm
	Poisson  bool
	LoadCost *model.LoadCost
	// Form is the norm taken apart. With a load cost it is the whole objective, as one opaque term.
	Form form.Form

	machines    int
	single      float64 // the norm of a single 1
	makespan    bool
	costs       normOfCosts
	expectation *poisson.Expectation
	sorted      []float64
}

// Of checks the objective of p, for the given number of machines.
func Of(p *model.Problem, machines int) (Objective, error) {
	o, err := New(p.Norm, p.Poisson, machines)
	if err != nil || p.LoadCost == nil {
		return o, err
	}
	if err := o.setCost(p.LoadCost); err != nil {
		return Objective{}, fmt.Errorf("load cost: %w", err)
	}
	return o, nil
}

// New is Of without a load cost. A nil norm is the makespan.
func New(n norm.Norm, poisson bool, machines int) (Objective, error) {
	if n == nil {
		n = norm.Makespan{}
	}
	f, err := form.Of(n, machines)
	if err != nil {
		return Objective{}, fmt.Errorf("norm: %w", err)
	}
	single := make([]float64, machines)
	single[0] = 1
	_, largest := f.Makespan()
	return Objective{Norm: n, Form: f, Poisson: poisson, machines: machines, single: f.Value(single), makespan: largest && !poisson}, nil
}

// Problem returns a problem that has this objective and nothing else yet.
func (o *Objective) Problem() *model.Problem {
	return &model.Problem{Norm: o.Norm, Poisson: o.Poisson, LoadCost: o.LoadCost}
}

// Clone returns an objective for another goroutine.
func (o *Objective) Clone() Objective {
	return Objective{
		Norm: o.Norm, Poisson: o.Poisson, LoadCost: o.LoadCost, Form: o.Form,
		machines: o.machines, single: o.single, makespan: o.makespan, costs: o.costs,
	}
}

// Makespan reports whether the largest load alone sets the objective, as Alone tells.
func (o *Objective) Makespan() bool { return o.makespan }

// Alone returns a lower bound on the objective of all loads that include the given one.
func (o *Objective) Alone(load float64) float64 {
	if o.LoadCost != nil {
		load = o.LoadCost.At(load * roundedUp)
	}
	return o.single * load
}

// Ceiling returns a load that no machine exceeds where the objective is at most value.
func (o *Objective) Ceiling(value float64) float64 {
	load := value / o.single
	if o.LoadCost != nil {
		load = o.costs.curve.loadCosting(load)
	}
	return load * (1 + tol.Tie)
}

// roundedUp takes back what rounding can have added to a load. A steep cost could make more of
// that than the margin of a bound allows for.
const roundedUp = 1 - tol.Unit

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
	if o.LoadCost != nil {
		return o.checkCosts(total)
	}
	if value := o.single * total; !(value <= MaxTotal && value >= 1/MaxTotal) {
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
	sorted := o.sort(loads)
	if o.LoadCost != nil {
		for i := range sorted {
			sorted[i] *= roundedUp
		}
	}
	return o.Form.Value(sorted)
}

// ValueWork returns the work that Value does at loads.
func (o *Objective) ValueWork(loads []float64) int {
	work := 20 + 4*o.machines*bits.Len(uint(o.machines))
	if o.Poisson {
		work += o.Expectation().Work(o.sort(loads))
	}
	if o.LoadCost != nil {
		work += 50 + 30*o.machines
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

// IgnoresIdle reports whether an idle machine more leaves the objective as it is. Of a norm that is
// known only by its values, nothing is known from one number of machines to the next.
func (o *Objective) IgnoresIdle() bool {
	if o.LoadCost != nil {
		return !o.costs.norm.Opaque()
	}
	return !o.Form.Opaque()
}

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
