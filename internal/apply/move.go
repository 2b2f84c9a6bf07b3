package apply

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"
	policyv1 "k8s.io/api/policy/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"

	"github.com/normlb/normlb/internal/apply/decide"
)

const (
	// slowPolicy is how long the policy may take to see a hold, and the garbage collector to lift a gate.
	slowPolicy = 10 * time.Second
	// otherServers is left for the other API servers of a cluster to see a hold that one has seen.
	otherServers = 50 * time.Millisecond
	// retryAfter is the pause after the Eviction API has said no, as in kubectl drain.
	retryAfter = 5 * time.Second
)

// move is a step under way.
type move struct {
	decide.Step
	began time.Time
	// trail is the pod's before this move.
	trail decide.Trail

	steered bool
	// hold is nil unless new pods are being gated. inForce and released are zero until then.
	hold              *hold
	inForce, released time.Time
	// avoids holds the nodes that are tainted for a pod which is not steered, and guided is set if
	// those are all its other choices.
	avoids map[string]bool
	guided bool

	// replicas is nil until the eviction is asked for, and then holds the pods that were there before.
	replicas map[types.UID]bool
	// asked is when that was last done, and evicted when it was known to have worked.
	asked, evicted time.Time
	// replacement is its latest state, or nil while there is none.
	replacement   *decide.Pod
	landed, ready bool
	landedOn      string
}

// waiting reports whether the pod is down until others have made room.
func (m *move) waiting() bool { return m.Kind == decide.Wait && !m.evicted.IsZero() && m.hold != nil }

func (r *run) begin(s decide.Step, steered bool) {
	s.Pod = r.Current(s.Pod)
	m := &move{Step: s, began: time.Now(), trail: r.Trails[s.Pod.UID], steered: steered, guided: steered}
	if !steered && !r.options.NoTaints {
		rivals := r.Rivals(s)
		if m.guided = len(rivals) < mostRivals; !m.guided {
			// The pod should at least not come back.
			rivals = slices.DeleteFunc(rivals, func(node string) bool { return node != s.From })
		}
		m.avoids = map[string]bool{}
		for _, node := range rivals {
			m.avoids[node] = true
		}
	}
	trail := decide.Trail{Evictions: m.trail.Evictions + 1, Parked: s.Kind == decide.Detour, Misses: m.trail.Misses}
	r.Trails[s.Pod.UID], r.moves = trail, append(r.moves, m)
}

// advance takes each move as far as it can go now. A request that gets no answer is made again next time.
func (r *run) advance(ctx context.Context) {
	// Each move sees the others' replacements as they are now.
	for _, m := range r.moves {
		if m.replicas != nil {
			r.findReplacement(m)
		}
	}
	for _, m := range slices.Clone(r.moves) {
		if !r.lock.held() {
			return
		}
		ctx, cancel := context.WithTimeout(ctx, requestTimeout)
		var over bool
		if m.evicted.IsZero() {
			over = r.prepare(ctx, m)
		} else {
			over = r.follow(ctx, m)
		}
		if over && m.hold != nil {
			_ = m.hold.release(ctx) // It expires in any case.
		}
		if cancel(); over {
			r.moves = slices.DeleteFunc(r.moves, func(other *move) bool { return other == m })
		}
	}
}

// cancel ends a move before its eviction. The next rehearsal decides what becomes of the pod.
func (r *run) cancel(m *move) bool {
	r.Trails[m.Pod.UID], r.outdated = m.trail, true
	return true
}

// prepare sets the hold, waits until it and the nodes' marks are in force, and evicts. It reports
// whether the move is over.
func (r *run) prepare(ctx context.Context, m *move) bool {
	current := r.Current(m.Pod)
	switch {
	case m.replicas != nil && (current == nil || current.DeletionTimestamp != nil):
		r.noteEviction(ctx, m) // The request got no answer, but was carried out.
		return false
	case time.Since(m.asked) < retryAfter:
		return false
	case current == nil, !r.mayStart():
		return r.cancel(m)
	case time.Since(m.began) > r.options.StepTimeout:
		r.Hold(m.Pod.Workload, fmt.Sprintf("it could not be evicted within %v", r.options.StepTimeout))
		return r.cancel(m)
	}
	if m.steered {
		if err := r.setHold(ctx, m); err != nil {
			r.unsteered[m.Pod.Namespace] = true
			r.tell("the scheduler will choose for the pods of the namespace %s: %v", m.Pod.Namespace, err)
			return r.cancel(m)
		}
		if m.inForce.IsZero() || time.Since(m.inForce) < otherServers {
			return false
		}
	}
	// The scheduler must see the marks first. It watches the nodes just as this run does.
	if target := r.Nodes[m.To]; !r.marked || target != nil && r.opening(m, target.Node) {
		return false
	}

	// The watch could lag, so the pod is read again, and is judged only in its latest state.
	latest, err := r.client.CoreV1().Pods(current.Namespace).Get(ctx, current.Name, metav1.GetOptions{})
	if err != nil || latest.ResourceVersion != current.ResourceVersion {
		return false
	}
	if why := r.Obstacle(m.Step, r.flights(m)); why != "" {
		r.refuse(m, why, rehearsalInterval)
		return r.cancel(m)
	}
	return r.evict(ctx, m)
}

