package apply

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"
	authorizationv1 "k8s.io/api/authorization/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/kubernetes"
)

// Rights are written as for "kubectl auth can-i", and are needed in all namespaces.
var (
	rightsToMove  = []string{"get pods", "create pods/eviction", "patch nodes"}
	rightsToSteer = []string{"create jobs.batch", "patch jobs.batch", "delete jobs.batch", "patch pods/status"}
)

// lacking returns those of the rights that the caller does not have, as a list in words. Asking
// first keeps a run from failing after it has begun to change the cluster.
func lacking(ctx context.Context, client kubernetes.Interface, rights []string) (string, error) {
	missing := make([]string, len(rights))
	group, ctx := errgroup.WithContext(ctx)
	for k, right := range rights {
		var a authorizationv1.ResourceAttributes
		a.Verb, a.Resource, _ = strings.Cut(right, " ")
		a.Resource, a.Subresource, _ = strings.Cut(a.Resource, "/")
		a.Resource, a.Group, _ = strings.Cut(a.Resource, ".")
		group.Go(func() error {
			review := &authorizationv1.SelfSubjectAccessReview{Spec: authorizationv1.SelfSubjectAccessReviewSpec{ResourceAttributes: &a}}
			review, err := client.AuthorizationV1().SelfSubjectAccessReviews().Create(ctx, review, metav1.CreateOptions{})
			if err == nil && !review.Status.Allowed {
				missing[k] = right
			}
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return "", fmt.Errorf("ask the cluster for your rights: %w", err)
	}
	return strings.Join(slices.DeleteFunc(missing, func(right string) bool { return right == "" }), ", "), nil
}

// whyPlain says why pods cannot be steered on this cluster, or returns "". Without the policy that
// lifts the gates, the one that sets them must not be used.
func whyPlain(ctx context.Context, client kubernetes.Interface) (string, error) {
	admission := client.AdmissionregistrationV1()
	for _, name := range []string{holdPolicy, releasePolicy} {
		_, err := admission.MutatingAdmissionPolicies().Get(ctx, name, metav1.GetOptions{})
		if err == nil {
			_, err = admission.MutatingAdmissionPolicyBindings().Get(ctx, name, metav1.GetOptions{})
		}
		switch {
		case apierrors.IsNotFound(err):
			return "the steering policy is not installed", nil
		case apierrors.IsForbidden(err):
			return "you may not read the steering policy " + name, nil
		case err != nil:
			return "", fmt.Errorf("look for the steering policy: %w", err)
		}
	}
	missing, err := lacking(ctx, client, rightsToSteer)
	if missing != "" {
		missing = "steering needs the right to " + missing
	}
	return missing, err
}
