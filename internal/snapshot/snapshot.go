// Package snapshot states a cluster's nodes and pods as a problem whose plans kube-scheduler accepts.
//
// A snapshot may be stricter than the scheduler, never looser. That holds for every step that
// solver.Steps can give and not only for the end, so no rule relies on a pod that may move: it could
// be waiting at that moment. What the model cannot say becomes a restriction that a notice names.
// Staying put is always a plan: a rule that the cluster breaks today is only not made worse.
//
// Take only lists. Submit writes the problem and its tables, and nothing here ever touches a node or
// a pod.
package snapshot

import (
	"cmp"
	"context"
	"errors"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/client-go/kubernetes"

	"github.com/normlb/normlb/api/v1alpha1"
)

// Options says what to take a snapshot of.
type Options struct {
	// Balance lists the resources that make a load. Every resource is a limit.
	Balance []corev1.ResourceName
	// Pool, unless empty, is the node label whose values name the entries of machines.
	Pool string
	// Nodes, unless nil, selects the nodes that take part.
	Nodes labels.Selector
	// Pin, unless nil, selects pods that stay, and Movable those that may move though they would be
	// pinned for their work or their local data.
	Pin, Movable labels.Selector
	// IgnorePreferences lets a plan gather replicas that are apart today.
	IgnorePreferences bool
	// Add, unless nil, are workloads to add, and Grow, if above 1, multiplies the Deployments' replicas.
	Add  *Additions
	Grow float64
	// Hypothetical is set by OptionsOf if a problem was made with either of those.
	Hypothetical bool
	// Prices, unless nil, has instance types with their prices and the labels for which those hold.
	// Catalogue also has their resources, and its types may join the cluster.
	Prices, Catalogue []v1alpha1.Machine
	// Usage, unless nil, makes the load. It holds for each NAMESPACE/POD the cores or bytes that it uses
	// of the one balanced resource or, with Rates, its rate of requests.
	Usage map[string]float64
	Rates bool
}

// Snapshot is a cluster at one moment.
type Snapshot struct {
	// Spec has machines, jobs, balance and spread. The jobs are named NAMESPACE/POD, and share
	// their maps and lists.
	Spec v1alpha1.LoadBalanceProblemSpec
	// Annotations belong on the problem.
	Annotations map[string]string
	// Notices say what was read, what was left out and where the problem is stricter than the scheduler.
	Notices []string
}

// Take reads the cluster, a page at a time. It needs the right to list nodes and pods, and does
// without any other.
func Take(ctx context.Context, client kubernetes.Interface, options Options) (*Snapshot, error) {
	c, err := read(ctx, listsOf(client), options)
	if err == nil && c.forbidden.Has(namespaceKind) {
		c.id, err = ClusterID(ctx, client)
	}
	if err != nil {
		return nil, err
	}
	return c.snapshot()
}

func (c *cluster) snapshot() (*Snapshot, error) {
	c.link()
	c.findPoolLabels()
	c.findPlatforms()
	for _, step := range []func() error{c.check, c.setPrices, c.addWorkloads, c.grow, c.addCatalogue} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	c.settle()

	// Each of these only takes freedom away, so none can undo another. Those that pin go first, to
	// spare the later ones restrictions for the sake of pods that stay anyway.
	c.keepBudgets()
	c.keepVolumes()
	c.chooseResources()
	c.keepNodeRules()
	c.keepPlatforms()
	c.keepRoom()
	c.keepPorts()
	c.keepAntiAffinity()
	c.keepSpread()
	c.keepAffinity()
	c.keepPreferences()
	c.admitHomeless()
	c.guardRoom()
	c.giveUpDeadNodes()
	if err := cmp.Or(c.checkAdded(), c.setUsage()); err != nil {
		return nil, err
	}

	jobs := c.jobs()
	if len(jobs) == 0 {
		return nil, errors.New("there is nothing to plan: the nodes run no pods but those of DaemonSets, and none waits for them")
	}
	entries := c.entries(jobs)
	spec := c.spec(entries, jobs)
	return &Snapshot{Spec: spec, Annotations: c.annotations(), Notices: c.notices(entries, jobs)}, nil
}
