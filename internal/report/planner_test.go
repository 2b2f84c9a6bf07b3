package report

import (
	"fmt"
	"io"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"sigs.k8s.io/yaml"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/spec"
	"github.com/normlb/normlb/solver"
)

// solution is a small problem that the solver has answered.
type solution struct {
	*Report
	problem *v1alpha1.LoadBalanceProblem
	in      *spec.Input
}

func solved(t *testing.T, manifest string) solution {
	t.Helper()
	problem := new(v1alpha1.LoadBalanceProblem)
	if err := yaml.UnmarshalStrict([]byte(manifest), problem); err != nil {
		t.Fatal(err)
	}
	problem.Spec.Solver = v1alpha1.Solver{Effort: new(int64(200)), Workers: new(int32(1)), TargetGap: new(0.0)}
	in, err := spec.Load(&problem.Spec, nil, spec.Local)
	if err != nil {
		t.Fatal(err)
	}
	result, err := solver.Solve(t.Context(), in.Problem, in.Options)
	if err != nil {
		t.Fatal(err)
	}
	in.SetResult(problem, result)
	r, err := New(problem, in)
	if err != nil {
		t.Fatal(err)
	}
	return solution{r, problem, in}
}

func (s solution) drop(t *testing.T) string {
	return render(t, func(w io.Writer, _ *Report) error { return Drop(w, s.problem, s.in) }, nil)
}

// expectLines checks that text has these lines in this order, whatever their spacing.
func expectLines(t *testing.T, text string, lines ...string) {
	t.Helper()
	var rest []string
	for line := range strings.Lines(text) {
		rest = append(rest, strings.Join(strings.Fields(line), " "))
	}
	for _, line := range lines {
		at := slices.Index(rest, line)
		if at < 0 {
			t.Fatalf("no line %q at its place in\n%s", line, text)
		}
		rest = rest[at+1:]
	}
}

// cluster has one cheapest plan: the idle node and a-2 go, b-1 stays for its pinned pod, and the
// pending pod needs a new node.
const cluster = `
metadata:
  annotations:
    normlb.io/snapshot: "{}"
    normlb.io/pool-label: pool
    normlb.io/left-out: '{"count": 3, "pods": [{"name": "ml/huge", "reason": "no node has 9 GPUs"}]}'
spec:
  machines:
    - {name: e1, names: [a-1], allocatable: {cpu: 8}, price: 0.4, labels: {pool: web, topology.kubernetes.io/zone: a, node.kubernetes.io/instance-type: m.large, market: on-demand}}
    - {name: e2, names: [a-2, idle], allocatable: {cpu: 8}, price: 0.5, labels: {pool: web, topology.kubernetes.io/zone: a, node.kubernetes.io/instance-type: m.large, market: reserved}}
    - {name: e3, names: [b-1], allocatable: {cpu: 2}, price: 0.3, labels: {pool: web, topology.kubernetes.io/zone: b, node.kubernetes.io/instance-type: m.small}}
    - {name: new, count: 2, allocatable: {cpu: 1, gpu: 1}, price: 0.25, labels: {pool: gpu, topology.kubernetes.io/zone: a, node.kubernetes.io/instance-type: g.small, normlb.io/new: "true"}}
    - {name: dear, count: 2, allocatable: {cpu: 1, gpu: 1}, price: 9, labels: {pool: gpu, topology.kubernetes.io/zone: a, node.kubernetes.io/instance-type: g.large, normlb.io/new: "true"}}
  jobs:
    - {name: shop/web, requests: {cpu: 3}, current: a-1}
    - {name: shop/api, requests: {cpu: 3}, current: a-2, note: its scratch files are lost}
    - {name: ci/backfill, requests: {cpu: 1}, current: b-1, pinned: true, note: it does not restart}
    - {name: ml/train, requests: {cpu: 1, gpu: 1}}
  capacity: {target: 1}
`

