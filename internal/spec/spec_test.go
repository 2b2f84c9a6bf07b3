package spec

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/yaml"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/internal/source"
	"github.com/normlb/normlb/solver"
	"github.com/normlb/normlb/solver/model"
	"github.com/normlb/normlb/solver/norm"
)

var barred = model.Barred()

func parse(t *testing.T, text string) *v1alpha1.LoadBalanceProblemSpec {
	var s v1alpha1.LoadBalanceProblemSpec
	if err := yaml.UnmarshalStrict([]byte("{"+text+"}"), &s); err != nil {
		t.Fatal(err)
	}
	return &s
}

func tables(texts ...string) (sources []source.Source) {
	for k, text := range texts {
		sources = append(sources, source.Bytes(fmt.Sprint("t", k), []byte(text)))
	}
	return sources
}

func load(t *testing.T, text string, tableTexts ...string) *Input {
	in, err := Load(parse(t, text), tables(tableTexts...), Cluster)
	if err != nil {
		t.Fatal(err)
	}
	return in
}

func equal[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s: got %+v, want %+v", what, got, want)
	}
}

const twoEntries = "machines: [{name: gpu}, {name: cpu, count: 2, speed: 1.5}]"

func TestSizesFollowSpeedsAndOverrides(t *testing.T) {
	in := load(t, twoEntries+", jobs: [{name: lint, size: 3}, {name: train, sizes: {gpu: 20}}, {name: etl, size: 12, sizes: {gpu: 5}}, {name: idle, sizes: {cpu: 0}}]")
	equal(t, "sizes", in.Problem.Sizes, []float64{3, 2, 20, barred, 5, 8, barred, 0})
	equal(t, "entries", in.Problem.Machines, []model.Entry{{Count: 1}, {Count: 2}})
	equal(t, "jobs", in.Jobs, []string{"lint", "train", "etl", "idle"})
}

func TestMachineNames(t *testing.T) {
	in := load(t, "machines: [{name: a}, {name: b, count: 1}, {name: c, names: [p, q]}, {name: d, names: [r], count: 3, load: 2}], jobs: [{name: j, size: 1}]")
	equal(t, "names", in.Machines, []string{"a", "b-0", "p", "q", "r", "d-1", "d-2"})
	equal(t, "last entry", in.Problem.Machines[3], model.Entry{Count: 3, Load: 2})
}

func TestOptions(t *testing.T) {
	const problem = twoEntries + ", jobs: [{name: j, size: 1}], solver: "
	for text, want := range map[string]solver.Options{
		"{}":                                    {Algorithm: solver.Auto, TimeLimit: 10 * time.Second, TargetGap: 0.001, Epsilon: 0.1, Workers: 2},
		"{effort: 5, targetGap: 0, workers: 7}": {Algorithm: solver.Auto, Epsilon: 0.1, Effort: 5, Workers: 7},
		"{effort: 5, timeLimit: 1m, seed: 3, epsilon: 0.5, algorithm: PTAS}": {
			Algorithm: solver.PTAS, TimeLimit: time.Minute, TargetGap: 0.001, Epsilon: 0.5, Workers: 2, Seed: 3, Effort: 5,
		},
	} {
		equal(t, text, load(t, problem+text).Options, want)
	}
}

func TestNorms(t *testing.T) {
	for text, want := range map[string]norm.Norm{
		"{}":                               norm.Makespan{},
		"{type: Lp, p: 2.5}":               norm.Lp{P: 2.5},
		"{type: Ordered, weights: [2, 0]}": norm.Ordered{Weights: []float64{2, 0}},
		"{type: Budgets, terms: [{type: Top, count: 2, budget: 9}]}":          norm.Budgets{{Norm: norm.Top{Count: 2}, Limit: 9}},
		"{type: Sum, terms: [{type: Makespan}, {type: Lp, p: 1, weight: 3}]}": norm.Sum{{Norm: norm.Makespan{}, Weight: 1}, {Norm: norm.Lp{P: 1}, Weight: 3}},
	} {
		equal(t, text, load(t, twoEntries+", jobs: [{name: j, size: 1}], norm: "+text).Problem.Norm, want)
	}
}

