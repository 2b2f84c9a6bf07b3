package snapshot

import (
	"cmp"
	"maps"
	"slices"

	corev1 "k8s.io/api/core/v1"
	policyv1 "k8s.io/api/policy/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	resourcehelper "k8s.io/component-helpers/resource"
)

type pod struct {
	// name is NAMESPACE/NAME.
	name, namespace, nodeName string
	labels                    labels.Set
	demand                    *demand
	nodeRule                  *nodeRule
	spreadRules               []spreadRule
	// claims are named NAMESPACE/NAME.
	claims []string
	// disks holds the CSI driver of each cloud disk that the pod names without a claim.
	disks []string
	// fixed is set if the pod belongs to its node, and comes and goes with it.
	fixed, static bool
	// nominated is set if the scheduler keeps room for the pod on a node that it is not yet bound to.
	nominated bool
	// hold is why the pod's own object rules out a move.
	hold reason

	// node is nil if the pod waits for one, or if its node is gone.
	node *node
	// fits is a node that has room for a job that needs one.
	fits *node
	// job is set if the pod is a job of the problem.
	job, pinned bool
	// evicted is set if the pod may not stay on its node.
	evicted bool
	// allowed is where the pod may arrive. It may stay on its node either way.
	allowed nodeSet
	groups  []*group
	// restrictions has a bit for each reason that restricts the pod.
	restrictions uint64
}

func (p *pod) movable() bool { return p.job && !p.pinned }

func (c *cluster) addPod(p *corev1.Pod) {
	_, static := p.Annotations[corev1.MirrorPodAnnotationKey]
	added := &pod{
		name: p.Namespace + "/" + p.Name, namespace: p.Namespace, nodeName: cmp.Or(p.Spec.NodeName, p.Status.NominatedNodeName),
		static: static || ownedBy(p, "Node"), nominated: p.Spec.NodeName == "" && p.Status.NominatedNodeName != "",
	}
	added.fixed = added.static || ownedBy(p, "DaemonSet")
	switch {
	case p.DeletionTimestamp != nil:
		c.notes[terminating].add(added.name)
		return
	case len(p.Spec.SchedulingGates) > 0:
		c.notes[gated].add(added.name)
		return
	case added.fixed && added.nodeName == "":
		return
	}
	added.labels = c.labelSets.get(labels.Set(p.Labels).String(), func() labels.Set { return maps.Clone(p.Labels) })
	// As in the scheduler, a pod that is being resized counts with the larger of its two sizes.
	requests := amountsOf(resourcehelper.PodRequests(p, resourcehelper.PodResourcesOptions{
		UseStatusResources: true, InPlacePodLevelResourcesVerticalScalingEnabled: true, UseDRANodeAllocatableResourceClaimStatus: true,
	}))
	requests[corev1.ResourcePods] = 1
	added.demand, added.claims, added.disks = c.demandOf(requests), claimsOf(p), disksOf(p)
	if !added.fixed {
		added.hold, added.nodeRule, added.spreadRules = holdOf(p), c.nodeRuleOf(p), c.spreadRulesOf(p)
	}
	c.addPodRules(added, p.Spec.Affinity)
	c.addPorts(added, p)
	c.pods = append(c.pods, added)
}

func ownedBy(p *corev1.Pod, kind string) bool {
	return slices.ContainsFunc(p.OwnerReferences, func(owner metav1.OwnerReference) bool { return owner.Kind == kind })
}

func holdOf(p *corev1.Pod) reason {
	// Karpenter also takes a duration, for which the pod is protected.
	const doNotDisrupt, safeToEvict = "karpenter.sh/do-not-disrupt", "cluster-autoscaler.kubernetes.io/safe-to-evict"
	switch wish, marked := p.Annotations[doNotDisrupt]; {
	case p.Spec.NodeName == "" && p.Status.NominatedNodeName != "":
		return nominee
	case len(p.Spec.ResourceClaims) > 0 || p.Status.ExtendedResourceClaimStatus != nil:
		return resourceClaim
	case p.Spec.SchedulingGroup != nil:
		return gang
	case resourcehelper.IsPodResizeInfeasible(p):
		// Its requests are then those that it runs with, but a new pod would ask for those of the spec.
		return resizing
	case slices.ContainsFunc(p.Spec.Volumes, unjudgedVolume):
		return otherVolume
	case metav1.GetControllerOfNoCopy(p) == nil:
		return noController
	case marked && wish != "false", p.Annotations[safeToEvict] == "false":
		return annotated
	}
	return none
}

// pin keeps a job on its node. One that has no node is left out.
func (c *cluster) pin(p *pod, why reason) {
	if !p.movable() {
		return
	}
	if p.node == nil {
		p.job = false
		c.notes[homeless].add(p.name)
		return
	}
	p.pinned = true
	p.node.pinned++
	c.notes[why].add(p.name)
}

// confine lets the movable ones among the pods arrive only on some nodes. Unless why is none, a
// notice counts those that lose a node by that.
func (c *cluster) confine(pods []*pod, to nodeSet, why reason) {
	var before, after nodeSet // Neighbours are mostly replicas.
	for _, p := range pods {
		if !p.movable() {
			continue
		}
		if p.allowed != before {
			before, after = p.allowed, p.allowed.and(to)
		}
		if p.allowed = after; after != before && why != none {
			p.restrict(why)
		}
	}
}

// budget is a PodDisruptionBudget.
type budget struct {
	namespace string
	selector  labels.Selector
	spent     bool
}

func (c *cluster) addBudget(b *policyv1.PodDisruptionBudget) {
	selector, _ := parseSelector(b.Spec.Selector) // To the eviction API, too, one that does not parse matches no pod.
	c.budgets = append(c.budgets, budget{b.Namespace, selector, b.Status.DisruptionsAllowed <= 0})
}

// keepBudgets pins the pods that the eviction API would refuse to evict.
func (c *cluster) keepBudgets() {
	covered := map[*pod]bool{}
	for _, b := range c.budgets {
		for _, p := range c.index.matching(b.namespace, b.selector) {
			if p.node != nil && (b.spent || covered[p]) {
				c.pin(p, disruptionBudget)
			}
			covered[p] = true
		}
	}
}
