package apply

import (
	"context"
	"fmt"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"

	"github.com/normlb/normlb/internal/apply/decide"
)

// findReplacement takes a new pod of the workload for the replacement. If the workload grows at the
// same time, any of its new pods will do.
func (r *run) findReplacement(m *move) {
	if m.replacement != nil {
		if m.replacement = r.Current(m.replacement); m.replacement != nil && m.replacement.DeletionTimestamp == nil {
			return
		}
		// A kubelet has rejected it, or it was preempted. Its controller makes another.
		m.replacement = nil
	}
	for _, p := range r.Replicas(m.Pod.Workload) {
		fresh := !m.replicas[p.UID] && p.DeletionTimestamp == nil && (p.Name == m.Pod.Name || !decide.KeepsName(m.Pod))
		if fresh && (m.replacement == nil || gated(p)) {
			m.replacement = p
		}
	}
	if m.replacement != nil {
		r.Trails[m.replacement.UID] = r.Trails[m.Pod.UID]
	}
}

// follow sees a replacement to its node and waits until it is ready. It reports whether the move is over.
func (r *run) follow(ctx context.Context, m *move) bool {
	p, old := m.replacement, r.Current(m.Pod)
	if m.hold != nil {
		r.steer(ctx, m, old)
	} else if p != nil && gated(p) && time.Since(m.released) > slowPolicy {
		m.released = time.Now()
		_ = ungate(ctx, r.client, p) // Without the right, only the garbage collector can.
	}
	if p != nil && p.Spec.NodeName != "" {
		if !m.landed {
			r.land(m, p)
		}
		// Nobody can expect more of a replacement than its pod gave.
		m.ready = m.ready || decide.Ready(p) || !decide.Ready(m.Pod) && r.Answers(m.From)
	}

	late := time.Since(m.evicted) > r.options.StepTimeout
	switch {
	case m.ready && (late || old == nil || old.DeletionTimestamp != nil && !r.Ending(old)):
		r.tally.done++
		r.tell("[%d/%d] %s: %s", r.tally.done, r.tally.done+len(r.moves)-1+len(r.rehearsal.Steps), m.Pod.Key, m.route())
		return true
	case late:
		why := fmt.Sprintf("the replacement of %s is not ready after %v: %s", m.Pod.Key, r.options.StepTimeout, m.state(old))
		r.tally.Unready = append(r.tally.Unready, why)
		r.stop(why)
		return true
	}
	return false
}

// steer releases a replacement when its node will take it, or when waiting would not help that.
func (r *run) steer(ctx context.Context, m *move, old *decide.Pod) {
	p, others := m.replacement, r.flights(m)
	fits := p != nil && gated(p) && r.Takes(m.To, p, nil, others)
	// The old pod may be in the way by its volume or its anti-affinity.
	helps := func() bool {
		if m.Kind == decide.Wait && (len(r.moves) > 1 || r.mayStart() && len(r.rehearsal.Steps) > 0 || r.someEnding(m.To)) {
			return true
		}
		return old != nil && r.Takes(m.To, p, old, others)
	}
	if p == nil || gated(p) && !fits && helps() {
		// While the watch has not even shown the eviction, it may be hiding a gated pod.
		if old == nil || old.DeletionTimestamp != nil {
			if err := m.hold.renew(ctx); apierrors.IsNotFound(err) {
				m.hold = nil
			}
		}
		return
	}
	if fits && transient(nominate(ctx, r.client, p, m.To)) && time.Since(p.CreationTimestamp.Time) < slowPolicy {
		return
	}
	if err := m.hold.release(ctx); !transient(err) {
		m.hold, m.released = nil, time.Now()
	}
}

func (r *run) someEnding(node string) bool { return slices.ContainsFunc(r.PodsOn(node), r.Ending) }

// land notes where a replacement is. After a miss it may be evicted once more, if that is likely to help.
func (r *run) land(m *move, p *decide.Pod) {
	m.landed, m.landedOn = true, p.Spec.NodeName
	r.tally.landed++
	trail := r.Trails[p.UID]
	switch {
	case m.landedOn != m.To:
		trail.Misses++
		trail.Settled = trail.Misses > 1 || !m.guided
		r.tally.Missed++
	case m.Kind == decide.Changed:
		trail.Settled = true
		r.tally.Changed++
	case m.Kind == decide.Detour:
		r.tally.Detours++
	}
	r.Trails[p.UID] = trail
	// The steps that follow a detour are about the pod that has just been replaced.
	r.outdated = r.outdated || m.landedOn != m.To || m.Kind == decide.Detour
}

func (m *move) route() string {
	switch {
	case m.landed && m.landedOn != m.To:
		return fmt.Sprintf("%s -> %s, where the scheduler put it instead of %s", m.From, m.landedOn, m.To)
	case m.Kind == decide.Detour:
		return fmt.Sprintf("%s -> %s, for a while", m.From, m.To)
	}
	return m.From + " -> " + m.To
}

// state says where a move has got stuck.
func (m *move) state(old *decide.Pod) string {
	switch p := m.replacement; {
	case p == nil && old != nil:
		return "the pod has not ended"
	case p == nil:
		return "its controller has made none"
	case p.Spec.NodeName == "":
		return fmt.Sprintf("%s has no node: %s", p.Name, decide.Condition(p, corev1.PodScheduled).Message)
	default:
		return fmt.Sprintf("%s is on %s", p.Name, p.Spec.NodeName)
	}
}
