package main

import (
	"fmt"
	"math"
	"strings"
)

// chords is how many lines approximate each machine's squared load.
const chords = 200

// mip writes the usual integer program in CPLEX LP format. The variable xJ_I is 1
// where job J runs on machine I.
func (p *problem) mip() []byte {
	var goal, rows, bounds, binaries, integers strings.Builder
	loads := make([]strings.Builder, p.machines)
	for j, sizes := range p.sizes {
		for i, size := range sizes {
			if size != barred {
				fmt.Fprintf(&rows, " + x%d_%d\n", j, i)
				fmt.Fprintf(&loads[i], " + %d x%d_%d\n", size, j, i)
				fmt.Fprintf(&binaries, " x%d_%d\n", j, i)
			}
		}
		rows.WriteString(" = 1\n")
	}
	ceiling := p.loadCeiling()
	if p.norm.name == "makespan" {
		goal.WriteString(" t\n")
		integers.WriteString(" t\n")
		fmt.Fprintf(&bounds, " t <= %d\n", ceiling)
		for i := range loads {
			fmt.Fprintf(&rows, "%s - t <= 0\n", &loads[i])
		}
	} else {
		for i := range loads {
			fmt.Fprintf(&rows, "%s - load%d = 0\n", &loads[i], i)
			fmt.Fprintf(&bounds, " load%d <= %d\n", i, ceiling)
		}
	}
	switch p.norm.name {
	case "l2": // The sum of squares, from below: whole loads never lie under a chord from a to a+1.
		for i := range loads {
			fmt.Fprintf(&goal, " + square%d\n", i)
			for a := 0; a < ceiling; a += (ceiling + chords - 1) / chords {
				fmt.Fprintf(&rows, " + %d load%d - square%d <= %d\n", 2*a+1, i, i, a*(a+1))
			}
		}
	case "top", "ordered": // A sum of Top-k norms, each the least k·t plus the loads' excess over t.
		for k, weight := range p.norm.weights {
			if k+1 < len(p.norm.weights) {
				weight -= p.norm.weights[k+1]
			}
			if weight == 0 {
				continue
			}
			fmt.Fprintf(&goal, " + %d t%d\n", weight*(k+1), k)
			fmt.Fprintf(&integers, " t%d\n", k)
			fmt.Fprintf(&bounds, " t%d <= %d\n", k, ceiling)
			for i := range loads {
				fmt.Fprintf(&goal, " + %d over%d_%d\n", weight, k, i)
				fmt.Fprintf(&rows, " + load%d - t%d - over%d_%d <= 0\n", i, k, k, i)
			}
		}
	}
	return fmt.Appendf(nil, "Minimize\n obj:%s\nSubject To\n%s\nBounds\n%s\nBinaries\n%s\nGenerals\n%s\nEnd\n",
		&goal, &rows, &bounds, &binaries, &integers)
}

// loadCeiling is twice greedy's largest load. It gives the variables a finite range.
func (p *problem) loadCeiling() int {
	loads := make([]int, p.machines)
	ceiling := 0
	for j, i := range p.greedy() {
		loads[i] += p.sizes[j][i]
		ceiling = max(ceiling, 2*loads[i])
	}
	return ceiling
}

// mipAnswer turns the program's bound, and the names of its variables that are not 0, into an answer.
func (p *problem) mipAnswer(optimal bool, bound float64, variables []string) answer {
	a := answer{bound: max(bound, 0), finished: optimal}
	if p.norm.name == "l2" {
		a.bound = math.Sqrt(a.bound)
	}
	for _, name := range variables {
		var j, i int
		if _, err := fmt.Sscanf(name, "x%d_%d", &j, &i); err == nil {
			a.place(j, i)
		}
	}
	return a
}
