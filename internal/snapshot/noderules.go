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
	platforms   []platform
	pods        []*pod

	// selected and tolerated are the nodes that pass the affinity and the taints.
	selected, tolerated nodeSet
}

// An API server admits the operators Lt and Gt in tolerations only where the scheduler honours them.
const comparisons = true

func requiredTerms(p *corev1.Pod) []corev1.NodeSelectorTerm {
	if a := p.Spec.Affinity; a != nil && a.NodeAffinity != nil && a.NodeAffinity.RequiredDuringSchedulingIgnoredDuringExecution != nil {
		return a.NodeAffinity.RequiredDuringSchedulingIgnoredDuringExecution.NodeSelectorTerms
	}
	return nil
}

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
	named := namedPlatforms(p)
	return c.nodeRules.get(fmt.Sprint(needed, named, keyOf(part)), func() *nodeRule {
		return &nodeRule{affinity: nodeaffinity.GetRequiredNodeAffinity(p), tolerations: p.Spec.Tolerations, features: needed, platforms: named}
	})
}

// keepNodeRules confines each pod to the nodes that would take it. These rules bind only when a pod
// is scheduled, so it may stay where it is unless a NoExecute taint evicts it, or its node goes.
func (c *cluster) keepNodeRules() {
	for _, p := range c.pods {
		if p.nodeRule != nil && (p.job || p.leftOut != none) {
			p.nodeRule.pods = append(p.nodeRule.pods, p)
		}
		p.evicted = p.node != nil && (p.node.state != healthy || p.nodeRule != nil && p.nodeRule.evicts(p.node.Node))
	}
	for _, r := range c.nodeRules.all {
		if r.pods == nil {
			continue
		}
		r.selected = c.nodesWhere(func(n *node) bool { return r.selects(n.Node) })
		r.tolerated = c.nodesWhere(func(n *node) bool { return r.tolerates(n.Node) })
		able := c.nodesWhere(func(n *node) bool { return n.state == healthy && r.canStart(n.Node) })
		c.confine(r.pods, r.selected.and(r.tolerated).and(able), none)
	}
	for _, p := range c.pods {
		p.feasible = p.allowed
	}
}

func (r *nodeRule) selects(n *corev1.Node) bool {
	matches, _ := r.affinity.Match(n) // To the scheduler, too, a term that does not parse matches no node.
	return matches
}

func (r *nodeRule) tolerates(n *corev1.Node) bool {
	_, barred := schedulinghelper.FindMatchingUntoleratedTaint(logr.Discard(), n.Spec.Taints, r.tolerations,
		func(taint *corev1.Taint) bool { return taint.Effect != corev1.TaintEffectPreferNoSchedule }, comparisons)
	return !barred
}

// canStart covers the rules that topology spread does not look at.
func (r *nodeRule) canStart(n *corev1.Node) bool {
	lacks := func(feature string) bool { return !slices.Contains(n.Status.DeclaredFeatures, feature) }
	return (!n.Spec.Unschedulable || passesCordons(r.tolerations)) && !slices.ContainsFunc(r.features, lacks) && !r.evicts(n)
}

// evicts reports whether a NoExecute taint ends the pod, at once or after some seconds. The first
// toleration that matches decides.
func (r *nodeRule) evicts(n *corev1.Node) bool {
	return slices.ContainsFunc(n.Spec.Taints, func(taint corev1.Taint) bool {
		if taint.Effect != corev1.TaintEffectNoExecute {
			return false
		}
		k := slices.IndexFunc(r.tolerations, func(t corev1.Toleration) bool { return t.ToleratesTaint(logr.Discard(), &taint, comparisons) })
		return k < 0 || r.tolerations[k].TolerationSeconds != nil
	})
}

func passesCordons(tolerations []corev1.Toleration) bool {
	return schedulinghelper.TolerationsTolerateTaint(logr.Discard(), tolerations,
		&corev1.Taint{Key: corev1.TaintNodeUnschedulable, Effect: corev1.TaintEffectNoSchedule}, comparisons)
}
