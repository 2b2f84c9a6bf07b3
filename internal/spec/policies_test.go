package spec

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/solver"
	"github.com/normlb/normlb/solver/model"
)

// The machines of pools are numbered a-0, a-1, a-2, b-0, b-1, db and bastion.
const pools = `machines: [
	{name: a, count: 3, allocatable: {cpu: 8}, labels: {zone: a, pool: general}},
	{name: b, count: 2, allocatable: {cpu: 8}, labels: {zone: b, pool: general}},
	{name: db, allocatable: {cpu: 8}, used: {cpu: 1}, labels: {zone: b, pool: data}},
	{name: bastion, allocatable: {cpu: 1}}], jobs: [
	{name: web-0, requests: {cpu: 2}, groups: [team/web], current: a-0},
	{name: web-1, requests: {cpu: 2}, groups: [team/web], current: a-1, moveCost: 0},
	{name: pay, requests: {cpu: 2}, groups: [team/pay], current: b-0, moveCost: 20, pinned: true, allowed: [pool=general], note: local data},
	{name: sql, requests: {cpu: 4}, groups: [db], current: db, allowed: [db]}], `

const cheapestPools = pools + "capacity: {target: 0.8}, "

func TestPoliciesReachTheSolver(t *testing.T) {
	in := load(t, cheapestPools+`targetScope: Receivers, survive: {per: zone}, loadCost: {points: [{load: 0, cost: 0}, {load: 1, cost: 2}]},
		moveLimits: [{max: 100}, {group: "team/*", max: 30}, {group: team/pay, max: 5}, {max: 200}],
		keep: [{machines: [bastion, a-2]}, {machines: [pool=general], per: zone, min: 2}, {per: pool, min: 1}, {min: 0}]`)
	l := in.Problem.Limits
	equal(t, "costs", l.MoveCosts, []int64{1, 0, 20, 1})
	equal(t, "limits", l.MoveLimits, []model.MoveLimit{{Max: 100}, {Jobs: []int32{2}, Max: 5}, {Jobs: []int32{0, 1}, Max: 30}})
	equal(t, "their groups", []string{in.MoveLimitGroup(0), in.MoveLimitGroup(1)}, []string{"", "team/pay"})
	equal(t, "keep", l.Keep, []model.Keep{
		{Machines: []int32{2, 6}, Min: 2},
		{Machines: []int32{0, 1, 2}, Min: 2},
		{Machines: []int32{3, 4}, Min: 2},
		{Machines: []int32{5}, Min: 1},
		{Machines: []int32{0, 1, 2, 3, 4}, Min: 1},
	})
	equal(t, "in words", []string{in.KeepRule(0), in.KeepRule(1)}, []string{"all of bastion, a-2", "at least 2 of pool=general in zone a"})
	equal(t, "receivers", l.Receivers, true)
	equal(t, "domains", l.Scopes[l.Survive.Scope], []int32{0, 1, 1, model.Alone})
	equal(t, "where the pinned job may fall back", l.Allowed[l.Class[2]], []int32{0, 1})
	equal(t, "load cost", in.Problem.LoadCost, &model.LoadCost{Points: []model.CostPoint{{Load: 1, Cost: 2}}})
	equal(t, "note", in.Note(2), "local data")
	equal(t, "in use today, with those that are kept empty", in.Today(&v1alpha1.LoadBalanceProblem{}), []bool{true, true, true, true, false, true, true})
	var snapshot v1alpha1.LoadBalanceProblem
	snapshot.Annotations = map[string]string{v1alpha1.SnapshotAnnotation: "{}"}
	equal(t, "in a snapshot", in.Today(&snapshot), slices.Repeat([]bool{true}, 7))

	// Without the question that they are about, keep and targetScope leave a problem to the quicker solver.
	in = load(t, "machines: [{name: m, count: 2}], jobs: [{name: j, size: 1, moveCost: 5}], keep: [{}], targetScope: Receivers")
	equal(t, "limits", in.Problem.Limits, nil)
}

