package controllers

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"

	"github.com/normlb/normlb/api/v1alpha1"
)

// A census counts a run's workers by state.
type census struct {
	finished, failed int
	// unreported workers have exited cleanly but left no final report, as when
	// their shard was deleted, or have lost a retry through no fault of theirs and
	// then run out. Their Job will not run them again.
	unreported int
	// The rest are pending. Of those, the active ones have a pod that no queue
	// holds, and some of these are running. Others wait for their pod's
	// replacement, or are podless for no known reason.
	pending, active, running, replacing, podless int
	// rejected counts those of replacing whose pod a kubelet has refused.
	rejected int
	// nextDue is when the first replacement should be there. longPause says that
	// evictions have put one further off than a new Job would.
	nextDue   time.Time
	longPause bool
	// queue, unless empty, says what holds pending workers back.
	queue string

	// failure is why a worker failed for good, and setback why one is retried.
	failure, setback string
	// obstacle, unless nil, is what keeps a worker's pod from starting.
	obstacle *trouble
}

// takeCensus judges each worker, and notes in it its pod and why the last failed. The
// Job may be nil. It must have been read before the reports, or a worker that
// finished in between would count as unreported.
func takeCensus(workers []worker, job *batchv1.Job, pods []corev1.Pod, now time.Time) census {
	var status batchv1.JobStatus
	if job != nil {
		status = job.Status
	}
	failedIndexes := ""
	if status.FailedIndexes != nil {
		failedIndexes = *status.FailedIndexes
	}
	jobFailure := jobFailure(status)

	latest := make([]*corev1.Pod, len(workers))
	for _, pod := range oldestFirst(pods) {
		index, err := strconv.Atoi(pod.Labels[batchv1.JobCompletionIndexAnnotation])
		if err != nil || index < 0 || index >= len(workers) {
			continue
		}
		if failure := podFailure(pod); failure != "" {
			workers[index].failure = failure
			if exit := workerExit(pod); exit != nil {
				workers[index].lastWords = exit.Message
			}
		}
		if excused(pod) {
			workers[index].excusedIn = job.UID
		}
		if latest[index] == nil || alive(pod) || !alive(latest[index]) {
			latest[index] = pod
		}
	}

	c := census{queue: suspension(job)}
	suspended := c.queue != ""
	for index, w := range workers {
		workers[index].pod = latest[index]
		blame := func(why string) string { return fmt.Sprintf("worker %d: %s", index, why) }
		switch {
		case w.final && w.report != nil:
			c.finished++
		case w.final:
			c.failed++
			c.failure = cmp.Or(c.failure, blame(w.rejection))
		case hasIndex(status.CompletedIndexes, index), hasIndex(failedIndexes, index) && w.excusedIn == job.UID:
			c.unreported++
		case hasIndex(failedIndexes, index) || jobFailure != "":
			c.failed++
			c.failure = cmp.Or(c.failure, blame(cmp.Or(w.failure, jobFailure, "its pods failed")))
		default:
			c.pending++
			if why := cmp.Or(w.failure, w.rejection); why != "" {
				c.setback = cmp.Or(c.setback, blame(why))
			}
			if !suspended {
				c.countPod(latest[index], now)
			}
		}
	}
	return c
}

// countPod judges a pending worker by its latest pod, which may be nil.
func (c *census) countPod(pod *corev1.Pod, now time.Time) {
	switch {
	case pod == nil:
		c.podless++
	case alive(pod) && gated(pod):
		c.queue = cmp.Or(c.queue, "the pod "+pod.Name+" waits for its scheduling gates to be lifted")
	case alive(pod):
		c.active++
		if obstacle := podObstacle(pod); obstacle != nil {
			c.obstacle = cmp.Or(c.obstacle, obstacle)
		} else if pod.Status.Phase == corev1.PodRunning {
			c.running++
		}
	case now.Before(replacementDue(pod)):
		due := replacementDue(pod)
		if c.replacing++; c.replacing == 1 || due.Before(c.nextDue) {
			c.nextDue = due
		}
		if rejected(pod) {
			c.rejected++
			c.obstacle = cmp.Or(c.obstacle, &trouble{v1alpha1.ReasonUnschedulable, "a node has refused the pod " + pod.Name + ": " + podFailure(pod)})
		}
		c.longPause = c.longPause || (interrupted(pod) && jobPause(pod) > firstJobPause && due.Sub(now) > firstJobPause)
	default:
		c.podless++
	}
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
