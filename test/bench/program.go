package main

import (
	"fmt"
	"math"
)

// A program is an integer program that is minimised. Its exported fields are what cpsat.py reads.
type program struct {
	Variables   []variable
	Constraints []constraint
	Goal        sum
	// objective turns a value of the goal into one of the problem.
	objective func(goal float64) float64
}

// A variable lies between 0 and Most. Start is its value in a feasible solution.
type variable struct {
	Name        string
	Most, Start int
	// continuous marks one that may be left so, since the others make it whole.
	continuous bool
}

// A sum is a linear expression.
type sum struct {
	Factors, Variables []int
	Constant           int
}

// A constraint keeps a sum at 0 or, unless it is an equation, below.
type constraint struct {
	sum
	Equation bool
}

func (s *sum) add(factor, variable int) {
	s.Factors, s.Variables = append(s.Factors, factor), append(s.Variables, variable)
}

func (g *program) declare(v variable) int {
	g.Variables = append(g.Variables, v)
	return len(g.Variables) - 1
}

func (g *program) binary(name string, start bool) int {
	v := variable{Name: name, Most: 1}
	if start {
		v.Start = 1
	}
	return g.declare(v)
}

func (g *program) require(s sum, equation bool) {
	if len(s.Variables) > 0 {
		g.Constraints = append(g.Constraints, constraint{s, equation})
	}
}

// atStart evaluates a sum.
func (g *program) atStart(s sum) int {
	total := s.Constant
	for k, v := range s.Variables {
		total += s.Factors[k] * g.Variables[v].Start
	}
	return total
}

// lp writes the program in CPLEX LP format.
func (g *program) lp() []byte {
	text := []byte("Minimize\n obj:")
	terms := func(s sum) {
		for k, v := range s.Variables {
			text = fmt.Appendf(text, " %+d %s\n", s.Factors[k], g.Variables[v].Name)
		}
	}
	terms(g.Goal)
	text = append(text, "Subject To\n"...)
	for k, c := range g.Constraints {
		text = fmt.Appendf(text, " c%d:", k)
		terms(c.sum)
		sense := "<="
		if c.Equation {
			sense = "="
		}
		text = fmt.Appendf(text, " %s %d\n", sense, -c.Constant)
	}
	var bounds, binaries, generals []byte
	for _, v := range g.Variables {
		if v.Most == 1 {
			binaries = fmt.Appendln(binaries, "", v.Name)
			continue
		}
		if bounds = fmt.Appendln(bounds, "", v.Name, "<=", v.Most); !v.continuous {
			generals = fmt.Appendln(generals, "", v.Name)
		}
	}
	return fmt.Appendf(text, "Bounds\n%sBinaries\n%sGenerals\n%sEnd\n", bounds, binaries, generals)
}

// placement names the variable that is 1 where a job runs on a machine.
const placement = "x%d_%d"

// answer turns a bound on the goal, and the names of the variables that are not 0, into an answer.
func (g *program) answer(optimal bool, bound float64, variables []string) answer {
	a := answer{bound: g.objective(math.Max(bound, 0)), finished: optimal}
	for _, name := range variables {
		var j, i int
		if _, err := fmt.Sscanf(name, placement, &j, &i); err == nil {
			a.place(j, i)
		}
	}
	return a
}
