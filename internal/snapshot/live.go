package snapshot

import (
	"iter"
	"maps"
	"slices"

	corev1 "k8s.io/api/core/v1"
	storagev1 "k8s.io/api/storage/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
)

// Amounts are whole numbers of resources, as the scheduler counts them.
type Amounts = amounts

// Live follows a cluster from one change to the next, and judges one pod at a time by a snapshot's
// rules. A snapshot must hold for every order of moves, and so is stricter than the scheduler.
// Live is asked about one moment, and gives the scheduler's own answer.
type Live struct {
	// Pods holds those that have not finished, by NAMESPACE/NAME.
	Pods  map[string]*LivePod
	Nodes map[string]*LiveNode

	// reader belongs to ReadPod, and known has the namespaces and the storage.
	reader, known *cluster

	// These hold the pods that take room on a node.
	onNode    podSets[string]
	withLabel podSets[podLabel]
	withClaim podSets[string]
	// repelling holds the owners of each rule of anti-affinity, under a label that the rule requires.
	repelling map[podLabel]podSets[*podRule]
	held      map[string]amounts
}

// LivePod is a pod, with the little of its object that a move needs.
type LivePod struct {
	*corev1.Pod
	// Key is NAMESPACE/NAME, and Workload is as the function of that name has it.
	Key, Workload string
	Requests      Amounts
	// Fixed is set if the pod comes and goes with its node.
	Fixed bool
	// On is the node on which it takes room, or where Put has put it. It is empty for none.
	On string

	replica replica
	ports   []corev1.ContainerPort
	// needs and repels are its hard rules of pod affinity and anti-affinity.
	needs, repels []*podRule
}

// LiveNode is a node.
type LiveNode struct {
	*corev1.Node
	Allocatable Amounts
	state       state
	// uncordoned is the node as it would be without a cordon.
	uncordoned *corev1.Node
}

// podSets holds a set of pods for each key.
type podSets[K comparable] map[K]map[*LivePod]bool

func (s podSets[K]) set(key K, p *LivePod, present bool) {
	switch {
	case !present:
		if delete(s[key], p); len(s[key]) == 0 {
			delete(s, key)
		}
	case s[key] == nil:
		s[key] = map[*LivePod]bool{p: true}
	default:
		s[key][p] = true
	}
}

// NewLive returns a cluster with nothing in it.
func NewLive(options Options) *Live {
	return &Live{
		Pods: map[string]*LivePod{}, Nodes: map[string]*LiveNode{}, reader: newCluster(options), known: newCluster(options),
		onNode: podSets[string]{}, withLabel: podSets[podLabel]{}, withClaim: podSets[string]{}, repelling: map[podLabel]podSets[*podRule]{},
		held: map[string]amounts{},
	}
}

// ReadPod prepares a pod for Set. One goroutine may call it while another uses the other methods.
func (l *Live) ReadPod(p *corev1.Pod) *LivePod {
	r := l.reader.replicaOf(p)
	read := &LivePod{
		Pod: &corev1.Pod{
			ObjectMeta: metav1.ObjectMeta{
				Namespace: p.Namespace, Name: p.Name, UID: p.UID, ResourceVersion: p.ResourceVersion, Labels: r.labels,
				OwnerReferences: p.OwnerReferences, CreationTimestamp: p.CreationTimestamp, DeletionTimestamp: p.DeletionTimestamp,
			},
			Spec:   corev1.PodSpec{NodeName: p.Spec.NodeName, SchedulingGates: p.Spec.SchedulingGates, RestartPolicy: p.Spec.RestartPolicy},
			Status: corev1.PodStatus{Phase: p.Status.Phase},
		},
		Key: p.Namespace + "/" + p.Name, Workload: r.workload, Requests: r.demand.amounts, Fixed: r.fixed, On: nodeNameOf(p),
		replica: r, ports: hostPorts(p),
	}
	for _, rule := range r.podRules {
		if slices.Contains(l.reader.affinity.all, rule) {
			read.needs = append(read.needs, rule)
		} else if !rule.soft {
			read.repels = append(read.repels, rule)
		}
	}
	for _, condition := range p.Status.Conditions {
		if condition.Type == corev1.PodReady || condition.Type == corev1.PodScheduled {
			read.Status.Conditions = append(read.Status.Conditions, condition)
		}
	}
	return read
}

// Twin returns a pod like this one that is on no node, to stand for its replacement.
func (p *LivePod) Twin() *LivePod {
	twin, object := *p, *p.Pod
	twin.Pod, twin.On, object.DeletionTimestamp = &object, "", nil
	return &twin
}