func TestASnapshotIsAnsweredInAPlannersTerms(t *testing.T) {
	s := solved(t, cluster)
	expectLines(t, render(t, Table, s.Report),
		"Drop 2 of 4 machines, and add 1.",
		"1 move: cost 1.7 before, 0.95 after (44.1% lower), with 1 more job placed.",
		"The plan has no place for 3 pending pods, which the snapshot left out.",
		"ml/huge no node has 9 GPUs",
		"POOL ZONE TYPE PRICE TODAY DROP ADD AFTER COST",
		"gpu a g.small 0.25 0 1 1 0.25",
		"web a m.large (reserved) 0.5 2 2 0 0",
		"web a m.large (on-demand) 0.4 1 1 0.4",
		"web b m.small 0.3 1 1 0.3",
		"all 4 2 1 3 0.95",
		"Drain: a-2, idle",
		"Kept only for a pinned job or a rule: 1 machine. Lifting those would save 0.3.",
		"b-1 0.3 ci/backfill pinned: it does not restart",
		"1 shop/api a-2 a-1 its scratch files are lost",
	)
	if got := s.drop(t); got != "a-2\nidle\n" {
		t.Errorf("the machines that go are %q", got)
	}
	expectLines(t, render(t, CSV, s.Report), "job,machine,current,cpu,gpu,note", "ci/backfill,b-1,b-1,1,,it does not restart")

	page := open(browser(t), t, desktop, s.Report)
	page.expect("#left-out td", "ml/huge|no node has 9 GPUs")
	page.expect("#held td", "b-1|0.3|ci/backfill|pinned: it does not restart")
	page.expect("#dropped td", "a-2|web|a|m.large (reserved)|1|0.5|idle|web|a|m.large (reserved)|0|0.5")
	page.expect("#stages td:nth-child(-n+3)", "0|1.2|idle|1|0.7|a-2|2|0.95|")
	if idle, drained := page.box("#stages circle"), page.box("#stages circle:nth-of-type(2)"); idle.Top >= drained.Top || idle.Left >= drained.Left {
		t.Errorf("the cost does not fall with the first step: %v, then %v", idle, drained)
	}
	page.search("restart")
	page.expect("#assignment td:is(:first-child, :last-child)", "ci/backfill|it does not restart")
}

func TestNoTwoKindsHaveOneName(t *testing.T) {
	s := solved(t, `
spec:
  machines:
    - {name: a, allocatable: {cpu: 4}, price: 1}
    - {name: b, allocatable: {cpu: 4}, price: 1}
    - {name: c, allocatable: {cpu: 4}, price: 2}
    - {name: d, allocatable: {cpu: 4}, price: 2}
  jobs: [{name: j, requests: {cpu: 1}}]
  capacity: {target: 1}`)
	expectLines(t, render(t, Table, s.Report), "4 cpu at 1 1 2 1 1", "4 cpu at 2 2 2 0 0")
}

func TestNothingIsDroppedWithoutAPlan(t *testing.T) {
	s := solved(t, `
spec:
  machines: [{name: a, allocatable: {cpu: 4}}, {name: b, allocatable: {cpu: 4}}]
  jobs: [{name: j, requests: {cpu: 1}, current: a}, {name: k, requests: {cpu: 9}, current: b}]
  capacity: {target: 1}`)
	if got := s.drop(t); got != "" || s.NoPlan == nil || s.Drain != nil {
		t.Errorf("the machines that go are %q and %q", got, s.Drain)
	}
}

