package main

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestValues(t *testing.T) {
	loads := []float64{3, 0, 12, 4, 0, 0, 0, 0, 0, 0}
	for k, want := range []struct {
		flag  string
		value float64
	}{{"makespan", 12}, {"top:2", 16}, {"ordered:4,2,1,1,1", 59}, {"lp:2", 13}} {
		norm := objectives[k](len(loads))
		if norm.flag() != want.flag || norm.value(loads) != want.value {
			t.Errorf("%s gives %v, want %+v", norm.flag(), norm.value(loads), want)
		}
	}
}

func TestGreedyAndItsBoundEncloseTheOptimum(t *testing.T) {
	const jobs, machines = 3, 10
	for _, class := range classes {
		for _, norm := range objectives {
			p := &problem{class: class, jobs: jobs, machines: machines, norm: norm(machines), seed: *rand.NewPCG(1, 1)}
			p.draw()
			optimum := enumerate(p, 0, make([]float64, machines))
			value, err := p.value(p.greedy())
			if err != nil || value < optimum || p.simpleBound() > optimum {
				t.Errorf("%s: greedy gives %v (%v) and the bound is %v, but the optimum is %v", p, value, err, p.simpleBound(), optimum)
			}
		}
	}
}

// enumerate returns the best objective over all ways to add the jobs from j on to the loads.
func enumerate(p *problem, j int, loads []float64) float64 {
	if j == p.jobs {
		return p.norm.value(loads)
	}
	best := math.Inf(1)
	for i, size := range p.sizes[j] {
		if size != barred {
			loads[i] += float64(size)
			best = min(best, enumerate(p, j+1, loads))
			loads[i] -= float64(size)
		}
	}
	return best
}