func TestWithoutDividesAnEntry(t *testing.T) {
	in := load(t, pools+"without: [b-0, pool=data]")
	equal(t, "machines", in.Machines, []string{"a-0", "a-1", "a-2", "b-1", "db", "bastion", "b-0"})
	equal(t, "kept", in.Kept(&solver.Result{}), []bool{true, true, true, true, false, true, false})
	l := in.Problem.Limits
	equal(t, "pinned", l.Pinned, make([]bool, 4))
	var allowed [][]int32
	for _, class := range l.Class {
		allowed = append(allowed, l.Allowed[class])
	}
	equal(t, "allowed", allowed, [][]int32{{0, 1, 3}, {0, 1, 3}, {0, 1}, {}})
	equal(t, "the load of a machine that goes", in.Usage(nil).Loads[4], 0)
	equal(t, "warnings", in.Warnings, nil)

	in = load(t, "machines: [{name: m, count: 2}, {name: o}], without: [m-0]", "job,m,o\na,1,2\nb,3,4\n")
	equal(t, "sizes", in.Problem.Sizes, []float64{1, 2, barred, 3, 4, barred})
	equal(t, "the table", in.Table().Sizes, []float64{1, 2, 3, 4})
	equal(t, "the entries", []int{len(in.Listed()), len(in.Entries())}, []int{2, 3})
}

func TestACapacityCoversAPool(t *testing.T) {
	for name, others := range map[string][]string{"general": {"pool=data", "bastion"}, "zone=b": {"zone=a", "bastion"}, "a": nil} {
		s := parse(t, fmt.Sprintf("%scapacity: {machine: %q, target: 0.8}", pools, name))
		in, err := Reading{Asking: Asking{Pools: true}}.Load(s, nil, Local)
		if err != nil {
			t.Fatal(err)
		}
		if equal(t, "the cheapest machines for "+name, in.Cheapest(), others != nil); others != nil {
			equal(t, "capacity", s.Capacity, &v1alpha1.Capacity{Target: 0.8})
			equal(t, "keep", s.Keep, []v1alpha1.Keep{{Machines: others}})
		}
	}
}

func TestMistakesInPolicies(t *testing.T) {
	points := func(list string) string { return pools + "loadCost: {points: [" + list + "]}" }
	for text, want := range map[string]string{
		strings.Replace(pools, "moveCost: 20", "moveCost: -1", 1):                  "spec.jobs[2].moveCost: is -1",
		strings.Replace(pools, "moveCost: 20", "moveCost: 9223372036854775807", 1): "add up to more than 2^62",
		strings.Replace(pools, "local data", strings.Repeat("x", 1025), 1):         "spec.jobs[2].note: is longer",

		pools + "moveLimits: [{max: -1}]":                 "spec.moveLimits[0].max: is -1",
		pools + "moveLimits: [{group: team/wbe, max: 1}]": `did you mean "team/web"?`,
		pools + "keep: [{machines: [bastoin]}]":           `spec.keep[0].machines[0]: there is no machine or entry "bastoin"; did you mean "bastion"?`,
		pools + "keep: [{machines: [general]}]":           `did you mean "pool=general"?`,
		pools + "keep: [{machines: [a-0, a-1], min: 1}]":  `spec.keep[0].min: counts whole entries`,
		pools + "keep: [{per: zones}]":                    `spec.keep[0].per: no machine has the label "zones"`,
		pools + "targetScope: receiver":                   `did you mean "Receivers"?`,
		pools + "survive: {}":                             "spec.survive: is about the cheapest machines",
		cheapestPools + "survive: {per: rack}":            `spec.survive.per: no machine has the label "rack"`,
		strings.ReplaceAll(cheapestPools, "zone:", "topology.kubernetes.io/zone:") + "survive: {per: zone}": `did you mean "topology.kubernetes.io/zone"?`,

		pools + "capacity: {machine: a, target: 1}, without: [zone=a]": `takes every machine of "a"`,
		pools + "without: [zone=c]":                                    `spec.without[0]: no machine's label "zone" is "c"`,
		pools + "without: [zone=a, zone=b, bastion]":                   "leaves no machine",
		pools + "capacity: {machine: cpu, target: 0.8}":                "write --capacity 0.8 --balance cpu",
		pools + "loadCost: {}":                                         "exactly one of power and points",
		pools + "loadCost: {power: 0.5}":                               "spec.loadCost.power: is 0.5",
		pools + "loadCost: {power: 2}, distribution: Poisson":          "cannot be combined with Poisson",
		points("{load: 0, cost: 1}"):                                   "spec.loadCost.points[0].load",
		points("{load: 1, cost: 2}, {load: 2, cost: 1}"):               "spec.loadCost.points[1].cost: is 1",
		points("{load: 1, cost: 2}, {load: 2, cost: 3}"):               "a convex cost needs 4 or more",
		points("{load: 1, cost: 0}"):                                   "every cost is 0",
	} {
		if _, err := Load(parse(t, text), nil, Cluster); !errors.As(err, new(*diagnose.Error)) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v\nwant %s", err, want)
		}
	}
}