func TestWhatHoldsAMachine(t *testing.T) {
	const machines = `
spec:
  capacity: {target: 0.8}
  machines:
    - {name: a, allocatable: {cpu: 10}, labels: {zone: east}, price: 2}
    - {name: b, allocatable: {cpu: 10}, labels: {zone: west}, price: 1}
`
	for name, c := range map[string]struct {
		more string
		want []Held
	}{
		"the target, which is no rule": {`  jobs: [{name: j, requests: {cpu: 4}, current: a, pinned: true}, {name: k, requests: {cpu: 5}, current: b}]`, nil},
		"either of two pinned jobs": {
			`  jobs: [{name: j, requests: {cpu: 4}, current: a, pinned: true}, {name: k, requests: {cpu: 4}, current: b, pinned: true}]`,
			[]Held{{"a", 2, "j", "pinned", 0}, {"b", 1, "k", "pinned", 0}},
		},
		"two pinned jobs on one machine": {
			`  jobs: [{name: j, requests: {cpu: 2}, current: a, pinned: true}, {name: k, requests: {cpu: 1}, current: a, pinned: true}, {name: l, requests: {cpu: 1}, allowed: [b]}]`,
			[]Held{{"a", 2, "j", "pinned", 1}},
		},
		"allowed": {
			`  jobs: [{name: j, requests: {cpu: 1}, allowed: [a]}, {name: k, requests: {cpu: 1}, allowed: [b]}]`,
			[]Held{{"a", 2, "j", "not allowed on the machines that have room", 0}},
		},
		"spread": {
			"  spread: [{per: zone, max: 1}]\n  jobs: [{name: j, requests: {cpu: 1}, groups: [db], current: a}, {name: k, requests: {cpu: 1}, groups: [db], current: b}]",
			[]Held{{"a", 2, "j", "spread: at most 1 of group db in one zone", 0}},
		},
		"maxMoves": {
			"  maxMoves: 0\n  jobs: [{name: j, requests: {cpu: 1}, current: a}, {name: k, requests: {cpu: 1}, current: b}]",
			[]Held{{"a", 2, "j", "the limit on moves is reached", 0}},
		},
	} {
		if got := solved(t, machines+c.more).Cheapest.Held; !reflect.DeepEqual(got, c.want) {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
	}
}

// The solver, on the same problem without its rules, must be able to save what the report says.
// The stages are checked against a count from scratch.
func TestSavingsAndStagesAreTrue(t *testing.T) {
	savings := 0
	for seed := range uint64(60) {
		random := rand.New(rand.NewPCG(seed, 24))
		head, free, bound := "spec:\n  capacity: {target: 0.9}\n  machines:\n", "  jobs:\n", "  jobs:\n"
		for i := range 5 {
			head += fmt.Sprintf("    - {name: m%d, allocatable: {cpu: %d}, price: %d}\n", i, 10+random.IntN(6), 1+random.IntN(4))
		}
		for j := range 8 {
			job := fmt.Sprintf("    - {name: j%d, requests: {cpu: %d}, current: m%d", j, 1+random.IntN(4), j%5)
			free, bound = free+job+"}\n", bound+job+fmt.Sprintf(", groups: [g%d], pinned: %v}\n", j/3, random.IntN(5) == 0)
		}
		s := solved(t, head+bound+fmt.Sprintf("  spread: [{max: 1}]\n  maxMoves: %d", 1+random.IntN(6)))
		c := s.Cheapest
		left := c.Cost
		for _, h := range c.Saving {
			left, savings = left-h.Price, savings+1
		}
		if least := solved(t, head+free).Cheapest.AtLeast; least > left+1e-6 {
			t.Errorf("seed %d: without %v the cost would be %v, but no plan is below %v", seed, c.Saving, left, least)
		}
		for _, stage := range c.Stages {
			if want := costAfter(s, stage.Step); stage.Cost != want {
				t.Errorf("seed %d: step %d leaves the cost %v, not %v", seed, stage.Step, want, stage.Cost)
			}
		}
		if *c.Before != c.Cost && c.Stages[len(c.Stages)-1].Cost != c.Cost {
			t.Errorf("seed %d: the stages %v do not end at %v", seed, c.Stages, c.Cost)
		}
	}
	if savings < 30 {
		t.Errorf("only %d machines were found to be held", savings)
	}
}

func costAfter(s solution, steps int) (cost float64) {
	places := slices.Clone(s.in.Current)
	for _, step := range s.Steps[:steps] {
		places[step.Job] = step.To
	}
	for i, name := range s.in.Machines {
		if slices.Contains(places, name) || slices.Contains(s.Machines, Machine{Name: name}) {
			cost += s.in.Problem.Prices[i]
		}
	}
	return cost
}

func TestAPipeGetsEveryRow(t *testing.T) {
	r := nodes(t, 200, &v1alpha1.Capacity{Target: 0.95})
	r.Jobs[r.Steps[0].Job].Name = strings.Repeat("long", 40)
	text := render(t, Table, r)
	_, drain, _ := strings.Cut(text, "Drain: ")
	drain, _, _ = strings.Cut(drain, "\n")
	if got := len(strings.Split(drain, ", ")); got != 50 {
		t.Errorf("%d of 50 machines to drain are named", got)
	}
	if got := strings.Count(text, "\nnode-"); got != 150 {
		t.Errorf("%d of 150 machines have a row", got)
	}
	for _, step := range r.Steps {
		expectLines(t, text, fmt.Sprint(step.Number, " ", r.Jobs[step.Job].Name, " ", step.From, " ", step.To))
	}
}
