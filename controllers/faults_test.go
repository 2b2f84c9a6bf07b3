package controllers_test

import (
	"errors"
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	batchv1 "k8s.io/api/batch/v1"
	coordinationv1 "k8s.io/api/coordination/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/manager"
	"github.com/normlb/normlb/internal/shard"
	"github.com/normlb/normlb/internal/testenv/harness"
	"github.com/normlb/normlb/internal/worker"
)

func TestLostWorkerLeavesTheOthersResult(t *testing.T) {
	f := start(t)
	f.create(hard(3))
	f.work(1, 2)
	f.runOutOfMemory(f.job(), 0)
	p := f.await(healthy, v1alpha1.ReasonWorkersLost)
	harness.Recheck(t, p)
	f.contains(message(p), "lost 1 of 3", "worker 0", "OOMKilled")
	if run := p.Status.Run; run.Finished != 2 || run.Failed != 1 || p.Status.Guesses.Open == 0 {
		t.Errorf("run %+v, guesses %+v", run, p.Status.Guesses)
	}
	f.awaitOnlyRun("")
	f.expectNoWrites()

	// A longer run of every shard must not disprove the bound.
	f.patch(`{"spec":{"solver":{"effort":100}}}`)
	f.awaitSolving()
	f.background(f.job(), 0)
	if better := f.awaitSolved(); *better.Status.Objective < *p.Status.LowerBound {
		t.Errorf("the bound %v is above the objective %v", *p.Status.LowerBound, *better.Status.Objective)
	}
}

func TestAllWorkersFailUntilResourcesAreRaised(t *testing.T) {
	f := start(t)
	f.create(hard(2))
	f.runOutOfMemory(f.job(), 1)
	f.contains(message(f.await(stalled, v1alpha1.ReasonWorkersFailed)), "OOMKilled", "spec.pod.resources")
	f.awaitOnlyRun("")
	f.expectNoWrites()

	f.patch(`{"spec":{"pod":{"resources":{"limits":{"memory":4294967296}}}}}`)
	f.awaitSolving()
	if limit := f.job().Spec.Template.Spec.Containers[0].Resources.Limits.Memory(); limit.Value() != 4<<30 {
		t.Errorf("the limit is %v", limit)
	}
	f.work(0, 1)
	f.awaitSolved()
}

func TestInterruptedWorkerReportsAndIsRunAgain(t *testing.T) {
	f := start(t)
	f.create(endless(1))
	job := f.job()
	stop := f.background(job, 0)
	f.awaitSolving(func(p *problem) bool { return p.Status.Objective != nil })
	if err := stop(); !errors.Is(err, worker.ErrInterrupted) {
		t.Fatalf("the worker returned %v", err)
	}
	object := f.firstShard(job)
	report, err := shard.Report(object)
	f.must(err)
	if object.Status.StopReason != v1alpha1.StopInterrupted {
		t.Errorf("the stop reason is %q", object.Status.StopReason)
	}
	f.settle()
	f.awaitSolving(finished(0))

	// Even if no later pod gets anywhere, what this one found is shown.
	f.runOutOfMemory(job, 0)
	p := f.await(stalled, v1alpha1.ReasonWorkersFailed)
	harness.Recheck(t, p)
	if *p.Status.Objective != report.Objective || p.Status.StopReason != v1alpha1.StopInterrupted {
		t.Errorf("the worker found %v, and the status has %v (%s)", report.Objective, *p.Status.Objective, p.Status.StopReason)
	}
}

func TestWorkerRidesOutAnOutage(t *testing.T) {
	f := start(t)
	f.create(hard(2)) // The second worker keeps the run, and so the first one's role, from ending early.
	job := f.job()
	// Every request fails twice: once on its way there, and once on its way back.
	var requests atomic.Int32
	cluster := asWorker(job)
	intercept(cluster, func(request *http.Request, next http.RoundTripper) (*http.Response, error) {
		if n := requests.Add(1); n <= 2 || (n > 3 && n <= 5) {
			return nil, errors.New("the network is down")
		}
		response, err := next.RoundTrip(request)
		if err == nil && request.Method == http.MethodPut {
			return nil, errors.Join(errors.New("the answer was lost"), response.Body.Close())
		}
		return response, err
	})
	f.must(f.runWorker(t.Context(), cluster, job, 0))
	f.work(1)
	harness.Recheck(t, f.awaitSolved())
}

