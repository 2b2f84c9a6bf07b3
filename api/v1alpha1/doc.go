// Package v1alpha1 defines the resources of the normlb.io API group.
//
// A LoadBalanceProblem is what users write. A LoadBalanceShard is one worker's
// part of a run, and a LoadBalanceDeal what all of them have found. Only the
// operator creates those.
//
// The schemas check the shape of a spec. They set no defaults, because some
// differ between a cluster and the command line; an unset field means the
// default that its comment names. Lists are atomic, which keeps the managed
// fields of a large object small.
//
// +kubebuilder:object:generate=true
// +groupName=normlb.io
package v1alpha1
