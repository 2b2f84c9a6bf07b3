package controllers_test

import (
	"fmt"
	"reflect"
	"strings"
	"testing"
	"time"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/spec"
	"github.com/normlb/normlb/internal/testenv/harness"
	"github.com/normlb/normlb/solver"
)

func TestRunEndsAtTheFirstProof(t *testing.T) {
	f := start(t)
	f.create(f.parse(easy))
	f.awaitSolving()
	if job := f.job(); *job.Spec.Completions != 2 || *job.Spec.CompletionMode != "Indexed" {
		t.Errorf("want an Indexed Job of the default 2 workers, got %+v", job.Spec)
	}
	f.work(1)
	p := f.awaitSolved()
	harness.Recheck(t, p)
	if *p.Status.Objective != 5 || *p.Status.Gap != 0 || p.Status.StopReason != v1alpha1.StopOptimal ||
		p.Status.CompletionTime == nil || p.Status.InputDigest == "" {
		t.Errorf("status: %+v", p.Status)
	}
	if p.Generation != 1 || len(p.Finalizers) > 0 {
		t.Errorf("the controller changed the problem: generation %d, finalizers %v", p.Generation, p.Finalizers)
	}
	f.awaitOnlyRun("")
	f.contains(strings.Join(strings.Fields(f.kubectl("", "get", "lbp")), " "),
		"NAME JOBS MACHINES NORM OBJECTIVE GAP READY AGE", "nightly 3 2 makespan 5 0% True")
}

func TestEffortWaitsForEveryWorker(t *testing.T) {
	f := start(t)
	given := f.parse(easy)
	given.Solver.Effort = new(int64(10))
	f.create(given)
	f.work(0)
	f.awaitSolving(finished(1), func(p *problem) bool { return *p.Status.Gap == 0 })
	f.work(1)
	f.awaitSolved()
}

func TestClusterAndLibraryAgree(t *testing.T) {
	for name, change := range map[string]func(*v1alpha1.LoadBalanceProblemSpec){
		"makespan": func(*v1alpha1.LoadBalanceProblemSpec) {},
		"lp rounding": func(s *v1alpha1.LoadBalanceProblemSpec) {
			s.Norm, s.Solver.Algorithm = v1alpha1.Norm{Type: v1alpha1.NormLp, P: new(3.0)}, v1alpha1.AlgorithmLPRounding
		},
		"sampled poisson": func(s *v1alpha1.LoadBalanceProblemSpec) {
			s.Distribution = v1alpha1.DistributionPoisson
			s.Norm = v1alpha1.Norm{Type: v1alpha1.NormBudgets, Terms: []v1alpha1.NormTerm{
				{Type: v1alpha1.NormMakespan, Budget: new(1100.0)}, {Type: v1alpha1.NormTop, Count: new(int32(3)), Budget: new(3200.0)},
			}}
		},
		"capacity": func(s *v1alpha1.LoadBalanceProblemSpec) {
			s.Machines[0].Count, s.Capacity = new(int32(9)), &v1alpha1.Capacity{Machine: "m0", Target: 830}
		},
		"rebalancing": func(s *v1alpha1.LoadBalanceProblemSpec) {
			for j := range s.Jobs {
				s.Jobs[j].Current = s.Machines[j%9].Name
			}
			s.Machines[11].Load, s.MaxMoves = 250, new(int32(20))
		},
		"ptas": func(s *v1alpha1.LoadBalanceProblemSpec) {
			for j, job := range s.Jobs {
				s.Jobs[j] = v1alpha1.Job{Name: job.Name, Size: new(job.Sizes["m0"])}
			}
			s.Machines = []v1alpha1.Machine{{Name: "m", Count: new(int32(47))}}
			s.Solver.Algorithm, s.Solver.Epsilon = v1alpha1.AlgorithmPTAS, new(0.01)
		},
	} {
		t.Run(name, func(t *testing.T) {
			f := start(t)
			given := hard(3)
			if change(&given); given.Solver.Algorithm == "" {
				given = harness.InRounds(t, given, 2)
			}
			f.create(given)
			job := f.job()
			f.addRunningPods(job, 3)
			for index := range 3 {
				f.background(job, index)
			}
			f.expectLocalResult()
		})
	}
}

// expectLocalResult awaits the result, which must be that of solver.Solve.
func (f *fixture) expectLocalResult() {
	f.Helper()
	got := f.awaitSolved()
	harness.Recheck(f.T, got)
	in, err := spec.Load(&got.Spec, nil, spec.Local)
	f.must(err)
	result, err := solver.Solve(f.Context(), in.Problem, in.Options)
	f.must(err)
	want := got.DeepCopy()
	in.SetResult(want, result)
	if !reflect.DeepEqual(got.Status, want.Status) {
		f.Errorf("the cluster gives\n%s\nand Solve gives\n%s", f.yaml(got.Status), f.yaml(want.Status))
	}
}

func TestProgressIsShownAtABoundedRate(t *testing.T) {
	f := start(t)
	began := time.Now()
	f.create(endless(2))
	job := f.job()
	stop := f.background(job, 0)
	p := f.awaitSolving(func(p *problem) bool { return p.Status.Objective != nil })
	if *p.Status.LowerBound > *p.Status.Objective || *p.Status.Gap <= 0 || p.Status.Summary.Gap == "" || p.Status.Assignment != nil {
		t.Errorf("status: %+v", p.Status)
	}
	_ = stop()

	// Each of these updates changes what the status would say.
	pod := f.addPod(job, 1, *outOfMemory.DeepCopy())
	for i := range 30 {
		pod.Status.ContainerStatuses[0].State.Terminated.Reason = fmt.Sprint("Crash", i)
		f.must(admin.Status().Update(t.Context(), pod))
		time.Sleep(50 * time.Millisecond)
	}
	f.awaitSolving(says("Crash29"))
	writes := f.sent(func(request string) bool { return strings.HasSuffix(request, f.name+"/status") })
	if allowed := 1 + int(time.Since(began)/(3*time.Second)); len(writes) > allowed {
		t.Errorf("%d writes of the status, where %d are allowed", len(writes), allowed)
	}
}

