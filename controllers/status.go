package controllers

import (
	"context"
	"encoding/json"
	"fmt"
	"strings"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/equality"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/log"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/spec"
)

const (
	// progressInterval is the least time between two writes that only show progress.
	progressInterval = 3 * time.Second
	// longestNote is the API server's limit on an event's text.
	longestNote = 1024
)

// writeStatus stores the new status if it differs, and then announces it. Mere
// progress waits for its turn.
func (p *pass) writeStatus(ctx context.Context) error {
	status := &p.problem.Status
	if equality.Semantic.DeepEqual(status, p.stored) {
		return nil
	}
	onlyProgress := phaseOf(status) == working && phaseOf(p.stored) == working && p.sameRequest() &&
		runID(status) == runID(p.stored) && (status.Run == nil || status.Run.Job == p.stored.Run.Job)
	if turn := p.memo.statusWritten.Add(progressInterval); onlyProgress && p.now().Before(turn) {
		p.wakeAt(turn)
		return nil
	}

	err := p.patchStatus(ctx)
	// The budget assumes etcd's default limit, and a cluster may set a lower one.
	if tooLarge(err) && status.Assignment != nil && status.InputDigest == p.memo.digest {
		if in, failure := p.loadInput(ctx); failure == nil && in.PackAlways(p.problem) == nil {
			err = p.patchStatus(ctx)
		}
	}
	if tooLarge(err) {
		status.Assignment, status.PackedAssignment, status.Unplaced, status.Survival = nil, nil, nil, nil
		status.Certificate, status.CompletionTime = nil, nil
		p.mark(stuck, v1alpha1.ReasonTooLarge, "the API server has no room for the status: "+spec.HowToShrink(p.problem))
		if err = p.patchStatus(ctx); tooLarge(err) {
			p.announce(ctx) // The event is the only place left to say so.
			return reconcile.TerminalError(fmt.Errorf("write the status: %w", err))
		}
	}
	if err != nil {
		return fmt.Errorf("write the status: %w", err)
	}
	p.memo.statusWritten = p.now()
	p.announce(ctx)
	count(p.stored, status, p.now())
	return nil
}

// patchStatus replaces the status without sending or receiving the spec. It
// fails with a conflict if the problem has changed since it was read.
func (p *pass) patchStatus(ctx context.Context) error {
	status, err := json.Marshal(p.problem.Status)
	if err != nil {
		return err
	}
	patch := fmt.Appendf(nil,
		`[{"op":"replace","path":"/metadata/resourceVersion","value":%q},{"op":"add","path":"/status","value":%s}]`,
		p.problem.ResourceVersion, status)
	target := metadataOf(problemKind)
	target.Namespace, target.Name = p.problem.Namespace, p.problem.Name
	return p.writer.Status().Patch(ctx, target, client.RawPatch(types.JSONPatchType, patch))
}

// tooLarge recognises the limits of the API server, of etcd and of etcd's
// client. The last two come as internal errors that only their text tells apart.
func tooLarge(err error) bool {
	return err != nil && (apierrors.IsRequestEntityTooLargeError(err) ||
		strings.Contains(err.Error(), "request is too large") || strings.Contains(err.Error(), "message larger than max"))
}

// announce logs a new run or a new reason, and sends an event for it.
func (p *pass) announce(ctx context.Context) {
	status := &p.problem.Status
	now := meta.FindStatusCondition(status.Conditions, v1alpha1.ConditionReady)
	before := meta.FindStatusCondition(p.stored.Conditions, v1alpha1.ConditionReady)
	if now == nil || (before != nil && before.Reason == now.Reason &&
		phaseOf(p.stored) == phaseOf(status) && runID(p.stored) == runID(status)) {
		return
	}
	log.FromContext(ctx).Info("The problem's state changed", "reason", now.Reason, "message", now.Message, "run", runID(status))

	send := func(c *metav1.Condition, kind string) {
		p.events.Eventf(p.problem, nil, kind, c.Reason, "Solve", "%s", clip(c.Message, longestNote))
	}
	switch now.Reason {
	case v1alpha1.ReasonSolving, v1alpha1.ReasonQueued, v1alpha1.ReasonSolved, v1alpha1.ReasonSuspended:
		send(now, corev1.EventTypeNormal)
	default:
		send(now, corev1.EventTypeWarning)
	}
	if target := meta.FindStatusCondition(status.Conditions, v1alpha1.ConditionTargetMet); now.Status == metav1.ConditionTrue &&
		target != nil && target.Status == metav1.ConditionFalse {
		send(target, corev1.EventTypeWarning)
	}
}
