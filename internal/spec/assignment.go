package spec

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/solver"
	"github.com/normlb/normlb/solver/model"
)

// placement is what the plain and the packed assignment both hold.
type placement struct {
	// machines holds each job's machine, or model.Unplaced.
	machines []int32
	// kept is how many machines of the capacity's entry stay. It is 0 without such an entry.
	kept int
	// unplaced lists the jobs that have no machine, in order.
	unplaced []v1alpha1.UnplacedJob
	// empty lists those of the cheapest machines that are kept though they hold no job, in order.
	empty []int32
	// fallback is that of solver.Survival, or nil. exposed lists the jobs that lack one, in order.
	fallback []int32
	exposed  []v1alpha1.ExposedJob
}

// reserves reports whether the problem can have a reason to keep an empty machine.
func (in *Input) reserves() bool {
	return in.survives() || len(in.keeps) > 0
}

// shrunk returns the entry whose count a capacity searches, or -1.
func (in *Input) shrunk() int {
	if in.Problem.Capacity == nil || in.Cheapest() {
		return -1
	}
	return in.Problem.Capacity.Entry
}

func (in *Input) placement(r *solver.Result) placement {
	p := placement{machines: r.Assignment}
	if e := in.shrunk(); e >= 0 && r.Capacity != nil {
		p.kept = r.Capacity.Count
	} else if e >= 0 {
		p.kept = in.entries[e].Count // There is no plan, even with all.
	} else if r.Capacity != nil {
		p.empty = r.Capacity.Empty
	}
	if r.Survival != nil {
		p.fallback = r.Survival.Fallback
		for _, obstacle := range r.Survival.Exposed {
			p.exposed = append(p.exposed, v1alpha1.ExposedJob{Job: in.Jobs[obstacle.Job], Reason: in.exposure(obstacle)})
		}
	}
	return p
}

// Kept tells for each machine whether a result keeps it. Only a capacity and spec.without drop any.
func (in *Input) Kept(r *solver.Result) []bool {
	return in.inUse(in.placement(r))
}

// inUse tells for each machine whether it is left after a capacity has taken its entry's last
// ones, or those that hold no job and are not kept empty. Those of spec.without go too.
func (in *Input) inUse(p placement) []bool {
	used, kept := make([]bool, len(in.Machines)), p.kept
	if in.Cheapest() {
		for _, i := range p.machines {
			if i >= 0 {
				used[i] = true
			}
		}
		for _, i := range p.empty {
			used[i] = true
		}
		return used
	}
	for i, e := range in.entryOf {
		if e == in.shrunk() {
			kept--
			used[i] = kept >= 0
		} else {
			used[i] = !in.goes(e)
		}
	}
	return used
}

// list returns the plain assignment. Nil loads are worked out.
func (in *Input) list(p placement, loads []float64) []v1alpha1.MachineAssignment {
	var usage *Usage
	if loads == nil || len(in.units) > 0 {
		usage = in.Usage(p.machines)
	}
	if loads == nil {
		loads = usage.Loads
	}
	jobs := in.jobsByMachine(p.machines)
	list := make([]v1alpha1.MachineAssignment, 0, len(in.Machines))
	for i, used := range in.inUse(p) {
		if !used {
			continue
		}
		machine := v1alpha1.MachineAssignment{Machine: in.Machines[i], Load: loads[i], Jobs: jobs[i]}
		if usage != nil {
			machine.Shares = usage.shares(i)
		}
		list = append(list, machine)
	}
	return list
}

// jobsByMachine names the jobs of each machine, in order.
func (in *Input) jobsByMachine(machines []int32) [][]string {
	counts := make([]int, len(in.Machines))
	for _, i := range machines {
		if i >= 0 {
			counts[i]++
		}
	}
	jobs, room := make([][]string, len(in.Machines)), make([]string, len(in.Jobs))
	for i, count := range counts {
		jobs[i], room = room[:0:count], room[count:]
	}
	for j, i := range machines {
		if i >= 0 {
			jobs[i] = append(jobs[i], in.Jobs[j])
		}
	}
	return jobs
}

