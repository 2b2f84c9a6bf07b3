// Package report shows a solved problem to people and to scripts: as a table, as CSV, as
// Markdown, as one self-contained HTML page, and as a line of live progress while the solver runs.
//
// Names come from users, so each format keeps them text: control codes are escaped on a terminal,
// formulas are disarmed in CSV, and neither Markdown nor the page lets a name pass for markup.
// Figures are rounded in the direction that claims less: bounds down, gaps up.
package report

import (
	"time"

	"github.com/normlb/normlb/solver"
	"github.com/normlb/normlb/solver/model"
)

// Report is a solved problem in plain values.
type Report struct {
	// Name is the problem's name.
	Name string
	// Norm names the objective in the middle of a sentence, such as "makespan".
	Norm string
	// Poisson says that sizes and loads are rates, and the objective an expected value.
	Poisson bool
	// Shares says that a load is a machine's highest share. Its Existing and the Size of its jobs are
	// then their parts of that share, and so add up to the load like sizes.
	Shares bool
	// LoadCost, unless nil, gives the machines' costs, of which the norm is then taken.
	LoadCost *model.LoadCost

	Machines []Machine
	// Jobs are in input order.
	Jobs []Job
	// Resources are those that the machines have, and Request writes what a job asks of one, if anything.
	Resources []Resource
	Request   func(job, resource int) string
	// NoPlan is nil unless some jobs have no machine. There is then no objective.
	NoPlan  *NoPlan
	LeftOut LeftOut

	Objective, LowerBound, Gap float64
	// ObjectiveError is the half-width of a sampled objective's 99% interval, and otherwise 0.
	ObjectiveError float64
	// Level is the load at which equally loaded machines would reach LowerBound. The norm is
	// monotone, so no assignment keeps every machine below it. For makespan it is LowerBound.
	Level      float64
	StopReason solver.StopReason
	// Elapsed is how long the solve took, or 0 if that is not known.
	Elapsed time.Duration
	// History is the objective and the bound over the run: by effort with ByEffort, and else by seconds.
	History  []solver.Sample
	ByEffort bool

	// Before is the objective with the jobs on their current machines, if that is known. It leaves
	// out the Pending jobs, which have no such machine or cannot run on it.
	Before  *float64
	Pending int
	// LoadsBefore holds the load of each of Machines with the jobs on their current machines.
	LoadsBefore []float64
	// Steps are the moves in an order in which to make them. With Ordered, another may break a limit.
	Steps   []Step
	Ordered bool
	// MoveCosts, unless nil, holds what moving each job costs.
	MoveCosts  []int64
	MoveLimits []MoveLimit
	// Drain names the machines that are there today, and not in the answer.
	Drain []string
	// Target is empty unless the problem has budgets or a capacity. If the cheapest machines miss
	// it, Cause has the status's account of why.
	Target solver.Verdict
	Cause  string
	// Capacity is the search for the fewest machines, if there was one.
	Capacity *Capacity
	// Cheapest is the search for the cheapest machines, if there was one and it placed all jobs.
	Cheapest *Cheapest
	// Survival is nil unless the problem asks for room to lose a machine or a zone.
	Survival *Survival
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
	// Machine indexes Report.Machines, or is nowhere, and Reason then says why.
	Machine int
	Reason  string
	// Size is the job's size on that machine.
	Size float64
	// Current names the machine that the job runs on today, if any.
	Current string
	// Forced says that Current is gone or barred, so that the job had to move.
	Forced bool
	// Fallback names the machine that takes the job if its own is lost. Exposed says why none does.
	Fallback, Exposed string
	Note              string
}

// nowhere is the machine of an unplaced job.
const nowhere = -1

// Step takes a job from one machine to another. A job that has to wait takes two: one with no To,
// and a later one with no From.
type Step struct {
	// Number counts from 1, as -o moves does. Job indexes Report.Jobs.
	Number, Job int
	From, To    string
}

// note says what is special about a step.
func (r *Report) note(step Step) string {
	switch job := r.Jobs[step.Job]; {
	case job.Machine == nowhere:
		return "unplaced"
	case step.To == "":
		return "waits"
	case step.From == "":
		return "has waited"
	case job.Forced:
		return "forced"
	default:
		return ""
	}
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
	index int
	load  float64
	jobs  []int
}

func (r *Report) loads() []loaded {
	machines := make([]loaded, len(r.Machines))
	for i, m := range r.Machines {
		machines[i] = loaded{Machine: m, index: i, load: m.Existing}
	}
	for j, job := range r.Jobs {
		if job.Machine == nowhere {
			continue
		}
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

func (r *Report) newJobs() (jobs int) {
	for _, job := range r.Jobs {
		if job.Current == "" {
			jobs++
		}
	}
	return jobs
}

func (r *Report) moved(job Job) bool {
	return job.Current != "" && job.Machine != nowhere && job.Current != r.Machines[job.Machine].Name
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
