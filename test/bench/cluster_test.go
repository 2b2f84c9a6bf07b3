package main

import (
	"math"
	"math/rand/v2"
	"testing"
)

// smallClusters can be enumerated. Their pods are made larger, so that one node does not do.
func smallClusters(seed uint64) []*cluster {
	var clusters []*cluster
	for k, q := range questions {
		c := &cluster{question: q, size: 6, seed: *rand.NewPCG(seed, uint64(k))}
		if q.name == "even-out" {
			c.norm = func(int) objective { return topFifth(10) }
		}
		c.draw()
		for j := range c.pods {
			if _, err := c.value(c.greedy()); err == nil {
				c.pods[j].requests[0] += 2 * core
			}
			if _, err := c.value(c.greedy()); err != nil {
				c.pods[j].requests[0] -= 2 * core
			}
		}
		clusters = append(clusters, c)
	}
	return clusters
}

// optimum returns the best value over all ways to place the pods from j on.
func (c *cluster) optimum(j int, assignment map[int]int) float64 {
	best := math.Inf(1)
	if j == len(c.pods) {
		if value, err := c.value(assignment); err == nil {
			best = value
		}
		return best
	}
	for i := range c.nodes {
		assignment[j] = i
		best = min(best, c.optimum(j+1, assignment))
	}
	return best
}

func TestTheAutoscalerAndItsBoundEncloseTheOptimum(t *testing.T) {
	for seed := range uint64(5) {
		for _, c := range smallClusters(seed) {
			optimum := c.optimum(0, map[int]int{})
			if value, err := c.value(c.greedy()); err != nil || value < optimum || c.simpleBound() > optimum {
				t.Errorf("%s: greedy gives %v (%v) and the bound is %v, but the optimum is %v", c, value, err, c.simpleBound(), optimum)
			}
		}
	}
}

func TestGreedyImprovesOnStayingPut(t *testing.T) {
	for _, q := range questions {
		c := &cluster{question: q, size: 240, seed: *rand.NewPCG(1, 1)}
		if c.draw(); q.moves == 0 {
			continue
		}
		today := map[int]int{}
		for j, p := range c.pods {
			today[j] = p.current
		}
		before, err := c.value(today)
		if after, _ := c.value(c.greedy()); err != nil || after <= 0 || after >= before {
			t.Errorf("%s: %v (%v) before, %v after", c, before, err, after)
		}
	}
}

func TestGreedyFindsAPlanInEveryDraw(t *testing.T) {
	for seed := range uint64(20) {
		for _, q := range questions {
			c := &cluster{question: q, size: 240, seed: *rand.NewPCG(seed, 1)}
			c.draw()
			if _, err := c.value(c.greedy()); err != nil {
				t.Errorf("%s, seed %d: %v", c, seed, err)
			}
		}
	}
}

func TestAPlanThatBreaksALimitHasNoValue(t *testing.T) {
	small, large := amounts{core, gibibyte, 1}, amounts{6 * core, gibibyte, 1}
	c := &cluster{question: question{moves: 0.2}, size: 5, nodes: []node{instanceTypes[0], instanceTypes[0], instanceTypes[0], instanceTypes[1]}, pods: []pod{
		{requests: small, current: 0, apart: true}, {requests: small, current: 1, apart: true},
		{requests: large, current: 0, service: 1}, {requests: small, current: 1, service: 2, pinned: true}, {requests: small, current: 2, service: 3},
	}}
	c.nodes[3].zone = 1
	for fault, assignment := range map[string]map[int]int{
		"":         {0: 0, 1: 1, 2: 0, 3: 1, 4: 1},
		"lost":     {0: 0, 1: 1, 2: 0, 3: 1},
		"replicas": {0: 1, 1: 1, 2: 0, 3: 1, 4: 2},
		"target":   {0: 0, 1: 1, 2: 0, 3: 1, 4: 0},
		"pinned":   {0: 0, 1: 1, 2: 0, 3: 2, 4: 2},
		"zone":     {0: 0, 1: 1, 2: 0, 3: 1, 4: 3},
		"moves":    {0: 2, 1: 1, 2: 0, 3: 1, 4: 1},
	} {
		if value, err := c.value(assignment); (err == nil) != (fault == "") || err == nil && value != 76 {
			t.Errorf("%q: got %v, %v", fault, value, err)
		}
	}
}
