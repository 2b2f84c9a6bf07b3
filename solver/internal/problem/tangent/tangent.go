// Package tangent finds, from values alone, an ordered norm that touches a
// monotone symmetric norm at a point and exceeds it nowhere.
//
// The sorted entries of any subgradient are the weights of such a norm. Lowering
// the ℓ largest loads by h lowers the norm by at most h times the first ℓ of
// them, so differences of values bound those sums from below.
package tangent

import (
	"slices"

	"github.com/normlb/normlb/solver/internal/problem/form"
)

// Sums returns, at index ℓ, the sum of the first ℓ weights of the tangent to norm
// near sorted, a non-increasing vector other than 0. The weights change only at
// counts, which rise to the number of machines. The norm is called once for each
// count and once more, at loads that differ from sorted by at most the part
// reach of the largest.
func Sums(norm func(sorted []float64) float64, sorted []float64, counts []int, reach float64) []float64 {
	// Steps between the counts leave room to lower each prefix, and break ties.
	step := sorted[0] * reach / float64(len(counts))
	h := step / 8
	point, from := slices.Clone(sorted), 0
	for k, count := range counts {
		for ; from < count; from++ {
			point[from] += step * float64(len(counts)-k)
		}
	}
	value := norm(point)
	doubt := value * (1e-12 + 1e-15*float64(len(sorted)))
	sums := make([]float64, len(sorted)+1)
	from = 0
	for _, count := range counts {
		least := sums[from]
		for ; from < count; from++ {
			point[from] -= h
		}
		sums[count] = max(least, (value-norm(point)-doubt)/h)
	}
	fillConcave(sums, counts)
	return sums
}

// fillConcave makes sums the least concave function above its values at counts.
func fillConcave(sums []float64, counts []int) {
	slope := func(a, b int) float64 { return (sums[b] - sums[a]) / float64(b-a) }
	hull := []int{0}
	for _, count := range counts {
		for n := len(hull); n > 1 && slope(hull[n-2], hull[n-1]) <= slope(hull[n-1], count); n-- {
			hull = hull[:n-1]
		}
		hull = append(hull, count)
	}
	for k, b := range hull[1:] {
		for a, l := hull[k], hull[k]+1; l < b; l++ {
			sums[l] = sums[a] + slope(a, b)*float64(l-a)
		}
	}
}

// Steps averages the weights, given by Sums, between the counts, which can only
// lower the norm. It returns that as a sum of Top norms, by falling count, without
// those that are only the noise of the differences.
func Steps(sums []float64, counts []int) []form.Step {
	const noise = 1e-5
	var steps []form.Step
	below := 0.0
	for k, b := range slices.Backward(counts) {
		a := 0
		if k > 0 {
			a = counts[k-1]
		}
		mean := (sums[b] - sums[a]) / float64(b-a)
		if (mean-below)*float64(b) > noise*sums[b] {
			steps, below = append(steps, form.Step{Count: b, Weight: mean - below}), mean
		}
	}
	return steps
}

// Weights returns the weight that steps give to each of the sorted loads.
func Weights(steps []form.Step, machines int) []float64 {
	weights := make([]float64, machines)
	for _, step := range steps {
		for i := range step.Count {
			weights[i] += step.Weight
		}
	}
	return weights
}
