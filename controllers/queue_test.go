package controllers_test

import (
	"strconv"
	"strings"
	"testing"
	"time"

	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/shard"
)

func (f *fixture) suspendJob(job *batchv1.Job, suspend bool) {
	f.Helper()
	f.kubectl("", "patch", "job", job.Name, "-p", `{"spec":{"suspend":`+strconv.FormatBool(suspend)+`}}`)
}

func (f *fixture) expectSameJob(job *batchv1.Job) {
	f.Helper()
	if now := f.job(); now.UID != job.UID {
		f.Errorf("the Job %s was replaced by %s", job.UID, now.UID)
	}
}

func TestJobGetsTheLabelsOfQueues(t *testing.T) {
	f := start(t)
	p := &problem{ObjectMeta: f.meta(f.name), Spec: f.parse(
		`{job: {labels: {team: ci, normlb.io/run: mine, kueue.x-k8s.io/priority-class: high}, annotations: {note: x}}, ` + easy[1:])}
	p.Labels = map[string]string{"kueue.x-k8s.io/queue-name": "batch", "kueue.x-k8s.io/priority-class": "low", "private": "x"}
	f.must(admin.Create(t.Context(), p))
	job, run := f.job(), f.awaitSolving().Status.Run
	for key, want := range map[string]string{
		"kueue.x-k8s.io/queue-name": "batch", "kueue.x-k8s.io/priority-class": "high", "team": "ci", "private": "", "normlb.io/run": run.ID,
	} {
		if got := job.Labels[key]; got != want {
			t.Errorf("the label %s is %q, not %q", key, got, want)
		}
	}
	if job.Annotations["note"] != "x" || job.Spec.Template.Labels["kueue.x-k8s.io/queue-name"] != "" {
		t.Errorf("the Job has %v, and its pods %v", job.Annotations, job.Spec.Template.Labels)
	}

	f.patch(`{"metadata":{"labels":{"kueue.x-k8s.io/queue-name":"urgent"}}}`)
	f.awaitGone(job)
	if job = f.job(); job.Labels["kueue.x-k8s.io/queue-name"] != "urgent" || job.Labels["normlb.io/run"] != run.ID {
		t.Errorf("after a change of queue the Job has %v", job.Labels)
	}
}

func TestQueuedRunUsesUpNoDeadline(t *testing.T) {
	for name, hold := range map[string]func(*fixture, *batchv1.Job) (admit func()){
		"suspended": func(f *fixture, job *batchv1.Job) func() {
			f.suspendJob(job, true)
			return func() { f.suspendJob(job, false) }
		},
		"gated": func(f *fixture, job *batchv1.Job) func() {
			pod := f.addPod(job, 0, corev1.PodStatus{}, func(pod *corev1.Pod) {
				pod.Spec.SchedulingGates = []corev1.PodSchedulingGate{{Name: "example.com/quota"}}
			})
			return func() {
				f.must(admin.Get(f.Context(), client.ObjectKeyFromObject(pod), pod))
				pod.Status.Conditions = nil
				f.must(admin.Status().Update(f.Context(), pod))
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			f := start(t)
			f.create(hard(2))
			job := f.job()
			admit := hold(f, job)
			f.awaitEvent(f.await(progressing, v1alpha1.ReasonQueued, says(job.Name)), v1alpha1.ReasonQueued)
			f.patch(`{"spec":{"progressDeadline":"1s"}}`)
			f.outlast(time.Second)
			f.await(progressing, v1alpha1.ReasonQueued)
			f.expectSameJob(job)
			f.expectNoWrites()

			// Once it is admitted, the deadline holds again.
			admit()
			f.await(stalled, v1alpha1.ReasonProgressDeadlineExceeded)
		})
	}
}

func TestPreemptionIsNoFailure(t *testing.T) {
	f := start(t)
	f.create(hard(1))
	job := f.job()
	f.suspendJob(job, true)
	f.addPod(job, 0, exited(shard.InterruptedStatus, time.Now()))
	f.await(progressing, v1alpha1.ReasonQueued)
	f.suspendJob(job, false)
	if p := f.awaitSolving(); strings.Contains(message(p), "retrying") {
		t.Errorf("the message is %q", message(p))
	}
	f.expectSameJob(job)
	f.work(0)
	if p := f.awaitSolved(); len(p.Status.Warnings) > 0 {
		t.Errorf("warnings: %q", p.Status.Warnings)
	}
}
