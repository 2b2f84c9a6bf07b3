package snapshot

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"

	corev1 "k8s.io/api/core/v1"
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
	// fromDump is set if a kind is missing because a dump lacks it.
	fromDump bool
	// id is the UID of the namespace kube-system.
	id string

	workloads    catalog[string]
	labelSets    catalog[labels.Set]
	demands      catalog[*demand]
	nodeRules    catalog[*nodeRule]
	spreadRules  catalog[[]spreadRule]
	affinity     catalog[*podRule]
	antiAffinity catalog[*podRule]
	ports        catalog[*port]

	index      podIndex
	noNodes    nodeSet
	platforms  platforms
	poolLabels []string
	catalogue  *priceList
	// priced is set if the nodes have prices, and priceKeys are the labels on which those depend.
	priced     bool
	priceKeys  []string
	topologies map[string]*topology
	// resources are those of the problem.
	resources  []corev1.ResourceName
	groupNames namer
	// preferring is set while the rules at hand are only preferences.
	preferring bool
	leftOut    []*pod
	// remarks are notices that count nothing.
	remarks []string
	notes   [reasons]note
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

// check compares the options with the nodes.
func (c *cluster) check() error {
	machines := c.machines()
	if len(machines) == 0 && c.notes[virtualNode].count > 0 {
		return errors.New("all the nodes are virtual, so there is nothing to plan")
	} else if len(machines) == 0 && len(c.nodes) > 0 {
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
	for _, option := range []struct {
		flag     string
		selector labels.Selector
	}{{"--pin", c.Pin}, {"--movable", c.Movable}} {
		// A slip in --pin would leave the pods that it is meant for unprotected.
		if s := option.selector; s != nil && !slices.ContainsFunc(c.labelSets.all, func(set labels.Set) bool { return s.Matches(set) }) {
			c.remarks = append(c.remarks, fmt.Sprintf("%s %s matches no pod", option.flag, diagnose.Quote(s.String())))
		}
	}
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

// link finds the pods' nodes.
func (c *cluster) link() {
	byName := make(map[string]*node, len(c.nodes))
	for _, n := range c.nodes {
		byName[n.Name] = n
	}
	for _, p := range c.pods {
		p.node = byName[p.nodeName]
	}
}

// settle puts the pods on their nodes and under their rules, and applies what each says of itself.
func (c *cluster) settle() {
	machines := c.nodesWhere(func(n *node) bool { return n.takesPart })
	c.noNodes = c.nodesWhere(func(*node) bool { return false })
	for _, p := range c.pods {
		n := p.node
		p.allowed, p.job = machines, !p.fixed && (n == nil || n.takesPart)
		if n != nil && n.takesPart {
			c.settleOn(n, p)
		}
		// Only a pod that runs can be disrupted, and one on a dead node has been. Nothing replaces a bare one.
		runs := p.nodeName != "" && (n == nil || n.state != dead)
		if p.hold != none && (runs || !p.hold.leavesOtherNodes() || p.hold == noController && p.nodeName != "") {
			c.pin(p, p.hold)
		}
		for _, r := range p.podRules {
			r.owners = append(r.owners, p)
		}
		for _, users := range p.ports {
			*users = append(*users, p)
		}
		c.index.add(p)
	}
}

func (c *cluster) settleOn(n *node, p *pod) {
	if p.fixed && p.protected && n.state == healthy {
		n.kept = cmp.Or(n.kept, keptByAgent)
	}
	if p.static && controlPlane(n.Node) {
		// The question for one entry knows no keep, so a pinned job holds the node there.
		p.fixed, p.job, p.hold = false, true, staticPod
	}
	if n.pods = append(n.pods, p); p.job {
		n.jobs++
	}
}
