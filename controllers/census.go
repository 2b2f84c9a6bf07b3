package controllers

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"

	"github.com/normlb/normlb/api/v1alpha1"
)

// A census counts a run's workers by state.
type census struct {
	finished, failed int
	// unreported workers have exited cleanly but left no final report, as when
	// their shard was deleted. Their Job will not run them again.
	unreported int
	// The rest are pending. Some of those are running, and some have no pod.
	pending, running, podless int

	// failure is why a worker failed for good, and setback why one is retried.
	failure, setback string
	// obstacle, unless nil, is what keeps a worker's pod from starting.
	obstacle *trouble
}

// takeCensus judges each worker, and notes in it why its last pod failed. The
// Job may be nil. It must have been read before the reports, or a worker that
// finished in between would count as unreported.
func takeCensus(workers []worker, job *batchv1.Job, pods []corev1.Pod) census {
	var status batchv1.JobStatus
	if job != nil {
		status = job.Status
	}
	failedIndexes := ""
	if status.FailedIndexes != nil {
		failedIndexes = *status.FailedIndexes
	}
	jobFailure := jobFailure(status)

	alive := make([]*corev1.Pod, len(workers))
	for _, pod := range oldestFirst(pods) {
		index, err := strconv.Atoi(pod.Labels[batchv1.JobCompletionIndexAnnotation])
		if err != nil || index < 0 || index >= len(workers) {
			continue
		}
		if failure := podFailure(pod); failure != "" {
			workers[index].failure = failure
		} else if workerExit(pod) == nil && pod.DeletionTimestamp == nil {
			alive[index] = pod
		}
	}

	var c census
	for index, w := range workers {
		blame := func(why string) string { return fmt.Sprintf("worker %d: %s", index, why) }
		switch {
		case w.final && w.report != nil:
			c.finished++
		case w.final:
			c.failed++
			c.failure = cmp.Or(c.failure, blame(w.rejection))
		case hasIndex(status.CompletedIndexes, index):
			c.unreported++
		case hasIndex(failedIndexes, index) || jobFailure != "":
			c.failed++
			c.failure = cmp.Or(c.failure, blame(cmp.Or(w.failure, jobFailure, "its pods failed")))
		default:
			c.pending++
			if why := cmp.Or(w.failure, w.rejection); why != "" {
				c.setback = cmp.Or(c.setback, blame(why))
			}
			if pod := alive[index]; pod == nil {
				c.podless++
			} else if obstacle := podObstacle(pod); obstacle != nil {
				c.obstacle = cmp.Or(c.obstacle, obstacle)
			} else if pod.Status.Phase == corev1.PodRunning {
				c.running++
			}
		}
	}
	return c
}

func oldestFirst(pods []corev1.Pod) []*corev1.Pod {
	sorted := make([]*corev1.Pod, len(pods))
	for i := range pods {
		sorted[i] = &pods[i]
	}
	slices.SortFunc(sorted, func(a, b *corev1.Pod) int {
		return cmp.Or(a.CreationTimestamp.Compare(b.CreationTimestamp.Time), cmp.Compare(a.Name, b.Name))
	})
	return sorted
}

// hasIndex looks in a Job's list of indexes, such as "0,3-5".
func hasIndex(list string, index int) bool {
	for interval := range strings.SplitSeq(list, ",") {
		from, to, _ := strings.Cut(interval, "-")
		first, errFirst := strconv.Atoi(from)
		last, errLast := strconv.Atoi(cmp.Or(to, from))
		if errFirst == nil && errLast == nil && first <= index && index <= last {
			return true
		}
	}
	return false
}

func jobFailure(status batchv1.JobStatus) string {
	for _, condition := range status.Conditions {
		if condition.Type == batchv1.JobFailed && condition.Status == corev1.ConditionTrue {
			return "the Job failed: " + condition.Message
		}
	}
	return ""
}

// workerExit returns how the pod's worker container ended, or nil if it has not.
func workerExit(pod *corev1.Pod) *corev1.ContainerStateTerminated {
	for _, container := range pod.Status.ContainerStatuses {
		if container.Name == workerContainer {
			return container.State.Terminated
		}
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

// podFailure says why a pod's worker failed, or nothing if it has not.
func podFailure(pod *corev1.Pod) string {
	exit := workerExit(pod)
	switch {
	case exit != nil && exit.ExitCode == 0:
		return ""
	case exit != nil && exit.Reason == "OOMKilled":
		return "OOMKilled: raise spec.pod.resources.limits.memory"
	case pod.Status.Phase == corev1.PodFailed && pod.Status.Reason != "":
		return pod.Status.Reason + ": " + pod.Status.Message
	case exit != nil:
		// The message is the end of the log, whose last line is the worker's error.
		message := strings.TrimSpace(exit.Message)
		lastLine := message[strings.LastIndexByte(message, '\n')+1:]
		return strings.TrimSuffix(fmt.Sprintf("%s, exit code %d: %s", exit.Reason, exit.ExitCode, lastLine), ": ")
	case pod.Status.Phase == corev1.PodFailed:
		return "the pod " + pod.Name + " failed before its worker started"
	}
	return ""
}

// podObstacle says what keeps a pod from starting, or nil if nothing does.
func podObstacle(pod *corev1.Pod) *trouble {
	for _, condition := range pod.Status.Conditions {
		if condition.Type == corev1.PodScheduled && condition.Status == corev1.ConditionFalse {
			return &trouble{v1alpha1.ReasonUnschedulable, "no node takes the pod " + pod.Name + ": " + condition.Message}
		}
	}
	for _, container := range slices.Concat(pod.Status.InitContainerStatuses, pod.Status.ContainerStatuses) {
		waiting := container.State.Waiting
		if waiting == nil {
			continue
		}
		switch waiting.Reason {
		case "", "ContainerCreating", "PodInitializing":
		case "ErrImagePull", "ImagePullBackOff", "ErrImageNeverPull", "InvalidImageName", "ImageInspectError",
			"RegistryUnavailable", "SignatureValidationFailed":
			return &trouble{v1alpha1.ReasonImagePullFailed, fmt.Sprintf("cannot pull the image %s: %s", container.Image, waiting.Message)}
		default:
			return &trouble{v1alpha1.ReasonCreateFailed, fmt.Sprintf("cannot start the pod %s: %s: %s", pod.Name, waiting.Reason, waiting.Message)}
		}
	}
	return nil
}
