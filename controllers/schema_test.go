package controllers_test

import (
	"fmt"
	"strings"
	"testing"

	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"sigs.k8s.io/yaml"

	"github.com/normlb/normlb/api/v1alpha1"
)

// submit creates the easy problem with more fields, or other ones, and no Go
// type in between.
func (f *fixture) submit(name, fields string) error {
	f.Helper()
	var object unstructured.Unstructured
	text, err := yaml.YAMLToJSON([]byte(manifest(name, strings.TrimSuffix(easy, "}")+", "+fields+"}")))
	f.must(err)
	f.must(object.UnmarshalJSON(text))
	object.SetNamespace(f.namespace)
	return admin.Create(f.Context(), &object)
}

func TestSchemaRefusesWhatItCanTell(t *testing.T) {
	f := newFixture(t)
	for fields, want := range map[string]string{
		`jobs: null`: "exactly one of jobs and jobsFrom",
		`jobsFrom: [{configMapKeyRef: {name: a, key: b}}]`: "exactly one of jobs and jobsFrom",
		`machines: []`:                                        "spec.machines",
		`machines: [{name: m, count: 0}]`:                     "spec.machines[0].count",
		`machines: [{name: m, count: 4294967297}]`:            "spec.machines[0].count",
		`machines: [{name: m, count: 1, names: [a, b]}]`:      "at least the number of names",
		`machines: [{name: m, speed: 0}]`:                     "spec.machines[0].speed",
		`jobs: [{name: a, size: -1}]`:                         "spec.jobs[0].size",
		`jobs: [{name: a, size: 30s}]`:                        "spec.jobs[0].size",
		`norm: {type: L2}`:                                    "supported values",
		`norm: {type: Lp}`:                                    "Lp needs p",
		`norm: {type: Lp, p: 0.5}`:                            "spec.norm.p",
		`norm: {type: Makespan, count: 2}`:                    "no other type takes it",
		`norm: {type: Budgets, terms: [{type: Makespan}]}`:    "needs a budget",
		`norm: {type: Sum, terms: [{type: Sum}]}`:             "supported values",
		`maxMoves: 1, solver: {algorithm: PTAS}`:              "only the algorithm Auto",
		`survive: {}`:                                         "set capacity, without machine",
		`survive: {}, capacity: {machine: m, target: 1}`:      "set capacity, without machine",
		`loadCost: {}`:                                        "exactly one of power and points",
		`loadCost: {power: 0.5}`:                              "spec.loadCost.power",
		`loadCost: {points: [{load: 1}]}`:                     "spec.loadCost.points[0].cost",
		`loadCost: {power: 2}, distribution: Poisson`:         "Poisson takes no loadCost",
		`moveLimits: [{group: db}]`:                           "spec.moveLimits[0].max",
		`keep: [{min: -1}]`:                                   "spec.keep[0].min",
		`targetScope: Some`:                                   "supported values",
		`jobs: [{name: a, size: 1, moveCost: 0.5}]`:           "spec.jobs[0].moveCost",
		`solver: {workers: 257}`:                              "spec.solver.workers",
		`solver: {seed: 1e19}`:                                "spec.solver.seed",
		`solver: {timeLimit: 1d}`:                             "positive duration",
		`solver: {timeLimit: 0s}`:                             "positive duration",
		`solver: {timeLimit: 10}`:                             "spec.solver.timeLimit",
		`progressDeadline: -5m`:                               "positive duration",
		`progressDeadline: 9999999999h`:                       "spec.progressDeadline",
		`pod: {resources: {limits: {memory: "1e999999999"}}}`: "spec.pod.resources.limits.memory",
		`pod: {resources: {limits: {memory: 1GB}}}`:           "spec.pod.resources.limits.memory",
	} {
		if err := f.submit(f.name, fields); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: want an error with %q, got %v", fields, want, err)
		}
	}
	if _, err := env.Kubectl(t, "---\n"+manifest(f.name, `{pod: {image: mine}, `+easy[1:]), "-n", f.namespace, "apply", "-f", "-"); err == nil ||
		!strings.Contains(err.Error(), `unknown field "spec.pod.image"`) {
		t.Errorf("an image of the user's own: got %v", err)
	}
}

func TestOddObjectsStopNoOtherProblem(t *testing.T) {
	f := start(t)
	odd := []struct{ fields, reason string }{
		{`progressDeadline: 2562047h47m, solver: {timeLimit: 2562047h47m}`, v1alpha1.ReasonSolving},
		{`progressDeadline: 1ns`, v1alpha1.ReasonProgressDeadlineExceeded},
		{`solver: {timeLimit: 1.5µs, seed: 9223372036854775807, effort: 9223372036854775807}`, v1alpha1.ReasonSolving},
		{`solver: {epsilon: 1e300, targetGap: 1e300}, maxMoves: 2147483647`, v1alpha1.ReasonSolving},
		{`pod: {resources: {limits: {memory: "9e99", cpu: ".1n"}}}`, v1alpha1.ReasonSolving},
		{`pod: {resources: {limits: {memory: 0}}}`, v1alpha1.ReasonSolving},
		{`pod: {resources: {limits: {memory: -9223372036854775808}}}`, v1alpha1.ReasonInvalidSpec},
		{`pod: {resources: {requests: {"": 1}}}`, v1alpha1.ReasonInvalidSpec},
		{`pod: {tolerations: [{operator: Maybe, tolerationSeconds: -1}]}`, v1alpha1.ReasonInvalidSpec},
		{`jobs: [{name: "\e[2J\0", sizes: {m: -1}}]`, v1alpha1.ReasonInvalidSpec},
		{`jobs: [{name: a, size: 1.7e308}, {name: b, size: 1.7e308}, {name: c, size: 1.7e308}]`, v1alpha1.ReasonInvalidSpec},
		{`machines: [{name: a, count: 10000}, {name: b, count: 10000}]`, v1alpha1.ReasonInvalidSpec},
	}
	for i, test := range odd {
		if err := f.submit(fmt.Sprint("odd-", i), test.fields); err != nil {
			t.Fatalf("%s: %v", test.fields, err)
		}
	}
	for i, test := range odd {
		f.name = fmt.Sprint("odd-", i)
		t.Log(test.fields)
		if test.reason == v1alpha1.ReasonSolving {
			f.awaitSolving()
		} else {
			f.await(stalled, test.reason)
		}
	}

	f.name = "plain"
	f.create(f.parse(easy))
	f.work(0)
	f.awaitSolved()
}

func TestExplainDescribesTheFields(t *testing.T) {
	f := newFixture(t)
	f.eventually(func() error {
		_, err := env.Kubectl(t, "", "explain", "lbp")
		return err
	})
	text := f.kubectl("", "explain", "lbp.spec.solver")
	f.contains(text, "timeLimit", "Default: 10s", "enum: Auto, LPRounding")
}
