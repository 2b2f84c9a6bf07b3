// Package form takes a norm apart into the pieces that the algorithms can
// exploit. It is the only place that knows the types of package norm, so a new
// norm needs a case here, or none if its values are all that is known.
package form

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/normlb/normlb/solver/norm"
)

// Form is a norm on a fixed number of machines: the largest of its parts.
type Form []Part

// Part is a sum of an ordered norm, ℓp norms and norms known only by value.
type Part struct {
	// Weights has one non-increasing weight per machine for the sorted loads,
	// or is nil. Makespan, Top and ℓ1 all end up here.
	Weights []float64
	Powers  []Power
	Opaque  []norm.Term
}

// Power is Weight times the ℓp norm for P > 1.
type Power struct{ P, Weight float64 }

// Of checks n and returns its form on the given number of machines.
func Of(n norm.Norm, machines int) (Form, error) {
	budgets, ok := n.(norm.Budgets)
	if !ok {
		budgets = norm.Budgets{{Norm: n, Limit: 1}}
	}
	if len(budgets) == 0 {
		return nil, errors.New("there are no budgets: give at least one")
	}
	f := make(Form, len(budgets))
	for k, budget := range budgets {
		if !positive(budget.Limit) || !positive(1/budget.Limit) {
			return nil, fmt.Errorf("budget %d has the limit %v: give a positive number", k, budget.Limit)
		}
		if err := f[k].add(budget.Norm, 1/budget.Limit, machines); err != nil {
			return nil, err
		}
	}
	unit := make([]float64, machines)
	unit[0] = 1
	if value := n.Value(unit); !positive(value) {
		return nil, fmt.Errorf("a single load of 1 has the norm %v: it must be positive and finite", value)
	}
	return f, nil
}

func positive(x float64) bool { return x > 0 && !math.IsInf(x, 0) }

func (p *Part) add(n norm.Norm, scale float64, machines int) error {
	switch n := n.(type) {
	case nil:
		return errors.New("a term has no norm")
	case norm.Makespan:
		p.addTop(1, scale, machines)
	case norm.Top:
		if n.Count < 1 {
			return fmt.Errorf("the count of Top is %d: give at least 1", n.Count)
		}
		p.addTop(n.Count, scale, machines)
	case norm.Lp:
		switch {
		case n.P < 1 || !positive(n.P):
			return fmt.Errorf("the p of Lp is %v: give a finite number of at least 1", n.P)
		case n.P == 1 || machines == 1:
			p.addTop(machines, scale, machines)
		default:
			p.Powers = append(p.Powers, Power{P: n.P, Weight: scale})
		}
	case norm.Ordered:
		return p.addOrdered(n.Weights, scale, machines)
	case norm.Sum:
		return p.addSum(n, scale, machines)
	case norm.Budgets:
		if _, err := Of(n, machines); err != nil {
			return err
		}
		p.Opaque = append(p.Opaque, norm.Term{Norm: n, Weight: scale})
	default:
		p.Opaque = append(p.Opaque, norm.Term{Norm: n, Weight: scale})
	}
	return nil
}

func (p *Part) addTop(count int, scale float64, machines int) {
	if p.Weights == nil {
		p.Weights = make([]float64, machines)
	}
	for k := range min(count, machines) {
		p.Weights[k] += scale
	}
}

func (p *Part) addOrdered(weights []float64, scale float64, machines int) error {
	p.addTop(0, 0, machines)
	for k, w := range weights {
		if (w != 0 && !positive(w)) || (k > 0 && w > weights[k-1]) {
			return fmt.Errorf("weight %d of Ordered is %v: weights are finite, not negative, and never rise", k, w)
		}
		if k < machines {
			p.Weights[k] += scale * w
		}
	}
	return nil
}

func (p *Part) addSum(terms norm.Sum, scale float64, machines int) error {
	for k, term := range terms {
		if term.Weight != 0 && !positive(term.Weight) {
			return fmt.Errorf("term %d of Sum has the weight %v: give a finite number that is not negative", k, term.Weight)
		}
		into := p
		if term.Weight == 0 {
			into = &Part{} // checked, then left out
		}
		if err := into.add(term.Norm, scale*term.Weight, machines); err != nil {
			return err
		}
	}
	return nil
}

// Step is Weight times the sum of the Count largest loads.
type Step struct {
	Count  int
	Weight float64
}

// Steps writes the ordered norm of p as a sum of Top norms, by rising count.
func (p *Part) Steps() []Step {
	var steps []Step
	for k, w := range p.Weights {
		if k+1 < len(p.Weights) {
			w -= p.Weights[k+1]
		}
		if w > 0 {
			steps = append(steps, Step{Count: k + 1, Weight: w})
		}
	}
	return steps
}

// Ordered returns the steps of f if it is an ordered norm and nothing else.
func (f Form) Ordered() ([]Step, bool) {
	if len(f) != 1 || len(f[0].Powers)+len(f[0].Opaque) > 0 {
		return nil, false
	}
	return f[0].Steps(), true
}

// Makespan returns the weight of f if it is the largest load and nothing else.
func (f Form) Makespan() (weight float64, ok bool) {
	if steps, ok := f.Ordered(); ok && len(steps) == 1 && steps[0].Count == 1 {
		return steps[0].Weight, true
	}
	return 0, false
}

// Power returns the one term of f if it is an ℓp norm and nothing else.
func (f Form) Power() (Power, bool) {
	if len(f) != 1 || len(f[0].Powers) != 1 || f[0].Weights != nil || len(f[0].Opaque) > 0 {
		return Power{}, false
	}
	return f[0].Powers[0], true
}

// Opaque reports whether some term of f is known only by its values.
func (f Form) Opaque() bool {
	return slices.ContainsFunc(f, func(p Part) bool { return len(p.Opaque) > 0 })
}

// Top returns the form of the sum of the count largest loads.
func Top(count, machines int) Form {
	var p Part
	p.addTop(count, 1, machines)
	return Form{p}
}
