package main

import (
	"encoding/json"
	"fmt"
	"path/filepath"
	"time"
)

// An answer is what a solver returned. Its assignment is nil if it found none.
type answer struct {
	assignment map[int]int
	bound      float64
	// finished says that the solver ended by itself, so that more time would change nothing.
	finished bool
}

func (a *answer) place(job, machine int) {
	if a.assignment == nil {
		a.assignment = map[int]int{}
	}
	a.assignment[job] = machine
}

// An entrant is a solver in the race. It runs as a process of its own, in the task's folder.
type entrant struct {
	name string
	// peer marks a solver of integer programs, which has time limits of its own.
	peer bool
	// takes, unless nil, says which problems it can solve.
	takes func(contest) bool

	command func(t *task, limit time.Duration) []string
	read    func(t *task, stdout string) (answer, error)
}

// entrants lists the solvers. The folder bin holds this program and normlb, and the peers under conda.
func entrants(bin string, seed uint64) []entrant {
	normlb := func(name, algorithm string, takes func(contest) bool) entrant {
		return entrant{name: name, takes: takes, read: readNormlb, command: func(t *task, limit time.Duration) []string {
			return append([]string{
				filepath.Join(bin, "normlb"), "solve", inputFile, "-o", "json",
				"--algorithm", algorithm, "--target-gap", "0", "--time-limit", limit.String(),
			}, t.flags...)
		}}
	}
	unlimited := func(c contest) bool { _, ok := c.(*problem); return ok }
	identical := func(c contest) bool { p, ok := c.(*problem); return ok && p.class.identical }
	return append([]entrant{
		normlb("normlb", "auto", nil),
		normlb("LPRounding", "lp-rounding", unlimited),
		normlb("PTAS", "ptas", identical),
		normlb("ListScheduling", "list-scheduling", identical),
		{name: "greedy", read: readGreedy, command: func(t *task, _ time.Duration) []string {
			return []string{filepath.Join(bin, "bench"), "-seed", fmt.Sprint(seed), "-greedy", t.String()}
		}},
	}, peers(filepath.Join(bin, "conda", "bin"))...)
}

func readNormlb(_ *task, stdout string) (answer, error) {
	var resource struct {
		Status struct {
			LowerBound float64
			StopReason string
			Capacity   *struct{ CostAtLeast float64 }
			Assignment []struct {
				Machine string
				Jobs    []string
			}
		}
	}
	if err := json.Unmarshal([]byte(stdout), &resource); err != nil {
		return answer{}, err
	}
	status := resource.Status
	a := answer{assignment: map[int]int{}, bound: status.LowerBound, finished: status.StopReason != "TimeLimit"}
	if status.Capacity != nil {
		a.bound = status.Capacity.CostAtLeast
	}
	for _, machine := range status.Assignment {
		for _, job := range machine.Jobs {
			var j, i int
			if _, err := fmt.Sscanf(job+" "+machine.Machine, "j%d m%d", &j, &i); err != nil {
				return answer{}, err
			}
			a.place(j, i)
		}
	}
	return a, nil
}

func readGreedy(t *task, stdout string) (answer, error) {
	a := answer{bound: t.simpleBound(), finished: true}
	err := json.Unmarshal([]byte(stdout), &a.assignment)
	return a, err
}
