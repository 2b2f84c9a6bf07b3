package snapshot

import (
	"github.com/go-logr/logr"
	corev1 "k8s.io/api/core/v1"
	schedulinghelper "k8s.io/component-helpers/scheduling/corev1"
	"k8s.io/component-helpers/scheduling/corev1/nodeaffinity"
)

// admission is what a node does with the pods of one rule.
type admission byte

const (
	// takes means that the scheduler may place them there.
	takes admission = iota
	// keeps means that it takes no new ones, while those that it has may stay. Cordons, NoSchedule
	// taints and node affinity all bind at scheduling time only.
	keeps
	// evicts means that it has a NoExecute taint that they do not tolerate.
	evicts
)

// rule is the part of a pod's spec that says on which nodes it may run.
type rule struct {
	affinity    nodeaffinity.RequiredNodeAffinity
	tolerations []corev1.Toleration
}

// rules holds each distinct rule once. A cluster has far fewer of them than pods, so matching
// rules instead of pods against the nodes is what keeps a snapshot quick.
type rules struct {
	list  []rule
	index map[string]int
}

// add returns the number of a pod's rule.
func (r *rules) add(p *corev1.Pod) (int, error) {
	placement := corev1.PodSpec{NodeSelector: p.Spec.NodeSelector, Tolerations: p.Spec.Tolerations}
	if a := p.Spec.Affinity; a != nil && a.NodeAffinity != nil {
		placement.Affinity = &corev1.Affinity{NodeAffinity: &corev1.NodeAffinity{
			RequiredDuringSchedulingIgnoredDuringExecution: a.NodeAffinity.RequiredDuringSchedulingIgnoredDuringExecution,
		}}
	}
	key, err := placement.Marshal()
	if err != nil {
		return 0, err
	}
	number, known := r.index[string(key)]
	if !known {
		if r.index == nil {
			r.index = map[string]int{}
		}
		number = len(r.list)
		r.index[string(key)] = number
		r.list = append(r.list, rule{nodeaffinity.GetRequiredNodeAffinity(p), p.Spec.Tolerations})
	}
	return number, nil
}

// at returns a node's answer to every rule.
func (r *rules) at(n *corev1.Node) []admission {
	answers := make([]admission, len(r.list))
	for k, rule := range r.list {
		answers[k] = rule.at(n)
	}
	return answers
}

func (r rule) at(n *corev1.Node) admission {
	// To the scheduler, too, a term that does not parse matches no node.
	matches, _ := r.affinity.Match(n)
	switch {
	case !r.tolerates(n, corev1.TaintEffectNoExecute):
		return evicts
	case n.Spec.Unschedulable || !matches || !r.tolerates(n, corev1.TaintEffectNoSchedule):
		return keeps
	default:
		return takes
	}
}

func (r rule) tolerates(n *corev1.Node, effect corev1.TaintEffect) bool {
	// An API server admits the operators Lt and Gt only where the scheduler honours them.
	const comparisons = true
	_, barred := schedulinghelper.FindMatchingUntoleratedTaint(logr.Discard(), n.Spec.Taints, r.tolerations,
		func(taint *corev1.Taint) bool { return taint.Effect == effect }, comparisons)
	return !barred
}
