package harness

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"testing"

	"k8s.io/apimachinery/pkg/api/meta"

	"github.com/normlb/normlb/api/v1alpha1"
)

// tolerance is the relative error allowed between two ways to compute a number.
const tolerance = 1e-6

// Recheck fails the test unless the status of a problem with inline jobs holds an
// assignment that keeps every limit, with the right loads, objective, cost and gap.
// Only jobs that it lists as unplaced may be missing. It shares no code with the solver.
func Recheck(tb testing.TB, problem *v1alpha1.LoadBalanceProblem) {
	tb.Helper()
	if err := recheck(&problem.Spec, &problem.Status); err != nil {
		tb.Fatalf("%s: %v", problem.Name, err)
	}
}

func recheck(spec *v1alpha1.LoadBalanceProblemSpec, status *v1alpha1.LoadBalanceProblemStatus) error {
	machines, err := assigned(spec, status)
	if err != nil {
		return err
	}
	if err := recheckRules(spec, status, machines, machinesByName(spec, status.Capacity)); err != nil {
		return err
	}
	var loads []float64
	sized := slices.ContainsFunc(spec.Jobs, func(job v1alpha1.Job) bool { return job.Size != nil || job.Sizes != nil })
	for _, m := range machines {
		load, err := m.load(sized, spec.Balance)
		if err != nil {
			return err
		} else if !near(load, m.Load) {
			return fmt.Errorf("load of %s is %v, but its jobs give %v", m.Machine, m.Load, load)
		}
		loads = append(loads, costOf(spec.LoadCost, load))
	}
	if len(status.Unplaced) > 0 {
		if status.Objective != nil || meta.IsStatusConditionTrue(status.Conditions, v1alpha1.ConditionReady) {
			return fmt.Errorf("jobs are unplaced, but there is an objective or it is Ready: %+v", status)
		}
		return nil
	}

	if status.Objective == nil || status.LowerBound == nil || status.Gap == nil {
		return fmt.Errorf("no objective, lower bound or gap in %+v", status)
	}
	want, slack := normOf(spec.Norm, loads), 0.0
	if spec.Distribution == v1alpha1.DistributionPoisson {
		want, slack = expectedNorm(spec.Norm, loads)
		slack += 2 * valueOr(status.ObjectiveError, 0)
	}
	if math.Abs(*status.Objective-want) > slack+tolerance*want {
		return fmt.Errorf("objective is %v, but the assignment gives %v", *status.Objective, want)
	}
	if cheapest(spec) {
		return recheckCost(spec, status, machines)
	}
	return recheckGap(*status.Objective, *status.LowerBound, *status.Gap)
}

func cheapest(spec *v1alpha1.LoadBalanceProblemSpec) bool {
	return spec.Capacity != nil && spec.Capacity.Machine == ""
}

func recheckGap(value, bound, gap float64) error {
	if bound > value {
		return fmt.Errorf("lower bound %v is above the value %v", bound, value)
	}
	if !near(bound*(1+gap), value) {
		return fmt.Errorf("gap %v does not fit value %v and lower bound %v", gap, value, bound)
	}
	return nil
}

// assigned looks up the names of an assignment, and checks that each is there once.
func assigned(spec *v1alpha1.LoadBalanceProblemSpec, status *v1alpha1.LoadBalanceProblemStatus) ([]placed, error) {
	entries := machinesByName(spec, status.Capacity)
	maps.DeleteFunc(entries, func(name string, entry v1alpha1.Machine) bool { return names(spec.Without, name, entry) })
	jobs := map[string]v1alpha1.Job{}
	for _, job := range spec.Jobs {
		jobs[job.Name] = job
	}
	for _, unplaced := range status.Unplaced {
		delete(jobs, unplaced.Job)
	}
	var machines []placed
	for _, listed := range status.Assignment {
		entry, ok := entries[listed.Machine]
		if !ok {
			return nil, fmt.Errorf("machine %q is unknown or listed twice", listed.Machine)
		}
		delete(entries, listed.Machine)
		m := placed{MachineAssignment: listed, entry: entry}
		for _, name := range listed.Jobs {
			job, ok := jobs[name]
			if !ok {
				return nil, fmt.Errorf("job %q is unknown or listed twice", name)
			}
			delete(jobs, name)
			m.jobs = append(m.jobs, job)
		}
		machines = append(machines, m)
	}
	if len(jobs) > 0 || len(entries) > 0 && !cheapest(spec) {
		return nil, fmt.Errorf("the assignment lacks %d jobs and %d machines", len(jobs), len(entries))
	}
	return machines, nil
}

