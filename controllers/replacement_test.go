package controllers_test

import (
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/shard"
)

func exited(code int32, at time.Time) corev1.PodStatus {
	return corev1.PodStatus{Phase: corev1.PodFailed, ContainerStatuses: []corev1.ContainerStatus{{
		Name: "worker", State: corev1.ContainerState{Terminated: &corev1.ContainerStateTerminated{ExitCode: code, FinishedAt: metav1.NewTime(at)}},
	}}}
}

// evictOften leaves a pod after which the Job controller pauses for ten minutes.
func (f *fixture) evictOften(job *batchv1.Job, index int) {
	f.Helper()
	f.addPod(job, index, exited(shard.InterruptedStatus, time.Now()), func(pod *corev1.Pod) {
		pod.Annotations = map[string]string{batchv1.JobIndexIgnoredFailureCountAnnotation: "9"}
	})
}

func TestLongPauseAfterEvictions(t *testing.T) {
	t.Run("ends with a new Job", func(t *testing.T) {
		f := start(t)
		f.create(hard(2))
		job := f.job()
		busy := f.addPod(job, 1, corev1.PodStatus{Phase: corev1.PodRunning})
		f.evictOften(job, 0)
		f.awaitSolving(says("1 running"))
		f.settle()
		f.expectSameJob(job)

		f.work(1)
		busy.Status.Phase = corev1.PodSucceeded
		f.must(admin.Status().Update(t.Context(), busy))
		f.awaitGone(job)
		f.work(0)
		f.await(healthy, v1alpha1.ReasonSolved, finished(2))
	})
	t.Run("is waited out in a queue", func(t *testing.T) {
		f := start(t)
		given := hard(1)
		given.Job.Labels = map[string]string{"kueue.x-k8s.io/queue-name": "batch"}
		f.create(given)
		job := f.job()
		f.evictOften(job, 0)
		f.addPod(job, 0, outOfMemory, func(pod *corev1.Pod) {
			pod.Annotations = map[string]string{batchv1.JobIndexIgnoredFailureCountAnnotation: "10"}
			pod.GenerateName += "z"
		})
		f.awaitSolving(says("OOMKilled")) // So the manager has seen both pods.
		f.patch(`{"spec":{"progressDeadline":"1s"}}`)
		f.outlast(time.Second)
		f.awaitSolving()
		f.expectSameJob(job)
	})
}

func TestPodOnADeadNodeIsReleased(t *testing.T) {
	f := start(t)
	f.create(hard(1))
	job := f.job()
	pod := f.addPod(job, 0, corev1.PodStatus{Phase: corev1.PodRunning}, func(pod *corev1.Pod) {
		pod.Spec.NodeName, pod.Finalizers = "dead", []string{batchv1.JobTrackingFinalizer}
	})
	f.awaitSolving(says("1 running"))
	f.must(admin.Delete(t.Context(), pod, client.GracePeriodSeconds(1)))
	deleted := time.Now()
	f.eventually(func() error {
		f.must(admin.Get(t.Context(), client.ObjectKeyFromObject(pod), pod))
		if pod.Status.Phase != corev1.PodFailed {
			return errors.New("the pod has not failed")
		}
		return nil
	})
	if time.Since(deleted) < 5*time.Second {
		t.Error("a live kubelet would have had no time")
	}
	if *pod.DeletionGracePeriodSeconds != 0 || !slices.ContainsFunc(pod.Status.Conditions, func(c corev1.PodCondition) bool {
		return c.Type == corev1.DisruptionTarget && c.Status == corev1.ConditionTrue
	}) {
		t.Errorf("the pod would stay, or count as a failure: %+v", pod)
	}
	f.awaitSolving(says("retrying worker 0: NodeLost"))
}

func TestWorkersLeaveANodeThatIsDown(t *testing.T) {
	f := start(t)
	f.create(f.parse(`{pod: {tolerations: [{key: node.kubernetes.io/not-ready, operator: Exists, effect: NoExecute, tolerationSeconds: 900}]}, ` + easy[1:]))
	var got []string
	for _, toleration := range f.addPod(f.job(), 0, corev1.PodStatus{}).Spec.Tolerations {
		got = append(got, fmt.Sprint(toleration.Key, " ", *toleration.TolerationSeconds))
	}
	if want := []string{corev1.TaintNodeNotReady + " 900", corev1.TaintNodeUnreachable + " 30"}; !slices.Equal(got, want) {
		t.Errorf("the pod tolerates %q, not %q", got, want)
	}
}

func TestPodsThatNeverRanUseNoRetry(t *testing.T) {
	outOfCPU := corev1.PodStatus{Phase: corev1.PodFailed, Reason: "OutOfcpu", Message: "Pod was rejected: Node didn't have enough resource: cpu"}
	for name, lose := range map[string]func(*fixture, *batchv1.Job){
		"rejected by the kubelet": func(f *fixture, job *batchv1.Job) {
			f.addPod(job, 0, outOfCPU)
			f.await(progressing, v1alpha1.ReasonUnschedulable, says("OutOfcpu"))
		},
		"deleted before it is scheduled": func(f *fixture, job *batchv1.Job) {
			pod := f.addPod(job, 0, corev1.PodStatus{Phase: corev1.PodPending}, func(pod *corev1.Pod) { pod.Finalizers = []string{batchv1.JobTrackingFinalizer} })
			f.delete(pod)
			f.addPod(job, 0, outOfMemory)
			f.awaitSolving(says("OOMKilled")) // So the manager has seen both pods.
		},
	} {
		t.Run(name, func(t *testing.T) {
			f := start(t)
			f.create(hard(1))
			job := f.job()
			lose(f, job)
			f.patchJobStatus(job, `{"failedIndexes":"0"}`)
			f.awaitGone(job)

			// The next Job has charged the worker only for its own faults.
			job = f.job()
			f.addPod(job, 0, outOfMemory)
			f.awaitSolving(says("OOMKilled"))
			f.patchJobStatus(job, `{"failedIndexes":"0"}`)
			f.await(stalled, v1alpha1.ReasonWorkersFailed)
		})
	}
	t.Run("until the deadline", func(t *testing.T) {
		f := start(t)
		f.create(hard(1))
		f.addPod(f.job(), 0, outOfCPU, func(pod *corev1.Pod) {
			pod.Annotations = map[string]string{batchv1.JobIndexFailureCountAnnotation: "9"}
		})
		f.await(progressing, v1alpha1.ReasonUnschedulable)
		f.patch(`{"spec":{"progressDeadline":"1s"}}`)
		f.await(stalled, v1alpha1.ReasonUnschedulable, says("OutOfcpu"))
	})
}
