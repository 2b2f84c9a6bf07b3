package parts

import (
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/normlb/normlb/solver/model"
)

// Part is the problem of placing the jobs of some machines again, on those machines. Any plans
// for the parts of one round together keep all limits of the whole.
type Part struct {
	Problem *model.Problem
	// Plan is the part of the plan that it was cut from.
	Plan []int32

	whole          *model.Problem
	jobs, machines []int32
	// entries holds the whole's entry for each of the part's, and entry the part's for each machine.
	entries []int32
	entry   []int32
}

// Cut returns a part of a plan that places all jobs. Its norm is left to Weigh.
func Cut(whole *model.Problem, plan []int32, share Share) *Part {
	p := &Part{whole: whole, machines: share.machines(whole, plan), Problem: &model.Problem{Capacity: whole.Capacity}}
	number := slices.Repeat([]int32{-1}, whole.MachineCount())
	e, end := -1, 0
	for k, i := range p.machines {
		for int(i) >= end {
			e++
			end += whole.Machines[e].Count
		}
		if len(p.entries) == 0 || p.entries[len(p.entries)-1] != int32(e) {
			p.entries, p.Problem.Machines = append(p.entries, int32(e)), append(p.Problem.Machines, model.Entry{Load: whole.Machines[e].Load})
		}
		p.Problem.Machines[len(p.entries)-1].Count++
		number[i], p.entry = int32(k), append(p.entry, int32(len(p.entries)-1))
	}
	for j, i := range plan {
		if number[i] >= 0 {
			p.jobs, p.Plan = append(p.jobs, int32(j)), append(p.Plan, number[i])
		}
	}
	if whole.Sizes != nil {
		p.Problem.Sizes = make([]float64, 0, len(p.jobs)*len(p.entries))
		for _, j := range p.jobs {
			for _, e := range p.entries {
				p.Problem.Sizes = append(p.Problem.Sizes, whole.Sizes[int(j)*len(whole.Machines)+int(e)])
			}
		}
	}
	p.Problem.Prices = rows(whole.Prices, p.entries, 1)
	if whole.Limits != nil {
		p.cutLimits()
	}
	p.cutMoves(plan, number, share)
	return p
}

// String tells people of the part.
func (p *Part) String() string {
	return fmt.Sprintf("improving %d of %d machines", len(p.machines), p.whole.MachineCount())
}

// OfMachines returns the part's share of a list that has a number for each machine of the whole.
func (p *Part) OfMachines(values []float64) []float64 { return rows(values, p.machines, 1) }

// Paste returns a copy of the plan that the part was cut from, with another plan for the part.
func (p *Part) Paste(whole, plan []int32) []int32 {
	whole = slices.Clone(whole)
	for k, j := range p.jobs {
		whole[j] = p.machines[plan[k]]
	}
	return whole
}

// rows returns some rows of a table, or nil for none.
func rows[T int32 | int64 | float64 | bool](table []T, wanted []int32, width int) []T {
	if table == nil {
		return nil
	}
	taken := make([]T, 0, len(wanted)*width)
	for _, k := range wanted {
		taken = append(taken, table[int(k)*width:][:width]...)
	}
	return taken
}

// cutLimits keeps each job that is spread over zones in its zone, since other parts count on that.
func (p *Part) cutLimits() {
	whole := p.whole.Limits
	l := &model.Limits{
		Resources: whole.Resources, Balance: whole.Balance, Pinned: rows(whole.Pinned, p.jobs, 1),
		Allocatable: rows(whole.Allocatable, p.entries, whole.Resources), Used: rows(whole.Used, p.entries, whole.Resources),
		Requests: rows(whole.Requests, p.jobs, whole.Resources), Work: rows(whole.Work, p.jobs, 1), Speeds: rows(whole.Speeds, p.entries, 1),
		MoveCosts: rows(whole.MoveCosts, p.jobs, 1), Receivers: whole.Receivers,
	}
	for _, scope := range whole.Scopes {
		l.Scopes = append(l.Scopes, rows(scope, p.entries, 1))
	}
	scopes := make([][]int, len(p.jobs))
	for _, rule := range whole.Spread {
		if len(rule.Jobs) <= rule.Max {
			continue
		}
		part := model.Spread{Max: rule.Max, Scope: rule.Scope}
		for _, j := range rule.Jobs {
			if k, inside := slices.BinarySearch(p.jobs, j); inside {
				if part.Jobs = append(part.Jobs, int32(k)); rule.Scope != model.PerMachine && !slices.Contains(scopes[k], rule.Scope) {
					scopes[k] = append(scopes[k], rule.Scope)
				}
			}
		}
		if len(part.Jobs) > part.Max {
			l.Spread = append(l.Spread, part)
		}
	}
	classes := map[string]int32{}
	for k, j := range p.jobs {
		class := model.Anywhere
		if whole.Class != nil {
			class = whole.Class[j]
		}
		key := binary.AppendVarint(nil, int64(class))
		for _, scope := range scopes[k] {
			key = binary.AppendVarint(binary.AppendVarint(key, int64(scope)), int64(l.Scopes[scope][p.entry[p.Plan[k]]]))
		}
		number, known := classes[string(key)]
		if !known {
			if number = model.Anywhere; class != model.Anywhere || len(scopes[k]) > 0 {
				number, l.Allowed = int32(len(l.Allowed)), append(l.Allowed, p.allowed(l, class, scopes[k], p.entry[p.Plan[k]]))
			}
			classes[string(key)] = number
		}
		l.Class = append(l.Class, number)
	}
	p.Problem.Limits = l
}

// allowed returns the part's entries of a class that share their domains in some scopes with one.
func (p *Part) allowed(l *model.Limits, class int32, scopes []int, like int32) []int32 {
	listed := p.entries
	if class != model.Anywhere {
		listed = p.whole.Limits.Allowed[class]
	}
	entries := []int32{}
	for _, e := range listed {
		k, inside := slices.BinarySearch(p.entries, e)
		if inside && !slices.ContainsFunc(scopes, func(scope int) bool { return l.Scopes[scope][k] != l.Scopes[scope][like] }) {
			entries = append(entries, int32(k))
		}
	}
	return entries
}
