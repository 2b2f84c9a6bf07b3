package v1alpha1

import (
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/schema"
)

// GroupVersion is the API group and version of this package's resources.
var GroupVersion = schema.GroupVersion{Group: "normlb.io", Version: "v1alpha1"}

// The kinds of this API group.
const (
	ProblemKind = "LoadBalanceProblem"
	ShardKind   = "LoadBalanceShard"
	DealKind    = "LoadBalanceDeal"
)

const (
	// InputLabel offers a ConfigMap to jobsFrom, if its value is "true". The
	// operator reads no ConfigMap without it.
	InputLabel = "normlb.io/input"
	// RequestedAtAnnotation solves a problem again whenever it gets a new value.
	// Removing it changes nothing.
	RequestedAtAnnotation = "normlb.io/requested-at"
)

// AddToScheme registers this package's resources with a scheme.
func AddToScheme(scheme *runtime.Scheme) error {
	scheme.AddKnownTypes(GroupVersion,
		&LoadBalanceProblem{}, &LoadBalanceProblemList{},
		&LoadBalanceShard{}, &LoadBalanceShardList{},
		&LoadBalanceDeal{}, &LoadBalanceDealList{},
	)
	metav1.AddToGroupVersion(scheme, GroupVersion)
	return nil
}
