package apply

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"golang.org/x/sync/errgroup"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/client-go/kubernetes"
	"k8s.io/client-go/util/retry"

	"github.com/normlb/normlb/internal/apply/decide"
)

// avoidTaint makes the scheduler prefer other nodes. Unlike a cordon, it leaves no pod without one.
var avoidTaint = corev1.Taint{Key: "normlb.io/avoid", Effect: corev1.TaintEffectPreferNoSchedule}

// nodesAtOnce is how many nodes are patched at a time.
const nodesAtOnce = 8

// marks are what apply may put on a node.
type marks struct {
	closed, avoided bool
	// named is set if it is closed because the user asked for this node.
	named bool
}

func marksOf(n *corev1.Node) marks {
	return marks{decide.Closed(n), slices.ContainsFunc(n.Spec.Taints, isAvoidTaint), decide.ClosedByName(n)}
}

func isAvoidTaint(t corev1.Taint) bool { return t.MatchTaint(&avoidTaint) }

// readNode trims a node. If somebody has opened it and cordoned it again, the annotation is still
// there, but the cordon is theirs: the API server records who set each field.
func readNode(n *corev1.Node) *corev1.Node {
	others := func(entry metav1.ManagedFieldsEntry) bool {
		return entry.Manager != fieldManager && entry.FieldsV1 != nil && bytes.Contains(entry.FieldsV1.GetRawBytes(), []byte(`"f:unschedulable"`))
	}
	if slices.ContainsFunc(n.ManagedFields, others) {
		delete(n.Annotations, decide.ClosedAnnotation)
	}
	n.ManagedFields, n.Status.Images = nil, nil
	return n
}

// mark gives a node these marks and no others of apply. It fails with a conflict if the node has changed.
func mark(ctx context.Context, client kubernetes.Interface, n *corev1.Node, want marks, plan string) error {
	// In a merge patch, null removes a field.
	var patch struct {
		Metadata struct {
			ResourceVersion string             `json:"resourceVersion"`
			Annotations     map[string]*string `json:"annotations,omitempty"`
		} `json:"metadata"`
		Spec struct {
			Unschedulable *bool           `json:"unschedulable,omitempty"`
			Taints        *[]corev1.Taint `json:"taints,omitempty"`
		} `json:"spec"`
	}
	patch.Metadata.ResourceVersion = n.ResourceVersion
	has := marksOf(n)
	if want.named {
		plan += decide.NamedMark
	}
	if want.closed != has.closed || want.named != has.named {
		patch.Spec.Unschedulable, patch.Metadata.Annotations = &want.closed, map[string]*string{decide.ClosedAnnotation: nil}
		if want.closed {
			patch.Metadata.Annotations[decide.ClosedAnnotation] = &plan
		}
	}
	if want.avoided != has.avoided {
		taints := slices.DeleteFunc(slices.Clone(n.Spec.Taints), isAvoidTaint)
		if want.avoided {
			taints = append(taints, avoidTaint)
		}
		patch.Spec.Taints = &taints
	}
	data, err := json.Marshal(patch)
	if err == nil {
		_, err = client.CoreV1().Nodes().Patch(ctx, n.Name, types.MergePatchType, data, metav1.PatchOptions{FieldManager: fieldManager})
	}
	return err
}

// wanted returns the marks that a node should have at this moment.
func (r *run) wanted(n *corev1.Node) (want marks) {
	if !r.plan.Nodes[n.Name].Drop {
		want.closed = decide.Closed(n) // Another plan has emptied it.
	} else if r.Dropping(n.Name) {
		want.closed = decide.Closed(n) || !n.Spec.Unschedulable
	}
	for _, m := range r.moves {
		if m.landed {
			continue
		}
		want.avoided = want.avoided || m.avoids[n.Name]
		// A detour may go through a node to empty.
		want.closed = want.closed && m.To != n.Name
	}
	want.named = want.closed && r.Named(n.Name)
	return want
}

