package snapshot

import (
	"errors"
	"fmt"

	corev1 "k8s.io/api/core/v1"
	policyv1 "k8s.io/api/policy/v1"
	storagev1 "k8s.io/api/storage/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/util/sets"

	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/internal/source"
)

// DumpCommand writes all that FromDump reads.
const DumpCommand = "kubectl get nodes,pods,namespaces,pvc,pv,csinodes,pdb -A -o json --show-managed-fields"

// FromDump is Take for what kubectl get has printed. A kind that is absent counts as a missing right.
func FromDump(files []source.Source, options Options) (*Snapshot, error) {
	d := dump{cluster: newCluster(options), seen: sets.New[string]()}
	d.fromDump = true
	d.forbidden.Insert(podKind, nodeKind, namespaceKind, claimKind, volumeKind, csiNodeKind, budgetKind)
	for _, file := range files {
		if err := readObjects(file, d.add); err != nil {
			return nil, err
		}
	}
	for _, k := range []kind{nodeKind, podKind} {
		if d.forbidden.Has(k) && (k == nodeKind || options.Add == nil) {
			return nil, diagnose.Errorf("-f", "the dump holds no %s; write one with: %s", k, DumpCommand)
		}
	}
	if !d.managed {
		d.remarks = append(d.remarks, "the dump does not show which pods have a template that names their node; kubectl get --show-managed-fields would")
	}
	return d.snapshot()
}

type dump struct {
	*cluster
	// seen holds the objects so far, since files may overlap.
	seen sets.Set[string]
	// managed is set once a pod has had managedFields.
	managed bool
}

func (d *dump) add(object runtime.Object) error {
	switch o := object.(type) {
	case *corev1.Pod:
		if len(o.Spec.Containers) == 0 {
			return fmt.Errorf("the pod %s has no containers; if the text was cut short, write it again", diagnose.Quote(o.Name))
		}
		if o.Namespace == "" {
			o.Namespace = metav1.NamespaceDefault
		}
		d.managed = d.managed || len(o.ManagedFields) > 0
		return addOnce(d, podKind, o, d.addPod)
	case *corev1.Node:
		return addOnce(d, nodeKind, o, d.addNode)
	case *corev1.Namespace:
		return addOnce(d, namespaceKind, o, d.addNamespace)
	case *corev1.PersistentVolumeClaim:
		return addOnce(d, claimKind, o, d.addClaim)
	case *corev1.PersistentVolume:
		return addOnce(d, volumeKind, o, d.addVolume)
	case *storagev1.CSINode:
		return addOnce(d, csiNodeKind, o, d.addCSINode)
	case *policyv1.PodDisruptionBudget:
		return addOnce(d, budgetKind, o, d.addBudget)
	}
	return nil
}

func addOnce[T metav1.Object](d *dump, k kind, object T, add func(T)) error {
	if object.GetName() == "" {
		return errors.New("the object has no name; if the text was cut short, write it again")
	}
	d.forbidden.Delete(k)
	if key := workloadName(object.GetNamespace(), string(k), object.GetName()); !d.seen.Has(key) {
		d.seen.Insert(key)
		add(object)
	}
	return nil
}
