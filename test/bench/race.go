package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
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
	problem *problem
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
	entrants []entrant
	limits   []time.Duration
	handicap int
}

func (r race) limit(e entrant, index int) time.Duration {
	if e.general {
		return r.limits[index] * time.Duration(r.handicap)
	}
	return r.limits[index]
}

// runHeat runs the general solvers side by side, a core each, and the others alone.
func (r race) runHeat(ctx context.Context, p *problem) (heat, error) {
	dir, err := os.MkdirTemp("", "normlb-bench-")
	if err != nil {
		return heat{}, err
	}
	defer os.RemoveAll(dir)
	if err := errors.Join(
		os.WriteFile(filepath.Join(dir, "sizes.csv"), p.table(), 0o600),
		os.WriteFile(filepath.Join(dir, "model.lp"), p.mip(), 0o600),
		os.WriteFile(filepath.Join(dir, "highs.options"), []byte(highsOptions), 0o600),
	); err != nil {
		return heat{}, err
	}
	runs, errs := make([][]run, len(r.entrants)), make([]error, len(r.entrants))
	var general sync.WaitGroup
	for k, e := range r.entrants {
		enter := func() { runs[k], errs[k] = r.runAllLimits(ctx, e, p, dir) }
		if e.general {
			general.Go(enter)
		} else if !e.identicalOnly || p.class.identical {
			general.Wait()
			enter()
		}
	}
	general.Wait()

	h := heat{problem: p, runs: map[string][]run{}}
	for k, e := range r.entrants {
		h.runs[e.name] = runs[k]
	}
	for k, e := range r.entrants {
		// A general solver's bound is good only to its tolerances and the digits that it prints.
		if !e.general && slices.ContainsFunc(h.runs[e.name], func(r run) bool { return r.bound > h.best()*(1+1e-9) }) {
			errs[k] = fmt.Errorf("%s gives a lower bound above the objective %v", e.name, h.best())
		}
	}
	return h, errors.Join(errs...)
}

func (r race) runAllLimits(ctx context.Context, e entrant, p *problem, dir string) ([]run, error) {
	var runs []run
	for k := range r.limits {
		if k > 0 && runs[k-1].finished {
			runs = append(runs, runs[k-1])
			continue
		}
		result, err := e.run(ctx, p, dir, r.limit(e, k))
		if err != nil {
			return nil, fmt.Errorf("%s: %w", e.name, err)
		}
		runs = append(runs, result)
	}
	return runs, nil
}

// overrun is how long after its limit an entrant is stopped, with no answer.
// CBC looks at the clock only between steps, and some are long.
const overrun = 4 * time.Second

func (e entrant) run(ctx context.Context, p *problem, dir string, limit time.Duration) (run, error) {
	// GNU time measures the memory, since Linux counts a process started from here
	// as at least as large as this one.
	usage := filepath.Join(dir, e.name+".usage")
	cmd := exec.CommandContext(ctx, "/usr/bin/time", slices.Concat(
		[]string{"--quiet", "--format=%M", "--output=" + usage, "timeout", "--foreground", fmt.Sprint((limit + overrun).Seconds())},
		e.command(p, limit))...)
	var stderr strings.Builder
	cmd.Dir, cmd.Stderr = dir, &stderr
	started := time.Now()
	stdout, err := cmd.Output()
	result := run{took: time.Since(started), objective: math.Inf(1)}
	const timedOut = 124
	stopped := cmd.ProcessState.ExitCode() == timedOut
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
	a, err := e.read(p, dir, string(stdout))
	result.bound, result.finished = a.bound, a.finished
	if err == nil && a.assignment != nil {
		result.objective, err = p.value(a.assignment)
	}
	return result, err
}
