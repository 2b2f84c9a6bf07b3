package harness

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"sync"
	"testing"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/watch"
	"k8s.io/client-go/tools/cache"
	toolswatch "k8s.io/client-go/tools/watch"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/normlb/normlb/api/v1alpha1"
)

// AwaitProblem returns the problem once check accepts it.
func (c *Cluster) AwaitProblem(tb testing.TB, namespace, name string, check func(*v1alpha1.LoadBalanceProblem) error) *v1alpha1.LoadBalanceProblem {
	tb.Helper()
	var problem *v1alpha1.LoadBalanceProblem
	Eventually(tb, func() error {
		problem = &v1alpha1.LoadBalanceProblem{}
		if err := c.Get(tb.Context(), client.ObjectKey{Namespace: namespace, Name: name}, problem); err != nil {
			return err
		}
		return check(problem)
	})
	return problem
}

// AwaitReady returns the problem once its current generation is Ready. It ends
// the test at once if that generation is Stalled.
func (c *Cluster) AwaitReady(tb testing.TB, namespace, name string) *v1alpha1.LoadBalanceProblem {
	tb.Helper()
	return c.AwaitProblem(tb, namespace, name, func(problem *v1alpha1.LoadBalanceProblem) error {
		conditions := problem.Status.Conditions
		if problem.Status.ObservedGeneration != problem.Generation {
			return fmt.Errorf("generation %d of %s is not yet observed", problem.Generation, name)
		}
		if meta.IsStatusConditionTrue(conditions, v1alpha1.ConditionStalled) {
			tb.Fatalf("%s is stalled: %+v", name, conditions)
		}
		if !meta.IsStatusConditionTrue(conditions, v1alpha1.ConditionReady) {
			return fmt.Errorf("%s is not ready: %+v", name, conditions)
		}
		return nil
	})
}

// WatchPods records the pods of a namespace from now on, since the operator
// deletes them when a run ends. The function that it returns gives the last
// state seen of each.
func (c *Cluster) WatchPods(tb testing.TB, namespace string) func() []corev1.Pod {
	tb.Helper()
	states := record[*corev1.Pod](tb, c, namespace, &corev1.PodList{}, watch.Added, watch.Modified, watch.Deleted)
	return func() []corev1.Pod {
		last := map[string]corev1.Pod{}
		for _, pod := range states() {
			last[pod.Name] = *pod
		}
		return slices.Collect(maps.Values(last))
	}
}

// WatchShards is WatchPods for shards, but its function gives every state, in the order
// in which they were written. Deletions are left out, since they repeat the last states
// in any order.
func (c *Cluster) WatchShards(tb testing.TB, namespace string) func() []*v1alpha1.LoadBalanceShard {
	tb.Helper()
	return record[*v1alpha1.LoadBalanceShard](tb, c, namespace, &v1alpha1.LoadBalanceShardList{}, watch.Added, watch.Modified)
}

func record[T client.Object](tb testing.TB, c *Cluster, namespace string, list client.ObjectList, kinds ...watch.EventType) func() []T {
	tb.Helper()
	if err := c.List(tb.Context(), list, client.InNamespace(namespace)); err != nil {
		tb.Fatal(err)
	}
	// The API server may end a watch at any time, and this one goes on from there.
	watcher, err := toolswatch.NewRetryWatcherWithContext(tb.Context(), list.GetResourceVersion(), &cache.ListWatch{
		WatchFuncWithContext: func(ctx context.Context, options metav1.ListOptions) (watch.Interface, error) {
			return c.Watch(ctx, list, &client.ListOptions{Namespace: namespace, Raw: &options})
		},
	})
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(watcher.Stop)
	var (
		mu   sync.Mutex
		seen []T
	)
	go func() {
		for event := range watcher.ResultChan() {
			if object, ok := event.Object.(T); ok && slices.Contains(kinds, event.Type) {
				mu.Lock()
				seen = append(seen, object)
				mu.Unlock()
			}
		}
	}()
	return func() []T {
		mu.Lock()
		defer mu.Unlock()
		return slices.Clone(seen)
	}
}