func TestShortInputForLongListsIsRefused(t *testing.T) {
	s := &v1alpha1.LoadBalanceProblemSpec{Machines: []v1alpha1.Machine{{Name: "m", Count: new(int32(10_000)), Labels: map[string]string{}}}}
	for k := range 64 {
		s.Machines[0].Labels[fmt.Sprint("label", k)] = "x"
		s.Spread = append(s.Spread, v1alpha1.Spread{Per: fmt.Sprint("label", k), Max: 1})
	}
	for j := range 5000 {
		job := v1alpha1.Job{Name: fmt.Sprint(j), Size: new(1.0)}
		for k := range 20 {
			job.Groups = append(job.Groups, fmt.Sprint(k, "/", j%100))
		}
		s.Jobs = append(s.Jobs, job)
	}
	refused := func(want string) {
		t.Helper()
		if _, err := Load(s, nil, Local); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v\nwant %s", err, want)
		}
	}
	refused("spec.spread[5]: the rules of spread, moveLimits and keep go past the limit of 500,000")
	s.Spread, s.Keep = nil, make([]v1alpha1.Keep, 100)
	refused("spec.keep[50]: the rules")

	// Each job is allowed on half of the machines, and one more.
	s.Keep, s.Machines = nil, nil
	for i := range 10_000 {
		s.Machines = append(s.Machines, v1alpha1.Machine{Name: fmt.Sprint("m", i), Labels: map[string]string{"half": fmt.Sprint(i / 5000)}})
	}
	for j := range s.Jobs {
		s.Jobs[j].Allowed = []string{"half=1", fmt.Sprint("m", j)}
	}
	refused("go past the limit of 3,000,000 entries")
}

// survivor keeps b-1 and bastion empty. In it, sql can run in one zone only, and pay is exposed.
func survivor() *solver.Result {
	return &solver.Result{
		Assignment: []int32{0, 0, 3, 5}, Loads: []float64{0.5, 0, 0, 0.25, 0, 0.625, 0}, Objective: 0.625, LowerBound: 0.5,
		Moves: 1, Target: solver.NotFound,
		Capacity: &solver.Capacity{Count: 5, Cost: 5, Kept: []int{1, 2, 1, 1}, Empty: []int32{4, 6}},
		Survival: &solver.Survival{Fallback: []int32{4, 3, model.Unplaced, model.Confined}, Exposed: []solver.Obstacle{{Kind: solver.Full, Job: 2}}},
	}
}

func TestSurvivalSurvivesAStatus(t *testing.T) {
	in, problem := load(t, cheapestPools+"survive: {per: zone}"), &v1alpha1.LoadBalanceProblem{}
	status := &problem.Status
	in.SetResult(problem, survivor())
	const reason = "finds no machine in another zone with enough cpu left"
	equal(t, "survival", status.Survival, &v1alpha1.SurvivalStatus{
		Fallback: []v1alpha1.Fallback{{Machine: "b-0", Jobs: []string{"web-1"}}, {Machine: "b-1", Jobs: []string{"web-0"}}},
		Exposed:  []v1alpha1.ExposedJob{{Job: "pay", Reason: reason}},
	})
	equal(t, "an empty machine", status.Assignment[2], v1alpha1.MachineAssignment{Machine: "b-1", Shares: map[string]float64{"cpu": 0}, Jobs: []string{}})
	equal(t, "warnings", status.Warnings, []string{`1 job may run in one zone only, and would be lost with it: job "sql"`})
	equal(t, "the cost of a free move", *status.MoveCost, 0)
	if message := status.Conditions[0].Message; !strings.HasSuffix(message, "leaves 1 job without a fallback: pay on b-0 "+reason) {
		t.Errorf("TargetMet says %s", message)
	}
	got, err := in.Result(status)
	want := survivor()
	want.Survival.Exposed[0].Kind = ""
	equal(t, "error", err, nil)
	equal(t, "result", got, want)

	// Stored results outlive the program that wrote them, so version 3 must always read like this.
	plain := status.DeepCopy()
	equal(t, "error", in.PackAlways(problem), nil)
	packed := status.PackedAssignment
	equal(t, "packed", string(packed), "\x03\x04\x00\x00\x00\x07\x00\x00\x00\x00\x00\x00\x00"+"\x00\x00\x00\x00\x03\x00\x05\x00"+
		"\x50"+"\x04\x00\x03\x00\x08\x00\xff\xff"+"\x21\x00has no fallback within the limits\x35\x00"+reason)
	equal(t, "beside it", status.Survival, &v1alpha1.SurvivalStatus{Exposed: plain.Survival.Exposed})
	equal(t, "error", in.Unpack(status), nil)
	equal(t, "unpacked", status, plain)
	for cut := 1; cut < len(packed); cut++ {
		if _, err := in.unpack(packed[:cut]); err == nil {
			t.Errorf("the first %d bytes are read", cut)
		}
	}
}

