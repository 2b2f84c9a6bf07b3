package report

import (
	"reflect"
	"testing"

	"sigs.k8s.io/yaml"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/spec"
	"github.com/normlb/normlb/solver"
)

func reportOf(t *testing.T, manifest string) (*Report, error) {
	t.Helper()
	var problem v1alpha1.LoadBalanceProblem
	if err := yaml.UnmarshalStrict([]byte(manifest), &problem); err != nil {
		t.Fatal(err)
	}
	in, err := spec.Load(&problem.Spec, nil, spec.Cluster)
	if err != nil {
		t.Fatal(err)
	}
	return New(&problem, in)
}

func TestNewFromAStatus(t *testing.T) {
	got, err := reportOf(t, `
metadata: {name: shrink}
spec:
  machines: [{name: small, count: 2, load: 1}, {name: big, speed: 2}]
  jobs:
    - {name: stays, size: 4, current: small-0}
    - {name: dropped, size: 6, current: small-1}
    - {name: gone, size: 2, current: old}
    - {name: barred, sizes: {big: 1}, current: small-0}
    - {name: chosen, size: 2, current: big}
    - {name: fresh, size: 4}
  norm: {type: Budgets, terms: [{type: Makespan, budget: 10}, {type: Top, count: 2, budget: 16}]}
  capacity: {machine: small, target: 0.9}
status:
  objective: 0.875
  lowerBound: 0.75
  gap: 0.17
  stopReason: TimeLimit
  run: {id: a, startTime: "2026-01-01T00:00:00Z"}
  completionTime: "2026-01-01T00:00:12Z"
  conditions: [{type: TargetMet, status: "True", reason: Met}]
  capacity: {count: 1, atLeast: 1}
  assignment:
    - {machine: small-0, load: 7, jobs: [stays, chosen]}
    - {machine: big, load: 7, jobs: [dropped, gone, barred, fresh]}
`)
	if err != nil {
		t.Fatal(err)
	}
	want := &Report{
		Name: "shrink", Norm: "budget ratio",
		Machines: []Machine{{"small-0", 1}, {"big", 0}},
		Jobs: []Job{
			{Name: "stays", Machine: 0, Size: 4, Current: "small-0"},
			{Name: "dropped", Machine: 1, Size: 3, Current: "small-1", Forced: true},
			{Name: "gone", Machine: 1, Size: 1, Current: "old", Forced: true},
			{Name: "barred", Machine: 1, Size: 1, Current: "small-0", Forced: true},
			{Name: "chosen", Machine: 0, Size: 2, Current: "big"},
			{Name: "fresh", Machine: 1, Size: 2},
		},
		// Two loads of 6 use 12/16 of the tighter budget.
		Objective: 0.875, LowerBound: 0.75, Gap: 0.17, Level: 6, StopReason: solver.TimeLimit, Elapsed: 12e9,
		// Today's loads are 5, 7 and 1.
		Before: new(0.75), Pending: 3, LoadsBefore: []float64{5, 1},
		Steps:    []Step{{1, 2, "old", "big"}, {2, 1, "small-1", "big"}, {3, 3, "small-0", "big"}, {4, 4, "big", "small-0"}},
		Drain:    []string{"small-1"},
		Target:   solver.Met,
		Capacity: &Capacity{Machine: "small", Target: 0.9, Capacity: solver.Capacity{Count: 1, AtLeast: 1}},
		Budgets:  []Budget{{"makespan", 7, 10}, {"top-2 sum", 14, 16}},
	}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
}

func TestNewTakesExpectedValuesFromTheStatus(t *testing.T) {
	const problem = `
spec:
  distribution: Poisson
  machines: [{name: a}, {name: b}]
  jobs: [{name: one, size: 1, current: a}, {name: two, size: 1, current: a}]
`
	r, err := reportOf(t, problem+`
status:
  {objective: 1.52, lowerBound: 1.52, gap: 0, currentObjective: 2.01,
   assignment: [{machine: a, load: 1, jobs: [one]}, {machine: b, load: 1, jobs: [two]}]}`)
	if err != nil {
		t.Fatal(err)
	}
	if got, want := r.change(), "1 move: expected makespan 2.01 before, 1.52 after (24.4% lower)."; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
	if _, err := reportOf(t, problem); err == nil {
		t.Error("a problem with no result has a report")
	}
}