// Each manager here dies the moment that its first write has been made.
func TestManagerIsKilledAfterEveryStep(t *testing.T) {
	f := newFixture(t)
	var created atomic.Int32
	step := func() {
		var dead atomic.Bool
		cluster := env.As(managerUser)
		intercept(cluster, func(request *http.Request, next http.RoundTripper) (*http.Response, error) {
			if !isWrite(request.Method + " " + request.URL.Path) {
				return next.RoundTrip(request)
			}
			if !dead.Load() {
				response, err := next.RoundTrip(request)
				if err != nil || response.StatusCode >= http.StatusBadRequest {
					return response, err
				}
				if response.StatusCode == http.StatusCreated {
					created.Add(1)
				}
				dead.Store(true)
				f.must(response.Body.Close())
			}
			return nil, errors.New("killed")
		})
		stop := f.startManager(cluster, manager.Options{})
		f.eventually(func() error {
			if !dead.Load() {
				return errors.New("the manager has not written")
			}
			return nil
		})
		stop()
	}

	f.create(hard(2))
	for f.get().Status.Run == nil {
		step()
	}
	f.work(0, 1)
	for len(f.children()) > 0 {
		step()
		if p := f.get(); p.Status.CompletionTime == nil && len(f.children()) != 6 {
			t.Fatal("a child was deleted before the result was stored")
		}
	}
	f.startManager(env.As(managerUser), manager.Options{})
	harness.Recheck(t, f.awaitSolved())
	f.expectNoWrites()
	if n := created.Load(); n != 6 {
		t.Errorf("%d objects were created, but one run has two shards, an account, a role, a binding and a Job", n)
	}
}

func TestLeaderChanges(t *testing.T) {
	f := newFixture(t)
	options := manager.Options{LeaderElection: true, PodNamespace: "normlb-system"}
	stopLeader := f.startManager(env.As(managerUser), options)
	f.create(hard(2))
	job := f.job()
	holder := func() string {
		var lease coordinationv1.Lease
		f.must(admin.Get(t.Context(), client.ObjectKey{Namespace: "normlb-system", Name: "normlb-manager"}, &lease))
		return *lease.Spec.HolderIdentity
	}
	first := holder()

	f.startManager(env.As(managerUser), options)
	f.work(0)
	stopLeader()
	f.work(1)
	p := f.awaitSolved()
	jobs := f.sent(func(request string) bool { return strings.HasPrefix(request, "POST /apis/batch/") })
	if holder() == first || p.Status.Run.Job != job.Name || len(jobs) != 1 {
		t.Errorf("the lease went from %s to %s, and these Jobs were created: %v", first, holder(), jobs)
	}
}

func TestObstaclesAreShownAndStallAtTheDeadline(t *testing.T) {
	for name, test := range map[string]struct {
		arrange      func(*fixture, *batchv1.Job)
		reason, want string
	}{
		"image": {func(f *fixture, job *batchv1.Job) {
			f.addPod(job, 0, corev1.PodStatus{ContainerStatuses: []corev1.ContainerStatus{{
				Name: "worker", Image: "normlb:test",
				State: corev1.ContainerState{Waiting: &corev1.ContainerStateWaiting{Reason: "ImagePullBackOff", Message: "not found"}},
			}}})
		}, v1alpha1.ReasonImagePullFailed, "normlb:test: not found"},
		"node": {func(f *fixture, job *batchv1.Job) {
			f.addPod(job, 0, corev1.PodStatus{Conditions: []corev1.PodCondition{{
				Type: corev1.PodScheduled, Status: corev1.ConditionFalse, Reason: "Unschedulable", Message: "Insufficient cpu",
			}}})
		}, v1alpha1.ReasonUnschedulable, "Insufficient cpu"},
		"quota": {func(f *fixture, job *batchv1.Job) {
			f.must(admin.Create(f.Context(), &corev1.Event{
				ObjectMeta: f.meta("refused"), Reason: "FailedCreate", Message: "exceeded quota: none",
				InvolvedObject: corev1.ObjectReference{Namespace: f.namespace, UID: job.UID},
			}))
		}, v1alpha1.ReasonCreateFailed, "exceeded quota"},
	} {
		t.Run(name, func(t *testing.T) {
			f := start(t)
			f.create(hard(1))
			test.arrange(f, f.job())
			f.await(progressing, test.reason, says(test.want))
			f.patch(`{"spec":{"progressDeadline":"1ms"}}`)
			f.await(stalled, test.reason, says(test.want))
			f.awaitOnlyRun("")

			f.patch(`{"spec":{"progressDeadline":null}}`)
			f.awaitSolving()
		})
	}
}

