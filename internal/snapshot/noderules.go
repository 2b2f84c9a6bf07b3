package snapshot

import (
	"fmt"
	"slices"

	"github.com/go-logr/logr"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/component-helpers/nodedeclaredfeatures"
	"k8s.io/component-helpers/nodedeclaredfeatures/features"
	schedulinghelper "k8s.io/component-helpers/scheduling/corev1"
	"k8s.io/component-helpers/scheduling/corev1/nodeaffinity"
)

// nodeRule is the part of a pod's spec that says on which nodes it may run. It stands for the
// filters NodeAffinity, TaintToleration, NodeUnschedulable and NodeDeclaredFeatures.
type nodeRule struct {
	affinity    nodeaffinity.RequiredNodeAffinity
	tolerations []corev1.Toleration
	features    []string
	pods        []*pod

	// selected and tolerated are the nodes that pass the affinity and the taints.
	selected, tolerated nodeSet
}

// An API server admits the operators Lt and Gt in tolerations only where the scheduler honours them.
const comparisons = true

func (c *cluster) nodeRuleOf(p *corev1.Pod) *nodeRule {
	part := corev1.PodSpec{NodeSelector: p.Spec.NodeSelector, Tolerations: p.Spec.Tolerations}
	if a := p.Spec.Affinity; a != nil && a.NodeAffinity != nil {
		part.Affinity = &corev1.Affinity{NodeAffinity: &corev1.NodeAffinity{
			RequiredDuringSchedulingIgnoredDuringExecution: a.NodeAffinity.RequiredDuringSchedulingIgnoredDuringExecution,
		}}
	}
	var needed []string
	for _, feature := range features.AllFeatures {
		if feature.InferForScheduling(&nodedeclaredfeatures.PodInfo{Spec: &p.Spec}) {
			needed = append(needed, feature.Name())
		}
	}
	return c.nodeRules.get(fmt.Sprint(needed, keyOf(part)), func() *nodeRule {
		return &nodeRule{affinity: nodeaffinity.GetRequiredNodeAffinity(p), tolerations: p.Spec.Tolerations, features: needed}
	})
}

// keepNodeRules confines each pod to the nodes that would take it. These rules bind only when a pod
// is scheduled, so it may stay where it is unless a NoExecute taint evicts it.
func (c *cluster) keepNodeRules() {
	for _, p := range c.pods {
		if p.movable() {
			p.nodeRule.pods = append(p.nodeRule.pods, p)
		}
		p.evicted = p.nodeRule != nil && p.node != nil && !p.nodeRule.tolerates(p.node, corev1.TaintEffectNoExecute)
	}
	for _, r := range c.nodeRules.all {
		if r.pods == nil {
			continue
		}
		r.selected = c.nodesWhere(func(n *node) bool {
			matches, _ := r.affinity.Match(n.Node) // To the scheduler, too, a term that does not parse matches no node.
			return matches
		})
		r.tolerated = c.nodesWhere(func(n *node) bool {
			return r.tolerates(n, corev1.TaintEffectNoSchedule) && r.tolerates(n, corev1.TaintEffectNoExecute)
		})
		passesCordons := schedulinghelper.TolerationsTolerateTaint(logr.Discard(), r.tolerations,
			&corev1.Taint{Key: corev1.TaintNodeUnschedulable, Effect: corev1.TaintEffectNoSchedule}, comparisons)
		able := c.nodesWhere(func(n *node) bool {
			lacks := func(feature string) bool { return !slices.Contains(n.Status.DeclaredFeatures, feature) }
			return (passesCordons || !n.Spec.Unschedulable) && !slices.ContainsFunc(r.features, lacks)
		})
		c.confine(r.pods, r.selected.and(r.tolerated).and(able), none)
	}
}

func (r *nodeRule) tolerates(n *node, effect corev1.TaintEffect) bool {
	_, barred := schedulinghelper.FindMatchingUntoleratedTaint(logr.Discard(), n.Spec.Taints, r.tolerations,
		func(taint *corev1.Taint) bool { return taint.Effect == effect }, comparisons)
	return !barred
}
