package controllers_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/manager"
	"github.com/normlb/normlb/internal/testenv/checkout"
)

func manifest(name, spec string) string {
	return "{apiVersion: normlb.io/v1alpha1, kind: LoadBalanceProblem, metadata: {name: " + name + "}, spec: " + spec + "}"
}

func (f *fixture) apply(spec string) {
	f.Helper()
	f.kubectl("---\n"+manifest(f.name, spec), "apply", "-f", "-")
}

func TestUnseenChangesAreInProgress(t *testing.T) {
	f := newFixture(t)
	f.apply(easy)
	if got := f.judge(f.get()); got != progressing {
		t.Errorf("a brand-new problem is %v", got)
	}
	stop := f.startManager(env.As(managerUser), manager.Options{})
	f.work(0)
	f.awaitSolved()
	stop()

	f.patch(`{"metadata":{"annotations":{"normlb.io/requested-at":"now"}}}`)
	if got := f.judge(f.get()); got.argo != "Progressing" {
		t.Errorf("a new request is %v", got)
	}
	f.patch(`{"metadata":{"annotations":{"normlb.io/requested-at":null}},"spec":{"norm":{"type":"Lp","p":2}}}`)
	if got := f.judge(f.get()); got != progressing {
		t.Errorf("an old result for a new generation is %v", got)
	}
}

func TestFinishedProblemCausesNoWrites(t *testing.T) {
	f := newFixture(t)
	stop := f.startManager(env.As(managerUser), manager.Options{})
	f.offer("jobs", "job,size\na,5\nb,3\n")
	f.apply(fromTable)
	f.work(0)
	solved := f.awaitSolved()
	f.awaitOnlyRun("")

	f.apply(fromTable)
	f.kubectl("", "label", "configmap", "jobs", "team=build")
	f.expectNoWrites()
	stop()
	f.startManager(env.As(managerUser), manager.Options{})
	f.expectNoWrites()
	if got := f.get(); !reflect.DeepEqual(got.Status, solved.Status) || got.Generation != 1 {
		t.Errorf("generation %d has the status %s", got.Generation, f.yaml(got.Status))
	}
	for _, write := range f.sent(isWrite) {
		if strings.Contains(write, "/loadbalanceproblems/") && !strings.Contains(write, "/status") {
			t.Errorf("the manager wrote more than the status: %s", write)
		}
	}
}

func TestEditsStartANewRun(t *testing.T) {
	for name, test := range map[string]struct {
		edit      func(f *fixture, round int)
		newDigest bool
	}{
		"spec": {func(f *fixture, round int) {
			f.patch(fmt.Sprintf(`{"spec":{"machines":[{"name":"m","count":%d}]}}`, 3+round))
		}, true},
		"table": {func(f *fixture, round int) { f.offer("jobs", fmt.Sprintf("job,size\na,%d\n", 7+round)) }, true},
		"seed":  {func(f *fixture, round int) { f.patch(fmt.Sprintf(`{"spec":{"solver":{"seed":%d}}}`, 1+round)) }, false},
		"request": {func(f *fixture, round int) {
			f.patch(fmt.Sprintf(`{"metadata":{"annotations":{"normlb.io/requested-at":"%d"}}}`, round))
		}, false},
	} {
		t.Run(name, func(t *testing.T) {
			f := start(t)
			f.offer("jobs", "job,size\na,5\nb,3\n")
			f.create(f.parse(fromTable))
			before := f.awaitSolving()
			// The first edit comes during a run, and the second after one.
			for round := range 2 {
				test.edit(f, round)
				p := f.awaitSolving(anotherRun(before))
				if p.Status.Objective != nil || p.Status.Assignment != nil || p.Status.CompletionTime != nil {
					t.Errorf("the old result is still shown: %s", f.yaml(p.Status))
				}
				f.awaitOnlyRun(p.Status.Run.ID)
				f.work(0)
				p = f.awaitSolved()
				if test.newDigest && p.Status.InputDigest == before.Status.InputDigest {
					t.Errorf("the digest is still %s", p.Status.InputDigest)
				}
				if want := p.Annotations[v1alpha1.RequestedAtAnnotation]; p.Status.LastHandledRequestedAt != want {
					t.Errorf("the result answers the request %q, not %q", p.Status.LastHandledRequestedAt, want)
				}
				before = p
			}
		})
	}
}

