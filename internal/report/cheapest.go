package report

import (
	"fmt"
	"slices"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/spec"
	"github.com/normlb/normlb/internal/table"
	"github.com/normlb/normlb/solver"
	"github.com/normlb/normlb/solver/model"
	"github.com/normlb/normlb/solver/norm"
)

// Cheapest is the question "which machines?" and its answer.
type Cheapest struct {
	Target, Cost, AtLeast float64
	// Before is the price of the machines that there are today, if there are any.
	Before *float64
	// Inventory says that the problem tells the machines that exist from those on offer, as a snapshot does.
	Inventory bool
	Kinds     []Kind
	// Dropped are the machines that are there today and not in the answer.
	Dropped []Dropped
	// Exempt counts the machines that stay above the target, which they may if they get no job.
	// Highest is then the highest load among those that do get one.
	Exempt  int
	Highest float64
	// Held are the machines that only a pinned job or a rule keeps, and Saving those of them that
	// could all go together.
	Held   []Held
	Saving []Held
	// Stages follow the cost from today to the answer.
	Stages []Stage
}

// Dropped is a machine to drain.
type Dropped struct {
	Name string
	// Kind indexes Cheapest.Kinds.
	Kind int
	Jobs int
}

// Stage is the cost once a step is made and the machines that it leaves empty are gone.
type Stage struct {
	// Step counts from 1, and is 0 before the first.
	Step int
	Cost float64
	// Gone and Added name the machines that have changed the cost since the stage before.
	Gone, Added []string
}

func newCheapest(problem *v1alpha1.LoadBalanceProblem, in *spec.Input, result *solver.Result, steps []solver.Step) *Cheapest {
	p, kept := in.Problem, in.Kept(result)
	c := &Cheapest{Target: p.Capacity.Target, Cost: result.Capacity.Cost, AtLeast: result.Capacity.CostAtLeast, Inventory: isSnapshot(problem)}
	jobs, today := jobsToday(in), in.Today(problem)
	if c.Before = problem.Status.Capacity.CurrentCost; today == nil {
		today = make([]bool, len(kept))
	}
	var kindOf []int
	c.Kinds, kindOf = sortIntoKinds(problem, in)
	for i, name := range in.Machines {
		k := kindOf[in.EntryOf(i)]
		if c.Kinds[k].count(today[i], kept[i]); today[i] && !kept[i] {
			c.Dropped = append(c.Dropped, Dropped{name, k, jobs[i]})
		}
	}
	slices.SortFunc(c.Dropped, func(a, b Dropped) int { return table.CompareNames(a.Name, b.Name) })
	if _, isMakespan := p.Norm.(norm.Makespan); isMakespan && p.Limits.Receivers && !p.Poisson && p.LoadCost == nil {
		c.addExempt(in, result)
	}
	c.Held, c.Saving = heldMachines(problem, in, result)
	if c.Before != nil {
		c.addStages(in, steps, today, kept)
	}
	return c
}

// jobsToday counts the jobs on each machine before any move.
func jobsToday(in *spec.Input) []int {
	jobs := make([]int, len(in.Machines))
	for _, i := range in.Problem.Current {
		if i >= 0 {
			jobs[i]++
		}
	}
	return jobs
}

func (c *Cheapest) addExempt(in *spec.Input, result *solver.Result) {
	loads, receives := in.Usage(result.Assignment).Loads, make([]bool, len(in.Machines))
	for j, i := range result.Assignment {
		receives[i] = receives[i] || in.Problem.Current == nil || in.Problem.Current[j] != i
	}
	for i, kept := range in.Kept(result) {
		if receives[i] {
			c.Highest = max(c.Highest, loads[i])
		} else if kept && loads[i] > c.Target*(1+precision) {
			c.Exempt++
		}
	}
}

