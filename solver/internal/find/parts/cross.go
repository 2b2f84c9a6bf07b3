// Package parts lets shards improve one plan side by side. Each solves the jobs of some machines
// again, and Combine adds their gains up.
package parts

import (
	"cmp"
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/problem/fleet"
	"github.com/normlb/normlb/solver/internal/problem/form"
	"github.com/normlb/normlb/solver/internal/problem/instance"
	"github.com/normlb/normlb/solver/internal/problem/objective"
)

// plan is a complete assignment with its loads.
type plan struct {
	machines []int32
	loads    []float64
	// costs holds what each machine costs under this plan, where the cheapest are wanted.
	costs []float64
	// value is what the question asks to minimize.
	value float64
}

// Combine returns the best of some assignments, whose objectives are given, with all that the
// others do better on some machines. It also returns the objective of that.
func Combine(in *instance.Instance, assignments [][]int32, objectives []float64) ([]int32, float64) {
	best := combine(&in.Objective, false, assignments, objectives, func(assignment []int32) plan {
		return plan{machines: assignment, loads: in.Loads(nil, assignment)}
	}, func(p plan) float64 {
		if moves, _ := in.Moves(p.machines); moves > in.MaxMoves {
			return math.Inf(1)
		}
		return in.Value(p.loads)
	})
	return best.machines, best.value
}

// CombinePlans is Combine for a fleet's plans, which place all jobs, and their values.
func CombinePlans(f *fleet.Fleet, plans [][]int32, values []float64) []int32 {
	if f.Survive != nil { // fallbacks tie all machines together
		return plans[slices.Index(values, slices.Min(values))]
	}
	return combine(&f.Objective, f.Limited(), plans, values, func(machines []int32) plan {
		p := plan{machines: machines, loads: f.Loads(machines)}
		if f.Cheapest {
			p.costs = make([]float64, f.Machines)
			for _, i := range machines {
				p.costs[i] = f.Price[f.Entry[i]]
			}
		}
		return p
	}, func(p plan) float64 {
		if f.Check(p.machines) != nil {
			return math.Inf(1)
		}
		return f.Score(p.machines).Value
	}).machines
}

// combine takes a value of +Inf for a plan that breaks a limit which spans machines. With
// patched, it first tries the changes of each plan as a whole.
func combine(o *objective.Objective, patched bool, assignments [][]int32, values []float64, load func([]int32) plan, value func(plan) float64) plan {
	var plans []plan
	for k, assignment := range assignments {
		if k == 0 || patched || !slices.Equal(assignment, assignments[0]) {
			plans = append(plans, load(assignment))
			plans[len(plans)-1].value = values[k]
		}
	}
	slices.SortStableFunc(plans, compare)
	best := plans[0]
	if !o.Transparent() { // its values take too long
		return best
	}
	evaluate := func(assignment []int32) plan {
		p := load(assignment)
		p.value = value(p)
		return p
	}
	if patched && len(plans) > 2 {
		if child := applyPatches(plans, evaluate); compare(child, best) < 0 {
			best = child
		}
	}
	for _, other := range plans[1:] {
		if assignment := cross(o, best, other); assignment != nil {
			if child := evaluate(assignment); compare(child, best) < 0 {
				best = child
			}
		}
	}
	return best
}

func compare(a, b plan) int {
	if a.value != b.value {
		return cmp.Compare(a.value, b.value)
	}
	return ledger.CompareLoads(a.loads, b.loads)
}

// mostValues caps how often one crossover values all loads, which keeps it about linear.
const mostValues = 8

// cross returns the best assignment that it finds among those that take each machine's jobs from
// a or from b, or nil if that is a itself.
//
// The jobs on which two plans differ link the machines into components, each of which can be
// taken from either plan alone (partition crossover). So every limit on a single machine holds.
func cross(o *objective.Objective, a, b plan) []int32 {
	j := judge{objective: o, loads: slices.Clone(a.loads), values: mostValues, value: -1}
	fromB := make([]bool, len(a.loads))
	for _, machines := range components(a.machines, b.machines, len(a.loads)) {
		if j.prefers(machines, a, b) {
			for _, i := range machines {
				fromB[i], j.loads[i] = true, b.loads[i]
			}
		}
	}
	if !slices.Contains(fromB, true) {
		return nil
	}
	child := slices.Clone(a.machines)
	for job, i := range child {
		if fromB[i] {
			child[job] = b.machines[job]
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
func (j *judge) prefers(machines []int32, a, b plan) bool {
	var ours, theirs []float64
	saving := 0.0
	for _, i := range machines {
		if ours, theirs = append(ours, a.loads[i]), append(theirs, b.loads[i]); a.costs != nil {
			saving += a.costs[i] - b.costs[i]
		}
	}
	if a.costs != nil {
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
		changed[i] = b.loads[i]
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
