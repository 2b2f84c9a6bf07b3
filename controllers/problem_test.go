package controllers_test

import (
	"fmt"
	"os"
	"strings"

	lua "github.com/yuin/gopher-lua"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/types"
	kstatus "sigs.k8s.io/cli-utils/pkg/kstatus/status"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/yaml"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/testenv/checkout"
	"github.com/normlb/normlb/internal/testenv/harness"
)

type problem = v1alpha1.LoadBalanceProblem

// easy is a problem that the first worker proves optimal, at 5.
const easy = `{machines: [{name: m, count: 2}], jobs: [{name: a, size: 5}, {name: b, size: 3}, {name: c, size: 2}]}`

// fromTable reads its jobs from the ConfigMap "jobs".
const fromTable = `{machines: [{name: m, count: 2}], jobsFrom: [{configMapKeyRef: {name: jobs, key: jobs.csv}}]}`

func (f *fixture) parse(text string) v1alpha1.LoadBalanceProblemSpec {
	f.Helper()
	var spec v1alpha1.LoadBalanceProblemSpec
	f.must(yaml.UnmarshalStrict([]byte(text), &spec))
	return spec
}

// hard is a problem that no worker proves optimal, so its run needs them all. Its
// effort is too small to be divided into rounds.
func hard(workers int32) v1alpha1.LoadBalanceProblemSpec {
	spec := harness.Hard(workers)
	spec.Solver.Effort = new(int64(20))
	return spec
}

// endless is a problem whose workers run until they are stopped.
func endless(workers int32) v1alpha1.LoadBalanceProblemSpec {
	spec := hard(workers)
	spec.Solver.Effort = new(int64(1e9))
	return spec
}

func (f *fixture) create(spec v1alpha1.LoadBalanceProblemSpec) {
	f.Helper()
	f.must(admin.Create(f.Context(), &problem{ObjectMeta: f.meta(f.name), Spec: spec}))
}

func (f *fixture) patch(merge string) {
	f.Helper()
	f.must(admin.Patch(f.Context(), &problem{ObjectMeta: f.meta(f.name)}, client.RawPatch(types.MergePatchType, []byte(merge))))
}

func (f *fixture) get() *problem {
	f.Helper()
	var p problem
	f.must(admin.Get(f.Context(), f.key(f.name), &p))
	return &p
}

// offer creates or replaces a ConfigMap that holds jobs.csv.
func (f *fixture) offer(name, table string) {
	f.Helper()
	configMap := &corev1.ConfigMap{ObjectMeta: f.meta(name), BinaryData: map[string][]byte{"jobs.csv": []byte(table)}}
	configMap.Labels = map[string]string{v1alpha1.InputLabel: "true"}
	if admin.Update(f.Context(), configMap) != nil {
		f.must(admin.Create(f.Context(), configMap))
	}
}

// A verdict is what kstatus and Argo CD must make of a problem.
type verdict struct {
	kstatus kstatus.Status
	argo    string
}

var (
	progressing = verdict{kstatus.InProgressStatus, "Progressing"}
	suspended   = verdict{kstatus.InProgressStatus, "Suspended"}
	stalled     = verdict{kstatus.FailedStatus, "Degraded"}
	healthy     = verdict{kstatus.CurrentStatus, "Healthy"}
)

// await returns the problem once it has the reason, passes the checks, and gets
// the verdict. So every state that any test reaches is also a test of both.
func (f *fixture) await(want verdict, reason string, checks ...func(*problem) bool) *problem {
	f.Helper()
	var p *problem
	f.eventually(func() error {
		p = f.get()
		ready := meta.FindStatusCondition(p.Status.Conditions, v1alpha1.ConditionReady)
		ok := ready != nil && ready.Reason == reason && ready.ObservedGeneration == p.Generation && f.judge(p) == want
		for _, check := range checks {
			ok = ok && check(p)
		}
		if !ok {
			return fmt.Errorf("want %v %s, got %v with run %+v and %+v", want, reason, f.judge(p), p.Status.Run, ready)
		}
		return nil
	})
	return p
}

func (f *fixture) awaitSolving(checks ...func(*problem) bool) *problem {
	f.Helper()
	return f.await(progressing, v1alpha1.ReasonSolving, checks...)
}

func (f *fixture) awaitSolved() *problem {
	f.Helper()
	return f.await(healthy, v1alpha1.ReasonSolved)
}

func anotherRun(than *problem) func(*problem) bool {
	return func(p *problem) bool { return p.Status.Run.ID != than.Status.Run.ID }
}

func finished(workers int32) func(*problem) bool {
	return func(p *problem) bool { return p.Status.Run.Finished == workers }
}

func message(p *problem) string {
	return meta.FindStatusCondition(p.Status.Conditions, v1alpha1.ConditionReady).Message
}

func (f *fixture) judge(p *problem) verdict {
	f.Helper()
	// Only these matter to either, and a large problem takes long to convert.
	brief := &problem{ObjectMeta: p.ObjectMeta, Status: v1alpha1.LoadBalanceProblemStatus{
		ObservedGeneration: p.Status.ObservedGeneration, Conditions: p.Status.Conditions,
		LastHandledRequestedAt: p.Status.LastHandledRequestedAt,
	}}
	object, err := runtime.DefaultUnstructuredConverter.ToUnstructured(brief)
	f.must(err)
	result, err := kstatus.Compute(&unstructured.Unstructured{Object: object})
	f.must(err)

	script, err := os.ReadFile(checkout.Path("config", "gitops", "argocd", "health.lua"))
	f.must(err)
	state := lua.NewState(lua.Options{SkipOpenLibs: true})
	defer state.Close()
	lua.OpenBase(state)
	state.SetGlobal("obj", toLua(state, object))
	f.must(state.DoString(string(script)))
	return verdict{result.Status, state.GetField(state.Get(-1), "status").String()}
}

func toLua(state *lua.LState, value any) lua.LValue {
	table := state.NewTable()
	switch value := value.(type) {
	case map[string]any:
		for key, item := range value {
			table.RawSetString(key, toLua(state, item))
		}
	case []any:
		for _, item := range value {
			table.Append(toLua(state, item))
		}
	case string:
		return lua.LString(value)
	case int64:
		return lua.LNumber(value)
	default:
		return lua.LNil
	}
	return table
}

func says(text string) func(*problem) bool {
	return func(p *problem) bool { return strings.Contains(message(p), text) }
}
