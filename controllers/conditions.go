package controllers

import (
	"fmt"
	"slices"
	"strings"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/spec"
)

// longestMessage keeps a condition well inside the room that is budgeted for it.
const longestMessage = 4096

// A trouble is a failure that a condition can name.
type trouble struct {
	reason, message string
}

func (t *trouble) Error() string { return t.message }

// A phase is where a problem stands. It is named by the one condition that is
// true in it, as kstatus expects.
type phase string

const (
	held    phase = ""
	working phase = v1alpha1.ConditionReconciling
	stuck   phase = v1alpha1.ConditionStalled
	ready   phase = v1alpha1.ConditionReady
)

func phaseOf(status *v1alpha1.LoadBalanceProblemStatus) phase {
	for _, candidate := range []phase{working, stuck, ready} {
		if meta.IsStatusConditionTrue(status.Conditions, string(candidate)) {
			return candidate
		}
	}
	return held
}

// settled tells whether nothing more happens until someone acts.
func settled(status *v1alpha1.LoadBalanceProblemStatus) bool {
	now := phaseOf(status)
	return now == ready || now == stuck
}

func runID(status *v1alpha1.LoadBalanceProblemStatus) string {
	if status.Run == nil {
		return ""
	}
	return status.Run.ID
}

// mark sets the conditions of a phase. Ready is always present, so that one
// column can show every reason.
func (p *pass) mark(now phase, reason, message string) {
	conditions := &p.problem.Status.Conditions
	if p.problem.Status.CompletionTime == nil {
		meta.RemoveStatusCondition(conditions, v1alpha1.ConditionTargetMet) // Only a final result is judged.
	}
	// Dropping a condition whose reason changes makes its time that of the reason.
	*conditions = slices.DeleteFunc(*conditions, func(c metav1.Condition) bool {
		return (phase(c.Type) == working || phase(c.Type) == stuck) && (phase(c.Type) != now || c.Reason != reason)
	})
	set := func(of phase, status metav1.ConditionStatus) {
		meta.SetStatusCondition(conditions, metav1.Condition{
			Type: string(of), Status: status, Reason: reason, Message: clip(message, longestMessage),
			ObservedGeneration: p.problem.Generation, LastTransitionTime: metav1.NewTime(p.now()),
		})
	}
	if now != ready {
		set(ready, metav1.ConditionFalse)
	}
	if now != held {
		set(now, metav1.ConditionTrue)
	}
	// Until Ready vouches for it, a result that was kept may be an older generation's.
	if target := meta.FindStatusCondition(*conditions, v1alpha1.ConditionTargetMet); target != nil && now == ready {
		target.ObservedGeneration = p.problem.Generation
	}
}

// markReady describes the result in the status. One that leaves jobs without a
// machine is no plan to act on, so it stalls the problem.
func (p *pass) markReady() {
	status := &p.problem.Status
	if status.NoPlan != nil {
		p.mark(stuck, status.NoPlan.Reason, status.NoPlan.Message)
		return
	}
	reason, message := v1alpha1.ReasonSolved, fmt.Sprintf("%s (%s)", spec.Outcome(status), status.StopReason)
	if status.Run.Failed > 0 && len(status.Warnings) > 0 {
		reason, message = v1alpha1.ReasonWorkersLost, message+"; "+status.Warnings[len(status.Warnings)-1]
	}
	p.mark(ready, reason, message)
}

// clearResult removes all that the status says about a run. The conditions are
// left to mark.
func (p *pass) clearResult() {
	status := &p.problem.Status
	*status = v1alpha1.LoadBalanceProblemStatus{
		ObservedGeneration:     status.ObservedGeneration,
		LastHandledRequestedAt: status.LastHandledRequestedAt,
		Conditions:             status.Conditions,
	}
}

// clip returns valid text of at most limit bytes.
func clip(text string, limit int) string {
	if len(text) > limit {
		text = text[:limit-len("...")] + "..."
	}
	return strings.ToValidUTF8(text, "")
}
