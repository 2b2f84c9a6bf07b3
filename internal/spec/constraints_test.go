package spec

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/solver/model"
)

const nodes = `machines: [
	{name: general, count: 2, allocatable: {cpu: 8, memory: 32Gi}, used: {cpu: 250m}, labels: {zone: a}, price: 0.1},
	{name: spare, allocatable: {cpu: 4, memory: 16Gi}, labels: {zone: a}, price: 0},
	{name: gpu, allocatable: {cpu: 32, memory: 64Gi, nvidia.com/gpu: 4}, labels: {zone: b}},
	{name: edge, allocatable: {cpu: 1}}], `

const pods = nodes + `jobs: [
	{name: web-0, requests: {cpu: 500m, memory: 1Gi}, groups: [web, web], allowed: [zone=a], current: gpu},
	{name: web-1, requests: {cpu: "0.5", memory: 1536Mi, example.com/absent: 0}, groups: [web], allowed: [spare, general], current: general-1},
	{name: web-2, requests: {cpu: 5e-1}, groups: [web, web-canary], allowed: [zone=a, zone=b, edge]},
	{name: train, requests: {cpu: 16, nvidia.com/gpu: 2}, groups: [web-canary], allowed: [edge], pinned: true, current: gpu}],
	spread: [{max: 2}, {group: "web*", max: 1}, {group: web, per: zone, max: 2}, {group: web-canary, per: zone, max: 2}], `

func TestLimitsReachTheSolver(t *testing.T) {
	in := load(t, pods+"balance: [memory, cpu], capacity: {target: 0.8}")
	equal(t, "resources", in.Resources(), []string{"cpu", "memory", "nvidia.com/gpu"})
	// The units are 250m, 512Mi and 2.
	equal(t, "limits", in.Problem.Limits, &model.Limits{
		Resources:   3,
		Allocatable: []int64{32, 64, 0, 16, 32, 0, 128, 128, 2, 4, 0, 0},
		Used:        []int64{1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0},
		Requests:    []int64{2, 2, 0, 2, 3, 0, 2, 0, 0, 64, 0, 1},
		Balance:     []int{1, 0},
		Allowed:     [][]int32{{0, 1}, {3}},
		Class:       []int32{0, 0, model.Anywhere, model.Anywhere},
		Pinned:      []bool{false, false, false, true},
		Scopes:      [][]int32{{0, 0, 1, model.Alone}},
		Spread: []model.Spread{
			{Jobs: []int32{0, 1, 2}, Max: 1, Scope: model.PerMachine},
			{Jobs: []int32{2, 3}, Max: 1, Scope: model.PerMachine},
			{Jobs: []int32{0, 1, 2}, Max: 2, Scope: 0},
		},
	})
	equal(t, "sizes", in.Problem.Sizes, nil)
	equal(t, "prices", in.Problem.Prices, []float64{0.1, 0, 1, 1})
	equal(t, "capacity", in.Problem.Capacity, &model.Capacity{Entry: model.AnyEntry, Target: 0.8})
	equal(t, "warnings", in.Warnings, []string{`job "web-0" must move: the current machine "gpu" is not allowed`})
}

func TestSizesWithLimitsTakeNoMatrix(t *testing.T) {
	const machines = "machines: [{name: a, speed: 2, allocatable: {disk: 1T}}, {name: b, labels: {zone: a}, price: 2}], "
	in, err := Load(parse(t, machines+"jobs: [{name: j, size: 6, requests: {disk: 1G}}, {name: k, size: 1}]"), nil, Limits{Jobs: 2, Machines: 2})
	if err != nil {
		t.Fatal(err)
	}
	l := in.Problem.Limits
	equal(t, "sizes, work and speeds", [][]float64{in.Problem.Sizes, l.Work, l.Speeds}, [][]float64{nil, {6, 1}, {2, 1}})
	equal(t, "size", in.Size(0, 0), 3)

	// What limits nothing leaves the problem to the quicker solver.
	in = load(t, machines+"jobs: [{name: j, size: 6, groups: [g], allowed: [a, b]}], spread: [{max: 1}]")
	equal(t, "limits", in.Problem.Limits, nil)
	equal(t, "sizes", in.Problem.Sizes, []float64{3, 6})
}

func TestAmountsAreExact(t *testing.T) {
	// A float64 cannot tell the machine's memory from the job's.
	in := load(t, `machines: [{name: m, allocatable: {cpu: "0.3", memory: 1Ei, quota: 9e30}}],
		jobs: [{name: j, requests: {cpu: 100m, memory: "1152921504606846977", quota: 6e30}}]`)
	equal(t, "allocatable", in.Allocatable(0), []int64{3, 1 << 60, 3})
	equal(t, "requests", in.Requests(0), []int64{1, 1<<60 + 1, 2})
	need, have := in.units[1].contrast(1<<60+1, 1<<60)
	equal(t, "written", []string{need, have, in.Amount(0, 125), in.ExactAmount(0, 125)}, []string{"1152921504606846977", "1Ei", "12.5", "12500m"})
}

