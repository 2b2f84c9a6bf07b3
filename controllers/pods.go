package controllers

import (
	"context"
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/controller-runtime/pkg/log"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/shard"
)

// workerExit returns how the pod's worker container ended, or nil if it has not.
func workerExit(pod *corev1.Pod) *corev1.ContainerStateTerminated {
	for _, container := range pod.Status.ContainerStatuses {
		if container.Name == workerContainer {
			return container.State.Terminated
		}
	}
	return nil
}

func terminal(pod *corev1.Pod) bool {
	return pod.Status.Phase == corev1.PodFailed || pod.Status.Phase == corev1.PodSucceeded
}

// leaving tells whether a pod is deleted, and its kubelet has yet to stop it.
func leaving(pod *corev1.Pod) bool { return pod.DeletionTimestamp != nil && !terminal(pod) }

// alive tells whether a pod's worker is running, or is yet to start.
func alive(pod *corev1.Pod) bool {
	return workerExit(pod) == nil && pod.DeletionTimestamp == nil && !terminal(pod)
}

// podFailure says why a pod's worker failed, or nothing if it has not. To be
// deleted, as a queue does when it preempts, is no failure.
func podFailure(pod *corev1.Pod) string {
	exit := workerExit(pod)
	switch {
	case exit != nil && exit.ExitCode == 0:
		return ""
	case exit != nil && exit.Reason == "OOMKilled":
		return "OOMKilled: raise spec.pod.resources.limits.memory"
	case pod.Status.Phase == corev1.PodFailed && pod.Status.Reason != "":
		return pod.Status.Reason + ": " + pod.Status.Message
	case exit != nil && exit.ExitCode == shard.InterruptedStatus:
		return ""
	case pod.DeletionTimestamp != nil && (exit == nil || exit.Reason == "ContainerStatusUnknown"):
		return ""
	case exit != nil:
		return strings.TrimSuffix(fmt.Sprintf("%s, exit code %d: %s", exit.Reason, exit.ExitCode, causeOfExit(exit.Message)), ": ")
	case pod.Status.Phase == corev1.PodFailed:
		return "the pod " + pod.Name + " failed before its worker started"
	}
	return ""
}

var (
	// crashHeadline finds the line with which Go begins the report of a crash.
	crashHeadline = regexp.MustCompile(`(?m)^(panic: |fatal error: |SIG[A-Z]+: ).*`)
	// stackFrame finds a function and its place in a stack trace.
	stackFrame = regexp.MustCompile(`(?m)^(\S+)\(.*\)\n\t(\S+:\d+)`)
	// errorLine finds the error with which the program ended itself.
	errorLine = regexp.MustCompile(`(?m)^error: .*`)
)

// causeOfExit picks from a termination message what went wrong, and where. The
// message is the start of a crash's report, or else the end of the log.
func causeOfExit(message string) string {
	cause := crashHeadline.FindString(message)
	for _, frame := range stackFrame.FindAllStringSubmatch(message, -1) {
		if function := frame[1]; function != "panic" && !strings.HasPrefix(function, "runtime.") && !strings.HasPrefix(function, "internal/") {
			if cause == "" {
				cause = "crashed"
			}
			return fmt.Sprintf("%s, in %s (%s)", cause, path.Base(function), path.Base(frame[2]))
		}
	}
	if cause == "" {
		cause = errorLine.FindString(message)
	}
	if message = strings.TrimSpace(message); cause == "" {
		cause = message[strings.LastIndexByte(message, '\n')+1:]
	}
	return cause
}

// logFailures keeps the whole message of each new failure, since the pods are
// deleted with the run.
func logFailures(ctx context.Context, workers []worker) {
	for index := range workers {
		if w := &workers[index]; w.lastWords != w.logged {
			log.FromContext(ctx).Info("A worker failed", "worker", index, "cause", w.failure, "terminationMessage", w.lastWords)
			w.logged = w.lastWords
		}
	}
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
