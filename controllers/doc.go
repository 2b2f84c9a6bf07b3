// Package controllers reconciles LoadBalanceProblems.
//
// A reconcile loads the input, ensures the run (shards, a service account and
// an Indexed Job), merges what the shards report, deals that out again, writes
// the status, and only then deletes what the problem no longer needs. Every name
// is derived from the problem, so a reconcile that is cut short at any step can
// be repeated.
//
// Apart from worker pods, the cache holds only metadata. Whatever decides a
// write is read from the API server. That keeps the cache small, keeps a stale
// copy from starting a second run, and confines an object that does not decode
// to its own reconcile.
package controllers

// The manager may grant workers only what it holds itself, which is why it can
// update the status of shards.
//
// +kubebuilder:rbac:groups=normlb.io,resources=loadbalanceproblems,verbs=get;list;watch
// +kubebuilder:rbac:groups=normlb.io,resources=loadbalanceproblems/status,verbs=patch
// +kubebuilder:rbac:groups=normlb.io,resources=loadbalanceproblems/finalizers,verbs=update
// +kubebuilder:rbac:groups=normlb.io,resources=loadbalanceshards,verbs=create;delete;get;list;watch
// +kubebuilder:rbac:groups=normlb.io,resources=loadbalanceshards/status,verbs=update
// +kubebuilder:rbac:groups=normlb.io,resources=loadbalancedeals,verbs=create;delete;get;list;update;watch
// +kubebuilder:rbac:groups=batch,resources=jobs,verbs=create;delete;get;list;watch
// +kubebuilder:rbac:groups=rbac.authorization.k8s.io,resources=roles;rolebindings,verbs=create;delete;get;list;watch
// +kubebuilder:rbac:groups=rbac.authorization.k8s.io,resources=roles,verbs=update
// +kubebuilder:rbac:groups="",resources=serviceaccounts,verbs=create;delete;get;list;watch
// +kubebuilder:rbac:groups="",resources=configmaps,verbs=get;list;watch
// +kubebuilder:rbac:groups="",resources=pods,verbs=delete;list;watch
// +kubebuilder:rbac:groups="",resources=pods/status,verbs=patch
// +kubebuilder:rbac:groups="",resources=events,verbs=list
// +kubebuilder:rbac:groups=events.k8s.io,resources=events,verbs=create;patch
