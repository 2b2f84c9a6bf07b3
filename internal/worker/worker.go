// Package worker is what a run's pods execute: it solves one LoadBalanceShard
// and reports in its status. Workers never wait for each other, since a quota
// may admit one at a time.
package worker

import (
	"context"
	"errors"
	"fmt"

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

// Run solves the shard and signs its reports with the pod's name. When ctx
// ends, it reports the best assignment so far and returns ErrInterrupted.
func Run(ctx context.Context, cluster *rest.Config, key types.NamespacedName, pod string) error {
	c, err := newClient(cluster)
	if err != nil {
		return err
	}
	var object v1alpha1.LoadBalanceShard
	if err := persist(ctx, ctx, func(ctx context.Context) error { return c.Get(ctx, key, &object) }); err != nil {
		return fmt.Errorf("read %s: %w", key.Name, err)
	}
	if shard.Final(&object) {
		log.FromContext(ctx).Info("An earlier pod finished this shard")
		return nil
	}
	task, err := shard.Task(object.Spec)
	if err != nil {
		return err
	}
	problem, in, err := load(ctx, c, &object)
	if err != nil {
		return err
	}

	log.FromContext(ctx).Info("Solving", "jobs", len(in.Jobs), "machines", len(in.Machines))
	reports := newReporter(c, &object, pod)
	stop := reports.follow(ctx, paceFor(problem, in))
	report, err := solver.RunShard(ctx, in.Problem, in.Options, task, reports.observe)
	stop()
	if err != nil {
		return fmt.Errorf("solve: %w", err)
	}

	last, cancel := outlast(ctx, farewell)
	defer cancel()
	if err := persist(last, ctx, func(ctx context.Context) error { return reports.write(ctx, report) }); err != nil {
		return fmt.Errorf("report the result: %w", err)
	}
	log.FromContext(ctx).Info("Reported", "objective", report.Objective, "lowerBound", report.LowerBound,
		"stopReason", report.StopReason)
	if report.StopReason == solver.Interrupted {
		return ErrInterrupted
	}
	return nil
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