func TestShortForms(t *testing.T) {
	for _, text := range []string{"makespan", "lp:2.5", "top:3", "ordered:3,2,0.5"} {
		n, err := ParseNorm(strings.ToUpper(text))
		if err != nil || shortNorm(n) != text {
			t.Errorf("%s gives %+v, %v", text, n, err)
		}
	}
	for _, text := range []string{"", "lp", "top:1.5", "ordered:", "makespan:2", "sum"} {
		if n, err := ParseNorm(text); err == nil {
			t.Errorf("%q gives %+v", text, n)
		}
	}
	for gap, want := range map[float64]string{0: "0%", 1e-10: "0%", 1e-8: "0.0001%", 0.001: "0.1%", 0.001001: "0.11%", 0.07: "7%", 1.234: "130%"} {
		equal(t, fmt.Sprint("gap ", gap), ShortGap(gap), want)
	}
}

func TestTablesMeetMachines(t *testing.T) {
	for _, c := range []struct {
		name    string
		tables  []string
		sizes   []float64
		current []string
	}{
		{"one column is divided by the speeds", []string{"job,size\na,3\nb,6\n"}, []float64{3, 2, 6, 4}, nil},
		{"a column for each entry is not", []string{"job,gpu,cpu\na,3,6\nb,,1\n"}, []float64{3, 6, barred, 1}, nil},
		{"columns in another order and case", []string{"job,CPU,Gpu\na,6,3\nb,1,\n"}, []float64{3, 6, barred, 1}, nil},
		{
			"tables of different kinds", []string{`{"a": 3}`, "job,current,cpu,gpu\nb,gpu,1,2\n", "c,6\n"},
			[]float64{3, 2, 2, 1, 6, 4}, []string{"", "gpu", ""},
		},
	} {
		in := load(t, twoEntries, c.tables...)
		equal(t, c.name, in.Problem.Sizes, c.sizes)
		equal(t, c.name, in.Current, c.current)
	}
}

func TestMachinesComeFromAHeader(t *testing.T) {
	s := parse(t, "capacity: {machine: b, target: 1}")
	in, err := Load(s, tables("job,a,b\nx,1,2\n"), Local)
	if err != nil {
		t.Fatal(err)
	}
	equal(t, "machines", s.Machines, []v1alpha1.Machine{{Name: "a"}, {Name: "b"}})
	equal(t, "capacity", in.Problem.Capacity, &model.Capacity{Entry: 1, Target: 1})
}

func TestForcedMovesAreWarnedOf(t *testing.T) {
	in := load(t, twoEntries+", maxMoves: 0", "job,gpu,cpu,current\na,1,1,cpu-1\nb,1,1,\nc,1,1,cpu-2\nd,,1,gpu\ne,1,1,cpu-2\n")
	equal(t, "current", in.Problem.Current, []int32{2, model.New, model.Gone, 0, model.Gone})
	equal(t, "limit", in.Problem.MaxMoves, new(0))
	equal(t, "warnings", in.Warnings, []string{
		`job "c" and 1 more must move: the current machine "cpu-2" is not among the machines; the nearest name is "cpu-0"`,
		`job "d" must move: the current machine "gpu" is barred`,
	})

	text := "job,size,current\n"
	for j := range 500 {
		text += fmt.Sprintf("j%d,1,lost%d\n", j, j)
	}
	warnings := load(t, twoEntries, text).Warnings
	equal(t, "the last of many", warnings[maxWarnings:], []string{"there are 480 more warnings"})
}

