package snapshot

import (
	"context"
	"crypto/sha256"
	"fmt"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/fields"
	"k8s.io/apimachinery/pkg/util/validation"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/controller/controllerutil"

	"github.com/normlb/normlb/api/v1alpha1"
)

// tableLabel marks the ConfigMaps that Submit made for a problem. It deletes no others.
const tableLabel = "normlb.io/snapshot"

// Submit creates or updates a problem, with the ConfigMaps that hold its tables, and then deletes
// the ConfigMaps of its earlier snapshots. An existing problem keeps its pod, job, suspend and
// progressDeadline. If a step fails, the problem on the cluster still has all its input.
func Submit(ctx context.Context, c client.Client, problem *v1alpha1.LoadBalanceProblem, tables []*corev1.ConfigMap) error {
	// A problem that is refused night after night must not leave its tables behind each time.
	if err := save(ctx, client.NewDryRunClient(c), problem); apierrors.IsNotFound(err) {
		return fmt.Errorf("%w; check that normlb is installed, and that the namespace %s exists", err, problem.Namespace)
	} else if err != nil {
		return err
	}

	owner := labelValue(problem.Name)
	var older []fields.Selector
	for _, table := range tables {
		table = table.DeepCopy()
		metav1.SetMetaDataLabel(&table.ObjectMeta, tableLabel, owner)
		// A table is named by its content, so one that exists is the same.
		if err := c.Create(ctx, table); client.IgnoreAlreadyExists(err) != nil {
			return fmt.Errorf("create the ConfigMap %s: %w", table.Name, err)
		}
		older = append(older, fields.OneTermNotEqualSelector(metav1.ObjectNameField, table.Name))
	}
	if err := save(ctx, c, problem); err != nil {
		return err
	}

	err := c.DeleteAllOf(ctx, &corev1.ConfigMap{}, client.InNamespace(problem.Namespace),
		client.MatchingLabels{tableLabel: owner}, client.MatchingFieldsSelector{Selector: fields.AndSelectors(older...)})
	if err != nil {
		return fmt.Errorf("the problem is submitted, but the ConfigMaps of its earlier snapshots remain: %w", err)
	}
	return nil
}

func save(ctx context.Context, c client.Client, problem *v1alpha1.LoadBalanceProblem) error {
	stored := &v1alpha1.LoadBalanceProblem{ObjectMeta: metav1.ObjectMeta{Namespace: problem.Namespace, Name: problem.Name}}
	// Server-side apply would leave jobs beside jobsFrom if kubectl had written the former.
	_, err := controllerutil.CreateOrPatch(ctx, c, stored, func() error {
		spec := problem.Spec
		spec.Pod, spec.Job, spec.Suspend, spec.ProgressDeadline = stored.Spec.Pod, stored.Spec.Job, stored.Spec.Suspend, stored.Spec.ProgressDeadline
		stored.Spec = spec
		for _, key := range ownAnnotations {
			delete(stored.Annotations, key)
		}
		for key, value := range problem.Annotations {
			metav1.SetMetaDataAnnotation(&stored.ObjectMeta, key, value)
		}
		return nil
	})
	if err != nil {
		return fmt.Errorf("submit the problem %s: %w", problem.Name, err)
	}
	return nil
}

// labelValue is the name, or its digest if it is too long for a label.
func labelValue(name string) string {
	if len(name) > validation.LabelValueMaxLength {
		return fmt.Sprintf("%x", sha256.Sum224([]byte(name)))
	}
	return name
}
