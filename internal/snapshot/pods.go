package snapshot

import (
	"cmp"
	"maps"
	"regexp"
	"slices"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	resourcehelper "k8s.io/component-helpers/resource"

	"github.com/normlb/normlb/api/v1alpha1"
)

// replica is what a pod's object says that a copy of it would say too.
type replica struct {
	namespace, workload string
	labels              labels.Set
	demand              *demand
	nodeRule            *nodeRule
	spreadRules         []spreadRule
	// podRules are its rules of pod affinity and anti-affinity.
	podRules []*podRule
	// ports holds the list of users of each of its host ports.
	ports []*[]*pod
	// claims are named NAMESPACE/NAME.
	claims []string
	// disks holds the CSI driver of each cloud disk that the pod names without a claim.
	disks []string
	// fixed is set if the pod belongs to its node, and comes and goes with it.
	fixed, static bool
	// scratch is set if it has an emptyDir, and protected if it is marked do-not-disrupt.
	scratch, protected bool
	// hold is why the pod's own object rules out a move.
	hold     reason
	moveCost *int64
}

type pod struct {
	replica
	// name is NAMESPACE/NAME.
	name, nodeName string
	// unsettled is set if the pod takes room on a node on which it does not run: it is on its way
	// there, or it is being replaced. Whether the scheduler counts it may change at any step.
	unsettled bool
	unready   bool
	// added is set if the pod does not exist yet, and grown if it is also a copy of one that does.
	added, grown bool

	// size is set with Options.Usage.
	size float64

	// node is nil if the pod waits for one, or if its node is gone.
	node *node
	// fits is a node that has room for a job that needs one.
	fits *node
	// job is set if the pod is a job of the problem.
	job bool
	// pinned is why the job stays, and leftOut why a pod that needs a node is no job.
	pinned, leftOut reason
	// evicted is set if the pod may not stay on its node.
	evicted bool
	// allowed is where the pod may arrive or, if it is pinned, could. It may stay on its node either way.
	allowed nodeSet
	// feasible is where the scheduler would take it but for room and the other pods, and required is
	// allowed before any preference has narrowed that.
	feasible, required nodeSet
	groups             []*group
	// tallies are the topology spreads in which a pod with no node has yet to get a domain.
	tallies []*tally
	// zoned is set if the place of other pods depends on this one, beyond its own node.
	zoned bool
	// restrictions has a bit for each reason that restricts the pod.
	restrictions uint64
}

func (p *pod) movable() bool { return p.job && p.pinned == none }

// requestsOf returns what the scheduler counts for a pod. One that is being resized counts with the
// larger of its two sizes.
func requestsOf(p *corev1.Pod) amounts {
	requests := amountsOf(resourcehelper.PodRequests(p, resourcehelper.PodResourcesOptions{
		UseStatusResources: true, InPlacePodLevelResourcesVerticalScalingEnabled: true, UseDRANodeAllocatableResourceClaimStatus: true,
	}))
	requests[corev1.ResourcePods] = 1
	return requests
}

func finished(p *corev1.Pod) bool {
	return p.Status.Phase == corev1.PodSucceeded || p.Status.Phase == corev1.PodFailed
}

// nodeNameOf returns the node on which a pod takes room. One that waits takes it where it is
// nominated, and a DaemonSet's on the node that it was made for.
func nodeNameOf(p *corev1.Pod) string {
	name := cmp.Or(p.Spec.NodeName, p.Status.NominatedNodeName)
	if name != "" || !Fixed(p) {
		return name
	}
	for _, term := range requiredTerms(p) {
		for _, r := range slices.Concat(term.MatchFields, term.MatchExpressions) {
			if (r.Key == metav1.ObjectNameField || r.Key == corev1.LabelHostname) && r.Operator == corev1.NodeSelectorOpIn && len(r.Values) == 1 {
				return r.Values[0]
			}
		}
	}
	return p.Spec.NodeSelector[corev1.LabelHostname]
}

func (c *cluster) addPod(p *corev1.Pod) {
	name, nodeName, fixed := p.Namespace+"/"+p.Name, nodeNameOf(p), Fixed(p)
	// A ReplicaSet has made its next pod already. These owners do so once the old one is gone.
	deleted := p.DeletionTimestamp != nil
	returns := deleted && p.Spec.NodeName != "" && (fixed || ownedBy(p, "StatefulSet"))
	switch {
	case finished(p), fixed && nodeName == "":
		return
	case deleted && !returns:
		c.notes[terminating].add(name)
		return
	case len(p.Spec.SchedulingGates) > 0 && !fixed:
		c.leaveOut(&pod{name: name}, gated)
		return
	}
	added := &pod{replica: c.replicaOf(p), name: name, nodeName: nodeName, unsettled: deleted || nodeName != p.Spec.NodeName}
	added.unready = slices.ContainsFunc(p.Status.Conditions, func(condition corev1.PodCondition) bool {
		return condition.Type == corev1.PodReady && condition.Status != corev1.ConditionTrue
	})
	if returns && !fixed && added.hold.leavesOtherNodes() {
		added.hold = restarting
	}
	c.pods = append(c.pods, added)
}

func (c *cluster) replicaOf(p *corev1.Pod) replica {
	workload := Workload(p)
	r := replica{
		namespace: p.Namespace, workload: c.workloads.get(workload, func() string { return workload }),
		labels: c.labelSets.get(labels.Set(p.Labels).String(), func() labels.Set { return maps.Clone(p.Labels) }),
		demand: c.demandOf(requestsOf(p)), podRules: c.podRulesOf(p), ports: c.portsOf(p), claims: claimsOf(p), disks: disksOf(p),
		fixed: Fixed(p), static: isStatic(p), protected: protected(p.Annotations),
	}
	if !r.fixed {
		r.hold, r.nodeRule, r.spreadRules = c.holdOf(p), c.nodeRuleOf(p), c.spreadRulesOf(p)
		r.scratch, r.moveCost = hasScratch(p), c.moveCostOf(p)
	}
	return r
}

// mostMoveCost keeps the costs of all pods together within what a problem takes.
const mostMoveCost = 1 << 44

var hasExponent = regexp.MustCompile(`[eE][-+]?\d{3}`)

// moveCostOf reads a whole number, or a quantity such as 20Gi. Any tenant can write the annotation,
// so a wrong one must not cost the snapshot.
func (c *cluster) moveCostOf(p *corev1.Pod) *int64 {
	text, marked := p.Annotations[v1alpha1.MoveCostAnnotation]
	if !marked {
		return nil
	}
	// Parsing takes time in the size of an exponent.
	if !hasExponent.MatchString(text) {
		if q, err := resource.ParseQuantity(text); err == nil && q.Sign() >= 0 && q.CmpInt64(mostMoveCost) <= 0 && q.CmpInt64(q.Value()) == 0 {
			return new(q.Value())
		}
	}
	c.notes[badMoveCost].add(p.Namespace + "/" + p.Name)
	return nil
}

// pin keeps a job on its node. One that has no node is left out.
func (c *cluster) pin(p *pod, why reason) {
	switch {
	case !p.job:
		return
	case p.node == nil:
		c.leaveOut(p, why)
		return
	case p.pinned == none:
		p.pinned = why
		p.node.pinned++
	}
	if !why.leavesOtherNodes() {
		p.allowed = c.noNodes
	}
}

// confine lets the pods arrive only on some nodes. Unless why is none, a notice counts those that
// lose a node by that.
func (c *cluster) confine(pods []*pod, to nodeSet, why reason) {
	var before, after nodeSet // Neighbours are mostly replicas.
	for _, p := range pods {
		if !p.job && p.leftOut == none {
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
