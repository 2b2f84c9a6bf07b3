// Package worker is what a run's pods execute: it solves one LoadBalanceShard
// and reports in its status. Workers never wait for each other, since a quota
// may admit one at a time.
package worker

import (
	"context"
	"errors"
	"fmt"
	"slices"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/client-go/rest"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/log"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/shard"
	"github.com/normlb/normlb/internal/source"
	"github.com/normlb/normlb/internal/spec"
	"github.com/normlb/normlb/solver"
)

// ErrInterrupted makes an interrupted worker's pod fail, so that the Job runs
// the shard again.
var ErrInterrupted = errors.New("interrupted before the shard was finished")

// A worker is one pod's view of its run.
type worker struct {
	client client.Client
	// run names the deal, and starts the names of the shards.
	run      types.NamespacedName
	pod      string
	problem  *v1alpha1.LoadBalanceProblem
	in       *spec.Input
	progress *reporter
}

// Run solves the shard and signs its reports with the pod's name. When ctx
// ends, it reports the best assignment so far and returns ErrInterrupted. Several
// pods may run one shard, in turn or at once: the shard keeps the best report.
func Run(ctx context.Context, cluster *rest.Config, key types.NamespacedName, pod string) error {
	c, err := newClient(cluster, requestTimeout)
	if err != nil {
		return err
	}
	object, err := readShard(ctx, c, key)
	if err != nil {
		return err
	}
	if shard.Final(object) {
		log.FromContext(ctx).Info("The shard is already finished")
		return nil
	}
	w := &worker{client: c, run: types.NamespacedName{Namespace: key.Namespace, Name: shard.RunName(object)}, pod: pod}
	if w.problem, w.in, err = load(ctx, c, object); err != nil {
		return err
	}
	whole, err := w.newPart(object)
	if err != nil {
		return err
	}
	dealt := shard.Dealt(w.in.Options, whole.task)
	w.progress = &reporter{pace: shard.PaceOf(w.problem, w.in), pods: w.in.Options.Workers, shared: dealt && w.in.Options.Effort == 0}

	if dealt {
		watcher, err := newClient(cluster, 0)
		if err != nil {
			return err
		}
		watching, stop := context.WithCancel(ctx)
		defer stop()
		deals, err := w.watchDeals(watching, watcher)
		if err != nil {
			return err
		}
		if whole.task.Rounds > 1 {
			return w.workInRounds(ctx, whole.task.Index, deals)
		}
		whole.task.Deal, whole.task.Redeal = deals.follow()
	}
	// With an effort the result must repeat, so the shard's work starts anew.
	if earlier, valid := validReport(object, w.in); valid && w.in.Options.Effort == 0 {
		whole.task.Deal.Start, whole.store.own = slices.Concat(whole.task.Deal.Start, []solver.Report{earlier}), object.Status.Report
		whole.deduct(object)
	}
	return w.solve(ctx, ctx, whole)
}

func (w *worker) shardKey(index int) types.NamespacedName {
	return types.NamespacedName{Namespace: w.run.Namespace, Name: shard.Name(w.run.Name, index)}
}

func readShard(ctx context.Context, c client.Reader, key types.NamespacedName) (*v1alpha1.LoadBalanceShard, error) {
	var object v1alpha1.LoadBalanceShard
	if err := persist(ctx, ctx, func(ctx context.Context) error { return c.Get(ctx, key, &object) }); err != nil {
		return nil, fmt.Errorf("read the shard: %w", err)
	}
	return &object, nil
}

// load reads the shard's input, and makes sure that it is what the run was
// planned for.
func load(ctx context.Context, c client.Reader, object *v1alpha1.LoadBalanceShard) (*v1alpha1.LoadBalanceProblem, *spec.Input, error) {
	var (
		problem *v1alpha1.LoadBalanceProblem
		sources []source.Source
	)
	// A retry reads the problem again, since its ConfigMaps may have new names by now.
	err := persist(ctx, ctx, func(ctx context.Context) (err error) {
		problem = &v1alpha1.LoadBalanceProblem{}
		if err := c.Get(ctx, types.NamespacedName{Namespace: object.Namespace, Name: object.Spec.Problem}, problem); err != nil {
			return err
		}
		sources, err = spec.ConfigMapSources(&problem.Spec, func(name string) (*corev1.ConfigMap, error) {
			var configMap corev1.ConfigMap
			return &configMap, c.Get(ctx, types.NamespacedName{Namespace: object.Namespace, Name: name}, &configMap)
		})
		return err
	})
	if err != nil {
		return nil, nil, fmt.Errorf("read %s: %w", object.Spec.Problem, err)
	}
	if shard.RunID(problem, spec.Digest(&problem.Spec, sources)) != object.Spec.Run {
		return nil, nil, errors.New("the problem has changed since this run began")
	}
	in, err := spec.Load(&problem.Spec, sources, spec.Cluster)
	return problem, in, err
}
