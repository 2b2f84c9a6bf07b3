package report

import (
	"fmt"
	"slices"
	"strings"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/spec"
	"github.com/normlb/normlb/solver"
	"github.com/normlb/normlb/solver/model"
	"github.com/normlb/normlb/solver/norm"
)

// New returns the report of a problem whose status answers the input, whether it was solved here
// or on a cluster. After a local solve, the caller may set Elapsed.
func New(problem *v1alpha1.LoadBalanceProblem, in *spec.Input) (*Report, error) {
	status := &problem.Status
	result, err := in.Result(status)
	if err != nil {
		return nil, err
	}
	p := in.Problem
	r := &Report{
		Name: problem.Name, Norm: normName(p.Norm), Poisson: p.Poisson, Warnings: status.Warnings,
		Objective: result.Objective, ObjectiveError: result.ObjectiveError, LowerBound: result.LowerBound, Gap: result.Gap,
		StopReason: result.StopReason, Target: result.Target,
	}
	if run := status.Run; run != nil && run.StartTime != nil && status.CompletionTime != nil {
		r.Elapsed = status.CompletionTime.Sub(run.StartTime.Time)
	}
	if c := result.Capacity; c != nil {
		r.Capacity = &Capacity{Machine: problem.Spec.Capacity.Machine, Target: p.Capacity.Target, Capacity: *c}
	}
	r.place(in, result)
	if p.Current != nil {
		r.Before, r.Unplaced = before(in, result)
	}
	if len(r.Machines) > 0 {
		r.Level = r.LowerBound / p.Norm.Value(slices.Repeat([]float64{1}, len(r.Machines)))
	}
	// With Poisson rates, a term's value at the mean loads would understate its expected value.
	if budgets, ok := p.Norm.(norm.Budgets); ok && !p.Poisson {
		var loads []float64
		for _, m := range r.loads() {
			loads = append(loads, m.load)
		}
		for _, b := range budgets {
			r.Budgets = append(r.Budgets, Budget{normName(b.Norm), b.Norm.Value(loads), b.Limit})
		}
	}
	return r, nil
}

// place sets the machines, without those that a capacity search dropped, and the jobs.
func (r *Report) place(in *spec.Input, result *solver.Result) {
	const dropped = -1
	p := in.Problem
	position := make([]int, 0, len(in.Machines))
	for e, entry := range p.Machines {
		for k := range entry.Count {
			if p.Capacity != nil && p.Capacity.Entry == e && k >= result.Capacity.Count {
				position = append(position, dropped)
				continue
			}
			r.Machines = append(r.Machines, Machine{Name: in.Machines[len(position)], Existing: entry.Load})
			position = append(position, len(r.Machines)-1)
		}
	}
	r.Jobs = make([]Job, len(in.Jobs))
	for j, i := range result.Assignment {
		job := Job{Name: in.Jobs[j], Machine: position[i], Size: in.Size(j, i)}
		if p.Current != nil && p.Current[j] != model.New {
			size, runs := currentSize(in, j)
			job.Current, job.CurrentSize, job.Forced = in.Current[j], size, !runs || position[p.Current[j]] == dropped
		}
		r.Jobs[j] = job
	}
}

// currentSize returns job j's size on its current machine, if it has one and can run there.
func currentSize(in *spec.Input, j int) (size float64, runs bool) {
	i := in.Problem.Current[j]
	if i < 0 || in.Size(j, i) == model.Barred() {
		return 0, false
	}
	return in.Size(j, i), true
}

// before returns today's objective, on all machines, and how many jobs it leaves out. The status
// has it only if every job can stay, and one pending pod should not hide it. An expected value is
// the solver's to compute, so with Poisson rates the status is all there is.
func before(in *spec.Input, result *solver.Result) (objective *float64, unplaced int) {
	p := in.Problem
	if p.Poisson {
		return result.CurrentObjective, 0
	}
	var loads []float64
	for _, entry := range p.Machines {
		loads = append(loads, slices.Repeat([]float64{entry.Load}, entry.Count)...)
	}
	for j, i := range p.Current {
		if size, runs := currentSize(in, j); runs {
			loads[i] += size
		} else {
			unplaced++
		}
	}
	if unplaced == len(p.Current) {
		return nil, 0
	}
	return new(p.Norm.Value(loads)), unplaced
}

// normName names a norm in the middle of a sentence, where a number may follow it.
func normName(n norm.Norm) string {
	const mostWeights = 4
	switch n := n.(type) {
	case norm.Makespan:
		return "makespan"
	case norm.Lp:
		return "ℓ" + number(n.P) + " norm"
	case norm.Top:
		return fmt.Sprintf("top-%d sum", n.Count)
	case norm.Ordered:
		var weights []string
		for _, weight := range n.Weights[:min(len(n.Weights), mostWeights)] {
			weights = append(weights, number(weight))
		}
		if len(n.Weights) > mostWeights {
			weights = append(weights, "…")
		}
		return "ordered norm (" + strings.Join(weights, ", ") + ")"
	case norm.Budgets:
		return "budget ratio"
	case norm.Sum:
		return "sum of norms"
	default:
		return "objective"
	}
}