func TestSilentWorkers(t *testing.T) {
	t.Run("all", func(t *testing.T) {
		f := start(t)
		f.create(f.parse(`{progressDeadline: 2s, ` + easy[1:]))
		f.contains(message(f.await(stalled, v1alpha1.ReasonProgressDeadlineExceeded)), "no worker reported for 2s")
		f.patch(`{"metadata":{"annotations":{"normlb.io/requested-at":"again"}},"spec":{"progressDeadline":null}}`)
		f.awaitSolving()
	})
	t.Run("one", func(t *testing.T) {
		f := start(t)
		f.create(hard(2))
		f.work(1)
		f.patch(`{"spec":{"progressDeadline":"1s"}}`)
		p := f.await(healthy, v1alpha1.ReasonWorkersLost, says("no worker reported"))
		harness.Recheck(t, p)
	})
}

func TestRefusedJobIsCreatedOnceTheQuotaAllows(t *testing.T) {
	f := start(t)
	none := corev1.ResourceList{"count/jobs.batch": resource.MustParse("0")}
	quota := &corev1.ResourceQuota{ObjectMeta: f.meta("no-jobs"), Spec: corev1.ResourceQuotaSpec{Hard: none}}
	f.must(admin.Create(t.Context(), quota))
	quota.Status = corev1.ResourceQuotaStatus{Hard: none, Used: none}
	f.must(admin.Status().Update(t.Context(), quota))
	f.awaitJobsRefused()

	f.create(f.parse(easy))
	f.await(progressing, v1alpha1.ReasonCreateFailed, says("exceeded quota: no-jobs"))
	f.delete(quota)
	f.work(0)
	f.awaitSolved()
}

// A policy's refusal has the same status code as a bad spec.pod, but may be lifted.
func TestRefusedJobIsCreatedOnceThePolicyAllows(t *testing.T) {
	f := start(t)
	policy := fmt.Sprintf(`
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicy
metadata: {name: %[1]s}
spec:
  matchConstraints:
    namespaceSelector: {matchLabels: {kubernetes.io/metadata.name: %[1]s}}
    resourceRules: [{apiGroups: [batch], apiVersions: [v1], operations: [CREATE], resources: [jobs]}]
  validations: [{expression: "false", message: frozen for the release}]
---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicyBinding
metadata: {name: %[1]s}
spec: {policyName: %[1]s, validationActions: [Deny]}
`, f.namespace)
	f.kubectl(policy, "apply", "-f", "-")
	f.awaitJobsRefused()

	f.create(f.parse(easy))
	f.await(progressing, v1alpha1.ReasonCreateFailed, says("frozen for the release"))
	f.kubectl(policy, "delete", "-f", "-")
	f.work(0)
	f.awaitSolved()
}

func (f *fixture) awaitJobsRefused() {
	f.Helper()
	f.eventually(func() error {
		if _, err := env.Kubectl(f.T, "", "-n", f.namespace, "create", "job", "probe", "--image=x", "--dry-run=server"); err == nil {
			return errors.New("a Job is still admitted")
		}
		return nil
	})
}

