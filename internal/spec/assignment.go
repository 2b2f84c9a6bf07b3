package spec

import (
	"fmt"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/solver"
	"github.com/normlb/normlb/solver/model"
)

// placement is what the plain and the packed assignment both hold.
type placement struct {
	// machines holds each job's machine.
	machines []int32
	// kept is how many machines of the capacity's entry stay. It is 0 without a capacity.
	kept int
}

// inUse tells for each machine whether it is left after a capacity has taken its entry's last ones.
func (in *Input) inUse(kept int) []bool {
	used := make([]bool, len(in.Machines))
	for i, e := range in.entryOf {
		if c := in.Problem.Capacity; c != nil && c.Entry == e {
			kept--
			used[i] = kept >= 0
		} else {
			used[i] = true
		}
	}
	return used
}

// list returns the plain assignment.
func (in *Input) list(p placement, loads []float64) []v1alpha1.MachineAssignment {
	counts := make([]int, len(in.Machines))
	for _, i := range p.machines {
		counts[i]++
	}
	jobs, room := make([][]string, len(in.Machines)), make([]string, len(in.Jobs))
	for i, count := range counts {
		jobs[i], room = room[:0:count], room[count:]
	}
	for j, i := range p.machines {
		jobs[i] = append(jobs[i], in.Jobs[j])
	}
	list := make([]v1alpha1.MachineAssignment, 0, len(in.Machines))
	for i, used := range in.inUse(p.kept) {
		if used {
			list = append(list, v1alpha1.MachineAssignment{Machine: in.Machines[i], Load: loads[i], Jobs: jobs[i]})
		}
	}
	return list
}

// unlist is the inverse of list. It also returns the loads that the list states.
func (in *Input) unlist(list []v1alpha1.MachineAssignment) (placement, []float64, error) {
	var mistakes diagnose.List
	index := make(map[string]int, len(in.Jobs))
	p := placement{machines: make([]int32, len(in.Jobs))}
	for j, name := range in.Jobs {
		index[name], p.machines[j] = j, model.New
	}
	loads, listed := make([]float64, len(in.Machines)), make([]bool, len(in.Machines))
	for k, machine := range list {
		field := fmt.Sprintf("status.assignment[%d]", k)
		i, known := in.byName[machine.Machine]
		if !known || listed[i] {
			return p, nil, diagnose.Errorf(field+".machine", "%s is listed twice, or is no machine of this problem", diagnose.Quote(machine.Machine))
		}
		loads[i], listed[i] = machine.Load, true
		if c := in.Problem.Capacity; c != nil && c.Entry == in.entryOf[i] {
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
	for i, used := range in.inUse(p.kept) {
		if used && !listed[i] {
			mistakes.Addf("status.assignment", "the machine %s is missing", diagnose.Quote(in.Machines[i]))
		}
	}
	for j, i := range p.machines {
		if i == model.New && !mistakes.Full() {
			mistakes.Addf("status.assignment", "job %s is on no machine", diagnose.Quote(in.Jobs[j]))
		}
	}
	return p, loads, mistakes.Err()
}

// place reads either form of a status's assignment. The loads are nil for the packed one.
func (in *Input) place(status *v1alpha1.LoadBalanceProblemStatus) (p placement, loads []float64, err error) {
	switch {
	case len(status.Assignment) > 0:
		p, loads, err = in.unlist(status.Assignment)
	case len(status.PackedAssignment) > 0:
		p, err = in.unpack(status.PackedAssignment)
	default:
		err = diagnose.Errorf("status", "holds no assignment")
	}
	if err != nil {
		return placement{}, nil, err
	}
	var mistakes diagnose.List
	used := in.inUse(p.kept)
	for j, i := range p.machines {
		if (!used[i] || in.Size(j, i) == model.Barred()) && !mistakes.Full() {
			mistakes.Addf("status.assignment", "job %s is on %s, where it cannot run", diagnose.Quote(in.Jobs[j]), diagnose.Quote(in.Machines[i]))
		}
	}
	return p, loads, mistakes.Err()
}

func (in *Input) loads(p placement) []float64 {
	loads := make([]float64, len(in.Machines))
	for i, used := range in.inUse(p.kept) {
		if used {
			loads[i] = in.entries[in.entryOf[i]].Load
		}
	}
	for j, i := range p.machines {
		loads[i] += in.Size(j, i)
	}
	return loads
}

// Assignment returns each job's machine from a status, plain or packed.
func (in *Input) Assignment(status *v1alpha1.LoadBalanceProblemStatus) ([]int32, error) {
	p, _, err := in.place(status)
	return p.machines, err
}

// Result is the inverse of SetResult: it returns what a status claims, true or not.
func (in *Input) Result(status *v1alpha1.LoadBalanceProblemStatus) (*solver.Result, error) {
	p, loads, err := in.place(status)
	if err != nil {
		return nil, err
	}
	if status.Objective == nil || status.LowerBound == nil || status.Gap == nil {
		return nil, diagnose.Errorf("status", "lacks objective, lowerBound or gap")
	}
	r := &solver.Result{
		Assignment: p.machines, Loads: loads,
		Objective: *status.Objective, ObjectiveError: valueOr(status.ObjectiveError, 0),
		LowerBound: *status.LowerBound, Gap: *status.Gap,
		GuaranteeMet: valueOr(status.GuaranteeMet, false), Certificate: status.Certificate,
		StopReason: solver.StopReason(status.StopReason),
		Moves:      int(valueOr(status.Moves, 0)), ForcedMoves: int(valueOr(status.ForcedMoves, 0)),
		CurrentObjective: status.CurrentObjective,
	}
	if g := status.Guesses; g != nil {
		r.Guesses = solver.Guesses{Solved: int(g.Solved), Pruned: int(g.Pruned), Open: int(g.Open)}
	}
	for _, condition := range status.Conditions {
		if condition.Type == v1alpha1.ConditionTargetMet {
			r.Target = solver.Verdict(condition.Reason)
		}
	}
	if (status.Capacity != nil) != (in.Problem.Capacity != nil) {
		return nil, diagnose.Errorf("status.capacity", "must be there if spec.capacity is, and only then")
	}
	if c := status.Capacity; c != nil {
		if c.Count != nil && int(*c.Count) != p.kept {
			return nil, diagnose.Errorf("status.capacity.count", "is %d, but the assignment has %d such machines", *c.Count, p.kept)
		}
		r.Capacity = &solver.Capacity{Count: p.kept, AtLeast: int(c.AtLeast)}
		for _, point := range c.Points {
			r.Capacity.Points = append(r.Capacity.Points, solver.Point{Count: int(point.Count), Objective: point.Objective, LowerBound: point.LowerBound})
		}
	}
	return r, nil
}
