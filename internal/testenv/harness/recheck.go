package harness

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/normlb/normlb/api/v1alpha1"
)

// tolerance is the relative error allowed between two ways to compute a number.
const tolerance = 1e-6

// Recheck fails the test unless the status of a problem with inline jobs holds a
// complete assignment with the right loads, objective and gap. It shares no code
// with the solver.
func Recheck(tb testing.TB, problem *v1alpha1.LoadBalanceProblem) {
	tb.Helper()
	if err := recheck(&problem.Spec, &problem.Status); err != nil {
		tb.Fatalf("%s: %v", problem.Name, err)
	}
}

func recheck(spec *v1alpha1.LoadBalanceProblemSpec, status *v1alpha1.LoadBalanceProblemStatus) error {
	if status.Objective == nil || status.LowerBound == nil || status.Gap == nil {
		return fmt.Errorf("no objective, lower bound or gap in %+v", status)
	}
	loads, err := assignedLoads(spec, status)
	if err != nil {
		return err
	}
	want, slack := normOf(spec.Norm, loads), 0.0
	if spec.Distribution == v1alpha1.DistributionPoisson {
		want, slack = expectedNorm(spec.Norm, loads)
		slack += 2 * valueOr(status.ObjectiveError, 0)
	}
	objective, bound := *status.Objective, *status.LowerBound
	if math.Abs(objective-want) > slack+tolerance*want {
		return fmt.Errorf("objective is %v, but the assignment gives %v", objective, want)
	}
	if bound > objective {
		return fmt.Errorf("lower bound %v is above the objective %v", bound, objective)
	}
	if !near(bound*(1+*status.Gap), objective) {
		return fmt.Errorf("gap %v does not fit objective %v and lower bound %v", *status.Gap, objective, bound)
	}
	return nil
}

// assignedLoads adds up each machine's load, and checks that every job runs once, where it may.
func assignedLoads(spec *v1alpha1.LoadBalanceProblemSpec, status *v1alpha1.LoadBalanceProblemStatus) ([]float64, error) {
	machines := machinesByName(spec, status.Capacity)
	jobs := map[string]v1alpha1.Job{}
	for _, job := range spec.Jobs {
		jobs[job.Name] = job
	}
	var loads []float64
	for _, assigned := range status.Assignment {
		entry, ok := machines[assigned.Machine]
		if !ok {
			return nil, fmt.Errorf("machine %q is unknown or listed twice", assigned.Machine)
		}
		delete(machines, assigned.Machine)
		load := entry.Load
		for _, name := range assigned.Jobs {
			job := jobs[name]
			delete(jobs, name)
			if size, ok := job.Sizes[entry.Name]; ok {
				load += size
			} else if job.Size != nil {
				load += *job.Size / valueOr(entry.Speed, 1)
			} else {
				return nil, fmt.Errorf("job %q is unknown, listed twice or barred from %s", name, assigned.Machine)
			}
		}
		if !near(load, assigned.Load) {
			return nil, fmt.Errorf("load of %s is %v, but its jobs give %v", assigned.Machine, assigned.Load, load)
		}
		loads = append(loads, load)
	}
	if len(jobs) > 0 || len(machines) > 0 {
		return nil, fmt.Errorf("the assignment lacks %d jobs and %d machines", len(jobs), len(machines))
	}
	return loads, nil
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
