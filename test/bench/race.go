package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"
)

// A run is one entrant on one problem with one time limit.
type run struct {
	took     time.Duration
	finished bool
	// objective is +Inf where the entrant found no assignment.
	objective, bound float64
	megabytes        float64
}

func (r run) answered() bool { return !math.IsInf(r.objective, 1) }

// A heat is every run on one problem: by entrant, then in the order of the limits.
type heat struct {
	contest contest
	runs    map[string][]run
}

// best is the lowest objective that anyone found.
func (h heat) best() float64 {
	best := math.Inf(1)
	for _, runs := range h.runs {
		for _, r := range runs {
			best = min(best, r.objective)
		}
	}
	return best
}

type race struct {
	entrants           []entrant
	limits, peerLimits limits
}

func (r race) limitsOf(e entrant) limits {
	if e.peer {
		return r.peerLimits
	}
	return r.limits
}

// A task is a problem in a folder, written there for every entrant.
type task struct {
	contest
	dir     string
	flags   []string
	program *program
}

// inputFile is normlb's, which tells a table from a manifest by the content.
const inputFile = "problem"

func newTask(c contest, dir string) (*task, error) {
	t := &task{contest: c, dir: dir, program: c.program()}
	files, err := peerFiles(t.program)
	files[inputFile], t.flags = c.input()
	for name, content := range files {
		err = errors.Join(err, os.WriteFile(filepath.Join(dir, name), content, 0o600))
	}
	return t, err
}

// runHeat runs one entrant at a time, so that each has all cores.
func (r race) runHeat(ctx context.Context, c contest) (heat, error) {
	dir, err := os.MkdirTemp("", "normlb-bench-")
	if err != nil {
		return heat{}, err
	}
	defer os.RemoveAll(dir)
	t, err := newTask(c, dir)
	if err != nil {
		return heat{}, err
	}
	h := heat{contest: c, runs: map[string][]run{}}
	for _, e := range r.entrants {
		if e.takes == nil || e.takes(c) {
			if h.runs[e.name], err = r.runAllLimits(ctx, e, t); err != nil {
				return h, fmt.Errorf("%s: %w", e.name, err)
			}
		}
	}
	for _, e := range r.entrants {
		// A peer's bound is good only to its tolerances and the digits that it prints.
		if !e.peer && slices.ContainsFunc(h.runs[e.name], func(r run) bool { return r.bound > h.best()*(1+1e-9) }) {
			return h, fmt.Errorf("%s gives a lower bound above the objective %v", e.name, h.best())
		}
	}
	return h, nil
}

func (r race) runAllLimits(ctx context.Context, e entrant, t *task) ([]run, error) {
	var runs []run
	for k, limit := range r.limitsOf(e) {
		if k > 0 && runs[k-1].finished {
			runs = append(runs, runs[k-1])
			continue
		}
		result, err := e.run(ctx, t, limit)
		if err != nil && !e.peer {
			return nil, err
		} else if err != nil {
			// One peer's failure must not cost the whole race.
			log.Printf("%s: %s counts as having no answer: %v", t, e.name, err)
			result = run{took: result.took, megabytes: result.megabytes, objective: math.Inf(1)}
		}
		runs = append(runs, result)
	}
	return runs, nil
}

// overrun is how long after its limit an entrant is stopped, with no answer.
// CBC looks at the clock only between steps, and some are long.
const overrun = 4 * time.Second

func (e entrant) run(ctx context.Context, t *task, limit time.Duration) (run, error) {
	// GNU time measures the memory, since Linux counts a process started from here
	// as at least as large as this one.
	usage := filepath.Join(t.dir, e.name+".usage")
	cmd := exec.CommandContext(ctx, "/usr/bin/time", slices.Concat(
		[]string{"--quiet", "--format=%M", "--output=" + usage, "timeout", "--foreground", fmt.Sprint((limit + overrun).Seconds())},
		e.command(t, limit))...)
	var stderr strings.Builder
	cmd.Dir, cmd.Stderr = t.dir, &stderr
	started := time.Now()
	stdout, err := cmd.Output()
	result := run{took: time.Since(started), objective: math.Inf(1)}
	const timedOut, noPlan = 124, 3
	stopped := cmd.ProcessState.ExitCode() == timedOut || !e.peer && cmd.ProcessState.ExitCode() == noPlan
	if err != nil && !stopped {
		return result, fmt.Errorf("%w\n%s", err, &stderr)
	}
	kilobytes, err := os.ReadFile(usage)
	if err != nil {
		return result, err
	}
	if result.megabytes, err = strconv.ParseFloat(strings.TrimSpace(string(kilobytes)), 64); err != nil {
		return result, err
	}
	result.megabytes *= 1024 / 1e6
	if stopped {
		return result, nil
	}
	a, err := e.read(t, string(stdout))
	result.bound, result.finished = a.bound, a.finished
	if err == nil && a.assignment != nil {
		result.objective, err = t.value(a.assignment)
	}
	return result, err
}
