package worker

import (
	"context"
	"fmt"
	"sync"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/fields"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/watch"
	"k8s.io/client-go/tools/cache"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/log"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/shard"
	"github.com/normlb/normlb/solver"
)

// deals holds a run's latest deal. The controller's pace alone decides how often one comes.
type deals struct {
	mutex sync.Mutex
	deal  solver.Deal
	// replaced is closed when the deal is.
	replaced chan struct{}
}

// watchDeals reads the run's deal, if there is one yet, and follows it until ctx ends.
// The watcher must have no time-out.
func (w *worker) watchDeals(ctx context.Context, watcher client.WithWatch) (*deals, error) {
	d, version := &deals{replaced: make(chan struct{})}, ""
	take := func(seen any) {
		object, ok := seen.(*v1alpha1.LoadBalanceDeal)
		if !ok || !metav1.IsControlledBy(object, w.problem) || object.ResourceVersion == version {
			return
		}
		version = object.ResourceVersion
		deal, err := shard.Deal(object.Spec, w.in)
		if err != nil {
			log.FromContext(ctx).Info("Rejected a deal", "error", err.Error())
			return
		}
		d.set(deal)
	}

	var first v1alpha1.LoadBalanceDeal
	if err := persist(ctx, ctx, func(ctx context.Context) error { return client.IgnoreNotFound(w.client.Get(ctx, w.run, &first)) }); err != nil {
		return nil, fmt.Errorf("read the deal: %w", err)
	}
	take(&first)

	byName := func(options metav1.ListOptions) *client.ListOptions {
		return &client.ListOptions{Namespace: w.run.Namespace, FieldSelector: fields.OneTermEqualSelector("metadata.name", w.run.Name), Raw: &options}
	}
	_, informer := cache.NewInformerWithOptions(cache.InformerOptions{
		ObjectType: &v1alpha1.LoadBalanceDeal{},
		Handler:    cache.ResourceEventHandlerFuncs{AddFunc: take, UpdateFunc: func(_, seen any) { take(seen) }},
		ListerWatcher: &cache.ListWatch{
			ListWithContextFunc: func(ctx context.Context, options metav1.ListOptions) (runtime.Object, error) {
				var list v1alpha1.LoadBalanceDealList
				return &list, w.client.List(ctx, &list, byName(options))
			},
			WatchFuncWithContext: func(ctx context.Context, options metav1.ListOptions) (watch.Interface, error) {
				return watcher.Watch(ctx, &v1alpha1.LoadBalanceDealList{}, byName(options))
			},
		},
	})
	go informer.RunWithContext(ctx)
	return d, nil
}

func (d *deals) set(deal solver.Deal) {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	close(d.replaced)
	d.deal, d.replaced = deal, make(chan struct{})
}

// latest returns the deal, and a channel that is closed when there is another. Before the
// first, it is round 1 and all shards count as present.
func (d *deals) latest() (solver.Deal, <-chan struct{}) {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	deal := d.deal
	deal.Round = max(deal.Round, 1)
	return deal, d.replaced
}

// follow returns the deal, and a function that returns each later one without waiting.
func (d *deals) follow() (first solver.Deal, next func() (solver.Deal, bool)) {
	first, replaced := d.latest()
	return first, func() (deal solver.Deal, ok bool) {
		select {
		case <-replaced:
			deal, replaced = d.latest()
			return deal, true
		default:
			return deal, false
		}
	}
}

// awaitAfter returns once a later round has begun, or ctx has ended.
func (d *deals) awaitAfter(ctx context.Context, round int) {
	for deal, replaced := d.latest(); deal.Round <= round; deal, replaced = d.latest() {
		select {
		case <-replaced:
		case <-ctx.Done():
			return
		}
	}
}
