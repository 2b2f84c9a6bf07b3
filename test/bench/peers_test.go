//go:build peers

package main

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/normlb/normlb/internal/testenv/checkout"
)

// A wrong model, or a misread answer, would lose a peer the race unfairly.
// "make bench" runs this first.
func TestPeersFindTheOptimumOfSmallProblems(t *testing.T) {
	const jobs, machines = 8, 5
	peers := slices.DeleteFunc(entrants(checkout.Path("bin"), 1), func(e entrant) bool { return !e.general })
	r := race{entrants: peers, limits: []time.Duration{time.Minute}, handicap: 1}
	for _, norm := range objectives {
		p := &problem{class: class{name: "fleet", jobs: fleet}, jobs: jobs, machines: machines, norm: norm(machines), seed: *rand.NewPCG(1, 1)}
		p.draw()
		optimum := enumerate(p, 0, make([]float64, machines))
		h, err := r.runHeat(t.Context(), p)
		if err != nil {
			t.Fatal(err)
		}
		for name, runs := range h.runs {
			// The slack is for the chords that stand for squares.
			got := runs[0]
			if !got.finished || got.objective > optimum*(1+1e-3) || got.bound < optimum*(1-1e-3) || got.bound > optimum*(1+1e-6) {
				t.Errorf("%s, %s: got %+v, but the optimum is %v", p, name, got, optimum)
			}
		}
	}
}
