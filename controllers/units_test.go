package controllers

import (
	"strconv"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	dto "github.com/prometheus/client_model/go"
	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/spec"
)

func TestHasIndex(t *testing.T) {
	for index, want := range []bool{true, false, false, true, true, true, false, false, false, false, true, false} {
		if got := hasIndex("0,3-5,10", index); got != want || hasIndex("", index) {
			t.Errorf("index %d: got %v", index, got)
		}
	}
}

func TestPodFailure(t *testing.T) {
	exited := func(code int32, reason, message string) []corev1.ContainerStatus {
		return []corev1.ContainerStatus{{Name: workerContainer, State: corev1.ContainerState{
			Terminated: &corev1.ContainerStateTerminated{ExitCode: code, Reason: reason, Message: message},
		}}}
	}
	for want, status := range map[string]corev1.PodStatus{
		// A sidecar that is killed fails the pod, but not its worker.
		"":                                 {Phase: corev1.PodFailed, ContainerStatuses: exited(0, "Completed", "")},
		"Error, exit code 137":             {ContainerStatuses: exited(137, "Error", "")},
		"Error, exit code 1: normlb: oops": {ContainerStatuses: exited(1, "Error", "{}\nnormlb: oops\n")},
		"Error, exit code 2: error: unknown flag": {ContainerStatuses: exited(2, "Error", "error: unknown flag\nSee 'normlb --help'.\n")},
		"Error, exit code 2: panic: oops, in lp.(*Model).Solve (model.go:12)": {ContainerStatuses: exited(2, "Error", `panic: oops

goroutine 1 [running]:
panic({0x1, 0x2})
	runtime/panic.go:860 +0x13a
example.com/solver/lp.(*Model).Solve(0xc000, {0x1, 0x2})
	example.com/solver/lp/model.go:12 +0x25
main.main()
	example.com/cmd/main.go:16 +0x3d
`)},
		"Evicted: low on memory": {
			Phase: corev1.PodFailed, Reason: "Evicted", Message: "low on memory", ContainerStatuses: exited(137, "Error", ""),
		},
	} {
		if got := podFailure(&corev1.Pod{Status: status}); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

// A policy may add activeDeadlineSeconds, and the Job then fails with no failed index.
func TestFailedJobFailsItsUnfinishedWorkers(t *testing.T) {
	job := &batchv1.Job{Status: batchv1.JobStatus{Conditions: []batchv1.JobCondition{
		{Type: batchv1.JobFailed, Status: corev1.ConditionTrue, Message: "too long"},
	}}}
	if c := takeCensus(make([]worker, 2), job, nil, time.Now()); c.failed != 2 || c.failure != "worker 0: the Job failed: too long" {
		t.Errorf("census: %+v", c)
	}
}

func TestRefusalStandsUntilAPodIsAdmitted(t *testing.T) {
	events := []corev1.Event{{Message: "quota", LastTimestamp: metav1.Unix(20, 0)}, {Message: "policy", LastTimestamp: metav1.Unix(10, 0)}}
	// A quota of one admits a pod and refuses the next within one second.
	for created, want := range map[int64]string{15: "quota", 20: "quota", 21: ""} {
		pod := corev1.Pod{ObjectMeta: metav1.ObjectMeta{CreationTimestamp: metav1.Unix(created, 0)}}
		if got := standingRefusal(events, []corev1.Pod{pod}); got != want {
			t.Errorf("with a pod from second %d: got %q, want %q", created, got, want)
		}
	}
}

func TestPollsBackOff(t *testing.T) {
	var poll backoff
	polls := 0
	for start := time.Unix(0, 0); polls == 0 || poll.due.Sub(start) < time.Hour; polls++ {
		poll.step(later(start, poll.due), slowestEvents)
	}
	if polls > 20 || poll.pause != slowestEvents {
		t.Errorf("%d polls in an hour, the last after %v", polls, poll.pause)
	}
}

func TestClockCountsOnlyWatchedTime(t *testing.T) {
	at := func(second int64) time.Time { return time.Unix(second, 0) }
	c := clock{from: at(0), until: at(10)}
	if got := c.read(at(4)); got != 4*time.Second || c.read(at(9)) != got {
		t.Errorf("an early pass reads %v, and then %v", got, c.silence)
	}
	c.from, c.until = at(20), at(30)
	if got := c.read(at(1000)); got != 14*time.Second {
		t.Errorf("a late pass reads %v", got)
	}
}

func TestJobNameIsStable(t *testing.T) {
	problem := &v1alpha1.LoadBalanceProblem{Status: v1alpha1.LoadBalanceProblemStatus{Run: &v1alpha1.Run{ID: "0123456789abcdef"}}}
	problem.Name, problem.Labels = "nightly", map[string]string{"team": "ci"}
	// printf '{}' | sha256sum. With another name, an upgrade would replace every running Job.
	if got, want := jobName(problem), "nightly-0123456789ab-44136f"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestKeyPolicy(t *testing.T) {
	for _, test := range []struct {
		allow, deny []string
		refused     map[string]bool
	}{
		{nil, nil, map[string]bool{
			"sidecar.istio.io/proxyImage": true, "sidecar.istio.io/userVolumeMount": true, "config.linkerd.io/init-image": true,
			"vault.hashicorp.com/agent-inject-command-db": true, "vault.hashicorp.com/agent-extra-secret": true, "dapr.io/sidecar-image": true,
			"admission.datadoghq.com/worker.java-lib.custom-image": true, "consul.hashicorp.com/consul-sidecar-user-volume": true,
			"sidecar.istio.io/inject": false, "sidecar.istio.io/proxyCPU": false, "linkerd.io/inject": false,
			"vault.hashicorp.com/agent-inject": false, "karpenter.sh/do-not-disrupt": false, "example.com/image": false,
		}},
		{[]string{"proxy.istio.io/config"}, []string{"example.com/*"}, map[string]bool{
			"proxy.istio.io/config": false, "proxy.istio.io/overrides": true, "example.com/image": true, "exampleXcom/image": false,
		}},
		{[]string{"team"}, []string{"*"}, map[string]bool{"team": false, "teams": true, "a.b/c": true}},
	} {
		policy := keyPolicy{allowed: keyPattern(test.allow), denied: keyPattern(test.deny)}
		for key, want := range test.refused {
			given := map[string]string{key: "x"}
			for _, spec := range []v1alpha1.LoadBalanceProblemSpec{
				{Pod: v1alpha1.Pod{Labels: given}}, {Pod: v1alpha1.Pod{Annotations: given}},
				{Job: v1alpha1.JobMetadata{Labels: given}}, {Job: v1alpha1.JobMetadata{Annotations: given}},
			} {
				if err := policy.check(&v1alpha1.LoadBalanceProblem{Spec: spec}); (err != nil) != want {
					t.Errorf("allowing %q and denying %q, %s gives %v", test.allow, test.deny, key, err)
				}
			}
		}
	}
}

func TestDefaultResourcesGiveWay(t *testing.T) {
	type quantities = map[string]v1alpha1.Quantity
	for _, test := range []struct {
		given v1alpha1.Resources
		want  [3]string // The CPU request, the memory request and the memory limit.
	}{
		{v1alpha1.Resources{}, [3]string{"250m", "128Mi", "512Mi"}},
		{v1alpha1.Resources{Limits: quantities{"cpu": "100m", "memory": "32Mi"}}, [3]string{"100m", "32Mi", "32Mi"}},
		{v1alpha1.Resources{Requests: quantities{"cpu": "2", "memory": "1Gi"}}, [3]string{"2", "1Gi", "1Gi"}},
	} {
		r, err := workerResources(test.given, 0)
		got := [3]string{r.Requests.Cpu().String(), r.Requests.Memory().String(), r.Limits.Memory().String()}
		if err != nil || got != test.want {
			t.Errorf("%v: got %v, %v, want %v", test.given, got, err, test.want)
		}
	}
}

func TestMemoryDropsTheLeastRecentlyUsedInput(t *testing.T) {
	var m memory
	a, b, c := &memo{}, &memo{}, &memo{}
	m.setInput(a, &input{bytes: inputBudget / 2})
	m.setInput(b, &input{bytes: inputBudget / 2})
	m.inputOf(a)
	m.setInput(c, &input{bytes: 1})
	if m.inputOf(a) == nil || m.inputOf(b) != nil || m.inputOf(c) == nil {
		t.Errorf("kept: %v %v %v", a.input, b.input, c.input)
	}
	m.setInput(b, &input{bytes: 2 * inputBudget})
	if m.inputOf(b) == nil || len(m.loaded) != 1 {
		t.Errorf("an input past the budget is kept with %d others", len(m.loaded)-1)
	}
}

// This test is not parallel, so no manager is counting meanwhile.
func TestCount(t *testing.T) {
	began := metav1.Now()
	status := func(id string, now phase, failed int32) *v1alpha1.LoadBalanceProblemStatus {
		s := &v1alpha1.LoadBalanceProblemStatus{
			Run:        &v1alpha1.Run{ID: id, StartTime: &began, Failed: failed},
			Conditions: []metav1.Condition{{Type: string(now), Status: metav1.ConditionTrue}},
		}
		if now == ready {
			s.CompletionTime, s.Gap = &began, new(0.25)
		}
		return s
	}
	read := func(metric prometheus.Metric) *dto.Metric {
		var value dto.Metric
		if err := metric.Write(&value); err != nil {
			t.Fatal(err)
		}
		return &value
	}
	totals := func() [6]float64 {
		ended := func(outcome string) float64 { return read(runs.WithLabelValues(outcome)).GetCounter().GetValue() }
		return [6]float64{
			ended(outcomeSolved), ended(outcomeWorkersLost), ended(outcomeStalled), ended(outcomeSuperseded),
			read(runDuration).GetHistogram().GetSampleSum(), read(runGap).GetHistogram().GetSampleSum(),
		}
	}

	before, last := totals(), &v1alpha1.LoadBalanceProblemStatus{}
	for _, next := range []*v1alpha1.LoadBalanceProblemStatus{
		status("a", working, 0), status("a", working, 0), status("b", working, 0), status("b", ready, 0), status("b", ready, 0),
		status("c", working, 0), status("c", stuck, 0), status("c", stuck, 0), status("c", working, 0), status("c", ready, 1),
	} {
		count(last, next, began.Add(3*time.Second))
		last = next
	}
	for i, want := range [6]float64{1, 1, 1, 1, 6, 0.5} {
		if got := totals()[i] - before[i]; got < want-1e-6 || got > want+1e-6 {
			t.Errorf("total %d rose by %v, not %v", i, got, want)
		}
	}
}

func TestDefaultMemoryCountsRulesAndAllowedLists(t *testing.T) {
	bytes := func(edit func(*v1alpha1.LoadBalanceProblemSpec)) int64 {
		s := &v1alpha1.LoadBalanceProblemSpec{}
		for k := range 100 {
			name := strconv.Itoa(k)
			s.Machines = append(s.Machines, v1alpha1.Machine{Name: name, Allocatable: v1alpha1.ResourceList{"cpu": "1"}})
			s.Jobs = append(s.Jobs, v1alpha1.Job{Name: name, Requests: v1alpha1.ResourceList{"cpu": "1"}, Groups: []string{"a", "b"}})
		}
		edit(s)
		in, err := spec.Load(s, nil, spec.Cluster)
		if err != nil {
			t.Fatal(err)
		}
		return footprint(in)
	}
	plain := bytes(func(*v1alpha1.LoadBalanceProblemSpec) {})
	spread := bytes(func(s *v1alpha1.LoadBalanceProblemSpec) { s.Spread = []v1alpha1.Spread{{Max: 1}} })
	allowed := bytes(func(s *v1alpha1.LoadBalanceProblemSpec) { s.Jobs[0].Allowed = []string{"1", "2", "3"} })
	if spread-plain != 200*64 || allowed-plain != 3*16 {
		t.Errorf("two rules of 100 jobs add %d bytes, and three allowed entries %d", spread-plain, allowed-plain)
	}
}
