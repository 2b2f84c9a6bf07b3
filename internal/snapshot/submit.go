package snapshot

import (
	"context"
	"crypto/sha256"
	"fmt"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/fields"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/util/validation"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/normlb/normlb/api/v1alpha1"
)

const (
	// tableLabel marks the ConfigMaps that Submit made for a problem. It deletes no others.
	tableLabel = "normlb.io/snapshot"
	fieldOwner = "normlb-snapshot"
)

// Submit creates or updates a problem, with the ConfigMaps that hold its jobs, and then deletes
// the ConfigMaps of its earlier snapshots. Fields of the spec that someone else has set, such as
// pod or suspend, stay. If a step fails, the problem on the cluster still has all its input.
func Submit(ctx context.Context, c client.Client, problem *v1alpha1.LoadBalanceProblem, tables []*corev1.ConfigMap) error {
	// A problem that is refused night after night must not leave its tables behind each time.
	if err := apply(ctx, c, problem, client.DryRunAll); apierrors.IsNotFound(err) {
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
	if err := apply(ctx, c, problem); err != nil {
		return err
	}

	err := c.DeleteAllOf(ctx, &corev1.ConfigMap{}, client.InNamespace(problem.Namespace),
		client.MatchingLabels{tableLabel: owner}, client.MatchingFieldsSelector{Selector: fields.AndSelectors(older...)})
	if err != nil {
		return fmt.Errorf("the problem is submitted, but the ConfigMaps of its earlier snapshots remain: %w", err)
	}
	return nil
}

func apply(ctx context.Context, c client.Client, problem *v1alpha1.LoadBalanceProblem, options ...client.ApplyOption) error {
	content, err := runtime.DefaultUnstructuredConverter.ToUnstructured(problem)
	if err != nil {
		return err
	}
	// The jobs come one way only. A null removes the other, even if kubectl wrote it.
	unused := "jobsFrom"
	if len(problem.Spec.JobsFrom) > 0 {
		unused = "jobs"
	}
	if err := unstructured.SetNestedField(content, nil, "spec", unused); err != nil {
		return err
	}
	object := &unstructured.Unstructured{Object: content}
	options = append(options, client.FieldOwner(fieldOwner), client.ForceOwnership)
	if err := c.Apply(ctx, client.ApplyConfigurationFromUnstructured(object), options...); err != nil {
		return fmt.Errorf("apply the problem %s: %w", problem.Name, err)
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
