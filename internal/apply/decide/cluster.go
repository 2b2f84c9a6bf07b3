package decide

import (
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"
	policyv1 "k8s.io/api/policy/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"

	"github.com/normlb/normlb/internal/snapshot"
)

const (
	// ClosedAnnotation marks a node that apply has cordoned, and may therefore open again. It names the plan.
	ClosedAnnotation = "normlb.io/closed"
	// NamedMark follows that name if the user asked for the node to be emptied.
	NamedMark = " (--without)"
)

// Pod is a pod of the cluster.
type Pod = snapshot.LivePod

// Cluster is the scheduler's view of a cluster, with what the rules of eviction need beside it.
type Cluster struct {
	*snapshot.Live

	workloads map[string]map[string]*Pod
	families  map[*Pod]string
	// budgets holds each namespace's budgets by name.
	budgets map[string]map[string]*budget
}

// NewCluster returns an empty cluster, whose pods are judged as by a snapshot with these options.
func NewCluster(options snapshot.Options) *Cluster {
	return &Cluster{
		Live:      snapshot.NewLive(options),
		workloads: map[string]map[string]*Pod{}, families: map[*Pod]string{}, budgets: map[string]map[string]*budget{},
	}
}

// Set adds or replaces an object. A pod must have passed through ReadPod.
func (c *Cluster) Set(object runtime.Object) {
	switch o := object.(type) {
	case *policyv1.PodDisruptionBudget:
		put(c.budgets, o.Namespace, o.Name, newBudget(o, c.budgets[o.Namespace][o.Name]))
	case *Pod:
		c.forget(o.Key)
		c.Live.Set(o)
		if c.Pods[o.Key] != nil {
			c.families[o] = family(o.Key)
			if o.Workload != "" {
				put(c.workloads, o.Workload, o.Key, o)
			}
		}
	default:
		c.Live.Set(object)
	}
}

// Delete removes an object.
func (c *Cluster) Delete(object runtime.Object) {
	switch o := object.(type) {
	case *policyv1.PodDisruptionBudget:
		delete(c.budgets[o.Namespace], o.Name)
	case *Pod:
		c.forget(o.Key)
	}
	c.Live.Delete(object)
}

func (c *Cluster) forget(key string) {
	if old := c.Pods[key]; old != nil {
		delete(c.workloads[old.Workload], key)
		delete(c.families, old)
	}
}

func put[V any](outer map[string]map[string]V, key, name string, value V) {
	if outer[key] == nil {
		outer[key] = map[string]V{}
	}
	outer[key][name] = value
}

// Current returns the latest state of a pod, or nil if it is gone or has finished.
func (c *Cluster) Current(p *Pod) *Pod {
	if now := c.Pods[p.Key]; now != nil && now.UID == p.UID {
		return now
	}
	return nil
}

// Replicas returns the pods of a workload by NAMESPACE/NAME.
func (c *Cluster) Replicas(workload string) map[string]*Pod { return c.workloads[workload] }

// Ending reports whether a pod is being deleted, on a node that will see that through.
func (c *Cluster) Ending(p *Pod) bool {
	return p.DeletionTimestamp != nil && c.Answers(p.Spec.NodeName)
}

// Answers reports whether a node has a kubelet that reports.
func (c *Cluster) Answers(name string) bool {
	n := c.Nodes[name]
	return n != nil && !slices.ContainsFunc(n.Status.Conditions, func(condition corev1.NodeCondition) bool {
		return condition.Type == corev1.NodeReady && condition.Status == corev1.ConditionUnknown
	})
}

// Tenants returns the pods that keep a node from being empty.
func (c *Cluster) Tenants(node string) []*Pod {
	return slices.DeleteFunc(c.PodsOn(node), func(p *Pod) bool { return p.Fixed || p.DeletionTimestamp != nil })
}

// Closed reports whether apply has cordoned a node.
func Closed(n *corev1.Node) bool {
	return n.Spec.Unschedulable && metav1.HasAnnotation(n.ObjectMeta, ClosedAnnotation)
}

// ClosedByName reports whether apply has cordoned a node because the user asked for that one.
func ClosedByName(n *corev1.Node) bool {
	return Closed(n) && strings.HasSuffix(n.Annotations[ClosedAnnotation], NamedMark)
}

// KeepsName reports whether a pod's replacement has its name, and so comes only once it is gone.
func KeepsName(p *Pod) bool {
	owner := metav1.GetControllerOfNoCopy(p)
	return owner != nil && owner.Kind == "StatefulSet"
}

// Condition returns a pod's condition, or an empty one.
func Condition(p *Pod, kind corev1.PodConditionType) corev1.PodCondition {
	for _, condition := range p.Status.Conditions {
		if condition.Type == kind {
			return condition
		}
	}
	return corev1.PodCondition{}
}

// Ready reports whether a pod serves.
func Ready(p *Pod) bool { return Condition(p, corev1.PodReady).Status == corev1.ConditionTrue }

// Unschedulable reports whether the scheduler has found no node for a pod.
func Unschedulable(p *Pod) bool {
	return p.Spec.NodeName == "" && Condition(p, corev1.PodScheduled).Reason == corev1.PodReasonUnschedulable
}

// edits changes where pods are, and can take that back.
type edits struct {
	cluster *Cluster
	log     []placement
}

type placement struct {
	pod  *Pod
	node string
}

// put places a pod on a node, or on none.
func (e *edits) put(p *Pod, node string) {
	e.log = append(e.log, placement{p, p.On})
	e.cluster.Put(p, node)
}

func (e *edits) undo() {
	for _, before := range slices.Backward(e.log) {
		e.cluster.Put(before.pod, before.node)
	}
	e.log = nil
}
