package apply

import (
	"context"
	"errors"
	"sync"
	"time"

	corev1 "k8s.io/api/core/v1"
	policyv1 "k8s.io/api/policy/v1"
	storagev1 "k8s.io/api/storage/v1"
	"k8s.io/apimachinery/pkg/fields"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/schema"
	"k8s.io/client-go/kubernetes"
	"k8s.io/client-go/rest"
	"k8s.io/client-go/tools/cache"

	"github.com/normlb/normlb/internal/apply/decide"
)

// longestList is how long the first lists may take. The watches would try again for ever.
const longestList = 10 * time.Minute

// watched is a kind of object that a run follows.
type watched struct {
	api      rest.Interface
	resource string
	example  runtime.Object
}

func watchedKinds(client kubernetes.Interface) []watched {
	core := client.CoreV1().RESTClient()
	return []watched{
		{core, "pods", &corev1.Pod{}},
		{core, "nodes", &corev1.Node{}},
		{core, "namespaces", &corev1.Namespace{}},
		{core, "persistentvolumeclaims", &corev1.PersistentVolumeClaim{}},
		{core, "persistentvolumes", &corev1.PersistentVolume{}},
		{client.StorageV1().RESTClient(), "csinodes.storage.k8s.io", &storagev1.CSINode{}},
		{client.PolicyV1().RESTClient(), "poddisruptionbudgets.policy", &policyv1.PodDisruptionBudget{}},
	}
}

func rightsToWatch(client kubernetes.Interface) (rights []string) {
	for _, kind := range watchedKinds(client) {
		rights = append(rights, "list "+kind.resource, "watch "+kind.resource)
	}
	return rights
}

// view follows the cluster with one watch for each kind. Changes wait in a queue until the run asks
// for them, so the cluster stands still while a decision is made.
type view struct {
	// changed has a value when the queue may have one.
	changed chan struct{}
	synced  []cache.InformerSynced

	mu    sync.Mutex
	queue []change
}

type change struct {
	object  runtime.Object
	deleted bool
}

// watch starts the watches, which end with the context.
func watch(ctx context.Context, client kubernetes.Interface, cluster *decide.Cluster) *view {
	v := &view{changed: make(chan struct{}, 1)}
	for _, kind := range watchedKinds(client) {
		_, informer := cache.NewInformerWithOptions(cache.InformerOptions{
			ListerWatcher: cache.NewListWatchFromClient(kind.api, schema.ParseGroupResource(kind.resource).Resource, "", fields.Everything()),
			ObjectType:    kind.example,
			Transform: func(object any) (any, error) {
				switch o := object.(type) {
				case *corev1.Pod:
					return cluster.ReadPod(o), nil
				case *corev1.Node:
					return readNode(o), nil
				}
				return object, nil
			},
			Handler: cache.ResourceEventHandlerFuncs{
				AddFunc:    func(object any) { v.add(object, false) },
				UpdateFunc: func(_, object any) { v.add(object, false) },
				DeleteFunc: func(object any) { v.add(object, true) },
			},
		})
		go informer.RunWithContext(ctx)
		v.synced = append(v.synced, informer.HasSynced)
	}
	return v
}

// fill returns when all objects are in the queue.
func (v *view) fill(ctx context.Context) error {
	ctx, cancel := context.WithTimeoutCause(ctx, longestList, errors.New("the API server has not listed the cluster's objects in time"))
	defer cancel()
	if !cache.WaitForCacheSync(ctx.Done(), v.synced...) {
		return context.Cause(ctx)
	}
	return nil
}

func (v *view) add(object any, deleted bool) {
	if missed, ok := object.(cache.DeletedFinalStateUnknown); ok {
		object = missed.Obj
	}
	if object, ok := object.(runtime.Object); ok {
		v.mu.Lock()
		v.queue = append(v.queue, change{object, deleted})
		v.mu.Unlock()
	}
	select {
	case v.changed <- struct{}{}:
	default:
	}
}

// changes empties the queue.
func (v *view) changes() []change {
	v.mu.Lock()
	defer v.mu.Unlock()
	queue := v.queue
	v.queue = nil
	return queue
}
