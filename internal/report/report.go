// Package report shows a solved problem to people and to scripts: as a table, as CSV, as one
// self-contained HTML page, and as a line of live progress while the solver runs.
//
// Names come from users, so each format keeps them text: control codes are escaped on a terminal,
// formulas are disarmed in CSV, and the page never parses a name as markup. Figures are rounded in
// the direction that claims less: bounds down, gaps up.
package report

import (
	"time"

	"github.com/normlb/normlb/solver"
)

// Report is a solved problem in plain values.
type Report struct {
	// Name is the problem's name.
	Name string
	// Norm names the objective in the middle of a sentence, such as "makespan".
	Norm string
	// Poisson says that sizes and loads are rates, and the objective an expected value.
	Poisson bool

	Machines []Machine
	// Jobs are in input order.
	Jobs []Job

	Objective, LowerBound, Gap float64
	// ObjectiveError is the half-width of a sampled objective's 99% interval, and otherwise 0.
	ObjectiveError float64
	// Level is the load at which equally loaded machines would reach LowerBound. The norm is
	// monotone, so no assignment keeps every machine below it. For makespan it is LowerBound.
	Level      float64
	StopReason solver.StopReason
	// Elapsed is how long the solve took, or 0 if that is not known.
	Elapsed time.Duration

	// Before is the objective with the jobs on their current machines, if that is known. It leaves
	// out the Unplaced jobs, which have no such machine or cannot run on it.
	Before   *float64
	Unplaced int
	// Target is empty unless the problem has budgets or a capacity.
	Target solver.Verdict
	// Capacity is the search for the fewest machines, if there was one.
	Capacity *Capacity
	// Budgets are the terms of a Budgets norm.
	Budgets []Budget
	// Warnings go on the page, which travels without the terminal that showed them.
	Warnings []string
}

// Machine is one machine of the answer.
type Machine struct {
	Name string
	// Existing is the load that it carries without any job.
	Existing float64
}

// Job is one job and its place.
type Job struct {
	Name string
	// Machine indexes Report.Machines.
	Machine int
	// Size is the job's size on that machine.
	Size float64
	// Current names the machine that the job runs on today, if any.
	Current string
	// CurrentSize is the job's size there, or 0 if it cannot run there.
	CurrentSize float64
	// Forced says that Current is gone or barred, so that the job had to move.
	Forced bool
}

// Capacity is the question "how many machines?" and its answer.
type Capacity struct {
	// Machine names the entry whose count was searched.
	Machine string
	Target  float64
	solver.Capacity
}

// Budget is one term of a Budgets norm, with its value in the answer.
type Budget struct {
	Norm          string
	Value, Budget float64
}

// loaded is a machine with what the answer puts on it.
type loaded struct {
	Machine
	load float64
	jobs []int
}

func (r *Report) loads() []loaded {
	machines := make([]loaded, len(r.Machines))
	for i, m := range r.Machines {
		machines[i] = loaded{Machine: m, load: m.Existing}
	}
	for j, job := range r.Jobs {
		m := &machines[job.Machine]
		m.load += job.Size
		m.jobs = append(m.jobs, j)
	}
	return machines
}

// rebalanced reports whether any job has a current machine.
func (r *Report) rebalanced() bool {
	for _, job := range r.Jobs {
		if job.Current != "" {
			return true
		}
	}
	return false
}

func (r *Report) moved(job Job) bool {
	return job.Current != "" && job.Current != r.Machines[job.Machine].Name
}

// moves returns the jobs that leave their current machine, in input order.
func (r *Report) moves() []Job {
	var moves []Job
	for _, job := range r.Jobs {
		if r.moved(job) {
			moves = append(moves, job)
		}
	}
	return moves
}