// opening reports whether a node that was opened for a detour still has the taint of its cordon.
func (r *run) opening(m *move, target *corev1.Node) bool {
	return r.plan.Nodes[m.To].Drop && !target.Spec.Unschedulable &&
		slices.ContainsFunc(target.Spec.Taints, func(t corev1.Taint) bool { return t.Key == corev1.TaintNodeUnschedulable })
}

func (r *run) refuse(m *move, why string, pause time.Duration) {
	r.refused[m.Pod.Workload], r.obstacles[m.Pod.Workload] = refusal{why, time.Now().Add(pause)}, why
}

// setHold fails only if the pod cannot be steered.
func (r *run) setHold(ctx context.Context, m *move) (err error) {
	inForce := !m.inForce.IsZero()
	if m.hold == nil {
		m.hold, err = newHold(ctx, r.client, m.Pod, r.options.term())
	} else {
		err = m.hold.renew(ctx)
	}
	if err == nil && !inForce {
		if inForce, err = m.hold.inForce(ctx); inForce {
			m.inForce = time.Now()
		}
	}
	switch late := !inForce && time.Since(m.began) > slowPolicy; {
	case apierrors.IsNotFound(err) && m.hold != nil: // It has expired.
		m.hold, m.inForce = nil, time.Time{}
	case err != nil && (late || !transient(err)):
		return fmt.Errorf("the Job that holds a pod is refused: %w", err)
	case err != nil:
		m.inForce = time.Time{}
	case late:
		return fmt.Errorf("the policy %s does not act on the Job %s", holdPolicy, m.hold.job.Name)
	}
	return nil
}

// evict is the only place where a pod is harmed. It reports whether the move is over.
func (r *run) evict(ctx context.Context, m *move) bool {
	p := m.Pod
	m.replicas, m.asked = map[types.UID]bool{}, time.Now()
	for _, other := range r.Replicas(p.Workload) {
		m.replicas[other.UID] = true
	}
	eviction := &policyv1.Eviction{
		ObjectMeta:    metav1.ObjectMeta{Namespace: p.Namespace, Name: p.Name},
		DeleteOptions: &metav1.DeleteOptions{Preconditions: &metav1.Preconditions{UID: &p.UID}},
	}
	// client-go would repeat a refused request by itself, long after the checks.
	err := r.client.PolicyV1().RESTClient().Post().AbsPath("/api/v1").Namespace(p.Namespace).Resource("pods").Name(p.Name).
		SubResource("eviction").MaxRetries(0).Body(eviction).Do(ctx).Error()
	var answer apierrors.APIStatus
	switch {
	case err == nil:
		r.noteEviction(ctx, m)
		return false
	case apierrors.IsTooManyRequests(err), apierrors.IsConflict(err), apierrors.IsNotFound(err):
		r.refuse(m, "the Eviction API says: "+err.Error(), retryAfter)
	case errors.As(err, &answer) && !transient(err):
		r.Hold(p.Workload, "the Eviction API says: "+err.Error())
	default:
		return false // It may have been carried out all the same, which the watch will show.
	}
	return r.cancel(m)
}

func (r *run) noteEviction(ctx context.Context, m *move) {
	m.evicted = time.Now()
	r.tally.Evictions++
	clear(r.obstacles)
	// The pod's own Events go with it, so this one is on its controller.
	owner, now := metav1.GetControllerOfNoCopy(m.Pod), metav1.Now()
	_, err := r.client.CoreV1().Events(m.Pod.Namespace).Create(ctx, &corev1.Event{
		ObjectMeta: metav1.ObjectMeta{GenerateName: holdPrefix},
		InvolvedObject: corev1.ObjectReference{
			APIVersion: owner.APIVersion, Kind: owner.Kind, Namespace: m.Pod.Namespace, Name: owner.Name, UID: owner.UID,
		},
		Type: corev1.EventTypeNormal, Reason: "Moving", Source: corev1.EventSource{Component: fieldManager},
		Message:        fmt.Sprintf("Evicted pod %s from %s, to move it to %s by the plan %s", m.Pod.Name, m.From, m.To, r.plan.Name),
		FirstTimestamp: now, LastTimestamp: now, Count: 1,
	}, metav1.CreateOptions{})
	if err != nil && !r.eventFailed {
		r.eventFailed = true
		r.tell("cannot write Events: %v", err)
	}
}
