package harness

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"k8s.io/apimachinery/pkg/api/resource"

	"github.com/normlb/normlb/api/v1alpha1"
)

// placed is a machine of an assignment, with its entry and its jobs from the spec.
type placed struct {
	v1alpha1.MachineAssignment
	entry v1alpha1.Machine
	jobs  []v1alpha1.Job
}

func amount(list v1alpha1.ResourceList, name string) (q resource.Quantity) {
	if text, listed := list[name]; listed {
		q = resource.MustParse(string(text))
	}
	return q
}

// shares adds up the requests as Kubernetes does, and checks that they fit.
func (m placed) shares() (map[string]float64, error) {
	requested := map[string]resource.Quantity{}
	for _, job := range m.jobs {
		for name := range job.Requests {
			sum := requested[name]
			sum.Add(amount(job.Requests, name))
			requested[name] = sum
		}
	}
	shares := map[string]float64{}
	for _, name := range slices.AppendSeq(slices.Collect(maps.Keys(requested)), maps.Keys(m.entry.Allocatable)) {
		held, room, asked := amount(m.entry.Used, name), amount(m.entry.Allocatable, name), requested[name]
		if held.Add(asked); !asked.IsZero() && held.Cmp(room) > 0 {
			return nil, fmt.Errorf("%s holds %s of %s, and has %s", m.Machine, &held, name, &room)
		}
		if !room.IsZero() {
			shares[name] = held.AsApproximateFloat64() / room.AsApproximateFloat64()
		}
	}
	return shares, nil
}

// selects reports whether a term is an entry's name, or LABEL=VALUE with one of its labels.
func selects(term string, entry v1alpha1.Machine) bool {
	label, value, _ := strings.Cut(term, "=")
	actual, labelled := entry.Labels[label]
	return term == entry.Name || labelled && actual == value
}

// names is selects for terms that may also name single machines.
func names(terms []string, machine string, entry v1alpha1.Machine) bool {
	return slices.ContainsFunc(terms, func(term string) bool { return term == machine || selects(term, entry) })
}

// takes reports whether a machine takes a job that is free to move.
func takes(spec *v1alpha1.LoadBalanceProblemSpec, job v1alpha1.Job, machine string, entry v1alpha1.Machine) bool {
	_, sizedThere := job.Sizes[entry.Name]
	return !names(spec.Without, machine, entry) && (job.Size != nil || job.Sizes == nil || sizedThere) &&
		(len(job.Allowed) == 0 || slices.ContainsFunc(job.Allowed, func(term string) bool { return selects(term, entry) }))
}

// allows is takes, but for a pinned job whose machine stays. All holds the machines by name.
func allows(spec *v1alpha1.LoadBalanceProblemSpec, job v1alpha1.Job, machine string, all map[string]v1alpha1.Machine) bool {
	if job.Pinned && !names(spec.Without, job.Current, all[job.Current]) {
		return machine == job.Current
	}
	return takes(spec, job, machine, all[machine])
}

func covers(pattern, group string) bool {
	prefix, wild := strings.CutSuffix(pattern, "*")
	return pattern == "" || pattern == group || wild && strings.HasPrefix(group, prefix)
}

// A domain is the machines that share a value of a label, or one machine that lacks the label.
type domain struct{ value, machine string }

func domainOf(label, machine string, entry v1alpha1.Machine) domain {
	if value, labelled := entry.Labels[label]; labelled {
		return domain{value: value}
	}
	return domain{machine: machine}
}

func recheckSpread(rules []v1alpha1.Spread, machines []placed) error {
	type place struct {
		domain
		rule  int
		group string
	}
	together := map[place]int32{}
	for _, m := range machines {
		for _, job := range m.jobs {
			for k, rule := range rules {
				for _, group := range job.Groups {
					at := place{domainOf(rule.Per, m.Machine, m.entry), k, group}
					if covers(rule.Group, group) {
						together[at]++
					}
					if together[at] > rule.Max {
						return fmt.Errorf("job %q on %s breaks the rule %+v", job.Name, m.Machine, rule)
					}
				}
			}
		}
	}
	return nil
}

// recheckRules checks allowed, pinned, without, spread and the limits on moves. All holds the
// machines that a job may stay on.
func recheckRules(spec *v1alpha1.LoadBalanceProblemSpec, status *v1alpha1.LoadBalanceProblemStatus, machines []placed, all map[string]v1alpha1.Machine) error {
	var moved []v1alpha1.Job
	for _, m := range machines {
		for _, job := range m.jobs {
			if !allows(spec, job, m.Machine, all) {
				return fmt.Errorf("job %q is not allowed on %s", job.Name, m.Machine)
			}
			if _, exists := all[job.Current]; exists && job.Current != m.Machine && allows(spec, job, job.Current, all) {
				moved = append(moved, job)
			}
		}
	}
	if spec.MaxMoves != nil && len(moved) > int(*spec.MaxMoves) {
		return fmt.Errorf("%d jobs move, and maxMoves is %d", len(moved), *spec.MaxMoves)
	}
	return errors.Join(recheckMoveCosts(spec.MoveLimits, status.MoveCost, moved), recheckSpread(spec.Spread, machines))
}

// recheckCost checks the answer to a capacity without a machine, which must meet its target.
func recheckCost(spec *v1alpha1.LoadBalanceProblemSpec, status *v1alpha1.LoadBalanceProblemStatus, machines []placed) error {
	c := status.Capacity
	if c == nil || c.Cost == nil || c.CostAtLeast == nil || targeted(spec, *status.Objective, machines) > spec.Capacity.Target*(1+tolerance) {
		return fmt.Errorf("the objective %v misses the target, or has no cost in %+v", *status.Objective, c)
	}
	all := machinesByName(spec, nil)
	if err := errors.Join(recheckKeep(spec, machines, all), recheckSurvival(spec, status.Survival, machines, all)); err != nil {
		return err
	}
	cost, counts := 0.0, map[string]int32{}
	for _, m := range machines {
		if len(m.jobs) == 0 && spec.Keep == nil && spec.Survive == nil {
			return fmt.Errorf("%s is kept, but holds no job", m.Machine)
		}
		cost += valueOr(m.entry.Price, 1)
		counts[m.entry.Name]++
	}
	var kept []v1alpha1.KeptMachines
	for _, entry := range spec.Machines {
		kept = append(kept, v1alpha1.KeptMachines{Name: entry.Name, Count: counts[entry.Name]})
	}
	if !near(cost, *c.Cost) || !slices.Equal(kept, c.Machines) {
		return fmt.Errorf("the machines %v are said to cost %v, but the assignment has %v for %v", c.Machines, *c.Cost, kept, cost)
	}
	return recheckGap(*c.Cost, *c.CostAtLeast, *status.Gap)
}