func TestTheLargestSurvivalFitsAnObject(t *testing.T) {
	s := parse(t, "machines: [{name: m, count: 10000}], capacity: {target: 20}, survive: {}")
	result := &solver.Result{Target: solver.NotFound, Capacity: &solver.Capacity{}, Survival: &solver.Survival{}}
	for j := range Cluster.Jobs {
		s.Jobs = append(s.Jobs, v1alpha1.Job{Name: fmt.Sprint("namespace/workload-", j), Size: new(1.0)})
		result.Assignment = append(result.Assignment, int32(j/20))
		if result.Survival.Fallback = append(result.Survival.Fallback, int32(j%10_000)); j%2 == 1 {
			result.Survival.Fallback[j] = model.Unplaced
			result.Survival.Exposed = append(result.Survival.Exposed, solver.Obstacle{Job: j})
		}
	}
	in, err := Load(s, nil, Cluster)
	if err != nil {
		t.Fatal(err)
	}
	problem := &v1alpha1.LoadBalanceProblem{}
	in.SetResult(problem, result)
	all := problem.Status.Survival.Exposed
	equal(t, "errors", []error{in.Fits(problem), in.Pack(problem)}, make([]error, 2))
	if got, err := in.Exposed(&problem.Status); err != nil || !slices.Equal(got, all) || len(problem.Status.Survival.Exposed) == 0 {
		t.Errorf("%d of %d exposed jobs are read back: %v", len(got), len(all), err)
	}
}

func TestAMissedTargetNamesItsCause(t *testing.T) {
	for scope, want := range map[string]string{
		"AllMachines": "; the highest load is 0.625, on db, where the job sql takes 0.5",
		"Receivers":   "; the highest load of a machine that gets a job is 0.5, on a-0, where the job web-1 takes 0.25",
	} {
		in, problem, result := load(t, pools+"capacity: {target: 0.4}, keep: [{machines: [b, bastion]}], targetScope: "+scope), &v1alpha1.LoadBalanceProblem{}, survivor()
		result.Survival = nil
		if in.SetResult(problem, result); !strings.HasSuffix(problem.Status.Conditions[0].Message, want) {
			t.Errorf("got %s\nwant %s", problem.Status.Conditions[0].Message, want)
		}
	}
}

// fill makes a value differ from the zero value as little as it can.
func fill(v reflect.Value) {
	switch v.Kind() { //nolint:exhaustive // The API has no other kinds.
	case reflect.Pointer:
		// An empty survive is the only empty object that asks for anything.
		if v.Set(reflect.New(v.Type().Elem())); v.Elem().Kind() == reflect.Struct && v.Type() != reflect.TypeFor[*v1alpha1.Survive]() {
			fill(v.Elem())
		}
	case reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), 1, 1))
	case reflect.Map:
		v.Set(reflect.MakeMap(v.Type()))
		v.SetMapIndex(reflect.ValueOf("key"), reflect.Zero(v.Type().Elem()))
	case reflect.Struct:
		fill(v.Field(0))
	case reflect.String:
		v.SetString("x")
	case reflect.Bool:
		v.SetBool(true)
	case reflect.Float64:
		v.SetFloat(1)
	default:
		v.SetInt(1)
	}
}

// TestDigestForgetsNoField sets each field of a spec in turn, at every depth.
func TestDigestForgetsNoField(t *testing.T) {
	// The tables are digested in place of the first two, and the others say how or where to solve.
	unasked := []string{"MachinesFrom", "JobsFrom", "Solver", "Suspend", "ProgressDeadline", "Pod", "Job"}
	var s v1alpha1.LoadBalanceProblemSpec
	var visit func(path string, v reflect.Value)
	visit = func(path string, v reflect.Value) {
		for field, value := range v.Fields() {
			before := Digest(&s, nil)
			fill(value)
			asked := path != "" || !slices.Contains(unasked, field.Name)
			if changed := Digest(&s, nil) != before; changed != asked {
				t.Errorf("%s%s changes the digest: %t", path, field.Name, changed)
			}
			inner := reflect.Indirect(value)
			if inner.Kind() == reflect.Slice {
				inner = inner.Index(0)
			}
			if inner.Kind() == reflect.Struct && asked {
				inner.SetZero()
				visit(path+field.Name+".", inner)
			}
			value.SetZero()
		}
	}
	visit("", reflect.ValueOf(&s).Elem())
}