func TestFailingRequestsAreShown(t *testing.T) {
	f := newFixture(t)
	var mended atomic.Bool
	cluster := env.As(managerUser)
	intercept(cluster, func(request *http.Request, next http.RoundTripper) (*http.Response, error) {
		if strings.HasSuffix(request.URL.Path, "/configmaps/jobs") && !mended.Load() {
			return nil, errors.New("the proxy is down")
		}
		return next.RoundTrip(request)
	})
	stop := f.startManager(cluster, manager.Options{})
	f.offer("jobs", "job,size\na,5\n")
	f.create(f.parse(`{norm: {type: Budgets, terms: [{type: Makespan, budget: 5}]}, ` + fromTable[1:]))
	f.await(progressing, v1alpha1.ReasonRequestFailed, says("the proxy is down"))
	mended.Store(true)
	f.work(0)
	f.awaitSolved()
	f.awaitOnlyRun("")

	// A result is not withdrawn just because its input cannot be read for a while.
	stop()
	mended.Store(false)
	f.startManager(cluster, manager.Options{})
	f.expectNoWrites()

	// Nor does it pass for the answer to a stricter budget.
	f.patch(`{"spec":{"norm":{"terms":[{"type":"Makespan","budget":4}]}}}`)
	p := f.await(progressing, v1alpha1.ReasonRequestFailed)
	if target := meta.FindStatusCondition(p.Status.Conditions, v1alpha1.ConditionTargetMet); target.ObservedGeneration == p.Generation {
		t.Errorf("generation %d has the old verdict %+v", p.Generation, target)
	}
}

func TestDeletedChildrenComeBack(t *testing.T) {
	f := start(t)
	f.create(hard(2))
	f.job()
	for _, child := range f.children() {
		f.delete(child)
		f.eventually(func() error { return admin.Get(t.Context(), client.ObjectKeyFromObject(child), child) })
	}

	// A Job does not run a completed index again, so it has to be replaced.
	f.work(0, 1)
	f.awaitSolved()
	f.patch(`{"spec":{"solver":{"seed":8}}}`)
	f.awaitSolving()
	job := f.job()
	f.work(0)
	f.patchJobStatus(job, `{"completedIndexes":"0"}`)
	f.delete(f.firstShard(job))
	f.work(1)
	f.awaitGone(job)
	f.work(0, 1)
	f.await(healthy, v1alpha1.ReasonSolved, finished(2))
}

func TestPodThatOnlyASidecarKeepsAliveIsDeleted(t *testing.T) {
	f := start(t)
	f.create(hard(2))
	job := f.job()
	running := corev1.ContainerState{Running: &corev1.ContainerStateRunning{}}
	sidecar := corev1.ContainerStatus{Name: "proxy", State: running}
	busy := f.addPod(job, 1, corev1.PodStatus{
		Phase: corev1.PodRunning, ContainerStatuses: []corev1.ContainerStatus{sidecar, {Name: "worker", State: running}},
	})
	f.awaitGone(f.addPod(job, 0, corev1.PodStatus{
		Phase: corev1.PodRunning, ContainerStatuses: []corev1.ContainerStatus{sidecar, outOfMemory.ContainerStatuses[0]},
	}))
	f.awaitSolving(says("retrying worker 0: OOMKilled"))
	f.must(admin.Get(t.Context(), client.ObjectKeyFromObject(busy), busy))
}

func TestLongestName(t *testing.T) {
	for _, name := range []string{strings.Repeat("a.", 126) + "a", strings.Repeat("7-", 126) + "7"} {
		t.Run(name[:2], func(t *testing.T) {
			f := start(t)
			f.name = name
			given := f.parse(easy)
			given.Solver.Workers = new(int32(11))
			f.create(given)
			f.addPod(f.job(), 10, corev1.PodStatus{})
			f.work(10)
			f.awaitEvent(f.awaitSolved(), v1alpha1.ReasonSolved)
		})
	}
}

// No garbage collector runs here, so the first problem's children are still around.
func TestSameNameAgain(t *testing.T) {
	f := start(t)
	f.create(hard(2))
	f.work(0)
	first := f.awaitSolving(finished(1))
	for _, child := range f.children() {
		if !metav1.IsControlledBy(child, first) {
			t.Errorf("%s would outlive its problem", child.GetName())
		}
	}
	f.delete(first)
	f.create(hard(2))
	f.awaitSolving(anotherRun(first), finished(0))
	f.work(0, 1)
	f.awaitSolved()
}

func (f *fixture) awaitEvent(p *problem, reason string) {
	f.Helper()
	f.eventually(func() error {
		var events corev1.EventList
		f.must(admin.List(f.Context(), &events, client.InNamespace(f.namespace),
			client.MatchingFields{"involvedObject.uid": string(p.UID), "reason": reason}))
		if len(events.Items) == 0 {
			return fmt.Errorf("there is no event %s", reason)
		}
		return nil
	})
}