// load adds up the jobs' sizes or, if there are none, takes the highest share.
func (m placed) load(sized bool, balance []string) (float64, error) {
	shares, err := m.shares()
	if err == nil && !maps.EqualFunc(shares, m.Shares, near) {
		err = fmt.Errorf("shares of %s are %v, but its jobs give %v", m.Machine, m.Shares, shares)
	}
	load := m.entry.Load
	for name, share := range shares {
		if !sized && (len(balance) == 0 || slices.Contains(balance, name)) {
			load = max(load, share)
		}
	}
	for _, job := range m.jobs {
		if size, ok := job.Sizes[m.entry.Name]; ok {
			load += size
		} else if job.Size != nil {
			load += *job.Size / valueOr(m.entry.Speed, 1)
		} else if sized {
			return 0, fmt.Errorf("job %q is barred from %s", job.Name, m.Machine)
		}
	}
	return load, err
}

func machinesByName(spec *v1alpha1.LoadBalanceProblemSpec, capacity *v1alpha1.CapacityStatus) map[string]v1alpha1.Machine {
	machines := map[string]v1alpha1.Machine{}
	for _, entry := range spec.Machines {
		if entry.Count == nil && entry.Names == nil {
			machines[entry.Name] = entry
			continue
		}
		count := len(entry.Names)
		if entry.Count != nil {
			count = int(*entry.Count)
		}
		if spec.Capacity != nil && spec.Capacity.Machine == entry.Name && capacity != nil && capacity.Count != nil {
			count = int(*capacity.Count)
		}
		for i := range count {
			name := fmt.Sprintf("%s-%d", entry.Name, i)
			if i < len(entry.Names) {
				name = entry.Names[i]
			}
			machines[name] = entry
		}
	}
	return machines
}

// normOf evaluates a norm by its definition.
func normOf(norm v1alpha1.Norm, loads []float64) float64 {
	value := 0.0
	switch norm.Type {
	case v1alpha1.NormLp:
		for _, load := range loads {
			value += math.Pow(load, *norm.P)
		}
		return math.Pow(value, 1 / *norm.P)
	case v1alpha1.NormBudgets:
		for _, term := range norm.Terms {
			value = max(value, normOf(termNorm(term), loads) / *term.Budget)
		}
	case v1alpha1.NormSum:
		for _, term := range norm.Terms {
			value += normOf(termNorm(term), loads) * valueOr(term.Weight, 1)
		}
	default:
		sorted := slices.SortedFunc(slices.Values(loads), func(a, b float64) int { return cmp.Compare(b, a) })
		for rank, load := range sorted {
			value += orderedWeight(norm, rank) * load
		}
	}
	return value
}

// orderedWeight is what Makespan, Top or Ordered gives to the load of that rank, from 0.
func orderedWeight(norm v1alpha1.Norm, rank int) float64 {
	switch {
	case norm.Type == v1alpha1.NormOrdered && rank < len(norm.Weights):
		return norm.Weights[rank]
	case norm.Type != v1alpha1.NormOrdered && rank < int(valueOr(norm.Count, 1)):
		return 1
	}
	return 0
}

func termNorm(term v1alpha1.NormTerm) v1alpha1.Norm {
	return v1alpha1.Norm{Type: term.Type, P: term.P, Count: term.Count, Weights: term.Weights}
}

func near(a, b float64) bool { return math.Abs(a-b) <= tolerance*max(a, b) }

func valueOr[T any](value *T, fallback T) T {
	if value == nil {
		return fallback
	}
	return *value
}