func TestMistakesNameTheirField(t *testing.T) {
	const machines, jobs = twoEntries + ", ", ", jobs: [{name: j, size: 1}]"
	const problem = twoEntries + jobs + ", "
	for text, want := range map[string]string{
		jobs[2:]:   "spec.machines: is missing",
		twoEntries: "spec.jobs: is missing",
		problem + "jobsFrom: [{configMapKeyRef: {name: a, key: b}}]":           "spec.jobsFrom: is set as well",
		"machines: [{name: a}, {name: a}]" + jobs:                              `spec.machines[1].name: "a" is repeated`,
		"machines: [{name: a, count: 2}, {name: a-1}]" + jobs:                  `spec.machines[1].name: spec.machines[0] already has a machine named "a-1"`,
		"machines: [{name: a, names: [p, q], count: 1}]" + jobs:                "spec.machines[0].count: is 1, but there are 2 names",
		"machines: [{name: a, count: 0}]" + jobs:                               "spec.machines[0].count: is 0",
		"machines: [{name: a, count: 2000000000}]" + jobs:                      "limit of 10,000",
		"machines: [{name: a, count: 9000}, {name: b, count: 1001}]" + jobs:    "spec.machines[1]: the machines go past the limit of 10,000",
		"machines: [{name: a, speed: 0}]" + jobs:                               "spec.machines[0].speed: is 0",
		"machines: [{name: a, load: -1}]" + jobs:                               "spec.machines[0].load: is -1",
		"machines: [{name: a, speed: 1e-300}], jobs: [{name: j, size: 1e300}]": "spec.jobs[0].size: is too large",
		machines + "jobs: [{name: j}]":                                         `spec.jobs[0]: job "j" can run nowhere`,
		machines + "jobs: [{size: 1}]":                                         "spec.jobs[0].name: is missing",
		machines + "jobs: [{name: j, size: 1}, {name: j, size: 2}]":            `spec.jobs[1].name: "j" is repeated from spec.jobs[0]`,
		machines + "jobs: [{size: 1, name: " + strings.Repeat("é", 513) + "}]": "limit of 1,024 bytes",
		machines + "jobs: [{name: j, size: -1}]":                               "spec.jobs[0].size: is -1",
		machines + "jobs: [{name: j, sizes: {gpu: -1}}]":                       `spec.jobs[0].sizes["gpu"]: is -1`,
		machines + "jobs: [{name: j, sizes: {gpus: 1}}]":                       `machines has no entry "gpus"; did you mean "gpu"?`,
		machines + "jobs: [{name: j, sizes: {cpu-1: 1}}]":                      `use the name of its entry, "cpu"`,
		machines + "jobs: [{name: j, sizes: {y: 1}}]":                          `no entry "true"; YAML reads a bare y`,
		problem + "distribution: poisson":                                      `spec.distribution: "poisson" is unknown; did you mean "Poisson"?`,
		problem + "norm: {type: Lp}":                                           "spec.norm.p: is missing",
		problem + "norm: {p: 2}":                                               "spec.norm.type: is missing",
		problem + "norm: {type: Lp, p: 0.5}":                                   "spec.norm.p: is 0.5",
		problem + "norm: {type: Makespan, count: 2}":                           "spec.norm.count: belongs to the norm Top",
		problem + "norm: {type: Ordered, weights: [1, 2]}":                     "spec.norm.weights[1]: the weight 2 is above",
		problem + "norm: {type: Ordered, weights: [0]}":                        "spec.norm.weights[0]: is 0",
		problem + "norm: {type: Budgets, terms: [{type: Makespan}]}":           "spec.norm.terms[0].budget: is missing",
		problem + "norm: {type: Sum, terms: [{type: Sum}]}":                    `spec.norm.terms[0].type: "Sum" is unknown`,
		problem + "norm: {type: Sum, terms: [{type: Makespan, weight: 0}]}":    "every weight is 0",
		problem + "capacity: {machine: cpus, target: 1}":                       `spec.capacity.machine: machines has no entry "cpus"`,
		problem + "maxMoves: 1, solver: {algorithm: PTAS}":                     "spec.maxMoves: the algorithm PTAS cannot",
		problem + "solver: {workers: 257}":                                     "spec.solver.workers: is 257, which goes past the limit of 256",
		problem + "solver: {timeLimit: 0s}":                                    "spec.solver.timeLimit: is 0s",
	} {
		if _, err := Load(parse(t, text), nil, Cluster); !errors.As(err, new(*diagnose.Error)) || !strings.Contains(err.Error(), want) {
			t.Errorf("%.200s gives\n%v\nwant %s", text, err, want)
		}
	}
}

