package controllers

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	rbacv1 "k8s.io/api/rbac/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/runtime/schema"
	"k8s.io/client-go/util/workqueue"
	"sigs.k8s.io/controller-runtime/pkg/builder"
	"sigs.k8s.io/controller-runtime/pkg/cache"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/controller"
	"sigs.k8s.io/controller-runtime/pkg/handler"
	"sigs.k8s.io/controller-runtime/pkg/manager"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	"github.com/normlb/normlb/api/v1alpha1"
)

const (
	// concurrency lets small problems pass a large one that is being read.
	concurrency = 4
	// reconcileTimeout frees a slot that waits for a request with no answer.
	reconcileTimeout = 5 * time.Minute
	// The default longest pause after errors, 17 minutes, would outlast most runs.
	firstRetry, slowestRetry = 50 * time.Millisecond, 15 * time.Second

	// byController indexes cached objects by their controller's UID.
	byController = "controller"
)

var (
	problemKind   = v1alpha1.GroupVersion.WithKind(v1alpha1.ProblemKind)
	shardKind     = v1alpha1.GroupVersion.WithKind(v1alpha1.ShardKind)
	dealKind      = v1alpha1.GroupVersion.WithKind(v1alpha1.DealKind)
	jobKind       = batchv1.SchemeGroupVersion.WithKind("Job")
	configMapKind = corev1.SchemeGroupVersion.WithKind("ConfigMap")

	// childKinds are what a run consists of, in the order of deletion.
	childKinds = []schema.GroupVersionKind{
		jobKind,
		rbacv1.SchemeGroupVersion.WithKind("RoleBinding"),
		rbacv1.SchemeGroupVersion.WithKind("Role"),
		corev1.SchemeGroupVersion.WithKind("ServiceAccount"),
		shardKind,
		dealKind,
	}
)

// Image is what the worker pods run.
type Image struct {
	Name       string
	PullPolicy corev1.PullPolicy
}

// Settings are an administrator's choices for every problem.
type Settings struct {
	Image Image
	// Architecture, unless empty, keeps workers on Linux nodes of that
	// kubernetes.io/arch, unless a problem selects another.
	Architecture string
	// DenyKeys are labels and annotations that a problem may not put on its pods or
	// Job, besides those of well-known injectors. AllowKeys are exceptions to both.
	// A * stands for any text.
	AllowKeys, DenyKeys []string
}

// CacheOptions limits a manager's cache to problems, their children and the
// ConfigMaps offered to them, in one namespace unless that is empty.
func CacheOptions(namespace string) cache.Options {
	options := cache.Options{
		DefaultLabelSelector: labels.SelectorFromSet(labels.Set{managedByLabel: managedBy}),
		ByObject: map[client.Object]cache.ByObject{
			metadataOf(problemKind):   {Label: labels.Everything()},
			metadataOf(configMapKind): {Label: labels.SelectorFromSet(labels.Set{v1alpha1.InputLabel: "true"})},
		},
		DefaultTransform:            trim,
		ReaderFailOnMissingInformer: true,
	}
	if namespace != "" {
		options.DefaultNamespaces = map[string]cache.Config{namespace: {}}
	}
	return options
}

// trim drops what the controller never reads from the cache. The annotations
// of an applied object hold a copy of all of it.
func trim(cached any) (any, error) {
	if pod, ok := cached.(*corev1.Pod); ok {
		pod.Spec, pod.ManagedFields = corev1.PodSpec{}, nil
		maps.DeleteFunc(pod.Annotations, func(key, _ string) bool { return !slices.Contains(failureCounts, key) })
	} else if object, ok := cached.(metav1.Object); ok {
		object.SetManagedFields(nil)
		object.SetAnnotations(nil)
	}
	return cached, nil
}

// Setup adds the controller to a manager that was made with CacheOptions.
func Setup(mgr manager.Manager, image Image) error {
	return Settings{Image: image}.Setup(mgr)
}

// Setup adds a controller with these settings to a manager that was made with
// CacheOptions.
func (s Settings) Setup(mgr manager.Manager) error {
	initMetrics()
	r := &reconciler{
		cache:    mgr.GetCache(),
		live:     mgr.GetAPIReader(),
		writer:   mgr.GetClient(),
		events:   mgr.GetEventRecorder("normlb"),
		settings: s,
		keys:     keyPolicy{allowed: keyPattern(s.AllowKeys), denied: keyPattern(s.DenyKeys)},
		now:      time.Now,
	}
	watches := builder.ControllerManagedBy(mgr).
		For(&v1alpha1.LoadBalanceProblem{}, builder.OnlyMetadata).
		Watches(metadataOf(configMapKind), handler.EnqueueRequestsFromMapFunc(r.memory.readersOf)).
		Watches(&corev1.Pod{}, handler.EnqueueRequestsFromMapFunc(r.memory.problemOf)).
		WithOptions(controller.Options{
			MaxConcurrentReconciles: concurrency,
			ReconciliationTimeout:   reconcileTimeout,
			RateLimiter:             workqueue.NewTypedItemExponentialFailureRateLimiter[reconcile.Request](firstRetry, slowestRetry),
		})
	indexed := []client.Object{&corev1.Pod{}}
	for _, kind := range childKinds {
		watches = watches.Owns(metadataOf(kind))
		indexed = append(indexed, metadataOf(kind))
	}
	for _, object := range indexed {
		// The cache has not started, so there is nothing to wait for or to cancel.
		if err := mgr.GetFieldIndexer().IndexField(context.Background(), object, byController, controllerUID); err != nil {
			return fmt.Errorf("watch the cluster, which must have normlb's CRDs: %w", err)
		}
	}
	return watches.Complete(r)
}

func controllerUID(object client.Object) []string {
	if owner := metav1.GetControllerOfNoCopy(object); owner != nil {
		return []string{string(owner.UID)}
	}
	return nil
}

func metadataOf(kind schema.GroupVersionKind) *metav1.PartialObjectMetadata {
	object := &metav1.PartialObjectMetadata{}
	object.SetGroupVersionKind(kind)
	return object
}

func metadataListOf(kind schema.GroupVersionKind) *metav1.PartialObjectMetadataList {
	list := &metav1.PartialObjectMetadataList{}
	list.SetGroupVersionKind(kind.GroupVersion().WithKind(kind.Kind + "List"))
	return list
}
