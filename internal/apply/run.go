package apply

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/client-go/kubernetes"

	"github.com/normlb/normlb/internal/apply/decide"
)

const (
	// tick is how often a run looks at its clocks when nothing happens, and gather how long it lets
	// changes gather when much does.
	tick, gather = 100 * time.Millisecond, 10 * time.Millisecond
	// requestTimeout keeps one request that hangs from holding up all moves for long.
	requestTimeout = 20 * time.Second
	// slowMarks is how long the nodes may take to get their cordons and taints.
	slowMarks = 3 * time.Minute
	// The rest of the plan is rehearsed every second, unless that would take more than a tenth of the time.
	rehearsalInterval, rehearsalShare = time.Second, 10
	// mostRivals is the number of nodes after which the scheduler stops looking for more. Beyond it,
	// the scheduler may not even see the node that the taints point to.
	mostRivals = 100
)

// run is the state of one apply. One goroutine does all its work.
type run struct {
	*decide.Decider
	client  kubernetes.Interface
	plan    *Plan
	options Options
	lock    *lock
	view    *view

	// rehearsal holds the steps that have not begun. It is outdated once something has gone otherwise.
	rehearsal     decide.Rehearsal
	outdated      bool
	nextRehearsal time.Time
	moves         []*move
	// refused holds the last answer of the Eviction API for each workload that has to wait.
	refused map[string]refusal
	// unsteered holds the namespaces in which a hold has failed.
	unsteered map[string]bool
	// busy is when a pod was last on its way, and obstacles says why each workload has not moved since.
	busy      time.Time
	obstacles map[string]string
	// told holds the obstacle that the user last heard of.
	told     map[string]string
	wasGated map[types.UID]bool

	// patched holds the version of each node that was last patched, and seenClosed the nodes that
	// were closed, as they should be, when last seen.
	patched    map[string]string
	seenClosed map[string]bool
	// marked is set while the watch shows all nodes with their marks.
	marked     bool
	lastMarked time.Time

	// stopped says why no more moves start, and failure is set if that is an error.
	stopped string
	failure error
	tally   Outcome
	// eventFailed is set once the user has been told that an Event could not be written.
	eventFailed bool
}

type refusal struct {
	why   string
	until time.Time
}

func newRun(client kubernetes.Interface, plan *Plan, options Options) *run {
	return &run{
		client: client, plan: plan, options: options,
		refused: map[string]refusal{}, unsteered: map[string]bool{}, obstacles: map[string]string{}, wasGated: map[types.UID]bool{},
		told: map[string]string{}, patched: map[string]string{}, seenClosed: map[string]bool{},
	}
}

func (r *run) tell(format string, args ...any) { r.options.Progress(fmt.Sprintf(format, args...)) }

func (r *run) stop(why string) {
	if r.stopped == "" {
		r.stopped = why
		r.tell("stopping: %s", why)
	}
}

// catchUp brings the cluster up to date.
func (r *run) catchUp() {
	for _, c := range r.view.changes() {
		if c.deleted {
			r.Delete(c.object)
		} else {
			r.Set(c.object)
		}
		// A pod that runs to its end may never be seen ready.
		if p, ok := c.object.(*decide.Pod); ok && p.Status.Phase == corev1.PodSucceeded {
			for _, m := range r.moves {
				m.ready = m.ready || m.replacement != nil && m.replacement.UID == p.UID
			}
		}
	}
}

// pause returns after the next change, or the next tick.
func (r *run) pause(ctx context.Context) {
	time.Sleep(gather)
	select {
	case <-r.view.changed:
	case <-time.After(tick):
	case <-ctx.Done():
	}
}

// carryOut returns when no move is under way, and none is left that may start.
func (r *run) carryOut(ctx context.Context) error {
	r.busy, r.lastMarked, r.outdated = time.Now(), time.Now(), true
	for ; ; r.pause(ctx) {
		select {
		case <-r.options.Interrupt:
			r.stop("it was interrupted")
		default:
		}
		if ctx.Err() != nil {
			r.stop("it was interrupted")
			return r.failure
		} else if !r.lock.held() {
			return errLockLost
		}
		r.catchUp()
		r.advance(ctx)
		if r.outdated || time.Now().After(r.nextRehearsal) || len(r.moves)+len(r.rehearsal.Steps) == 0 {
			kept := len(r.Kept)
			if r.rehearse(); len(r.Kept) > kept {
				r.tell("giving up %s", nodeCount(len(r.Kept)-kept))
			}
		}
		if r.mayStart() {
			r.start()
		}
		r.markAll(ctx)
		if len(r.moves) == 0 && (r.stopped != "" || len(r.rehearsal.Steps) == 0 && r.marked && !r.outdated) {
			return r.failure
		}
	}
}

// mayStart lets a run that is stopping go on only for the sake of a pod that is down for a wait.
func (r *run) mayStart() bool {
	return r.stopped == "" || r.failure == nil && r.tally.Unready == nil &&
		slices.ContainsFunc(r.moves, func(m *move) bool { return m.waiting() })
}

