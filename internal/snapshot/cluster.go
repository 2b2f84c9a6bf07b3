package snapshot

import (
	"context"
	"errors"
	"fmt"
	"slices"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/util/sets"
	"k8s.io/client-go/tools/pager"
	resourcehelper "k8s.io/component-helpers/resource"

	"github.com/normlb/normlb/internal/diagnose"
)

// unfinished selects the pods that still hold, or wait for, their requests.
const unfinished = "status.phase!=Succeeded,status.phase!=Failed"

// pagesAhead is how many pages may wait to be read. It bounds memory, since pods are large.
const pagesAhead = 2

// each visits every object of a paged list.
func each[List, Item runtime.Object](ctx context.Context, list func(context.Context, metav1.ListOptions) (List, error),
	fields string, visit func(Item) error,
) error {
	pages := pager.New(func(ctx context.Context, options metav1.ListOptions) (runtime.Object, error) {
		return list(ctx, options)
	})
	pages.PageBufferSize = pagesAhead
	return pages.EachListItem(ctx, metav1.ListOptions{FieldSelector: fields}, func(object runtime.Object) error {
		item, ok := object.(Item)
		if !ok {
			return fmt.Errorf("the list holds a %T", object)
		}
		return visit(item)
	})
}

// cluster keeps the little that is needed of each node and pod. Amounts are whole numbers in the
// unit's scale, so that equal sums compare equal.
type cluster struct {
	Options
	unit  unit
	rules rules

	pods []pod
	// nodes are those that offer the resource.
	nodes []*node
	// existing is what DaemonSet and static pods request, by node name.
	existing map[string]int64
	// offered and labels are the resources and label keys of all nodes, to check the options against.
	offered, labels sets.Set[string]

	fixedPods int
	// leftOut holds the names of what is not in the problem, by reason.
	leftOut map[omission][]string
}

type pod struct {
	name, node string
	request    int64
	rule       int
}

type node struct {
	name, pool  string
	allocatable int64
	// admits holds the node's answer to each rule.
	admits []admission

	// requested is the sum over the pods that could move.
	requested int64
	// alone is set if a pod may stay here that could not come here. No other node is its equal.
	alone bool
}

func newCluster(options Options) *cluster {
	return &cluster{
		Options: options, unit: unitOf(options.Resource),
		existing: map[string]int64{}, offered: sets.New[string](), labels: sets.New[string](),
		leftOut: map[omission][]string{},
	}
}

func (c *cluster) addPod(p *corev1.Pod) error {
	name := p.Namespace + "/" + p.Name
	// As in the scheduler, a pod that is being resized counts with the larger of its two sizes.
	requests := resourcehelper.PodRequests(p, resourcehelper.PodResourcesOptions{
		UseStatusResources: true, InPlacePodLevelResourcesVerticalScalingEnabled: true,
	})
	request := c.unit.amount(requests[c.Resource])
	// Every pod uses cpu and memory, whether it asks for any or not.
	uses := request > 0 || c.Resource == corev1.ResourceCPU || c.Resource == corev1.ResourceMemory

	switch {
	case !uses:
	case fixed(p):
		if p.Spec.NodeName != "" {
			c.existing[p.Spec.NodeName] += request
			c.fixedPods++
		}
	case p.DeletionTimestamp != nil:
		c.leaveOut(terminating, name)
	default:
		rule, err := c.rules.add(p)
		if err != nil {
			return fmt.Errorf("pod %s: %w", name, err)
		}
		c.pods = append(c.pods, pod{name: name, node: p.Spec.NodeName, request: request, rule: rule})
	}
	return nil
}

// fixed reports whether a pod belongs to its node: a static pod, or a DaemonSet's.
func fixed(p *corev1.Pod) bool {
	_, static := p.Annotations[corev1.MirrorPodAnnotationKey]
	return static || slices.ContainsFunc(p.OwnerReferences, func(owner metav1.OwnerReference) bool {
		return owner.Kind == "DaemonSet" || owner.Kind == "Node"
	})
}

// addNode needs all pods to have been added.
func (c *cluster) addNode(n *corev1.Node) error {
	for key := range n.Labels {
		c.labels.Insert(key)
	}
	for name, amount := range n.Status.Allocatable {
		if amount.Sign() > 0 {
			c.offered.Insert(string(name))
		}
	}
	allocatable := c.unit.amount(n.Status.Allocatable[c.Resource])
	if allocatable <= 0 {
		c.leaveOut(lacking, n.Name)
		return nil
	}
	c.nodes = append(c.nodes, &node{name: n.Name, pool: n.Labels[c.Pool], allocatable: allocatable, admits: c.rules.at(n)})
	return nil
}

func (c *cluster) leaveOut(why omission, name string) {
	c.leftOut[why] = append(c.leftOut[why], name)
}

func (c *cluster) check() error {
	switch {
	case c.offered.Len() == 0:
		return errors.New("the cluster has no node that offers any resource")
	case len(c.nodes) == 0:
		c.offered.Delete(string(corev1.ResourcePods))
		return diagnose.Errorf("--resource", "no node offers %s; %s",
			diagnose.Quote(string(c.Resource)), diagnose.Suggest(string(c.Resource), sets.List(c.offered)))
	case c.Pool != "" && !c.labels.Has(c.Pool):
		return diagnose.Errorf("--pool", "no node has the label %s; %s", diagnose.Quote(c.Pool), diagnose.Suggest(c.Pool, sets.List(c.labels)))
	}
	return nil
}

// settle tells each node about the pods that run on it.
func (c *cluster) settle() {
	byName := make(map[string]*node, len(c.nodes))
	for _, n := range c.nodes {
		byName[n.name] = n
	}
	for _, p := range c.pods {
		if n := byName[p.node]; n != nil {
			n.requested += p.request
			n.alone = n.alone || n.admits[p.rule] == keeps
		}
	}
}
