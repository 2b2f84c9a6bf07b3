package snapshot

import (
	"slices"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
)

// state says whether a node is room for pods.
type state int

const (
	healthy state = iota
	// leaving is a node that is being removed. Its pods still run.
	leaving
	dead
)

type node struct {
	// Node has only what the rules look at.
	*corev1.Node
	number    int
	takesPart bool
	state     state
	// kept is why the node stays even if it is empty.
	kept string
	// offer is nil unless the node is from a catalogue, and does not exist yet.
	offer *offer
	price float64
	// speed and load are set with Options.Usage.
	speed, load float64

	// used is what the fixed pods request, and held what all do.
	capacity, allocatable, used, held amounts
	pods                              []*pod
	jobs, pinned                      int
	entry                             *entry
}

func (c *cluster) addNode(n *corev1.Node) {
	added := &node{
		Node: &corev1.Node{
			ObjectMeta: metav1.ObjectMeta{Name: n.Name, Labels: n.Labels},
			Spec:       corev1.NodeSpec{Taints: n.Spec.Taints, Unschedulable: n.Spec.Unschedulable},
			Status:     corev1.NodeStatus{DeclaredFeatures: n.Status.DeclaredFeatures},
		},
		number: len(c.nodes), takesPart: c.Nodes == nil || c.Nodes.Matches(labels.Set(n.Labels)),
		state: stateOf(n), kept: keptFor(n),
		capacity: amountsOf(n.Status.Capacity), allocatable: amountsOf(n.Status.Allocatable), used: amounts{}, held: amounts{},
	}
	if added.takesPart && isVirtual(n) {
		added.takesPart = false
		c.notes[virtualNode].add(n.Name)
	}
	c.nodes = append(c.nodes, added)
}

// machines returns the nodes that take part.
func (c *cluster) machines() []*node {
	return slices.DeleteFunc(slices.Clone(c.nodes), func(n *node) bool { return !n.takesPart })
}

func hasTaint(n *corev1.Node, keys ...string) bool {
	return slices.ContainsFunc(n.Spec.Taints, func(taint corev1.Taint) bool { return slices.Contains(keys, taint.Key) })
}

func stateOf(n *corev1.Node) state {
	notReady := func(condition corev1.NodeCondition) bool {
		return condition.Type == corev1.NodeReady && condition.Status != corev1.ConditionTrue
	}
	switch {
	case slices.ContainsFunc(n.Status.Conditions, notReady), hasTaint(n, corev1.TaintNodeUnreachable, corev1.TaintNodeOutOfService):
		return dead
	case n.DeletionTimestamp != nil, hasTaint(n, "ToBeDeletedByClusterAutoscaler", "karpenter.sh/disrupted", "karpenter.sh/disruption"):
		return leaving
	}
	return healthy
}

// isVirtual reports whether a node only stands for a service that runs pods, and so is no machine.
func isVirtual(n *corev1.Node) bool {
	return n.Labels["type"] == "virtual-kubelet" || hasTaint(n, "virtual-kubelet.io/provider") ||
		n.Labels["eks.amazonaws.com/compute-type"] == "fargate"
}

// controlPlaneRoles are the labels and taints that kubeadm, OpenShift, k3s and RKE use.
var controlPlaneRoles = []string{
	"node-role.kubernetes.io/control-plane", "node-role.kubernetes.io/controlplane", "node-role.kubernetes.io/master", "node-role.kubernetes.io/etcd",
}

func controlPlane(n *corev1.Node) bool {
	return hasTaint(n, controlPlaneRoles...) || slices.ContainsFunc(controlPlaneRoles, func(role string) bool {
		value, labelled := n.Labels[role]
		return labelled && value != "false"
	})
}

// keptByAgent is why a node stays whose fixed pod is protected.
const keptByAgent = "do-not-disrupt on its DaemonSet pod"

// keptFor returns why a node's own object makes it stay, or nothing.
func keptFor(n *corev1.Node) string {
	switch {
	case controlPlane(n):
		return "control plane"
	case stateOf(n) != healthy:
		return "" // No mark stops it from going.
	case n.Annotations["cluster-autoscaler.kubernetes.io/scale-down-disabled"] == "true":
		return "scale-down-disabled"
	case protected(n.Annotations):
		return "do-not-disrupt"
	}
	return ""
}

// knownPoolLabels name the node pool on the clouds and with the common autoscalers.
var knownPoolLabels = []string{
	"karpenter.sh/nodepool", "eks.amazonaws.com/nodegroup", "alpha.eksctl.io/nodegroup-name", "cloud.google.com/gke-nodepool",
	"kubernetes.azure.com/agentpool", "agentpool", "doks.digitalocean.com/node-pool", "kops.k8s.io/instancegroup", "worker.gardener.cloud/pool",
}

// findPoolLabels takes the label of the options, or else the known ones that some node goes by.
func (c *cluster) findPoolLabels() {
	if c.Pool != "" {
		c.poolLabels = []string{c.Pool}
		return
	}
	for _, key := range knownPoolLabels {
		if slices.ContainsFunc(c.nodes, func(n *node) bool { return n.takesPart && n.Labels[key] != "" && c.poolOf(n) == "" }) {
			c.poolLabels = append(c.poolLabels, key)
		}
	}
}

func (c *cluster) poolOf(n *node) string {
	for _, key := range c.poolLabels {
		if pool := n.Labels[key]; pool != "" {
			return pool
		}
	}
	return ""
}