func TestRemovingTheRequestChangesNothing(t *testing.T) {
	request := func(value string) string {
		return `{"metadata":{"annotations":{"normlb.io/requested-at":` + value + `}}}`
	}
	f := start(t)
	f.create(f.parse(easy))
	first := f.awaitSolving()
	f.patch(request(`"monday"`))
	second := f.awaitSolving(anotherRun(first))

	// A worker that starts after the removal still knows its run.
	f.patch(request("null"))
	f.settle()
	f.work(0)
	solved := f.awaitSolved()
	if solved.Status.Run.ID != second.Status.Run.ID {
		t.Errorf("the run %s became %s", second.Status.Run.ID, solved.Status.Run.ID)
	}
	f.awaitOnlyRun("")
	for _, value := range []string{`"monday"`, "null", `""`} {
		f.patch(request(value))
		f.settle()
		if p := f.get(); !reflect.DeepEqual(p.Status, solved.Status) || f.judge(p) != healthy {
			t.Errorf("with the request %s it is %v: %s", value, f.judge(p), f.yaml(p.Status))
		}
	}
	f.patch(request(`"tuesday"`))
	f.awaitSolving(anotherRun(solved))
}

func TestRenamedConfigMapKeepsTheRun(t *testing.T) {
	f := start(t)
	f.offer("jobs", "job,size\na,5\n")
	f.offer("jobs-2", "job,size\na,5\n")
	f.create(f.parse(`{solver: {workers: 1}, ` + fromTable[1:]))
	job := f.job()

	// The rename comes between the worker's reading of the problem and of its table.
	cluster := asWorker(job)
	intercept(cluster, func(request *http.Request, next http.RoundTripper) (*http.Response, error) {
		if strings.HasSuffix(request.URL.Path, "/configmaps/jobs") {
			f.patch(`{"spec":{"jobsFrom":[{"configMapKeyRef":{"name":"jobs-2","key":"jobs.csv"}}]}}`)
			own := f.firstShard(job).Name
			f.awaitRights(asWorker(job), "get loadbalanceproblems nightly", "get configmaps jobs-2",
				"get loadbalanceshards "+own, "update loadbalanceshards/status "+own)
		}
		return next.RoundTrip(request)
	})
	f.must(f.runWorker(t.Context(), cluster, job, 0))
	if p := f.awaitSolved(); p.Generation != 2 || p.Status.Run.Job != job.Name {
		t.Errorf("generation %d was solved by the Job %s, not %s", p.Generation, p.Status.Run.Job, job.Name)
	}
}

func TestNoGenerationIsReadyWithAnOldResult(t *testing.T) {
	f := start(t)
	f.create(f.parse(easy))
	f.work(0)
	solved := f.awaitSolved()
	list := &v1alpha1.LoadBalanceProblemList{}
	f.must(admin.List(t.Context(), list, client.InNamespace(f.namespace)))
	watcher, err := admin.Watch(t.Context(), list, client.InNamespace(f.namespace),
		&client.ListOptions{Raw: resumeFrom(list.ResourceVersion)})
	f.must(err)
	defer watcher.Stop()

	f.patch(`{"spec":{"machines":[{"name":"m"}]}}`)
	f.awaitSolving(anotherRun(solved))
	f.work(0)
	for event := range watcher.ResultChan() {
		p := event.Object.(*problem)
		if ready := meta.FindStatusCondition(p.Status.Conditions, v1alpha1.ConditionReady); ready.Status == "True" &&
			(ready.ObservedGeneration == p.Generation || p.Status.ObservedGeneration == p.Generation) {
			if *p.Status.Objective != 10 {
				t.Errorf("one machine is Ready with the objective %v", *p.Status.Objective)
			}
			return
		}
	}
	t.Error("the watch ended early")
}

func TestPodEditRestartsOnlyAnUnfinishedRun(t *testing.T) {
	f := start(t)
	f.create(hard(2))
	f.work(0)
	first, before := f.job(), f.awaitSolving(finished(1))

	f.patch(`{"spec":{"pod":{"nodeSelector":{"pool":"batch"},"labels":{"team":"ci","normlb.io/run":"mine"},
		"annotations":{"note":"x"},"priorityClassName":"low","imagePullSecrets":[{"name":"registry"}],
		"tolerations":[{"key":"spot","operator":"Exists"}]}}}`)
	f.awaitSolving(finished(1))
	f.awaitGone(first)
	pod := f.job().Spec.Template
	if pod.Spec.NodeSelector["pool"] != "batch" || pod.Labels["team"] != "ci" || pod.Labels["normlb.io/run"] != before.Status.Run.ID ||
		pod.Annotations["note"] != "x" || pod.Spec.PriorityClassName != "low" || pod.Spec.ImagePullSecrets[0].Name != "registry" ||
		pod.Spec.Tolerations[0].Key != "spot" {
		t.Errorf("pod: %+v", pod)
	}
	f.work(1)
	solved := f.awaitSolved()

	f.patch(`{"spec":{"pod":null,"suspend":true,"progressDeadline":"1h"}}`)
	if p := f.awaitSolved(); !p.Status.CompletionTime.Equal(solved.Status.CompletionTime) || p.Status.Run.ID != solved.Status.Run.ID {
		t.Errorf("the result was replaced: %s", f.yaml(p.Status))
	}
}