// addStages plays the steps. A machine that goes stops costing once it is empty, and a new one
// costs from its first job on. No stage ends while a job waits, since that is no place to stop.
func (c *Cheapest) addStages(in *spec.Input, steps []solver.Step, today, kept []bool) {
	jobs, paid, next := jobsToday(in), slices.Clone(today), Stage{Cost: *c.Before}
	settle := func(i int, wanted bool) {
		switch price := in.Problem.Prices[in.EntryOf(i)]; {
		case wanted && !paid[i]:
			next.Cost, next.Added = next.Cost+price, append(next.Added, in.Machines[i])
		case !wanted && paid[i]:
			next.Cost, next.Gone = next.Cost-price, append(next.Gone, in.Machines[i])
		}
		paid[i] = wanted
	}
	end := func(step int) {
		if next.Step = step; len(next.Gone)+len(next.Added) > 0 {
			c.Stages, next = append(c.Stages, next), Stage{Cost: next.Cost}
		}
	}
	// Machines that are empty already, or that stay empty, need no step.
	filled := make([]bool, len(jobs))
	for _, step := range steps {
		if step.To >= 0 {
			filled[step.To] = true
		}
	}
	for i := range jobs {
		if jobs[i] == 0 && !filled[i] {
			settle(i, kept[i])
		}
	}
	end(0)
	waiting := map[int]bool{}
	for n, step := range steps {
		if delete(waiting, step.Job); step.To == model.Unplaced {
			waiting[step.Job] = true
		} else {
			jobs[step.To]++
			settle(int(step.To), true)
		}
		if i := step.From; i >= 0 {
			jobs[i]--
			settle(int(i), jobs[i] > 0 || kept[i])
		}
		if len(waiting) == 0 {
			end(n + 1)
		}
	}
}

// all returns the number of machines that there were to choose from.
func (c *Cheapest) all() (machines int) {
	for _, kind := range c.Kinds {
		machines += kind.All
	}
	return machines
}

// priced reports whether the answer is a cost. It is if the loads meet the target, even where some
// jobs are exposed.
func (r *Report) priced() bool {
	return r.Cheapest != nil && (r.Target == solver.Met || r.Survival != nil && r.Survival.Exposed > 0)
}

func (r *Report) cheapestVerdict() string {
	c := r.Cheapest
	switch target := number(c.Target); {
	case r.Target == solver.Met && c.Exempt > 0:
		text := fmt.Sprintf("Target %s met wherever a job arrives", target)
		if c.Highest > 0 {
			text += fmt.Sprintf(": %s %s", r.measure(), number(c.Highest))
		}
		return fmt.Sprintf("%s. It leaves %s above that, at up to %s.", text, counted(c.Exempt, "machine"), r.value())
	case r.Target == solver.Met:
		return fmt.Sprintf("Target %s met: %s %s.", target, r.measure(), r.value())
	case r.priced():
		return r.survivalVerdict()
	case r.Target == solver.Infeasible:
		return fmt.Sprintf("Target %s not met: proven out of reach with any of the machines.", target)
	default:
		return fmt.Sprintf("Target %s not met, but not ruled out.", target)
	}
}

// turnover says how many machines go and come. It is empty unless it is known which exist.
func (r *Report) turnover() string {
	if !r.priced() || !r.Cheapest.Inventory {
		return ""
	}
	switch sum := r.Cheapest.total(); {
	case sum.Dropped > 0 && sum.Added > 0:
		return fmt.Sprintf("Drop %s of %s, and add %s.", count(sum.Dropped), counted(sum.Today, "machine"), count(sum.Added))
	case sum.Dropped > 0:
		return fmt.Sprintf("Drop %s of %s.", count(sum.Dropped), counted(sum.Today, "machine"))
	case sum.Added > 0:
		return fmt.Sprintf("Add %s to today's %s.", counted(sum.Added, "machine"), count(sum.Today))
	default:
		return "No machine is dropped or added."
	}
}

func (r *Report) droppedList() list {
	l := list{ID: "dropped", Noun: "machine", Title: "Machines to drain", Columns: []column{
		{"Machine", aName}, {"Pool", aName}, {"Zone", aName}, {"Kind", aName}, {"Jobs today", aFigure}, {"Price", aFigure},
	}}
	if r.priced() {
		for _, m := range r.Cheapest.Dropped {
			kind := r.Cheapest.Kinds[m.Kind]
			l.add(m.Name, kind.Pool, kind.Zone, kind.Name, count(m.Jobs), number(kind.Price))
		}
	}
	return l.compact()
}