func (r *run) markAll(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	var err error
	if r.marked, err = r.markNodes(ctx); r.marked {
		r.lastMarked = time.Now()
	}
	if r.failure == nil && (err != nil && !transient(err) || time.Since(r.lastMarked) > slowMarks) {
		r.failure = cmp.Or(err, errors.New("the nodes do not keep their cordons or taints; does a webhook or a controller undo them?"))
		r.stop("a node cannot be patched")
	}
}

func (r *run) rehearse() {
	start := time.Now()
	r.rehearsal, r.outdated = r.Rehearse(r.flights(nil)), false
	r.nextRehearsal = time.Now().Add(max(rehearsalInterval, rehearsalShare*time.Since(start)))
}

// flights returns the moves, but for one, whose replacement still needs its room.
func (r *run) flights(except *move) (flights []decide.Flight) {
	for _, m := range r.moves {
		// One that the scheduler has turned down is a pod that waits, like any other.
		turnedDown := m.replacement != nil && decide.Unschedulable(m.replacement) && r.Current(m.Pod) == nil
		if m != except && !m.landed && !turnedDown {
			flights = append(flights, decide.Flight{Pod: m.Pod, Replacement: m.replacement, To: m.To})
		}
	}
	return flights
}

// start begins each step that nothing holds up. A step may overtake others, but none of its own
// workload and none that goes to its node: it could take room that those need first.
func (r *run) start() {
	workloads, nodes := map[string]bool{}, map[string]bool{}
	underWay, unbound, alone := 0, 0, false
	for _, m := range r.moves {
		if workloads[m.Pod.Workload] = true; m.waiting() {
			continue
		}
		underWay++
		// Nothing goes ahead of a pod that is about to wait, since the next steps are for its sake.
		alone = alone || m.Kind == decide.Wait && m.evicted.IsZero()
		if !m.landed {
			unbound++
			// Where the scheduler chooses, nobody knows what room is left until it has.
			alone = alone || !m.steered
		}
	}
	steps := r.rehearsal.Steps
	r.rehearsal.Steps = steps[:0] // Filtered in place.
	for k, s := range steps {
		next := !alone && underWay < r.options.Parallel && !workloads[s.Pod.Workload] && !nodes[s.To]
		// A pod goes down for a wait only when nothing else is left to do. A run that is stopping
		// takes no step more than it must.
		if s.Kind == decide.Wait || r.stopped != "" {
			next = next && underWay == 0 && k == 0
		}
		workloads[s.Pod.Workload] = true
		steered := r.Steered && !r.unsteered[s.Pod.Namespace]
		if !next || !steered && unbound > 0 || !r.clear(s, steps[k+1:], steered) {
			nodes[s.To], r.rehearsal.Steps = true, append(r.rehearsal.Steps, s)
			continue
		}
		r.begin(s, steered)
		underWay, unbound, alone = underWay+1, unbound+1, !steered || s.Kind == decide.Wait
	}
	if slices.ContainsFunc(r.moves, func(m *move) bool { return !m.evicted.IsZero() }) {
		r.busy = time.Now()
	} else if time.Since(r.busy) > r.options.StepTimeout && len(r.obstacles) > 0 {
		for workload, why := range r.obstacles {
			r.Hold(workload, fmt.Sprintf("after %v, %s", r.options.StepTimeout, why))
		}
		clear(r.obstacles)
		r.busy, r.outdated = time.Now(), true
	}
}

// clear reports whether a step can be taken now, and notes why not.
func (r *run) clear(s decide.Step, later []decide.Step, steered bool) bool {
	workload, why := s.Pod.Workload, r.Obstacle(s, r.flights(nil))
	if refused := r.refused[workload]; why == "" && time.Now().Before(refused.until) {
		why = refused.why
	} else if why == "" && s.Kind == decide.Wait && !steered {
		r.Hold(workload, "it would have to wait for room, and cannot be steered")
		r.outdated = true
		return false
	} else if why == "" && s.Kind == decide.Wait {
		why = r.ObstacleToWait(s, later)
	}
	if why == "" {
		return true
	}
	// Beside other moves, waiting is the ordinary course.
	if len(r.moves) == 0 && time.Since(r.busy) > 2*rehearsalInterval && r.told[workload] != why {
		r.told[workload] = why
		r.tell("%s waits: %s", s.Pod.Key, why)
	}
	r.obstacles[workload] = why
	return false
}

// tidy ends all holds, takes the taints off, and opens each node of apply's that is not empty.
func (r *run) tidy(ctx context.Context) error {
	// A run may be ending because its context has, or because the API server does not answer.
	limit, locked := 6*requestTimeout, r.lock.held()
	if !locked {
		limit = requestTimeout / 4
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), limit)
	defer cancel()
	var failures []error
	for _, m := range r.moves {
		if m.hold != nil {
			if m.replacement != nil && locked && !m.waiting() {
				_ = nominate(ctx, r.client, m.replacement, m.To) // Without it, the scheduler chooses.
			}
			failures = append(failures, m.hold.release(ctx))
		}
	}
	if !locked {
		return nil // The holds expire, and the nodes may be another run's by now.
	}
	nodes, err := marked(ctx, r.client)
	r.catchUp()
	return errors.Join(errors.Join(failures...), err, unmark(ctx, r.client, nodes, func(name string) bool {
		return r.Kept[name] == "" && len(r.Tenants(name)) == 0
	}))
}
