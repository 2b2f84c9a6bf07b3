package main

import (
	"bytes"
	"math"
	"regexp"
	"testing"
)

func TestASeedAndANameMakeAProblem(t *testing.T) {
	first, again, other := suites(1), suites(1), suites(2)
	names := map[string]bool{}
	for k, s := range first {
		var inputs [3][]byte
		for n, c := range []contest{s.contests[0], again[k].contests[0], other[k].contests[0]} {
			c.draw()
			inputs[n], _ = c.input()
		}
		if !bytes.Equal(inputs[0], inputs[1]) || bytes.Equal(inputs[0], inputs[2]) {
			t.Errorf("%s does not follow the seed", s.contests[0])
		}
		for _, c := range s.contests {
			if names[c.String()] {
				t.Errorf("two problems are named %s", c)
			}
			names[c.String()] = true
		}
	}
}

// The peers get greedy's assignment as a start, and would drop one that breaks a row.
func TestEveryProgramStartsAtGreedy(t *testing.T) {
	for _, s := range choice(suites(1), false, regexp.MustCompile("")) {
		for _, c := range s.contests {
			c.draw()
			want, err := c.value(c.greedy())
			if err != nil {
				t.Fatalf("%s: %v", c, err)
			}
			g := c.program()
			for _, v := range g.Variables {
				if v.Start < 0 || v.Start > v.Most {
					t.Fatalf("%s: %+v is out of range", c, v)
				}
			}
			for k, row := range g.Constraints {
				if level := g.atStart(row.sum); level > 0 || row.Equation && level < 0 {
					t.Fatalf("%s: row %d is at %d", c, k, level)
				}
			}
			// The slack is for the chords that stand for squares.
			if got := g.objective(float64(g.atStart(g.Goal))); math.Abs(got/want-1) > 1e-4 {
				t.Errorf("%s: the start has the objective %v, want %v", c, got, want)
			}
		}
	}
}
