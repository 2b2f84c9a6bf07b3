package controllers

import (
	"context"
	"fmt"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/log"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/shard"
	"github.com/normlb/normlb/solver"
)

// A worker is what is known of one shard and its pods.
type worker struct {
	// version is the shard's resource version, and empty if there is no shard.
	version string
	final   bool
	// report is nil if there is none, or if it was rejected.
	report    *solver.Report
	rejection string
	// failure is why its last pod failed, and lastWords that pod's termination
	// message. The pod may be gone by now.
	failure, lastWords, logged string
}

// collect reads and checks the reports that are new since the last pass.
func (p *pass) collect(ctx context.Context, in *input) error {
	run := &p.memo.run
	shards := metadataListOf(shardKind)
	if err := p.live.List(ctx, shards, client.InNamespace(p.problem.Namespace), client.MatchingLabels{runLabel: run.id}); err != nil {
		return fmt.Errorf("list the shards: %w", err)
	}
	versions := map[string]string{}
	for i := range shards.Items {
		if object := &shards.Items[i]; metav1.IsControlledBy(object, p.problem) {
			versions[object.Name] = object.ResourceVersion
		}
	}

	for index := range run.workers {
		w := &run.workers[index]
		key := client.ObjectKey{Namespace: p.problem.Namespace, Name: shard.Name(runName(p.problem), index)}
		if versions[key.Name] == w.version {
			continue
		}
		var object v1alpha1.LoadBalanceShard
		if err := p.live.Get(ctx, key, &object); err != nil && !apierrors.IsNotFound(err) {
			return fmt.Errorf("read the shard %s: %w", key.Name, err)
		}
		w.version, w.final, w.report, w.rejection, run.merged = "", false, nil, "", nil
		if !metav1.IsControlledBy(&object, p.problem) {
			continue
		}
		w.version, w.final = object.ResourceVersion, shard.Final(&object)
		if len(object.Status.Report) == 0 && !w.final {
			continue
		}
		report, err := shard.Report(&object)
		if err == nil {
			err = solver.CheckReport(in.Problem, in.Options, report)
		}
		if err != nil {
			w.rejection = "its report was rejected: " + err.Error()
			log.FromContext(ctx).Info("Rejected a report", "shard", key.Name, "error", err.Error())
			continue
		}
		if !w.final {
			report.StopReason = "" // An interrupted shard is run again.
		}
		w.report, run.clock = &report, clock{}
	}
	return nil
}

// merge returns the best that the reports show together, or nil without any.
func (run *runMemo) merge(in *input) (*solver.Result, error) {
	var reports []solver.Report
	for _, w := range run.workers {
		if w.report != nil {
			reports = append(reports, *w.report)
		}
	}
	var err error
	if run.merged == nil && len(reports) > 0 {
		run.merged, err = solver.Merge(in.Problem, in.Options, reports)
	}
	return run.merged, err
}