func TestTargetMet(t *testing.T) {
	const jobs = `jobs: [{name: a, size: 5}, {name: b, size: 4}, {name: c, size: 3}, {name: d, size: 3}]`
	for name, test := range map[string]struct {
		spec, reason string
		count        int32
	}{
		"budget met":            {`norm: {type: Budgets, terms: [{type: Makespan, budget: 5}]}`, v1alpha1.ReasonMet, 0},
		"budget out of reach":   {`norm: {type: Budgets, terms: [{type: Makespan, budget: 4}]}`, v1alpha1.ReasonInfeasible, 0},
		"capacity met":          {`capacity: {machine: m, target: 6}`, v1alpha1.ReasonMet, 3},
		"capacity out of reach": {`capacity: {machine: m, target: 4}`, v1alpha1.ReasonInfeasible, 0},
	} {
		t.Run(name, func(t *testing.T) {
			f := start(t)
			f.create(f.parse(`{machines: [{name: m, count: 6}], solver: {effort: 50}, ` + jobs + `, ` + test.spec + `}`))
			f.work(0, 1)
			p := f.awaitSolved()
			target := meta.FindStatusCondition(p.Status.Conditions, v1alpha1.ConditionTargetMet)
			if target == nil || target.Reason != test.reason || (target.Status == metav1.ConditionTrue) != (test.reason == v1alpha1.ReasonMet) {
				t.Fatalf("want the reason %s, got %+v", test.reason, target)
			}
			if c := p.Status.Capacity; test.count > 0 && (*c.Count != test.count || c.AtLeast != test.count || len(c.Points) == 0) {
				t.Errorf("want %d machines, got %s", test.count, f.yaml(p.Status))
			}

			f.patch(`{"spec":{"norm":null,"capacity":null}}`)
			if p = f.awaitSolving(); meta.FindStatusCondition(p.Status.Conditions, v1alpha1.ConditionTargetMet) != nil {
				t.Errorf("the old target is still judged: %+v", p.Status.Conditions)
			}
		})
	}
}

// With existing load, more machines can be worse: the norm is 7 on one, 5.66 on
// two, 5.74 on three and 6.32 on ten.
func TestCapacityWhereMoreMachinesAreWorse(t *testing.T) {
	f := start(t)
	f.create(f.parse(`
machines: [{name: m, count: 10, load: 1}]
jobs: [{name: a, size: 3}, {name: b, size: 3}]
norm: {type: Lp, p: 2}
capacity: {machine: m, target: 5.7}
solver: {workers: 3}`))
	job := f.job()
	for index := range 3 {
		f.background(job, index)
	}
	p := f.awaitSolved()
	harness.Recheck(t, p)
	if c := p.Status.Capacity; c.Count == nil || *c.Count != 2 || c.AtLeast != 2 {
		t.Errorf("want 2 machines, got %s", f.yaml(p.Status))
	}
}

func TestRebalancing(t *testing.T) {
	f := start(t)
	f.create(f.parse(`
machines: [{name: node, names: [east, west], load: 1}]
jobs:
  - {name: a, size: 4, current: east}
  - {name: b, size: 3, current: east}
  - {name: c, size: 3, current: east}
  - {name: d, size: 2, current: east}
  - {name: e, size: 1, current: retired}
maxMoves: 1
solver: {effort: 50}`))
	f.work(0, 1)
	p := f.awaitSolved()
	harness.Recheck(t, p)
	if *p.Status.Objective != 9 || *p.Status.Moves != 1 || *p.Status.ForcedMoves != 1 {
		t.Errorf("want 9 with one move and one forced move, got %s", f.yaml(p.Status))
	}
	f.contains(strings.Join(p.Status.Warnings, "\n"), "retired")
}

func TestBadSpecStallsUntilItIsMended(t *testing.T) {
	for name, test := range map[string]struct{ patch, want string }{
		"unknown machine": {`{"jobs":[{"name":"a","sizes":{"true":1}}]}`, "spec.jobs[0].sizes"},
		"repeated job":    {`{"jobs":[{"name":"a","size":1},{"name":"a","size":2}]}`, "spec.jobs[1].name"},
		"unequal PTAS":    {`{"machines":[{"name":"a"},{"name":"b","speed":2}],"solver":{"algorithm":"PTAS"}}`, "identical"},
		"bad pod label":   {`{"pod":{"labels":{"a b":"c"}}}`, "spec.pod"},
		"bad job label":   {`{"job":{"labels":{"a b":"c"}}}`, "spec.job"},
		"injected image":  {`{"pod":{"annotations":{"sidecar.istio.io/proxyImage":"mine"}}}`, `spec.pod.annotations: "sidecar.istio.io/proxyImage"`},
		"request over limit": {
			`{"pod":{"resources":{"requests":{"cpu":2},"limits":{"cpu":1}}}}`, "must be less than or equal to cpu limit",
		},
	} {
		t.Run(name, func(t *testing.T) {
			f := start(t)
			f.create(f.parse(easy))
			f.patch(`{"spec":` + test.patch + `}`)
			f.contains(message(f.await(stalled, v1alpha1.ReasonInvalidSpec)), test.want)
			f.awaitOnlyRun("")
			f.expectNoWrites()

			p := f.get()
			p.Spec = f.parse(easy)
			f.must(admin.Update(t.Context(), p))
			f.awaitSolving()
		})
	}
}