func TestMistakesInLimitsNameTheNearWord(t *testing.T) {
	job := func(fields string) string { return nodes + "jobs: [{name: j, " + fields + "}], " }
	web := job("groups: [web]")
	var many []string
	for r := range 17 {
		many = append(many, fmt.Sprintf("r%d: 1", r))
	}
	for text, want := range map[string]string{
		job("requests: {memroy: 1Gi}"):                      `spec.jobs[0].requests["memroy"]: no machine has the resource "memroy"; did you mean "memory"?`,
		job("requests: {memory: 4GB}"):                      `spec.jobs[0].requests["memory"]: is "4GB"; write a quantity`,
		job("requests: {cpu: -1}"):                          `is "-1"; write a quantity of 0 or more`,
		job(`requests: {cpu: "1e999999999"}`):               "write a quantity",
		job("requests: {memory: 9Ei}"):                      "write a quantity",
		job("requests: {memory: 1n}"):                       `the amounts of "memory" are too far apart`,
		job("allowed: [genral]"):                            `spec.jobs[0].allowed: machines has no entry "genral"; did you mean "general"?`,
		job("allowed: [general-1]"):                         `use the name of its entry, "general"`,
		job("allowed: [b]"):                                 `did you mean "zone=b"?`,
		job("allowed: [zoen=a]"):                            `no machine has the label "zoen"; did you mean "zone"?`,
		job("allowed: [zone=c]"):                            `no machine's label "zone" is "c"; use one of "a", "b"`,
		job("pinned: true"):                                 "spec.jobs[0].pinned: the job is pinned, but has no current machine",
		job("pinned: true, current: egde"):                  `spec.jobs[0].current: the job is pinned to "egde", which is not among the machines; did you mean "edge"?`,
		job("pinned: true, current: gpu, sizes: {edge: 1}"): "has no size there",
		job("size: 1") + "balance: [cpu]":                   "spec.balance: the jobs have sizes",
		job("size: 1}, {name: k, requests: {cpu: 1}"):       `spec.jobs[1]: job "k" has no size, though other jobs do`,
		job("requests: {cpu: 1}") + "spread: [{max: 1}]":    "spec.spread[0]: no job is in any group",
		web + "balance: [cpu, memry]":                       `spec.balance[1]: no machine has the resource "memry"; did you mean "memory"?`,
		web + "spread: [{group: wbe, max: 1}]":              `spec.spread[0].group: no job is in the group "wbe"; did you mean "web"?`,
		web + `spread: [{group: "wo*", max: 1}]`:            `no job's group starts with "wo"; did you mean "we*"?`,
		web + "spread: [{per: zones, max: 1}]":              `spec.spread[0].per: no machine has the label "zones"; did you mean "zone"?`,
		web + "spread: [{group: web}]":                      "spec.spread[0].max: is 0; give 1 or more",
		web + "distribution: Poisson":                       "the jobs have no rates",
		web + "solver: {algorithm: PTAS}":                   "spec.solver.algorithm: PTAS cannot keep to requests",

		"machines: [{name: m}], jobs: [{name: j, requests: {cpu: 1}}]":                              "list it in the allocatable",
		"machines: [{name: m, allocatable: {cpu: 1}, used: {cpus: 1}}], jobs: [{name: j}]":          `spec.machines[0].used["cpus"]: no machine has the resource "cpus"; did you mean "cpu"?`,
		"machines: [{name: m, allocatable: {cpu: many}}], jobs: [{name: j}]":                        `spec.machines[0].allocatable["cpu"]: is "many"`,
		"machines: [{name: m, allocatable: {cpu: 1}, load: 1}], jobs: [{name: j}]":                  "spec.machines[0].load: adds to sizes",
		"machines: [{name: m, price: -1}], jobs: [{name: j, size: 1}]":                              "spec.machines[0].price: is -1",
		"machines: [{name: m, allocatable: {" + strings.Join(many, ", ") + "}}], jobs: [{name: j}]": "17 resources, past the limit of 16",
	} {
		if _, err := Load(parse(t, text), nil, Cluster); !errors.As(err, new(*diagnose.Error)) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v\nwant %s", err, want)
		}
	}
}

func TestAMisspeltAllocatableIsWarnedOf(t *testing.T) {
	in := load(t, "machines: [{name: a, allocatable: {memory: 1Gi}}, {name: b, allocatable: {memroy: 1Gi}}], jobs: [{name: j, requests: {memory: 1Mi}}]")
	equal(t, "warnings", in.Warnings, []string{`"b" has "memroy", which no job requests; did you mean "memory"?`})
}

// BenchmarkLoadLimits has as many pods as Kubernetes allows, on machines that all differ.
func BenchmarkLoadLimits(b *testing.B) {
	quantity := func(n int, suffix string) v1alpha1.Quantity { return v1alpha1.Quantity(fmt.Sprint(n, suffix)) }
	s := &v1alpha1.LoadBalanceProblemSpec{Spread: []v1alpha1.Spread{{Max: 1}}}
	for i := range 10_000 {
		s.Machines = append(s.Machines, v1alpha1.Machine{
			Name: fmt.Sprint("n", i), Labels: map[string]string{"zone": fmt.Sprint(i % 3)},
			Allocatable: v1alpha1.ResourceList{"cpu": quantity(32_000-i, "m"), "memory": quantity(128_000-i, "Mi")},
		})
	}
	for j := range 150_000 {
		s.Jobs = append(s.Jobs, v1alpha1.Job{
			Name: fmt.Sprint("j", j), Current: fmt.Sprint("n", j%9_999), Groups: []string{fmt.Sprint(j / 10)}, Allowed: []string{fmt.Sprint("zone=", j%3)},
			Requests: v1alpha1.ResourceList{"cpu": quantity(j%997, "m"), "memory": quantity(j, "Ki")},
		})
	}
	b.ReportAllocs()
	for b.Loop() {
		if _, err := Load(s, nil, Cluster); err != nil {
			b.Fatal(err)
		}
	}
}
