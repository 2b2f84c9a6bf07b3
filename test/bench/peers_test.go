//go:build peers

package main

import (
	"math/rand/v2"
	"os/exec"
	"regexp"
	"slices"
	"testing"
	"time"

	"github.com/normlb/normlb/internal/testenv/checkout"
)

// A wrong model, or a misread answer, would lose an entrant the race unfairly.
// "make bench" runs this first.
func TestEntrantsFindTheOptimumOfSmallProblems(t *testing.T) {
	const jobs, machines = 8, 5
	optima := map[contest]float64{}
	for _, norm := range objectives {
		p := &problem{class: class{name: "fleet", jobs: fleet}, jobs: jobs, machines: machines, norm: norm(machines), seed: *rand.NewPCG(1, 1)}
		p.draw()
		optima[p] = enumerate(p, 0, make([]float64, machines))
	}
	for _, c := range slices.Concat(smallClusters(1), smallClusters(2)) {
		optima[c] = c.optimum(0, map[int]int{})
	}
	exact := slices.DeleteFunc(entrants(checkout.Path("bin"), 1), func(e entrant) bool { return !e.peer && e.name != "normlb" })
	r := race{entrants: exact, limits: limits{time.Minute}, peerLimits: limits{time.Minute}}
	for c, optimum := range optima {
		h, err := r.runHeat(t.Context(), c)
		if err != nil {
			t.Fatalf("%s: %v", c, err)
		}
		for name, runs := range h.runs {
			// The slack is for the chords that stand for squares.
			got := runs[0]
			if !got.finished || got.objective > optimum*(1+1e-3) || got.bound < optimum*(1-1e-3) || got.bound > optimum*(1+1e-6) {
				t.Errorf("%s, %s: got %+v, but the optimum is %v", c, name, got, optimum)
			}
		}
	}
}

// A peer that cannot read its start says so only in its log, and goes on.
func TestPeersTakeTheStart(t *testing.T) {
	took := map[string]string{
		"CBC":    `MIPStart provided solution`,
		"HiGHS":  `Row +infeasibilities +0 `,
		"SCIP":   `1/1 feasible solution given`,
		"CP-SAT": `hint is complete and is feasible`,
	}
	p := &problem{class: uniform(1, 100), jobs: 20, machines: 4, norm: makespan(4), seed: *rand.NewPCG(1, 1)}
	p.draw()
	task, err := newTask(p, t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	for _, e := range peers(checkout.Path("bin/conda/bin")) {
		command := e.command(task, time.Minute)
		cmd := exec.CommandContext(t.Context(), command[0], command[1:]...)
		cmd.Dir = task.dir
		if log, err := cmd.Output(); err != nil || !regexp.MustCompile(took[e.name]).Match(log) {
			t.Errorf("%s: %v\n%s", e.name, err, log)
		}
	}
}