// unlist is the inverse of list. It also returns the loads that the list states.
func (in *Input) unlist(status *v1alpha1.LoadBalanceProblemStatus) (placement, []float64, error) {
	var mistakes diagnose.List
	index := make(map[string]int, len(in.Jobs))
	p := placement{machines: make([]int32, len(in.Jobs))}
	for j, name := range in.Jobs {
		index[name], p.machines[j] = j, model.New
	}
	loads, listed := make([]float64, len(in.Machines)), make([]bool, len(in.Machines))
	for k, machine := range status.Assignment {
		field := fmt.Sprintf("status.assignment[%d]", k)
		i, known := in.byName[machine.Machine]
		if !known || listed[i] {
			return p, nil, diagnose.Errorf(field+".machine", "%s is listed twice, or is no machine of this problem", diagnose.Quote(machine.Machine))
		}
		loads[i], listed[i] = machine.Load, true
		if in.entryOf[i] == in.shrunk() {
			p.kept++
		}
		for _, name := range machine.Jobs {
			switch j, known := index[name]; {
			case mistakes.Full():
			case !known:
				mistakes.Addf(field+".jobs", "%s is no job of this problem", diagnose.Quote(name))
			case p.machines[j] != model.New:
				mistakes.Addf(field+".jobs", "job %s is also on %s", diagnose.Quote(name), diagnose.Quote(in.Machines[p.machines[j]]))
			default:
				p.machines[j] = i
			}
		}
	}
	p.unplaced = slices.Clone(status.Unplaced)
	slices.SortFunc(p.unplaced, func(a, b v1alpha1.UnplacedJob) int { return cmp.Compare(index[a.Job], index[b.Job]) })
	for _, job := range p.unplaced {
		if j, known := index[job.Job]; known && p.machines[j] == model.New {
			p.machines[j] = model.Unplaced
		} else {
			mistakes.Addf("status.unplaced", "%s is listed twice, is on a machine, or is no job of this problem", diagnose.Quote(job.Job))
		}
	}
	for i, used := range in.inUse(p) {
		switch {
		case used == listed[i]:
		case used:
			mistakes.Addf("status.assignment", "the machine %s is missing", diagnose.Quote(in.Machines[i]))
		case in.reserves():
			p.empty = append(p.empty, int32(i))
		case in.Cheapest() || in.Without(i):
			mistakes.Addf("status.assignment", "the machine %s is kept, but holds no job", diagnose.Quote(in.Machines[i]))
		}
	}
	for j, i := range p.machines {
		if i == model.New && !mistakes.Full() {
			mistakes.Addf("status.assignment", "job %s is on no machine", diagnose.Quote(in.Jobs[j]))
		}
	}
	if status.Survival != nil {
		in.readSurvival(status.Survival, index, &p, &mistakes)
	}
	return p, loads, mistakes.Err()
}

// HasResult reports whether a status holds an assignment, of all jobs or of those that fit.
func HasResult(status *v1alpha1.LoadBalanceProblemStatus) bool {
	return len(status.Assignment)+len(status.PackedAssignment)+len(status.Unplaced) > 0
}

// place reads either form of a status's assignment. The loads are nil for the packed one.
func (in *Input) place(status *v1alpha1.LoadBalanceProblemStatus) (p placement, loads []float64, err error) {
	switch {
	case !HasResult(status):
		err = diagnose.Errorf("status", "holds no assignment")
	case len(status.Assignment) == 0 && len(status.PackedAssignment) > 0:
		p, err = in.unpack(status.PackedAssignment)
	default:
		p, loads, err = in.unlist(status)
	}
	if err != nil {
		return placement{}, nil, err
	}
	var mistakes diagnose.List
	used := in.inUse(p)
	for j, i := range p.machines {
		if i >= 0 && (!used[i] || in.Size(j, i) == model.Barred()) && !mistakes.Full() {
			mistakes.Addf("status.assignment", "job %s is on %s, where it cannot run", diagnose.Quote(in.Jobs[j]), diagnose.Quote(in.Machines[i]))
		}
	}
	for _, i := range p.empty {
		if in.Without(int(i)) {
			mistakes.Addf("status.assignment", "the machine %s is kept, though spec.without names it", diagnose.Quote(in.Machines[i]))
		}
	}
	if wanted := in.survives() && len(p.unplaced) == 0; (p.fallback != nil) != wanted {
		mistakes.Addf("status.survival", "must be there if spec.survive is and every job has a machine, and only then")
	}
	return p, loads, mistakes.Err()
}

// Assignment returns each job's machine from a status, plain or packed.
func (in *Input) Assignment(status *v1alpha1.LoadBalanceProblemStatus) ([]int32, error) {
	p, _, err := in.place(status)
	return p.machines, err
}

// Unplaced returns all the jobs without a machine from a status, plain or packed, in input order.
func (in *Input) Unplaced(status *v1alpha1.LoadBalanceProblemStatus) ([]v1alpha1.UnplacedJob, error) {
	if status.NoPlan == nil {
		return nil, nil
	}
	p, _, err := in.place(status)
	return p.unplaced, err
}