func TestMistakesBetweenTablesAndMachines(t *testing.T) {
	for want, texts := range map[string][]string{
		`t0: column "cpus": machines has no entry "cpus"; did you mean "cpu"?`: {"job,gpu,cpus\na,1,2\n"},
		`t0: has no column for the machine "cpu"`:                              {"job,gpu\na,1\n"},
		`is a second column for "gpu"`:                                         {"job,gpu,GPU\na,1,2\n"},
		`the name "a" is repeated from t0: row 1`:                              {"a,1\n", "b,1\na,2\n"},
	} {
		if _, err := Load(parse(t, twoEntries), tables(texts...), Cluster); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestLimitsCountEveryEntry(t *testing.T) {
	small := Limits{Jobs: 4, Machines: 10, Cells: 6}
	if _, err := Load(parse(t, twoEntries), tables("a,1\nb,1\nc,1\n"), small); err != nil {
		t.Errorf("at the limit: %v", err)
	}
	_, inTables := Load(parse(t, twoEntries), tables("a,1\nb,1\n", "c,1\nd,1\n"), small)
	_, inline := Load(parse(t, twoEntries+", jobs: [{name: a, size: 1}, {name: b, size: 1}, {name: c, size: 1}, {name: d, size: 1}]"), nil, small)
	for _, err := range []error{inTables, inline} {
		if err == nil || !strings.Contains(err.Error(), "limit of 6 sizes") {
			t.Errorf("past the limit: %v", err)
		}
	}
}

func TestConfigMapSources(t *testing.T) {
	asked := 0
	get := func(name string) (*corev1.ConfigMap, error) {
		if asked++; name == "absent" {
			return nil, errors.ErrUnsupported
		}
		return &corev1.ConfigMap{Data: map[string]string{"text": "a,1"}, BinaryData: map[string][]byte{"large": make([]byte, 1<<20)}}, nil
	}
	from := func(name, key string) v1alpha1.JobsSource {
		return v1alpha1.JobsSource{ConfigMapKeyRef: v1alpha1.ConfigMapKeyRef{Name: name, Key: key}}
	}
	sources := func(from ...v1alpha1.JobsSource) error {
		_, err := ConfigMapSources(&v1alpha1.LoadBalanceProblemSpec{JobsFrom: from}, get)
		return err
	}
	if err := sources(from("a", "text"), from("a", "large")); err != nil || asked != 1 {
		t.Errorf("got %v after %d requests", err, asked)
	}
	if err := sources(from("absent", "text")); !errors.Is(err, errors.ErrUnsupported) {
		t.Errorf("the getter's error is lost: %v", err)
	}
	if err := sources(from("a", "txt")); err == nil || !strings.Contains(err.Error(), `did you mean "text"?`) {
		t.Errorf("got %v", err)
	}
	if err := sources(append(slices.Repeat([]v1alpha1.JobsSource{from("a", "large")}, 33), from("absent", "text"))...); err == nil || !strings.Contains(err.Error(), "limit of 32 MiB") {
		t.Errorf("got %v", err)
	}
}

func TestDigestFollowsTheQuestionAlone(t *testing.T) {
	const problem = twoEntries + ", jobs: [{name: j, sizes: {gpu: 1, cpu: 2.5}}]"
	digest := Digest(parse(t, problem), nil)
	// A change of this value makes every finished problem run again after an upgrade.
	equal(t, "digest", digest, "sha256:7c48851e5d1aa5d308e78b64871589c7e3ddcfbaf699420e03ac175a99573625")
	equal(t, "with other settings", Digest(parse(t, problem+", suspend: true, solver: {seed: 1}, pod: {priorityClassName: low}, progressDeadline: 1m"), nil), digest)

	seen := []string{digest, Digest(parse(t, problem), tables("ab", "c")), Digest(parse(t, problem), tables("a", "bc"))}
	for _, text := range []string{
		strings.Replace(problem, "2.5", "2.6", 1), strings.Replace(problem, "1.5", "1", 1), problem + ", maxMoves: 0",
		problem + ", distribution: Poisson", problem + ", norm: {type: Lp, p: 2}", problem + ", capacity: {machine: cpu, target: 0}",
	} {
		seen = append(seen, Digest(parse(t, text), nil))
	}
	if distinct := slices.Compact(slices.Sorted(slices.Values(seen))); len(distinct) != len(seen) {
		t.Errorf("two inputs share a digest: %v", seen)
	}
}
