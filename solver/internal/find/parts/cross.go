// Package parts lets shards improve one plan side by side. Each solves the jobs of some machines
// again, and Combine adds their gains up.
package parts

import (
	"cmp"
	"slices"

	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/problem/fleet"
	"github.com/normlb/normlb/solver/internal/problem/form"
	"github.com/normlb/normlb/solver/internal/problem/objective"
)

// Plan is a complete assignment with its loads.
type Plan struct {
	Machines []int32
	Loads    []float64
	// Costs holds what each machine costs under this plan, where the cheapest are wanted.
	Costs []float64
	// Value is what the question asks to minimize.
	Value float64
}

// OfFleet returns the Plan of a fleet's plan that places all jobs.
func OfFleet(f *fleet.Fleet, plan []int32, value float64) Plan {
	p := Plan{Machines: plan, Loads: f.Loads(plan), Value: value}
	if f.Cheapest {
		p.Costs = make([]float64, f.Machines)
		for _, i := range plan {
			p.Costs[i] = f.Price[f.Entry[i]]
		}
	}
	return p
}

func compare(a, b Plan) int {
	if a.Value != b.Value {
		return cmp.Compare(a.Value, b.Value)
	}
	return ledger.CompareLoads(a.Loads, b.Loads)
}

// Combine returns the best of the plans, with all that the others do better on some machines.
// The function value values an assignment, and tells whether it keeps all limits.
func Combine(o *objective.Objective, plans []Plan, value func([]int32) (Plan, bool)) Plan {
	slices.SortStableFunc(plans, compare)
	best := plans[0]
	if !o.Transparent() { // its values take too long
		return best
	}
	for _, other := range plans[1:] {
		if child := cross(o, best, other); child != nil {
			if plan, ok := value(child); ok && compare(plan, best) < 0 {
				best = plan
			}
		}
	}
	return best
}

// mostValues caps how often one crossover values all loads, which keeps it about linear.
const mostValues = 8

// cross returns the best assignment that it finds among those that take each machine's jobs from
// a or from b, or nil if that is a itself.
//
// The jobs on which two plans differ link the machines into components, each of which can be
// taken from either plan alone (partition crossover). So every limit on a single machine holds.
func cross(o *objective.Objective, a, b Plan) []int32 {
	j := judge{objective: o, loads: slices.Clone(a.Loads), values: mostValues, value: -1}
	fromB := make([]bool, len(a.Loads))
	for _, machines := range components(a.Machines, b.Machines, len(a.Loads)) {
		if j.prefers(machines, a, b) {
			for _, i := range machines {
				fromB[i], j.loads[i] = true, b.Loads[i]
			}
		}
	}
	if !slices.Contains(fromB, true) {
		return nil
	}
	child := slices.Clone(a.Machines)
	for job, i := range child {
		if fromB[i] {
			child[job] = b.Machines[job]
		}
	}
	return child
}

// components returns the sets of machines among which a and b exchange jobs, the largest first.
func components(a, b []int32, machines int) [][]int32 {
	parent := make([]int32, machines)
	for i := range parent {
		parent[i] = int32(i)
	}
	root := func(i int32) int32 {
		for parent[i] != i {
			parent[i], i = parent[parent[i]], parent[parent[i]]
		}
		return i
	}
	for j, i := range a {
		if i != b[j] {
			parent[root(i)] = root(b[j])
		}
	}
	members := make([][]int32, machines)
	for i := range int32(machines) {
		members[root(i)] = append(members[root(i)], i)
	}
	members = slices.DeleteFunc(members, func(m []int32) bool { return len(m) < 2 })
	slices.SortStableFunc(members, func(x, y []int32) int { return len(y) - len(x) })
	return members
}

type judge struct {
	objective *objective.Objective
	loads     []float64
	// value is that of loads, or negative if it is not known, and values how many more may be taken.
	value  float64
	values int
}

// prefers reports whether b is better than a on some machines. Of equal plans, that with the
// lower highest loads wins: it is closer to a lower makespan.
func (j *judge) prefers(machines []int32, a, b Plan) bool {
	var ours, theirs []float64
	saving := 0.0
	for _, i := range machines {
		if ours, theirs = append(ours, a.Loads[i]), append(theirs, b.Loads[i]); a.Costs != nil {
			saving += a.Costs[i] - b.Costs[i]
		}
	}
	if a.Costs != nil {
		return saving > 0
	}
	ours, theirs = form.Sort(nil, ours), form.Sort(nil, theirs)
	lower := slices.Compare(theirs, ours) < 0
	if _, makespan := j.objective.Form.Makespan(); (makespan && !j.objective.Poisson) || majorized(theirs, ours) || majorized(ours, theirs) {
		if lower {
			j.value = -1
		}
		return lower
	}
	if j.values--; j.values < 0 {
		return false
	}
	if j.value < 0 {
		j.value = j.objective.Value(j.loads)
	}
	changed := slices.Clone(j.loads)
	for _, i := range machines {
		changed[i] = b.Loads[i]
	}
	value := j.objective.Value(changed)
	better := value < j.value || (value == j.value && lower)
	j.value = min(j.value, value)
	return better
}

// majorized reports whether no Top norm of the sorted loads x exceeds that of y. No monotone
// symmetric norm does then (Theorem 2.4).
func majorized(x, y []float64) bool {
	lead := 0.0
	for k := range x {
		if lead += y[k] - x[k]; lead < 0 {
			return false
		}
	}
	return true
}