func TestSuspend(t *testing.T) {
	f := start(t)
	given := hard(2)
	given.Suspend = true
	f.create(given)
	f.await(suspended, v1alpha1.ReasonSuspended)
	if children := f.children(); len(children) > 0 {
		t.Errorf("a suspended problem has %d children", len(children))
	}

	f.patch(`{"spec":{"suspend":false}}`)
	f.work(0)
	job := f.job()
	f.patch(`{"spec":{"suspend":true,"progressDeadline":"1ms"}}`)
	f.await(suspended, v1alpha1.ReasonSuspended)
	f.awaitGone(job)
	f.expectNoWrites()

	f.patch(`{"spec":{"suspend":false,"progressDeadline":null}}`)
	f.awaitSolving(finished(1))
	f.work(1)
	f.awaitSolved()
}

func TestLateConfigMapIsWaitedFor(t *testing.T) {
	f := start(t)
	f.create(f.parse(fromTable))
	f.contains(message(f.await(progressing, v1alpha1.ReasonInputNotFound)), "jobs", v1alpha1.InputLabel)
	f.patch(`{"spec":{"progressDeadline":"1s"}}`)
	f.await(stalled, v1alpha1.ReasonInputNotFound)
	f.expectNoWrites()
	f.patch(`{"spec":{"progressDeadline":null}}`)
	f.await(progressing, v1alpha1.ReasonInputNotFound)

	f.offer("jobs", "job,size\na,5?\n")
	f.contains(message(f.await(stalled, v1alpha1.ReasonInvalidSpec)), "jobs.csv", "5?")
	f.offer("jobs", "job,size\na,5\n")
	f.awaitSolving()
	f.work(0)
	solved := f.awaitSolved()

	// Replacing the ConfigMap with an equal one, as a forced sync does, loses nothing.
	f.delete(&corev1.ConfigMap{ObjectMeta: f.meta("jobs")})
	f.await(progressing, v1alpha1.ReasonInputNotFound)
	f.offer("jobs", "job,size\na,5\n")
	if p := f.awaitSolved(); !p.Status.CompletionTime.Equal(solved.Status.CompletionTime) {
		t.Errorf("it was solved again at %v", p.Status.CompletionTime)
	}
}

func TestLostStatusIsSolvedAgain(t *testing.T) {
	for name, patch := range map[string]string{
		"removed": `{"status":null}`,
		// The schema's date-time admits this, and Go's does not.
		"garbled": `{"status":{"completionTime":"2030-01-01t00:00:00z"}}`,
	} {
		t.Run(name, func(t *testing.T) {
			f := start(t)
			f.create(f.parse(easy))
			f.work(0)
			f.awaitSolved()
			f.awaitOnlyRun("")
			f.kubectl("", "patch", "lbp", f.name, "--subresource=status", "--type=merge", "-p", patch)
			f.eventually(func() error { return admin.Get(t.Context(), f.key(f.name), &problem{}) })
			f.awaitSolving()
			f.work(0)
			f.awaitSolved()
		})
	}
}

func TestStatusRestoredOntoANewObjectIsSolvedAgain(t *testing.T) {
	f := start(t)
	f.create(f.parse(easy))
	f.work(0)
	backup := f.awaitSolved()
	f.awaitOnlyRun("")
	f.delete(backup)
	f.create(backup.Spec)
	f.must(admin.Status().Patch(t.Context(), f.get(), client.RawPatch(types.MergePatchType, f.statusPatch(backup.Status))))
	f.awaitSolving(anotherRun(backup))
}

func TestConfigMapGeneratorFeedsJobsFrom(t *testing.T) {
	f := start(t)
	dir := t.TempDir()
	f.must(os.CopyFS(filepath.Join(dir, "normlb"), os.DirFS(checkout.Path("config", "gitops", "kustomize"))))
	write := func(name, text string) { f.must(os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600)) }
	write("problem.yaml", "---\n"+manifest(f.name, fromTable))
	write("kustomization.yaml", `
resources: [problem.yaml]
components: [normlb]
configMapGenerator:
  - name: jobs
    files: [jobs.csv]
    options: {labels: {normlb.io/input: "true"}}
`)
	for generation, size := range []float64{5, 8} {
		write("jobs.csv", fmt.Sprintf("job,size\na,%v\n", size))
		f.kubectl("", "apply", "-k", dir)
		f.awaitSolving()
		f.work(0)
		if p := f.awaitSolved(); *p.Status.Objective != size || p.Generation != int64(generation+1) {
			t.Errorf("generation %d has the objective %v, not %v", p.Generation, *p.Status.Objective, size)
		}
	}
}

func resumeFrom(version string) *metav1.ListOptions {
	return &metav1.ListOptions{ResourceVersion: version}
}

func (f *fixture) statusPatch(status v1alpha1.LoadBalanceProblemStatus) []byte {
	f.Helper()
	text, err := json.Marshal(map[string]v1alpha1.LoadBalanceProblemStatus{"status": status})
	f.must(err)
	return text
}
