// Package shortlist keeps, for each job, the few placements that are cheapest at some prices.
package shortlist

import (
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/problem/instance"
)

// Option is an entry on which a job can run.
type Option struct {
	Size  float64
	Entry int32
}

// List holds each job's cheapest options at some prices, cheapest first.
// Good assignments use little else, so most work need not read all the sizes.
type List struct {
	options []Option
	start   []int32
}

// Of returns the options of job j.
func (s *List) Of(j int) []Option { return s.options[s.start[j]:s.start[j+1]] }

// Len returns the number of options of all jobs.
func (s *List) Len() int { return len(s.options) }

// Fill lists up to width options for each job, and returns the work done.
//
// Costs are perturbed by up to a relative noise. Otherwise, where machines differ
// only in speed, all jobs would list the same few.
func (s *List) Fill(in *instance.Instance, prices []float64, width int, noise float64) int {
	width = min(width, in.Entries)
	s.options = slices.Grow(s.options[:0], in.Jobs*width)
	s.start = append(slices.Grow(s.start[:0], in.Jobs+1), 0)
	cheapest, costs := EntryPrices(nil, in, prices), make([]float64, width)
	for j := range in.Jobs {
		kept := s.options[len(s.options) : len(s.options)+width]
		count := keepCheapest(kept, costs, in.Row(j), cheapest, uint32(j), noise)
		keepShort(kept[:count], in.Row(j), in.Smallest[j])
		s.options = s.options[:len(s.options)+count]
		s.start = append(s.start, int32(len(s.options)))
	}
	return in.Jobs * (3*in.Entries + 50*width)
}

// keepShort makes the last option the job's shortest, if it is far longer on all that were kept.
// Prices make many slow machines as cheap as one quick one, but only there may a long job fit.
func keepShort(kept []Option, row []float64, smallest float64) {
	const far = 2
	if slices.ContainsFunc(kept, func(o Option) bool { return o.Size <= far*smallest }) {
		return
	}
	if e := slices.Index(row, smallest); e >= 0 {
		kept[len(kept)-1] = Option{Size: smallest, Entry: int32(e)}
	}
}

func keepCheapest(kept []Option, costs, row, prices []float64, job uint32, noise float64) int {
	count, worst := 0, math.Inf(1)
	prices = prices[:len(row)]
	for e, size := range row {
		cost := size * prices[e]
		if !(cost < worst) {
			continue
		}
		hash := (job*0x9e3779b1 ^ uint32(e)*0x85ebca6b) * 0xc2b2ae35
		hash = (hash ^ hash>>15) * 0x27d4eb2f
		// The root makes low factors rare, so that the cheapest few lie well apart.
		if cost *= 1 + noise*math.Sqrt(math.Sqrt(float64(hash)/(1<<32))); cost >= worst {
			continue
		}
		count = min(count+1, len(kept))
		at := count - 1
		for ; at > 0 && costs[at-1] > cost; at-- {
			costs[at], kept[at] = costs[at-1], kept[at-1]
		}
		costs[at], kept[at] = cost, Option{Size: size, Entry: int32(e)}
		if count == len(kept) {
			worst = costs[count-1]
		}
	}
	return count
}

// EntryPrices fills dst, which may be nil, with the lowest price in each entry.
func EntryPrices(dst []float64, in *instance.Instance, prices []float64) []float64 {
	dst = dst[:0]
	for e := range in.Entries {
		dst = append(dst, slices.Min(prices[in.First[e]:in.First[e+1]]))
	}
	return dst
}
