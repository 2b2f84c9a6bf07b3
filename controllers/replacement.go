package controllers

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/normlb/normlb/internal/shard"
)

// The Job replaces a pod once that has failed, and after a pause. This file sees
// that it comes to that, and soon.

const (
	// The Job controller's pause doubles with each pod of an index, also for
	// evictions, and a Job cannot set it.
	firstJobPause, longestJobPause = 10 * time.Second, 10 * time.Minute
	// jobLag is time for the Job controller to act once its pause is over.
	jobLag = 5 * time.Second
	// kubeletLag is how long past a pod's grace period a live kubelet may take to
	// report its end.
	kubeletLag = 10 * time.Second

	reasonNodeLost = "NodeLost"
)

// failureCounts are the annotations that add up to a pod's predecessors.
var failureCounts = []string{batchv1.JobIndexFailureCountAnnotation, batchv1.JobIndexIgnoredFailureCountAnnotation}

// replacementDue returns when the Job should have replaced a pod that is no
// longer alive.
func replacementDue(pod *corev1.Pod) time.Time {
	if leaving(pod) {
		return pod.DeletionTimestamp.Add(kubeletLag + jobLag)
	}
	ended := pod.CreationTimestamp.Time
	if exit := workerExit(pod); exit != nil {
		ended = later(ended, exit.FinishedAt.Time)
	}
	for _, condition := range pod.Status.Conditions {
		if condition.Type == corev1.PodReady && condition.Status == corev1.ConditionFalse {
			ended = later(ended, condition.LastTransitionTime.Time)
		}
	}
	if pod.DeletionTimestamp != nil {
		ended = later(ended, pod.DeletionTimestamp.Time)
	}
	return ended.Add(jobPause(pod) + jobLag)
}

func jobPause(pod *corev1.Pod) time.Duration {
	pause := firstJobPause
	for _, key := range failureCounts {
		count, _ := strconv.Atoi(pod.Annotations[key]) // The first pod has none.
		for ; count > 0 && pause < longestJobPause; count-- {
			pause *= 2
		}
	}
	return min(pause, longestJobPause)
}

// interrupted tells whether a pod that has ended was stopped from outside. These are the pods
// that the Job's failure policy ignores.
func interrupted(pod *corev1.Pod) bool {
	exit := workerExit(pod)
	return (exit != nil && exit.ExitCode == shard.InterruptedStatus) || slices.ContainsFunc(pod.Status.Conditions,
		func(c corev1.PodCondition) bool {
			return c.Type == corev1.DisruptionTarget && c.Status == corev1.ConditionTrue ||
				c.Type == corev1.PodScheduled && c.Status == corev1.ConditionFalse
		})
}

// rejected tells whether a kubelet has refused a pod, as it does with OutOfcpu.
func rejected(pod *corev1.Pod) bool {
	status := &pod.Status
	untouched := status.Reason != "" && len(status.InitContainerStatuses)+len(status.ContainerStatuses) == 0
	return status.Phase == corev1.PodFailed && !interrupted(pod) && (untouched || strings.HasPrefix(status.Message, "Pod was rejected"))
}

// excused tells whether the Job counts a pod as a failure though its worker never ran. A pod that
// is rejected, or deleted before it starts, may have no condition and no exit code for a failure
// policy to match. If its index then fails, the worker goes on in a new Job.
func excused(pod *corev1.Pod) bool {
	exit := workerExit(pod)
	neverRan := exit == nil || exit.StartedAt.IsZero() && exit.Reason == "ContainerStatusUnknown"
	return rejected(pod) || pod.DeletionTimestamp != nil && pod.Status.Phase != corev1.PodRunning && neverRan && !interrupted(pod) && podFailure(pod) == ""
}

// idlesNeedlessly tells whether a run only waits out a long pause after
// evictions. A new Job has no pause, and costs nothing where no pod is left.
func idlesNeedlessly(run *view) bool {
	return run.workers.longPause && !holdsAPlace(run.job) && !slices.ContainsFunc(run.pods, func(pod corev1.Pod) bool { return !terminal(&pod) })
}

// clearAway ends a pod that would otherwise hold its index for ever.
func (p *pass) clearAway(ctx context.Context, pod *corev1.Pod) error {
	if !leaving(pod) {
		if lingers(pod) {
			return p.remove(ctx, pod)
		}
		return nil
	}
	if due := pod.DeletionTimestamp.Add(kubeletLag); p.now().Before(due) {
		p.wakeAt(due)
		return nil
	}
	if err := p.declareLost(ctx, pod); err != nil && !apierrors.IsNotFound(err) && !apierrors.IsConflict(err) {
		return fmt.Errorf("release the pod %s from its node: %w", pod.Name, err)
	}
	return nil
}

// lingers tells whether only an injected sidecar keeps the pod running. Its Job
// would wait for ever, and it would go on using its quota. The kubelet stops
// sidecars that are init containers by itself.
func lingers(pod *corev1.Pod) bool {
	return workerExit(pod) != nil && slices.ContainsFunc(pod.Status.ContainerStatuses,
		func(container corev1.ContainerStatus) bool { return container.State.Terminated == nil })
}

// declareLost does for a deleted pod what its kubelet would have done. Deleting
// it by force is not enough, since the Job waits for the phase Failed. The worker
// may still be running, which does no harm: see worker.Run.
func (p *pass) declareLost(ctx context.Context, pod *corev1.Pod) error {
	deleted := pod.DeletionTimestamp.Time
	// The deletion goes first, so that a pass that is cut short finds the pod again.
	if grace := pod.DeletionGracePeriodSeconds; grace != nil && *grace > 0 {
		deleted = deleted.Add(-time.Duration(*grace) * time.Second)
		if err := p.writer.Delete(ctx, pod, client.Preconditions{UID: &pod.UID}, client.GracePeriodSeconds(0)); err != nil {
			return err
		}
	}
	const message = "its node did not stop it in time"
	patch, err := json.Marshal(struct {
		Status corev1.PodStatus `json:"status"`
	}{corev1.PodStatus{
		Phase: corev1.PodFailed, Reason: reasonNodeLost, Message: message,
		Conditions: []corev1.PodCondition{{
			Type: corev1.DisruptionTarget, Status: corev1.ConditionTrue, Reason: reasonNodeLost, Message: message,
			LastTransitionTime: metav1.NewTime(p.now()),
		}, {
			// The Job's pause counts from this time, and so has mostly passed.
			Type: corev1.PodReady, Status: corev1.ConditionFalse, Reason: reasonNodeLost, LastTransitionTime: metav1.NewTime(deleted),
		}},
	}})
	if err != nil {
		return err
	}
	return p.writer.Status().Patch(ctx, pod, client.RawPatch(types.StrategicMergePatchType, patch))
}
