package knapsack

import (
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/problem/instance"
)

// separable bounds the objective from below, for the assignments in one box of
// guesses, by a constant plus one convex, non-decreasing cost for each machine.
type separable struct {
	constant float64
	costs    []cost // by entry
	// rows holds the sizes of the jobs that the box bars from some entries.
	rows map[int][]float64
}

// row returns the sizes of job j in the box.
func (s *separable) row(in *instance.Instance, j int) []float64 {
	if len(s.rows) > 0 {
		if row, ok := s.rows[j]; ok {
			return row
		}
	}
	return in.Row(j)
}

// flat reports whether every assignment within the limits costs 0, as for a makespan.
func (s *separable) flat() bool {
	return !slices.ContainsFunc(s.costs, func(c cost) bool { return c.linear != 0 || c.power != 0 || len(c.kinks) > 0 })
}

// cost is linear·load + Σ kinks + (load/scale)^power, and +Inf above limit.
type cost struct {
	linear       float64
	kinks        []kink
	power, scale float64
	limit        float64
}

// kink is rise·(load - at)⁺.
type kink struct{ at, rise float64 }

func (c *cost) at(load float64) float64 {
	if load > c.limit {
		return math.Inf(1)
	}
	value := c.linear * load
	for _, k := range c.kinks {
		if load > k.at {
			value += k.rise * (load - k.at)
		}
	}
	switch c.power {
	case 0:
	case 2:
		value += (load / c.scale) * (load / c.scale)
	default:
		value += math.Pow(max(0, load)/c.scale, c.power)
	}
	return value
}

// slope returns the derivative just above load.
func (c *cost) slope(load float64) float64 {
	if load >= c.limit {
		return math.Inf(1)
	}
	slope := c.linear
	for _, k := range c.kinks {
		if load >= k.at {
			slope += k.rise
		}
	}
	if c.power > 0 {
		slope += c.power / c.scale * math.Pow(max(0, load)/c.scale, c.power-1)
	}
	return slope
}

// support returns the least of cost(load) - price·load over all loads from base
// on. A cost has kinks or a power, never both.
func (c *cost) support(price, base float64) float64 {
	least := math.Inf(1)
	try := func(load float64) {
		load = max(base, min(load, c.limit))
		least = min(least, c.at(load)-price*load)
	}
	try(base)
	try(c.limit)
	for _, k := range c.kinks {
		try(k.at)
	}
	if c.power > 0 {
		try(c.scale * math.Pow(price*c.scale/c.power, 1/(c.power-1)))
	}
	return least
}
