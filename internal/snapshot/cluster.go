package snapshot

import (
	"errors"
	"maps"
	"slices"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/util/sets"

	"github.com/normlb/normlb/internal/diagnose"
)

// cluster keeps the little that is needed of each object. Pods are many and mostly alike, so they
// share whatever is equal, and each rule is judged once for all pods that have it.
type cluster struct {
	Options

	pods []*pod
	// nodes include those that take no part, since their pods count in a zone all the same.
	nodes      []*node
	namespaces map[string]labels.Set
	budgets    []budget
	storage    storage
	forbidden  sets.Set[kind]

	labelSets    catalog[labels.Set]
	demands      catalog[*demand]
	nodeRules    catalog[*nodeRule]
	spreadRules  catalog[[]spreadRule]
	affinity     catalog[*podRule]
	antiAffinity catalog[*podRule]
	ports        catalog[*port]

	index      podIndex
	topologies map[string]*topology
	// resources are those of the problem.
	resources  []corev1.ResourceName
	groupNames namer
	notes      [reasons]note
}

func newCluster(options Options) *cluster {
	return &cluster{
		Options: options, namespaces: map[string]labels.Set{}, storage: newStorage(), forbidden: sets.New[kind](),
		topologies: map[string]*topology{}, groupNames: namer{},
	}
}

// catalog holds each distinct value once, in the order of first sight.
type catalog[T any] struct {
	all   []T
	index map[string]int
}

func (c *catalog[T]) get(key string, create func() T) T {
	k, known := c.index[key]
	if !known {
		if c.index == nil {
			c.index = map[string]int{}
		}
		k = len(c.all)
		c.index[key], c.all = k, append(c.all, create())
	}
	return c.all[k]
}

// keyOf returns a text that only equal parts of a pod's spec share.
func keyOf(part corev1.PodSpec) string {
	data, _ := part.Marshal() // The generated code has no way to fail.
	return string(data)
}

type node struct {
	// Node has only what the rules look at.
	*corev1.Node
	number    int
	takesPart bool

	// used is what the fixed pods request, and held what all do.
	allocatable, used, held amounts
	jobs, pinned            int
	entry                   *entry
}

func (c *cluster) addNode(n *corev1.Node) {
	c.nodes = append(c.nodes, &node{
		Node: &corev1.Node{
			ObjectMeta: metav1.ObjectMeta{Name: n.Name, Labels: n.Labels},
			Spec:       corev1.NodeSpec{Taints: n.Spec.Taints, Unschedulable: n.Spec.Unschedulable},
			Status:     corev1.NodeStatus{DeclaredFeatures: n.Status.DeclaredFeatures},
		},
		number: len(c.nodes), takesPart: c.Nodes == nil || c.Nodes.Matches(labels.Set(n.Labels)),
		allocatable: amountsOf(n.Status.Allocatable), used: amounts{}, held: amounts{},
	})
}

// machines returns the nodes that take part.
func (c *cluster) machines() []*node {
	return slices.DeleteFunc(slices.Clone(c.nodes), func(n *node) bool { return !n.takesPart })
}

// check compares the options with the nodes.
func (c *cluster) check() error {
	machines := c.machines()
	if len(machines) == 0 && len(c.nodes) > 0 {
		return c.noneSelected()
	}
	offered, keys := sets.New[string](), sets.New[string]()
	for _, n := range machines {
		keys.Insert(slices.Collect(maps.Keys(n.Labels))...)
		for name := range n.allocatable {
			offered.Insert(string(name))
		}
	}
	if offered.Len() == 0 {
		return errors.New("the cluster has no node that offers any resource")
	}
	var mistakes diagnose.List
	for _, name := range c.Balance {
		if !offered.Has(string(name)) {
			mistakes.Addf("--resource", "no node offers %s; %s", diagnose.Quote(string(name)), diagnose.Suggest(string(name), sets.List(offered)))
		}
	}
	if c.Pool != "" && !keys.Has(c.Pool) {
		mistakes.Addf("--pool", "no node has the label %s; %s", diagnose.Quote(c.Pool), diagnose.Suggest(c.Pool, sets.List(keys)))
	}
	c.checkPrices(machines, &mistakes)
	return mistakes.Err()
}

func (c *cluster) noneSelected() error {
	pairs := sets.New[string]()
	for _, n := range c.nodes {
		for key, value := range n.Labels {
			pairs.Insert(key + "=" + value)
		}
	}
	remedy := "kubectl get nodes --show-labels lists the labels"
	if near, ok := diagnose.Near(c.Nodes.String(), sets.List(pairs)); ok {
		remedy = "did you mean " + diagnose.Quote(near) + "?"
	}
	return diagnose.Errorf("--node-selector", "no node matches %s; %s", diagnose.Quote(c.Nodes.String()), remedy)
}

// settle puts the pods on their nodes, and applies what each pod says of itself.
func (c *cluster) settle() {
	byName := make(map[string]*node, len(c.nodes))
	for _, n := range c.nodes {
		byName[n.Name] = n
	}
	machines := c.nodesWhere(func(n *node) bool { return n.takesPart })
	for _, p := range c.pods {
		p.node, p.allowed = byName[p.nodeName], machines
		p.job = !p.fixed && (p.node == nil || p.node.takesPart)
		if p.static && p.node != nil && p.node.takesPart && controlPlane(p.node) {
			// A fixed pod would go with its node, and these must not.
			p.fixed, p.job, p.hold = false, true, staticPod
		}
		if p.job && p.node != nil {
			p.node.jobs++
		}
		// Only a pod that runs can be disrupted.
		if p.hold != none && (p.nodeName != "" || p.hold > lastWish) {
			c.pin(p, p.hold)
		}
		c.index.add(p)
	}
}

func controlPlane(n *node) bool {
	_, labelled := n.Labels["node-role.kubernetes.io/control-plane"]
	return labelled
}
