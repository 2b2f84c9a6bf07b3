// Package norm provides the monotone symmetric norms that the solver minimises.
//
// A norm maps the vector of machine loads to one number. The types here cover
// the usual objectives. Any other type with a Value method works too, as long
// as it is monotone and symmetric.
package norm

import (
	"math"
	"slices"
)

// Norm is a monotone symmetric norm, known by its values.
//
// The solver's lower bounds hold only if Value is convex, scales with its
// argument, never falls when a load rises, and ignores the order of the loads.
type Norm interface {
	// Value returns the norm of loads, which are finite and not negative. It
	// must not keep or change loads, and is called from several goroutines.
	Value(loads []float64) float64
}

// Makespan is the largest load.
type Makespan struct{}

// Value implements Norm.
func (Makespan) Value(loads []float64) float64 {
	largest := 0.0
	for _, load := range loads {
		largest = max(largest, load)
	}
	return largest
}

// Lp is the ℓp norm for a finite P of at least 1.
type Lp struct{ P float64 }

// Value implements Norm. It does not overflow for large P.
func (n Lp) Value(loads []float64) float64 {
	largest := Makespan{}.Value(loads)
	if largest == 0 {
		return 0
	}
	sum := 0.0
	switch n.P {
	case 1:
		for _, load := range loads {
			sum += load
		}
		return sum
	case 2:
		for _, load := range loads {
			sum += (load / largest) * (load / largest)
		}
	default:
		for _, load := range loads {
			sum += math.Pow(load/largest, n.P)
		}
	}
	return largest * math.Pow(sum, 1/n.P)
}

// Top is the sum of the Count largest loads, or of all if there are fewer.
type Top struct{ Count int }

// Value implements Norm.
func (n Top) Value(loads []float64) float64 {
	sum := 0.0
	for _, load := range descending(loads)[:max(0, min(n.Count, len(loads)))] {
		sum += load
	}
	return sum
}

// Ordered weighs the loads from the largest down. Weights never rise; missing
// ones are 0 and extra ones are unused.
type Ordered struct{ Weights []float64 }

// Value implements Norm.
func (n Ordered) Value(loads []float64) float64 {
	sum := 0.0
	for k, load := range descending(loads)[:min(len(n.Weights), len(loads))] {
		sum += n.Weights[k] * load
	}
	return sum
}

// Budget is a limit on one norm of the loads.
type Budget struct {
	Norm  Norm
	Limit float64
}

// Budgets is the largest ratio of a norm to its limit, so a value of at most 1
// means that every budget holds.
type Budgets []Budget

// Value implements Norm.
func (n Budgets) Value(loads []float64) float64 {
	largest := 0.0
	for _, budget := range n {
		largest = max(largest, budget.Norm.Value(loads)/budget.Limit)
	}
	return largest
}

// Term is one weighted norm of a Sum.
type Term struct {
	Norm   Norm
	Weight float64
}

// Sum is the weighted sum of its terms.
type Sum []Term

// Value implements Norm.
func (n Sum) Value(loads []float64) float64 {
	sum := 0.0
	for _, term := range n {
		sum += term.Weight * term.Norm.Value(loads)
	}
	return sum
}

func descending(loads []float64) []float64 {
	sorted := slices.Clone(loads)
	slices.Sort(sorted)
	slices.Reverse(sorted)
	return sorted
}
