package controllers

import (
	"context"
	"fmt"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/normlb/normlb/api/v1alpha1"
)

// Nothing that the controller watches changes when a quota refuses an object,
// or stops refusing it, so it has to poll. Hundreds of problems may be waiting.
const (
	firstPoll = 5 * time.Second
	// slowestCreation bounds how long a run waits once its objects are allowed.
	slowestCreation = time.Minute
	// slowestEvents only bounds the age of a message: the Job retries by itself.
	slowestEvents = 5 * time.Minute
)

// A backoff paces a poll whose pause doubles.
type backoff struct {
	due   time.Time
	pause time.Duration
}

func (b *backoff) step(now time.Time, longest time.Duration) {
	b.pause = min(max(2*b.pause, firstPoll), longest)
	b.due = now.Add(b.pause)
}

// A refusal is what is known of why a Job cannot create a pod.
type refusal struct {
	// admitted is when the Job, or its newest pod, was created.
	admitted time.Time
	poll     backoff
	// events are the Job's, as of the last poll.
	events []corev1.Event
}

// podRefusal says why the Job cannot create a pod. A Job records that only in
// an event, and not in its status.
func (p *pass) podRefusal(ctx context.Context, run *view) (*trouble, error) {
	known, admitted := &p.memo.run.refusal, run.job.CreationTimestamp.Time
	for i := range run.pods {
		admitted = later(admitted, run.pods[i].CreationTimestamp.Time)
	}
	if admitted.After(known.admitted) {
		known.admitted, known.poll = admitted, backoff{}
		known.poll.step(admitted, slowestEvents)
	}
	if !p.now().Before(known.poll.due) {
		var events corev1.EventList
		if err := p.live.List(ctx, &events, client.InNamespace(run.job.Namespace),
			client.MatchingFields{"involvedObject.uid": string(run.job.UID), "reason": "FailedCreate"}); err != nil {
			return nil, fmt.Errorf("list the Job's events: %w", err)
		}
		known.events = events.Items
		known.poll.step(p.now(), slowestEvents)
	}
	p.wakeAt(known.poll.due)
	if message := standingRefusal(known.events, run.pods); message != "" {
		return &trouble{v1alpha1.ReasonCreateFailed, message}, nil
	}
	return nil, nil //nolint:nilnil // No trouble is no error.
}

// standingRefusal returns the message of the newest event, unless a pod has been
// admitted since. An event outlives its cause by an hour.
func standingRefusal(events []corev1.Event, pods []corev1.Pod) string {
	if len(events) == 0 {
		return ""
	}
	newest := slices.MaxFunc(events, func(a, b corev1.Event) int { return a.LastTimestamp.Compare(b.LastTimestamp.Time) })
	if slices.ContainsFunc(pods, func(pod corev1.Pod) bool { return pod.CreationTimestamp.After(newest.LastTimestamp.Time) }) {
		return ""
	}
	return newest.Message
}

func later(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}
