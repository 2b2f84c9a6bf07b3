package harness

import (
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

// shares adds up the requests as Kubernetes does, and checks that they fit and are reported.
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
	if !maps.EqualFunc(shares, m.Shares, near) {
		return nil, fmt.Errorf("shares of %s are %v, but its jobs give %v", m.Machine, m.Shares, shares)
	}
	return shares, nil
}

func allows(job v1alpha1.Job, name string, entry v1alpha1.Machine) bool {
	if job.Pinned {
		return name == job.Current
	}
	return len(job.Allowed) == 0 || slices.ContainsFunc(job.Allowed, func(term string) bool {
		label, value, _ := strings.Cut(term, "=")
		actual, labelled := entry.Labels[label]
		return term == entry.Name || labelled && actual == value
	})
}

// recheckRules checks allowed, pinned, spread and maxMoves. All holds the machines that a job may stay on.
func recheckRules(spec *v1alpha1.LoadBalanceProblemSpec, machines []placed, all map[string]v1alpha1.Machine) error {
	type place struct {
		rule                  int
		group, value, machine string
	}
	together, moves := map[place]int32{}, int32(0)
	for _, m := range machines {
		for _, job := range m.jobs {
			if !allows(job, m.Machine, m.entry) {
				return fmt.Errorf("job %q is not allowed on %s", job.Name, m.Machine)
			}
			home, exists := all[job.Current]
			_, sizedThere := job.Sizes[home.Name]
			if exists && job.Current != m.Machine && allows(job, job.Current, home) && (job.Size != nil || job.Sizes == nil || sizedThere) {
				moves++
			}
			for k, rule := range spec.Spread {
				for _, group := range job.Groups {
					prefix, wild := strings.CutSuffix(rule.Group, "*")
					at := place{rule: k, group: group, machine: m.Machine}
					if value, labelled := m.entry.Labels[rule.Per]; labelled {
						at.value, at.machine = value, ""
					}
					if rule.Group == "" || rule.Group == group || wild && strings.HasPrefix(group, prefix) {
						together[at]++
					}
					if together[at] > rule.Max {
						return fmt.Errorf("job %q on %s breaks the rule %+v", job.Name, m.Machine, rule)
					}
				}
			}
		}
	}
	if spec.MaxMoves != nil && moves > *spec.MaxMoves {
		return fmt.Errorf("%d jobs move, and maxMoves is %d", moves, *spec.MaxMoves)
	}
	return nil
}

// recheckCost checks the answer to a capacity without a machine, which must meet its target.
func recheckCost(spec *v1alpha1.LoadBalanceProblemSpec, status *v1alpha1.LoadBalanceProblemStatus, machines []placed) error {
	c := status.Capacity
	if c == nil || c.Cost == nil || c.CostAtLeast == nil || *status.Objective > spec.Capacity.Target*(1+tolerance) {
		return fmt.Errorf("the objective %v misses the target, or has no cost in %+v", *status.Objective, c)
	}
	cost, counts := 0.0, map[string]int32{}
	for _, m := range machines {
		if len(m.jobs) == 0 {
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
