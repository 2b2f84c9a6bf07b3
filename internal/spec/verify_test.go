package spec

import (
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
	"testing"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/solver"
)

// solved returns a problem with a status as full as the operator writes it.
func solved(t *testing.T, text string) (*Input, *v1alpha1.LoadBalanceProblem) {
	t.Helper()
	in := load(t, text+", solver: {effort: 20, workers: 1}")
	result, err := solver.Solve(t.Context(), in.Problem, in.Options)
	if err != nil {
		t.Fatal(err)
	}
	problem := &v1alpha1.LoadBalanceProblem{ObjectMeta: metav1.ObjectMeta{Generation: 1}}
	in.SetResult(problem, result)
	status := &problem.Status
	status.ObservedGeneration, status.LastHandledRequestedAt = 1, "now"
	status.CompletionTime, status.Run = new(metav1.Now()), &v1alpha1.Run{StartTime: new(metav1.Now())}
	ready := metav1.Condition{Type: v1alpha1.ConditionReady, Status: metav1.ConditionTrue, Reason: v1alpha1.ReasonSolved, ObservedGeneration: 1}
	if n := status.NoPlan; n != nil {
		ready.Status, ready.Reason = metav1.ConditionFalse, n.Reason
	}
	status.Conditions = append(status.Conditions, ready)
	return in, problem
}

// A leaf is a number, text or the like in a status.
type leaf struct {
	// path names its field, without indices.
	path string
	// edit changes it in a copy of the status.
	edit func()
}

func isLeaf(t reflect.Type) bool {
	kind := t.Kind()
	return t == reflect.TypeFor[metav1.Time]() || t == reflect.TypeFor[[]byte]() || kind != reflect.Struct && kind != reflect.Slice && kind != reflect.Pointer
}

func fieldPath(parent string, field reflect.StructField) string {
	name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
	return strings.TrimPrefix(parent+"."+name, ".")
}

// leaves lists what a value holds. A number that is absent counts too, since an edit can add it.
func leaves(path string, v reflect.Value) (all []leaf) {
	switch kind := v.Kind(); {
	case kind == reflect.Pointer && v.IsNil() && v.Type().Elem().Kind() != reflect.Struct:
		return []leaf{{path, func() { v.Set(reflect.New(v.Type().Elem())); alter(v.Elem()) }}}
	case (kind == reflect.Pointer || kind == reflect.Slice || kind == reflect.Map) && v.IsNil():
	case isLeaf(v.Type()):
		return []leaf{{path, func() { alter(v) }}}
	case kind == reflect.Pointer:
		return leaves(path, v.Elem())
	case kind == reflect.Slice:
		for _, element := range v.Seq2() {
			all = append(all, leaves(path, element)...)
		}
	default:
		for field, value := range v.Fields() {
			all = append(all, leaves(fieldPath(path, field), value)...)
		}
	}
	return all
}

func alter(v reflect.Value) {
	switch value := v.Addr().Interface().(type) {
	case *metav1.Time:
		*value = metav1.Unix(1, 0)
	case *[]byte:
		(*value)[packedHeader]++ // A job's machine, or a part of a certificate.
	case *map[string]float64:
		(*value)["cpu"] += 0.125
	case *bool:
		*value = !*value
	case *float64:
		*value = 1.5**value + 0.125
	case *metav1.ConditionStatus:
		*value = map[bool]metav1.ConditionStatus{true: metav1.ConditionFalse, false: metav1.ConditionTrue}[*value == metav1.ConditionTrue]
	default:
		if v.CanInt() {
			v.SetInt(v.Int() + 1)
		} else {
			v.SetString(v.String() + "x")
		}
	}
}

// declared adds the path of each leaf that a type can have.
func declared(path string, t reflect.Type, paths map[string]bool) {
	switch {
	case isLeaf(t):
		paths[path] = true
	case t.Kind() != reflect.Struct:
		declared(path, t.Elem(), paths)
	default:
		for field := range t.Fields() {
			declared(fieldPath(path, field), field.Type, paths)
		}
	}
}

