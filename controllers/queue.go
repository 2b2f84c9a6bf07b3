package controllers

import (
	"maps"
	"slices"
	"strings"

	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"

	"github.com/normlb/normlb/api/v1alpha1"
)

// A queue, such as Kueue, holds a run back by suspending its Job or by gating its
// pods. The controller does neither itself, and never undoes either.

const (
	kueuePrefix = "kueue.x-k8s.io/"
	queueLabel  = kueuePrefix + "queue-name"
)

// jobMetadata returns what the user asks to have on the Job: the problem's own
// labels for Kueue, and over those spec.job.
func jobMetadata(problem *v1alpha1.LoadBalanceProblem) v1alpha1.JobMetadata {
	labels := map[string]string{}
	for key, value := range problem.Labels {
		if strings.HasPrefix(key, kueuePrefix) {
			labels[key] = value
		}
	}
	maps.Copy(labels, problem.Spec.Job.Labels)
	return v1alpha1.JobMetadata{Labels: labels, Annotations: problem.Spec.Job.Annotations}
}

// suspension says who holds a Job, or nothing if it is not suspended.
func suspension(job *batchv1.Job) string {
	switch {
	case job == nil || job.Spec.Suspend == nil || !*job.Spec.Suspend:
		return ""
	case job.Labels[queueLabel] != "":
		return "the Job " + job.Name + " waits in the queue " + job.Labels[queueLabel]
	default:
		return "the Job " + job.Name + " waits for whoever suspended it"
	}
}

func gated(pod *corev1.Pod) bool {
	return slices.ContainsFunc(pod.Status.Conditions, func(c corev1.PodCondition) bool {
		return c.Type == corev1.PodScheduled && c.Status == corev1.ConditionFalse && c.Reason == corev1.PodReasonSchedulingGated
	})
}

// holdsAPlace tells whether a queue manages the Job, so that a new one would
// start at the back. A Job keeps the condition Suspended once it is resumed.
func holdsAPlace(job *batchv1.Job) bool {
	return job.Labels[queueLabel] != "" || suspension(job) != "" ||
		slices.ContainsFunc(job.Status.Conditions, func(c batchv1.JobCondition) bool { return c.Type == batchv1.JobSuspended })
}