// markNodes patches the nodes that lack their marks, and reports whether the watch shows all of them right.
func (r *run) markNodes(ctx context.Context) (right bool, err error) {
	var wrong []*corev1.Node
	right = true
	for name, n := range r.Nodes {
		if r.patched[name] == n.ResourceVersion { // The watch has yet to show the last patch.
			right = false
			continue
		}
		if r.seenClosed[name] && !n.Spec.Unschedulable && r.Dropping(name) {
			r.Kept[name], r.outdated = "somebody has uncordoned it", true
		}
		has, want := marksOf(n.Node), r.wanted(n.Node)
		if r.seenClosed[name] = has.closed && want.closed; has != want {
			wrong = append(wrong, n.Node)
		}
	}
	var group errgroup.Group
	group.SetLimit(nodesAtOnce)
	failures := make([]error, len(wrong))
	for k, n := range wrong {
		want := r.wanted(n)
		group.Go(func() error {
			// After a conflict, too, the watch will bring a newer state.
			if err := mark(ctx, r.client, n, want, r.plan.Name); err != nil && !apierrors.IsConflict(err) && !apierrors.IsNotFound(err) {
				failures[k] = fmt.Errorf("patch the node %s: %w", n.Name, err)
			}
			return failures[k]
		})
	}
	err = group.Wait()
	for k, n := range wrong {
		if failures[k] == nil {
			r.patched[n.Name] = n.ResourceVersion
		}
	}
	return right && len(wrong) == 0, err
}

// marked lists the nodes that have any mark, from the API server and not from a watch.
func marked(ctx context.Context, client kubernetes.Interface) (nodes []*corev1.Node, err error) {
	list, err := client.CoreV1().Nodes().List(ctx, metav1.ListOptions{})
	if err != nil {
		return nil, fmt.Errorf("list the nodes: %w", err)
	}
	for k := range list.Items {
		if n := readNode(&list.Items[k]); marksOf(n) != (marks{}) {
			nodes = append(nodes, n)
		}
	}
	return nodes, nil
}

// unmark takes the marks off nodes, but for the cordons of those that stay closed.
func unmark(ctx context.Context, client kubernetes.Interface, nodes []*corev1.Node, staysClosed func(name string) bool) error {
	var failures []error
	for _, n := range nodes {
		err := retry.OnError(retry.DefaultBackoff, func(err error) bool { return apierrors.IsConflict(err) || transient(err) }, func() error {
			want := marks{closed: decide.Closed(n) && staysClosed(n.Name)}
			if want.named = want.closed && decide.ClosedByName(n); want == marksOf(n) {
				return nil
			}
			err := mark(ctx, client, n, want, "")
			if apierrors.IsConflict(err) {
				if latest, err := client.CoreV1().Nodes().Get(ctx, n.Name, metav1.GetOptions{}); err == nil {
					n = readNode(latest)
				}
			}
			return err
		})
		if err != nil && !apierrors.IsNotFound(err) {
			failures = append(failures, fmt.Errorf("open the node %s: %w", n.Name, err))
		}
	}
	return errors.Join(failures...)
}

// Undo opens the nodes that apply has closed, and takes off the taints that a killed run has left.
// It asks first, with the nodes' names, and returns those unless the answer is no.
func Undo(ctx context.Context, client kubernetes.Interface, options Options, confirm func(nodes []string) bool) ([]string, error) {
	ctx = quiet(ctx)
	var l *lock
	if !options.DryRun {
		var err error
		if l, err = acquire(ctx, client, options.term(), options.Progress); err != nil {
			return nil, err
		}
		defer l.release()
	}
	nodes, err := marked(ctx, client)
	var names []string
	for _, n := range nodes {
		names = append(names, n.Name)
	}
	switch {
	case err != nil || len(names) == 0 || options.DryRun:
		return names, err
	case !confirm(names):
		return nil, ErrDeclined
	case !l.held():
		return nil, errLockLost
	}
	return names, unmark(ctx, client, nodes, func(string) bool { return false })
}
