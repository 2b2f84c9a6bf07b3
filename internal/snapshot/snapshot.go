// Package snapshot states a cluster's nodes and pods as a load-balancing problem for one resource.
//
// A node is a machine whose speed is its allocatable amount, and a pod is a job whose size is its
// request, so a load of 1 is a fully requested node. Take only lists nodes and pods. Submit writes
// the problem and its tables, and nothing here ever touches a node or a pod.
package snapshot

import (
	"context"
	"fmt"
	"strings"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	coreclient "k8s.io/client-go/kubernetes/typed/core/v1"

	"github.com/normlb/normlb/api/v1alpha1"
)

// Options says what to take a snapshot of.
type Options struct {
	// Resource is cpu, memory or any other resource that nodes offer and pods request.
	Resource corev1.ResourceName
	// Pool, unless empty, is the node label whose values name the entries of machines.
	Pool string
}

// Snapshot is a cluster at one moment.
type Snapshot struct {
	Machines []v1alpha1.Machine
	// Jobs are named NAMESPACE/POD. Equal jobs share one Sizes map.
	Jobs []v1alpha1.Job
	// Notices say what was read, what was left out and what is not modelled.
	Notices []string
}

// Take reads the cluster's nodes and pods, a page at a time.
func Take(ctx context.Context, client coreclient.CoreV1Interface, options Options) (*Snapshot, error) {
	c := newCluster(options)
	// Pods go first: a node that joins meanwhile is then merely empty, instead of looking gone.
	if err := each(ctx, client.Pods("").List, unfinished, c.addPod); err != nil {
		return nil, fmt.Errorf("list the pods of all namespaces: %w", err)
	}
	if err := each(ctx, client.Nodes().List, "", c.addNode); err != nil {
		return nil, fmt.Errorf("list the nodes: %w", err)
	}
	return c.snapshot()
}

func (c *cluster) snapshot() (*Snapshot, error) {
	if err := c.check(); err != nil {
		return nil, err
	}
	c.settle()
	entries := c.group()
	jobs := c.jobs(entries)
	if len(jobs) == 0 {
		return nil, fmt.Errorf("there is nothing to balance: no pod that could move uses %s", c.Resource)
	}
	s := &Snapshot{Jobs: jobs}
	for _, e := range entries {
		s.Machines = append(s.Machines, e.machine(c.unit))
	}
	s.Notices = c.notices(entries, len(jobs))
	return s, nil
}

// unit is what speeds and sizes are counted in.
type unit struct {
	name string
	// scale is the precision to which the scheduler counts the resource, and steps is how many of
	// those make one unit.
	scale resource.Scale
	steps float64
	// jitter is how much more than the smallest node of an entry the others may offer. Nodes of
	// one type report memory that differs by a few pages, and would otherwise each need an entry.
	jitter float64
}

func unitOf(name corev1.ResourceName) unit {
	switch {
	case name == corev1.ResourceCPU:
		return unit{name: "cores", scale: resource.Milli, steps: 1000}
	case name == corev1.ResourceMemory, name == corev1.ResourceEphemeralStorage,
		strings.HasPrefix(string(name), corev1.ResourceHugePagesPrefix):
		return unit{name: "MiB", steps: 1 << 20, jitter: 0.001}
	default:
		return unit{name: "units", steps: 1}
	}
}

func (u unit) amount(q resource.Quantity) int64 {
	return q.ScaledValue(u.scale)
}
