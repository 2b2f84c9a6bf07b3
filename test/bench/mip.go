package main

import (
	"fmt"
	"maps"
	"math"
	"slices"
)

// program is the usual assignment model.
func (p *problem) program() *program {
	g, start := &program{}, p.greedy()
	loads := make([][]sum, p.machines)
	for i := range loads {
		loads[i] = make([]sum, 1)
	}
	for j, sizes := range p.sizes {
		once := sum{Constant: -1}
		for i, size := range sizes {
			if size != barred {
				x := g.binary(fmt.Sprintf(placement, j, i), start[j] == i)
				once.add(1, x)
				loads[i][0].add(size, x)
			}
		}
		g.require(once, true)
	}
	// Twice greedy's largest load gives the variables a finite range.
	g.minimise(p.norm, loads, 2*slices.Max(g.loadsAtStart(loads)))
	return g
}

// program is the assignment model with a row for each limit and, for the cheapest nodes, a variable
// that says whether each node is kept.
func (c *cluster) program() *program {
	g, start := &program{}, c.greedy()
	held := make([][len(amounts{})]sum, len(c.nodes))
	replicas := make([]map[int]sum, len(c.nodes))
	for i := range replicas {
		replicas[i] = map[int]sum{}
	}
	moves := sum{Constant: len(c.pods) - c.maxMoves()}
	for j, p := range c.pods {
		once := sum{Constant: -1}
		for i, n := range c.nodes {
			if !p.allows(i, n) {
				continue
			}
			x := g.binary(fmt.Sprintf(placement, j, i), start[j] == i)
			once.add(1, x)
			for r, request := range p.requests {
				held[i][r].add(request, x)
			}
			if together := replicas[i][p.service]; p.apart {
				together.add(1, x)
				replicas[i][p.service] = together
			}
			if i == p.current {
				moves.add(-1, x)
			}
		}
		g.require(once, true)
	}
	g.require(moves, false)

	loads := make([][]sum, len(c.nodes))
	for i, n := range c.nodes {
		for r, s := range held[i][:balanced] {
			scale := full / n.allocatable[r]
			loads[i] = append(loads[i], sum{row(len(s.Factors), func(k int) int { return scale * s.Factors[k] }), slices.Clip(s.Variables), scale * n.used[r]})
		}
		atMost := func(s sum, limit int) { s.Constant = -limit; g.require(s, false) }
		if c.cheapest() {
			kept := g.binary(fmt.Sprint("kept", i), g.atStart(held[i][balanced]) > 0)
			g.Goal.add(n.price, kept)
			atMost = func(s sum, limit int) { s.add(-limit, kept); g.require(s, false) }
		}
		for r, room := range c.limit(i).plus(-1, n.used) {
			atMost(held[i][r], room)
		}
		for _, service := range slices.Sorted(maps.Keys(replicas[i])) {
			atMost(replicas[i][service], 1)
		}
	}
	if g.objective = func(cost float64) float64 { return cost }; !c.cheapest() {
		g.minimise(c.norm(len(c.nodes)), loads, full)
		whole := g.objective
		g.objective = func(goal float64) float64 { return whole(goal) / full }
	}
	return g
}

func (g *program) loadsAtStart(loads [][]sum) []int {
	return row(len(loads), func(i int) int {
		return slices.Max(row(len(loads[i]), func(k int) int { return g.atStart(loads[i][k]) }))
	})
}

// minimise makes a norm the goal. Each machine's load is the largest of its sums.
func (g *program) minimise(norm objective, loads [][]sum, ceiling int) {
	g.objective = func(goal float64) float64 { return goal }
	start := g.loadsAtStart(loads)
	above := func(v int, sums []sum, equation bool) {
		for _, s := range sums {
			s.add(-1, v)
			g.require(s, equation)
		}
	}
	if norm.name == "makespan" {
		t := g.declare(variable{Name: "t", Most: ceiling, Start: slices.Max(start)})
		g.Goal.add(1, t)
		above(t, slices.Concat(loads...), false)
		return
	}
	variables := row(len(loads), func(i int) int {
		load := g.declare(variable{fmt.Sprint("load", i), ceiling, start[i], true})
		above(load, loads[i], len(loads[i]) == 1)
		return load
	})
	if norm.weights == nil {
		g.minimiseSquares(variables, ceiling)
		return
	}
	// An ordered norm is a sum of Top-k norms, each the least k·t plus the loads' excess over t.
	rising := slices.Sorted(slices.Values(start))
	for k, weight := range norm.weights {
		if k+1 < len(norm.weights) {
			weight -= norm.weights[k+1]
		}
		if weight == 0 {
			continue
		}
		threshold := rising[len(rising)-1-k]
		t := g.declare(variable{Name: fmt.Sprint("t", k), Most: ceiling, Start: threshold})
		g.Goal.add(weight*(k+1), t)
		for i, load := range variables {
			over := g.declare(variable{fmt.Sprintf("over%d_%d", k, i), ceiling, max(0, start[i]-threshold), true})
			g.Goal.add(weight, over)
			g.require(sum{Factors: []int{1, -1, -1}, Variables: []int{load, t, over}}, false)
		}
	}
}

// minimiseSquares approximates them from below: whole loads never lie under a chord from a to a+1.
func (g *program) minimiseSquares(loads []int, ceiling int) {
	// chords is how many lines stand for a square. Squares are counted in a unit that keeps them
	// within about digits times the loads, or the solvers' tolerances would swallow the small ones.
	const chords, digits = 200, 10_000
	unit := 1 + ceiling/digits
	g.objective = func(goal float64) float64 { return math.Sqrt(goal * float64(unit)) }
	for i, load := range loads {
		square := g.declare(variable{Name: fmt.Sprint("square", i), Most: ceiling*ceiling/unit + 1, continuous: true})
		g.Goal.add(1, square)
		for a := 0; a < ceiling; a += (ceiling + chords - 1) / chords {
			g.require(sum{[]int{2*a + 1, -unit}, []int{load, square}, -a * (a + 1)}, false)
			height := (2*a+1)*g.Variables[load].Start - a*(a+1)
			g.Variables[square].Start = max(g.Variables[square].Start, (height+unit-1)/unit)
		}
	}
}
