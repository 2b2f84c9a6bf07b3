package snapshot

import (
	"context"
	"fmt"
	"slices"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/client-go/kubernetes"
	"k8s.io/client-go/tools/pager"
)

// kind is something that a snapshot lists, under the name by which a role grants that.
type kind string

const (
	podKind       kind = "pods"
	nodeKind      kind = "nodes"
	namespaceKind kind = "namespaces"
	claimKind     kind = "persistentvolumeclaims"
	volumeKind    kind = "persistentvolumes"
	csiNodeKind   kind = "csinodes.storage.k8s.io"
	budgetKind    kind = "poddisruptionbudgets.policy"
)

type lists map[kind]pager.ListPageFunc

func listsOf(client kubernetes.Interface) lists {
	core := client.CoreV1()
	return lists{
		// Finished pods neither hold their requests nor wait for them.
		podKind:       pages(core.Pods("").List, "status.phase!=Succeeded,status.phase!=Failed"),
		nodeKind:      pages(core.Nodes().List, ""),
		namespaceKind: pages(core.Namespaces().List, ""),
		claimKind:     pages(core.PersistentVolumeClaims("").List, ""),
		volumeKind:    pages(core.PersistentVolumes().List, ""),
		csiNodeKind:   pages(client.StorageV1().CSINodes().List, ""),
		budgetKind:    pages(client.PolicyV1().PodDisruptionBudgets("").List, ""),
	}
}

func pages[List runtime.Object](list func(context.Context, metav1.ListOptions) (List, error), fields string) pager.ListPageFunc {
	return func(ctx context.Context, options metav1.ListOptions) (runtime.Object, error) {
		options.FieldSelector = fields
		return list(ctx, options)
	}
}

// pagesAhead is how many pages may wait to be read. It bounds memory, since pods are large.
const pagesAhead = 2

// each visits every object of a paged list.
func each[Item runtime.Object](ctx context.Context, list pager.ListPageFunc, visit func(Item)) error {
	pages := pager.New(list)
	pages.PageBufferSize = pagesAhead
	return pages.EachListItem(ctx, metav1.ListOptions{}, func(object runtime.Object) error {
		item, ok := object.(Item)
		if !ok {
			return fmt.Errorf("the list holds a %T", object)
		}
		visit(item)
		return nil
	})
}

// eachIfAllowed is each for a list that a snapshot can do without.
func eachIfAllowed[Item runtime.Object](ctx context.Context, c *cluster, from lists, k kind, visit func(Item)) error {
	if err := each(ctx, from[k], visit); apierrors.IsForbidden(err) {
		c.forbidden.Insert(k)
	} else if err != nil {
		return fmt.Errorf("list the %s: %w", k, err)
	}
	return nil
}

// attempts is how often the lists are started. A list fails midway if etcd has been compacted since
// its first page, which by default takes five minutes.
const attempts = 3

func read(ctx context.Context, from lists, options Options) (*cluster, error) {
	for attempt := 1; ; attempt++ {
		c := newCluster(options)
		if err := c.read(ctx, from); !apierrors.IsResourceExpired(err) || attempt == attempts {
			return c, err
		}
	}
}

// read lists the pods first. A node or a volume that appears meanwhile is then merely unused,
// instead of looking gone, and what no pod refers to need not be listed.
func (c *cluster) read(ctx context.Context, from lists) error {
	if err := each(ctx, from[podKind], c.addPod); err != nil {
		return fmt.Errorf("list the pods of all namespaces: %w", err)
	}
	if err := each(ctx, from[nodeKind], c.addNode); err != nil {
		return fmt.Errorf("list the nodes: %w", err)
	}
	if err := eachIfAllowed(ctx, c, from, budgetKind, c.addBudget); err != nil {
		return err
	}
	if err := eachIfAllowed(ctx, c, from, namespaceKind, c.addNamespace); err != nil {
		return err
	}
	if c.Add == nil && !slices.ContainsFunc(c.pods, func(p *pod) bool { return p.claims != nil }) {
		return nil
	}
	if err := eachIfAllowed(ctx, c, from, claimKind, c.addClaim); err != nil {
		return err
	}
	if err := eachIfAllowed(ctx, c, from, volumeKind, c.addVolume); err != nil {
		return err
	}
	return eachIfAllowed(ctx, c, from, csiNodeKind, c.addCSINode)
}

func (c *cluster) addNamespace(n *corev1.Namespace) {
	if c.namespaces[n.Name] = n.Labels; n.Name == metav1.NamespaceSystem {
		c.id = string(n.UID)
	}
}

// ClusterID returns the UID of the namespace kube-system, or nothing without the right to get or list it.
func ClusterID(ctx context.Context, client kubernetes.Interface) (string, error) {
	namespaces := client.CoreV1().Namespaces()
	n, err := namespaces.Get(ctx, metav1.NamespaceSystem, metav1.GetOptions{})
	if apierrors.IsForbidden(err) {
		var list *corev1.NamespaceList
		list, err = namespaces.List(ctx, metav1.SingleObject(metav1.ObjectMeta{Name: metav1.NamespaceSystem}))
		if n = new(corev1.Namespace); err == nil && len(list.Items) > 0 {
			n = &list.Items[0]
		}
	}
	if apierrors.IsForbidden(err) || apierrors.IsNotFound(err) {
		return "", nil
	} else if err != nil {
		return "", fmt.Errorf("get the namespace %s: %w", metav1.NamespaceSystem, err)
	}
	return string(n.UID), nil
}
