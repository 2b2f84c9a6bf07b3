package instance

import "slices"

// sizeOrder is computed once, and shared by all copies of an instance.
type sizeOrder struct {
	jobs []int32
	sums []float64
}

// LongestFirst returns the jobs by falling smallest size. The caller must not change them.
func (in *Instance) LongestFirst() []int32 { return in.bySize().jobs }

// LongestSums returns, at index k, the sum of the smallest sizes of the k longest
// jobs. The caller must not change them.
func (in *Instance) LongestSums() []float64 { return in.bySize().sums }

func sortSizes(sizes []float64) sizeOrder {
	type job struct {
		size  float64
		index int32
	}
	jobs := make([]job, len(sizes))
	for j, size := range sizes {
		jobs[j] = job{size, int32(j)}
	}
	slices.SortFunc(jobs, func(a, b job) int {
		switch {
		case a.size > b.size:
			return -1
		case a.size < b.size:
			return 1
		}
		return int(a.index - b.index)
	})
	order, sorted := make([]int32, len(jobs)), make([]float64, len(jobs))
	for k, job := range jobs {
		order[k], sorted[k] = job.index, job.size
	}
	return sizeOrder{order, PrefixSums(sorted)}
}

// PrefixSums returns the sums of the first 0, 1, 2, ... values. It compensates
// for rounding, so each is right to its last digit.
func PrefixSums(values []float64) []float64 {
	sums := make([]float64, len(values)+1)
	lost := 0.0
	for k, value := range values {
		value -= lost
		sums[k+1] = sums[k] + value
		lost = (sums[k+1] - sums[k]) - value
	}
	return sums
}
