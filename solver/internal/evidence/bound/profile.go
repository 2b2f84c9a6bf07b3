// Package bound proves lower bounds that need no solver to check.
//
// A bound comes from a profile, which limits every Top norm of the loads from
// below, or from prices on the machines. A certificate holds the prices.
package bound

import (
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/problem/form"
	"github.com/normlb/normlb/solver/internal/problem/instance"
	"github.com/normlb/normlb/solver/internal/problem/tol"
)

// Safe shrinks a computed bound by more than its sums can have been rounded up.
func Safe(bound float64) float64 { return bound * (1 - tol.Margin) }

// Profile holds, at index ℓ, a value that the sum of the ℓ largest loads of no
// assignment is below. Index 0 holds 0.
type Profile []float64

// NewProfile returns what the jobs' smallest sizes and the existing loads imply.
func NewProfile(in *instance.Instance) Profile {
	m := in.Machines
	sums := in.LongestSums()
	bases := instance.PrefixSums(form.Sort(nil, in.Base))
	p := make(Profile, m+1)
	for l := 1; l <= m; l++ {
		lightest := bases[m] - bases[m-l]
		p[l] = max(bases[l], lightest+sums[min(l, in.Jobs)])
		// Of the q·m + r largest jobs, some ℓ machines hold q·ℓ + min(r, ℓ).
		// With many jobs a machine, only the last few q beat the mean load.
		const rounds = 8
		last := in.Jobs / m
		for q := 1; q <= last; q++ {
			if q > rounds && q < last-rounds {
				q = last - rounds
			}
			among := min(in.Jobs, q*m+l)
			held := q*l + among - q*m
			// The difference of two long sums loses digits.
			p[l] = max(p[l], lightest+sums[among]-sums[among-held]-1e-15*sums[among])
		}
	}
	p[m] = bases[m] + sums[in.Jobs]
	if in.Limited() {
		p[1] = max(p[1], leastMakespan(in))
	}
	return p
}

// Loads returns the most even non-increasing load vector that p allows: the
// increments of its least concave majorant. With a unit, loads are multiples of it.
func (p Profile) Loads(unit float64) []float64 {
	hull := []int{0}
	tops := slices.Clone(p)
	for l := 1; l < len(tops); l++ {
		tops[l] = max(tops[l-1], RoundUp(tops[l], unit))
		for len(hull) > 1 {
			a, b := hull[len(hull)-2], hull[len(hull)-1]
			if (tops[b]-tops[a])*float64(l-b) > (tops[l]-tops[b])*float64(b-a) {
				break
			}
			hull = hull[:len(hull)-1]
		}
		hull = append(hull, l)
	}
	loads := make([]float64, 0, len(p)-1)
	for k := 1; k < len(hull); k++ {
		total, count := tops[hull[k]]-tops[hull[k-1]], float64(hull[k]-hull[k-1])
		for ; count > 0; count-- {
			load := total / count
			if unit > 0 {
				load = math.Ceil(math.Round(total/unit)/count) * unit
			}
			loads = append(loads, max(0, load))
			total -= load
		}
	}
	return form.Sort(nil, loads)
}

// RoundUp returns the first multiple of unit that value, give or take its
// rounding errors, does not exceed. A unit of 0 leaves value as it is.
func RoundUp(value, unit float64) float64 {
	if unit == 0 {
		return value
	}
	return math.Ceil(Safe(value)/unit) * unit
}

// Value returns the lower bound that p gives on the objective.
func (p Profile) Value(in *instance.Instance) float64 {
	return max(wholeFloor(in), Safe(in.Floor(p.Loads(in.Unit))))
}