// Set adds or replaces a *LivePod, a node, a namespace, a claim, a volume or a CSINode.
func (l *Live) Set(object runtime.Object) {
	l.Delete(object)
	switch o := object.(type) {
	case *LivePod:
		if !finished(o.Pod) {
			l.Pods[o.Key] = o
			l.count(o, true)
		}
	case *corev1.Node:
		open := *o
		open.Spec.Unschedulable = false
		open.Spec.Taints = slices.DeleteFunc(slices.Clone(o.Spec.Taints), func(t corev1.Taint) bool { return t.Key == corev1.TaintNodeUnschedulable })
		l.Nodes[o.Name] = &LiveNode{Node: o, Allocatable: amountsOf(o.Status.Allocatable), state: stateOf(o), uncordoned: &open}
	case *corev1.Namespace:
		l.known.namespaces[o.Name] = o.Labels
	case *corev1.PersistentVolumeClaim:
		l.known.addClaim(o)
	case *corev1.PersistentVolume:
		l.known.addVolume(o)
	case *storagev1.CSINode:
		l.known.addCSINode(o)
	}
}

// Delete removes the object of that kind and name.
func (l *Live) Delete(object runtime.Object) {
	s := &l.known.storage
	switch o := object.(type) {
	case *LivePod:
		if old := l.Pods[o.Key]; old != nil {
			l.count(old, false)
			delete(l.Pods, o.Key)
		}
	case *corev1.Node:
		delete(l.Nodes, o.Name)
	case *corev1.Namespace:
		delete(l.known.namespaces, o.Name)
	case *corev1.PersistentVolumeClaim:
		delete(s.claims, o.Namespace+"/"+o.Name)
	case *corev1.PersistentVolume:
		delete(s.volumes, o.Name)
	case *storagev1.CSINode:
		delete(s.migrated, o.Name)
		for _, nodes := range s.drivers {
			delete(nodes, o.Name)
		}
	}
}

// Put counts a pod on another node, or on none. The caller puts it back before the next Set or Delete.
func (l *Live) Put(p *LivePod, node string) {
	l.count(p, false)
	p.On = node
	l.count(p, true)
}

// count adds a pod to all that is known of its node, or takes it out.
func (l *Live) count(p *LivePod, present bool) {
	if p.On == "" {
		return
	}
	if l.held[p.On] == nil {
		l.held[p.On] = amounts{}
	}
	for name, amount := range p.Requests {
		if !present {
			amount = -amount
		}
		l.held[p.On][name] += amount
	}
	l.onNode.set(p.On, p, present)
	l.withLabel.set(podLabel{namespace: p.Namespace}, p, present)
	for key, value := range p.Labels {
		l.withLabel.set(podLabel{p.Namespace, key, value}, p, present)
	}
	for _, claim := range p.replica.claims {
		l.withClaim.set(claim, p, present)
	}
	for _, r := range p.repels {
		var label podLabel // The empty one, if the rule requires none.
		if required := requiredLabels(r.terms[0].selector); required != nil {
			label = required[len(required)-1]
		}
		if l.repelling[label] == nil {
			l.repelling[label] = podSets[*podRule]{}
		}
		l.repelling[label].set(r, p, present)
	}
}

// Held returns what the pods on a node request. The caller must not change it.
func (l *Live) Held(node string) Amounts { return l.held[node] }

// PodsOn returns the pods that take room on a node.
func (l *Live) PodsOn(node string) []*LivePod { return slices.Collect(maps.Keys(l.onNode[node])) }

// Placed yields the pods that take room on any node.
func (l *Live) Placed() iter.Seq[*LivePod] {
	return func(yield func(*LivePod) bool) {
		for _, pods := range l.onNode {
			for p := range pods {
				if !yield(p) {
					return
				}
			}
		}
	}
}

// Stays says why a snapshot would pin a pod for its own sake, in the words of its note, or returns "".
// It does not look at disruption budgets.
func (l *Live) Stays(p *LivePod) string {
	why := p.replica.hold
	if n := l.Nodes[p.On]; n != nil && n.state == dead && why.leavesOtherNodes() && why != noController {
		why = none // It has been disrupted already.
	}
	for _, claim := range p.replica.claims {
		v, unknown := l.known.volumeOf(claim)
		if unknown != none {
			why = unknown
		} else if v.exclusive && len(l.withClaim[claim]) > 1 {
			why = sharedVolume
		}
	}
	if slices.ContainsFunc(p.replica.podRules, func(r *podRule) bool { return r.unreadable && !r.soft }) ||
		slices.ContainsFunc(p.replica.spreadRules, func(r spreadRule) bool { return r.unreadable && !r.soft }) {
		why = unreadableRule
	}
	return explanations[why].note
}

// NodeStays says why a snapshot would keep a node even if it were empty, or returns "".
func (l *Live) NodeStays(node string) string {
	n := l.Nodes[node]
	if n == nil {
		return ""
	}
	for p := range l.onNode[node] {
		if p.Fixed && p.replica.protected && n.state == healthy {
			return keptByAgent
		}
	}
	return keptFor(n.Node)
}
