package decide

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"
	policyv1 "k8s.io/api/policy/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
)

// budget is a PodDisruptionBudget.
type budget struct {
	*policyv1.PodDisruptionBudget
	selector labels.Selector
	// wasOpen is set if the budget has allowed an eviction since its spec last changed.
	wasOpen bool
}

func newBudget(b *policyv1.PodDisruptionBudget, before *budget) *budget {
	selector, err := metav1.LabelSelectorAsSelector(b.Spec.Selector)
	if err != nil {
		selector = labels.Nothing() // As for the Eviction API.
	}
	next := &budget{PodDisruptionBudget: b, selector: selector}
	next.wasOpen = next.open() || before != nil && before.wasOpen && before.UID == b.UID && before.Generation == b.Generation
	return next
}

func (b *budget) open() bool {
	return b.Status.ObservedGeneration >= b.Generation && b.Status.DisruptionsAllowed > 0
}

// frozen reports whether waiting is of no use, since the budget needs all its pods. While a pod is
// being replaced, a budget that was open can look the same.
func (b *budget) frozen() bool {
	s := &b.Status
	return !b.wasOpen && s.ObservedGeneration >= b.Generation && s.ExpectedPods > 0 && s.DesiredHealthy >= s.ExpectedPods
}

func (c *Cluster) budgetsOf(p *Pod) (budgets []*budget) {
	for _, b := range c.budgets[p.Namespace] {
		if b.selector.Matches(labels.Set(p.Labels)) {
			budgets = append(budgets, b)
		}
	}
	return budgets
}

// stays says why a pod must not be evicted, or returns "".
func (d *Decider) stays(p *Pod) string {
	budgets := d.budgetsOf(p)
	if why := cmp.Or(d.held[p.Workload], d.pinned(p)); why != "" {
		return why
	}
	switch {
	case KeepsName(p) && !d.Answers(p.On):
		return "its node does not answer, so its StatefulSet would not replace it"
	case len(budgets) > 1:
		return "it is under several disruption budgets, which the Eviction API refuses"
	case len(budgets) == 1 && Ready(p) && budgets[0].frozen():
		return fmt.Sprintf("its disruption budget %s allows no eviction", budgets[0].Name)
	}
	// A workload that is short of a replica cannot spare another, unless its budget says so. A
	// StatefulSet may replace no pod at all until the others are ready.
	if KeepsName(p) || len(budgets) == 0 && Ready(p) {
		down := func(other *Pod) bool {
			if other.DeletionTimestamp != nil {
				return KeepsName(other) && !d.Ending(other) // Nothing replaces it until its node answers.
			}
			return !Ready(other) && !d.recent(other)
		}
		if replica := d.replica(p, down); replica != "" {
			return fmt.Sprintf("its replica %s is not ready", replica)
		}
	}
	return ""
}

// pinned applies the snapshot's rules. The user's order to empty a node overrides the reason that
// the plan showed, but never evicts a pod that would not come back or would lose its work.
func (d *Decider) pinned(p *Pod) string {
	why := d.Stays(p)
	returns := metav1.GetControllerOfNoCopy(p) != nil && p.Spec.RestartPolicy == corev1.RestartPolicyAlways
	if job := d.jobs[p.Key]; job != nil && job.Despite == why && job.From == p.On && returns {
		return ""
	}
	return why
}

// waits says what a pod's eviction has to wait for, or returns "".
func (d *Decider) waits(p *Pod) string {
	if !Ready(p) && !KeepsName(p) {
		return "" // It serves nobody, and the Eviction API knows what its budget says of that.
	}
	underWay := func(other *Pod) bool {
		return d.Ending(other) || other.DeletionTimestamp == nil && !Ready(other) && d.recent(other)
	}
	if replica := d.replica(p, underWay); replica != "" {
		return fmt.Sprintf("its replica %s is starting or ending", replica)
	}
	for _, b := range d.budgetsOf(p) {
		if Ready(p) && !b.open() {
			return fmt.Sprintf("its disruption budget %s allows no eviction now", b.Name)
		}
	}
	return ""
}