// TestEachFieldIsCheckedOrListed edits every value of many results, one at a time.
func TestEachFieldIsCheckedOrListed(t *testing.T) {
	const timings = "machines: [{name: m, count: 3}], jobs: [{name: a, size: 3, current: m-0}, {name: b, size: 4, current: m-0}, {name: c, size: 6, current: m-2}]"
	untried := map[string]bool{}
	declared("", reflect.TypeFor[v1alpha1.LoadBalanceProblemStatus](), untried)
	// The command line compares the digest, and reads the saved tables as the input.
	maps.DeleteFunc(untried, func(path string, _ bool) bool { return path == "inputDigest" || strings.HasPrefix(path, "savedInput.") })

	for _, text := range []string{
		timings + ", maxMoves: 1",
		timings + ", capacity: {machine: m, target: 7}",
		timings + ", capacity: {machine: m, target: 5}",
		timings + ", norm: {type: Budgets, terms: [{type: Makespan, budget: 5}]}",
		timings + ", norm: {type: Lp, p: 2.5}, distribution: Poisson",
		timings + ", loadCost: {power: 2}, without: [m-2]",
		pools + "moveLimits: [{max: 1}]",
		pools + "without: [db]",
		pools + "without: [db], capacity: {machine: a, target: 0.8}",
		pools + "capacity: {target: 0.1}",
		cheapestPools + "keep: [{machines: [bastion]}], targetScope: Receivers",
		cheapestPools + "survive: {per: zone}",
		strings.Replace(cheapestPools, "allowed: [db]", "allowed: [db, bastion]", 1) + "survive: {}",
	} {
		in, plain := solved(t, text)
		packed := plain.DeepCopy()
		if err := in.PackAlways(packed); err != nil {
			t.Fatal(err)
		}
		for _, problem := range []*v1alpha1.LoadBalanceProblem{plain, packed} {
			if _, _, err := in.Verify(problem); err != nil {
				t.Fatalf("%s: %v", text, err)
			}
			for k := range leaves("", reflect.ValueOf(&problem.Status).Elem()) {
				edited := problem.DeepCopy()
				value := leaves("", reflect.ValueOf(&edited.Status).Elem())[k]
				value.edit()
				delete(untried, value.path)
				if !noticed(in, edited, value.path) {
					t.Errorf("%s\nan edit of %s is neither refused nor listed as not checked", text[strings.LastIndex(text, "}], ")+4:], value.path)
				}
			}
		}
	}
	if len(untried) > 0 {
		t.Errorf("no result above has the fields %v", slices.Sorted(maps.Keys(untried)))
	}
}

func noticed(in *Input, edited *v1alpha1.LoadBalanceProblem, path string) bool {
	if _, _, err := in.Verify(edited); err != nil || path == "inputDigest" {
		return true
	}
	return slices.ContainsFunc(in.Unchecked(&edited.Status), func(u Unchecked) bool {
		return slices.ContainsFunc(u.Fields, func(field string) bool { return strings.HasPrefix(path+".", field+".") })
	})
}

func TestAVerdictCannotBeExchanged(t *testing.T) {
	const timings = "machines: [{name: m, count: 2}], jobs: [{name: a, size: 3}, {name: b, size: 4}], "
	for _, text := range []string{
		timings + "capacity: {machine: m, target: 4}", timings + "capacity: {machine: m, target: 3}",
		timings + "capacity: {target: 4}", timings + "capacity: {target: 3}",
		timings + "norm: {type: Budgets, terms: [{type: Makespan, budget: 5}]}", timings + "norm: {type: Budgets, terms: [{type: Makespan, budget: 3}]}",
		pools + "capacity: {target: 0.8}, without: [db]",
	} {
		in, problem := solved(t, text)
		target := &problem.Status.Conditions[0]
		truth := target.Reason
		for _, reason := range []string{v1alpha1.ReasonMet, v1alpha1.ReasonInfeasible, v1alpha1.ReasonNotFound} {
			if target.Status, target.Reason = metav1.ConditionFalse, reason; reason == v1alpha1.ReasonMet {
				target.Status = metav1.ConditionTrue
			}
			if _, _, err := in.Verify(problem); (err == nil) != (reason == truth) {
				t.Errorf("%s: %s in place of %s gives %v", text, reason, truth, err)
			}
		}
	}
}

func TestVerifyNamesTheBrokenPolicy(t *testing.T) {
	const moved = "machines: [{name: m, count: 2}], jobs: [{name: a, size: 3, current: m-0, moveCost: 5, groups: [db]}, {name: b, size: 4, current: m-0, moveCost: 9}]"
	for _, c := range []struct{ text, stricter, want string }{
		{moved, "moveLimits: [{group: db, max: 4}]", "the moves of group db cost 5, and moveLimits allows 4"},
		{moved, "moveLimits: [{max: 4}]", "the moves of all jobs cost 5"},
		{moved, "without: [m-1]", `"m-1" is kept`},
		{moved + ", capacity: {target: 7}", "keep: [{min: 2}]", "keep asks for all of the machines, and the plan keeps 1"},
		{moved + ", capacity: {target: 7}", "survive: {}", "status.survival: must be there"},
	} {
		_, problem := solved(t, c.text)
		if _, _, err := load(t, c.text+", "+c.stricter).Verify(problem); !strings.Contains(fmt.Sprint(err), c.want) {
			t.Errorf("got %v\nwant %s", err, c.want)
		}
	}
}
