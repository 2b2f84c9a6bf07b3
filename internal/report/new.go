package report

import (
	"fmt"
	"slices"
	"strings"

	"k8s.io/apimachinery/pkg/api/meta"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/spec"
	"github.com/normlb/normlb/internal/table"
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
		Name: problem.Name, Norm: normName(p.Norm), Poisson: p.Poisson, Shares: !in.Sized(), Warnings: status.Warnings, LoadCost: p.LoadCost,
		Objective: result.Objective, ObjectiveError: result.ObjectiveError, LowerBound: result.LowerBound, Gap: result.Gap,
		StopReason: result.StopReason, Target: result.Target, History: result.History, ByEffort: in.Options.Effort > 0,
	}
	switch _, isMakespan := p.Norm.(norm.Makespan); {
	case isMakespan && p.LoadCost != nil:
		r.Norm = "highest load cost"
	case p.LoadCost != nil:
		r.Norm += " of the load costs"
	case isMakespan && r.Shares:
		r.Norm = "highest share"
	case isMakespan && isSnapshot(problem):
		r.Norm = "highest load"
	}
	if run := status.Run; run != nil && run.StartTime != nil && status.CompletionTime != nil {
		r.Elapsed = status.CompletionTime.Sub(run.StartTime.Time)
	}
	if r.LeftOut, err = leftOut(problem); err != nil {
		return nil, err
	}
	r.place(in, result)
	var steps []solver.Step
	if p.Current != nil || in.Cheapest() {
		if steps, err = solver.Steps(p, result.Assignment); err != nil {
			return nil, err
		}
	}
	if p.Current != nil {
		r.addBefore(in, result)
		r.addSteps(in, steps)
		r.addMoveCosts(in)
	}
	if result.NoPlan != nil {
		unplaced, err := in.Unplaced(status)
		r.addNoPlan(result.NoPlan, status.NoPlan.Message, unplaced)
		return r, err
	}
	kept := in.Kept(result)
	for i, there := range in.Today(problem) {
		if there && !kept[i] {
			r.Drain = append(r.Drain, in.Machines[i])
		}
	}
	slices.SortFunc(r.Drain, table.CompareNames)
	if result.Survival != nil {
		if err := r.addSurvival(problem, in, result); err != nil {
			return nil, err
		}
	}
	if c := result.Capacity; in.Cheapest() {
		r.Cheapest = newCheapest(problem, in, result, steps)
		if met := meta.FindStatusCondition(status.Conditions, v1alpha1.ConditionTargetMet); met != nil && !r.priced() {
			r.Cause = met.Message
		}
	} else if c != nil {
		r.Capacity = &Capacity{Machine: problem.Spec.Capacity.Machine, Target: p.Capacity.Target, Capacity: *c}
	}
	r.addLevels(p)
	return r, nil
}

// addLevels sets Level, and the value of each budget.
func (r *Report) addLevels(p *model.Problem) {
	if len(r.Machines) > 0 {
		level := r.LowerBound
		if r.Cheapest != nil {
			level = r.Cheapest.Target
		}
		r.Level = r.loadAt(level / p.Norm.Value(slices.Repeat([]float64{1}, len(r.Machines))))
	}
	// With Poisson rates, a term's value at the mean loads would understate its expected value.
	if budgets, ok := p.Norm.(norm.Budgets); ok && !p.Poisson {
		var loads []float64
		for _, m := range r.loads() {
			loads = append(loads, m.load)
		}
		for _, b := range budgets {
			r.Budgets = append(r.Budgets, Budget{normName(b.Norm), b.Norm.Value(r.costs(loads)), b.Limit})
		}
	}
}

// place sets the machines, without those that a capacity search dropped, the resources and the jobs.
func (r *Report) place(in *spec.Input, result *solver.Result) {
	p, kept := in.Problem, in.Kept(result)
	var machines []int
	position := make([]int, len(kept))
	for i := range kept {
		if kept[i] {
			position[i], machines = len(machines), append(machines, i)
			r.Machines = append(r.Machines, Machine{Name: in.Machines[i], Existing: p.Machines[in.EntryOf(i)].Load})
		}
	}
	r.Jobs = make([]Job, len(in.Jobs))
	for j, i := range result.Assignment {
		job := Job{Name: in.Jobs[j], Machine: nowhere, Note: in.Note(j)}
		if i != model.Unplaced {
			job.Machine, job.Size = position[i], in.Size(j, i)
		}
		if p.Current != nil && p.Current[j] != model.New {
			// To leave a machine that costs too much is a choice. To leave one beyond a count is not.
			job.Current, job.Forced = in.Current[j], !canStay(in, j) || !kept[p.Current[j]] && !in.Cheapest()
		}
		r.Jobs[j] = job
	}
	if len(in.Resources()) > 0 {
		r.addResources(in, in.Usage(result.Assignment), machines)
	}
	if r.Shares {
		r.divideShares(in, machines)
	}
}

// divideShares sizes what is on each machine by the resource that makes its load.
func (r *Report) divideShares(in *spec.Input, machines []int) {
	empty := in.Usage(nil)
	for at, m := range r.loads() {
		k := r.fullest(at, func(resource Resource) bool { return resource.Balanced })
		part := func(amounts []int64) float64 {
			if k < 0 {
				return 0
			}
			return float64(amounts[k]) / float64(in.Allocatable(in.EntryOf(machines[at]))[k])
		}
		r.Machines[at].Existing = part(empty.Held(machines[at]))
		for _, j := range m.jobs {
			r.Jobs[j].Size = part(in.Requests(j))
		}
	}
}

// canStay reports whether job j has a current machine, and may run there.
func canStay(in *spec.Input, j int) bool {
	i := in.Problem.Current[j]
	return i >= 0 && in.Size(j, i) != model.Barred()
}

// addBefore sets today's loads and objective, on all machines, and counts the jobs that they leave
// out. The status has the objective only if every job can stay, and one pending pod should not hide
// it. An expected value is the solver's to compute, so with Poisson rates the status is all there is.
func (r *Report) addBefore(in *spec.Input, result *solver.Result) {
	p := in.Problem
	staying, pending := slices.Clone(p.Current), 0
	for j, i := range staying {
		if !canStay(in, j) && (i < 0 || !in.Without(int(i))) {
			staying[j] = model.Unplaced
			pending++
		}
	}
	loads := in.Usage(staying).Loads
	for i, kept := range in.Kept(result) {
		if kept {
			r.LoadsBefore = append(r.LoadsBefore, loads[i])
		}
	}
	switch {
	case result.NoPlan != nil:
	case p.Poisson:
		r.Before = result.CurrentObjective
	case pending < len(staying):
		r.Before, r.Pending = new(p.Norm.Value(r.costs(loads))), pending
	}
}

// addSteps leaves out the steps that place a new job, which are no moves.
func (r *Report) addSteps(in *spec.Input, steps []solver.Step) {
	if moves := slices.DeleteFunc(nameSteps(in, steps), func(step Step) bool { return in.Current[step.Job] == "" }); len(moves) > 0 {
		r.Steps = moves
	}
	r.Ordered = in.Problem.Limits != nil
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