// replica returns the first name among the other pods of a pod's workload that pass a test.
func (d *Decider) replica(p *Pod, passes func(*Pod) bool) (name string) {
	for _, other := range d.Replicas(p.Workload) {
		if other.Key != p.Key && passes(other) && (name == "" || other.Name < name) {
			name = other.Name
		}
	}
	return name
}

// recent reports whether a pod that is not ready may still be starting.
func (d *Decider) recent(p *Pod) bool {
	return time.Since(p.CreationTimestamp.Time) < d.Patience || time.Since(Condition(p, corev1.PodReady).LastTransitionTime.Time) < d.Patience
}

// Obstacle says why a step cannot be taken at this moment, beside the moves under way, or returns "".
// It takes a node that apply has closed for open.
func (d *Decider) Obstacle(s Step, others []Flight) string {
	p := d.Current(s.Pod)
	switch {
	case p == nil || p.DeletionTimestamp != nil || p.On != s.From:
		return "it has left " + s.From
	case s.Empties && !d.Dropping(s.From):
		return s.From + " stays"
	}
	if why := cmp.Or(d.stays(p), d.waits(p)); why != "" || s.Kind == Wait {
		return why
	}
	e := d.project(others)
	defer e.undo()
	if why := d.refusal(d.Filter(p), s.To); why != "" {
		return fmt.Sprintf("%s %s", s.To, why)
	}
	return ""
}

// ObstacleToWait says why a pod should not go down for a wait yet, or returns "". The later steps that
// make its room must be free to go, also while it is down.
func (d *Decider) ObstacleToWait(s Step, later []Step) string {
	direct, budgets := true, d.budgetsOf(s.Pod)
	for _, next := range later {
		direct = direct && next.Kind != Wait && next.Kind != Detour
		p := d.Current(next.Pod)
		if p == nil || !direct && next.From != s.To {
			continue
		}
		why := d.waits(p)
		shares := func(b *budget) bool { return b.Status.DisruptionsAllowed < 2 && slices.Contains(budgets, b) }
		if p.Workload == s.Pod.Workload || slices.ContainsFunc(d.budgetsOf(p), shares) {
			why = "the two may not be down together"
		}
		if why != "" {
			return fmt.Sprintf("%s has to make room for it, but %s", p.Key, why)
		}
	}
	return ""
}

// Flight is a move under way whose replacement has no node yet.
type Flight struct {
	// Replacement is nil until there is one.
	Pod, Replacement *Pod
	To               string
}

// project puts a stand-in for each replacement on the node that it is meant for.
func (d *Decider) project(flights []Flight) *edits {
	e := &edits{cluster: d.Cluster}
	for _, f := range flights {
		if f.Replacement != nil {
			e.put(f.Replacement, "")
		}
		e.put(f.Pod.Twin(), f.To)
	}
	return e
}

// Takes reports whether the scheduler would put a pod on a node, beside the moves under way, once
// the given pod is gone. That may be nil.
func (d *Decider) Takes(node string, p, gone *Pod, others []Flight) bool {
	e := d.project(others)
	defer e.undo()
	if gone != nil {
		e.put(gone, "")
	}
	return d.Filter(p).Refusal(node, false) == ""
}

// Rivals returns the other nodes on which the scheduler could put the replacement of a step's pod.
// The pods that are ending may be gone by then.
func (d *Decider) Rivals(s Step) (nodes []string) {
	e := edits{cluster: d.Cluster}
	defer e.undo()
	for _, p := range d.Pods {
		if p.DeletionTimestamp != nil {
			e.put(p, "")
		}
	}
	filter := d.Filter(s.Pod)
	for name := range d.Nodes {
		if name != s.To && !d.Dropping(name) && filter.Refusal(name, false) == "" {
			nodes = append(nodes, name)
		}
	}
	return nodes
}
