package testenv

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"sync"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/fields"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/client-go/kubernetes"
	"k8s.io/client-go/tools/cache"
	"k8s.io/client-go/util/workqueue"
)

// kubeletDelay is how long a pod takes to start or to end.
const kubeletDelay = 50 * time.Millisecond

// Kubelets stands in for the kubelets of all nodes. It reports bound pods as ready, removes those
// that are being deleted, and keeps a record.
type Kubelets struct {
	client kubernetes.Interface
	pods   cache.Store
	queue  workqueue.TypedDelayingInterface[string]

	mu     sync.Mutex
	stalls func(*corev1.Pod) bool
	record Record
}

// Record is what has happened to pods.
type Record struct {
	// Evicted holds the pods that went through the Eviction API, and Deleted those that went otherwise.
	Evicted, Deleted []*corev1.Pod
	// MostDown holds for each value of the label app the most pods that were not ready at one time,
	// not counting those that are being deleted.
	MostDown map[string]int

	down map[string]map[types.UID]bool
}

// StartKubelets runs until the test ends.
func StartKubelets(tb testing.TB, client kubernetes.Interface) *Kubelets {
	k := &Kubelets{client: client, queue: workqueue.NewTypedDelayingQueue[string]()}
	k.Reset()
	var informer cache.Controller
	k.pods, informer = cache.NewInformerWithOptions(cache.InformerOptions{
		ListerWatcher: cache.NewListWatchFromClient(client.CoreV1().RESTClient(), "pods", "", fields.Everything()),
		ObjectType:    &corev1.Pod{},
		Handler: cache.ResourceEventHandlerFuncs{
			AddFunc:    func(object any) { k.note(object, false) },
			UpdateFunc: func(_, object any) { k.note(object, false) },
			DeleteFunc: func(object any) { k.note(object, true) },
		},
	})
	go informer.RunWithContext(tb.Context())
	tb.Cleanup(k.queue.ShutDown)
	for range 8 {
		go k.work(tb.Context())
	}
	return k
}

// Reset starts a new record, and stalls no pod.
func (k *Kubelets) Reset() {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.stalls, k.record = nil, Record{MostDown: map[string]int{}, down: map[string]map[types.UID]bool{}}
}

// Stall keeps the pods that pass a test from starting or ending. Nil stalls none.
func (k *Kubelets) Stall(test func(*corev1.Pod) bool) {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.stalls = test
}

// Record returns what has happened since Reset.
func (k *Kubelets) Record() Record {
	k.mu.Lock()
	defer k.mu.Unlock()
	return Record{Evicted: slices.Clone(k.record.Evicted), Deleted: slices.Clone(k.record.Deleted), MostDown: maps.Clone(k.record.MostDown)}
}

func (k *Kubelets) note(object any, gone bool) {
	if missed, ok := object.(cache.DeletedFinalStateUnknown); ok {
		object = missed.Obj
	}
	p, ok := object.(*corev1.Pod)
	if !ok {
		return
	}
	k.queue.AddAfter(p.Namespace+"/"+p.Name, kubeletDelay)
	k.mu.Lock()
	defer k.mu.Unlock()
	r, app := &k.record, p.Labels["app"]
	if r.down[app] == nil {
		r.down[app] = map[types.UID]bool{}
	}
	if delete(r.down[app], p.UID); !gone && p.DeletionTimestamp == nil && p.Status.Phase != corev1.PodRunning {
		r.down[app][p.UID] = true
	}
	r.MostDown[app] = max(r.MostDown[app], len(r.down[app]))
	if gone && slices.ContainsFunc(p.Status.Conditions, func(c corev1.PodCondition) bool { return c.Reason == "EvictionByEvictionAPI" }) {
		r.Evicted = append(r.Evicted, p)
	} else if gone {
		r.Deleted = append(r.Deleted, p)
	}
}

func (k *Kubelets) work(ctx context.Context) {
	for key, ended := k.queue.Get(); !ended; key, ended = k.queue.Get() {
		object, _, _ := k.pods.GetByKey(key)
		if p, ok := object.(*corev1.Pod); ok && p.Spec.NodeName != "" && !k.serve(ctx, p) {
			k.queue.AddAfter(key, kubeletDelay)
		}
		k.queue.Done(key)
	}
}

// serve reports whether nothing is left to do for a pod.
func (k *Kubelets) serve(ctx context.Context, p *corev1.Pod) bool {
	k.mu.Lock()
	stalls := k.stalls
	k.mu.Unlock()
	var err error
	switch pods := k.client.CoreV1().Pods(p.Namespace); {
	case p.DeletionTimestamp == nil && p.Status.Phase != corev1.PodPending:
	case stalls != nil && stalls(p):
		return false
	case p.DeletionTimestamp != nil:
		err = pods.Delete(ctx, p.Name, metav1.DeleteOptions{GracePeriodSeconds: new(int64(0)), Preconditions: &metav1.Preconditions{UID: &p.UID}})
	default:
		patch := fmt.Appendf(nil, `{"metadata":{"uid":%q},"status":{"phase":"Running","conditions":[{"type":"Ready","status":"True"}]}}`, p.UID)
		_, err = pods.Patch(ctx, p.Name, types.StrategicMergePatchType, patch, metav1.PatchOptions{}, "status")
	}
	return err == nil || apierrors.IsNotFound(err)
}
