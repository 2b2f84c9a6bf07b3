package controllers

import (
	"context"
	"fmt"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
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
	// status is the shard's, without the packed report of that many bytes.
	status v1alpha1.LoadBalanceShardStatus
	bytes  int
	// report is nil if there is none, or if it was rejected.
	report    *solver.Report
	rejection string
	// failure is why its last pod failed, and lastWords that pod's termination
	// message. The pod may be gone by now.
	failure, lastWords, logged string
	// excusedIn is the last Job that has charged it for a pod which was not at fault.
	excusedIn types.UID
	// pod is its latest pod, or nil.
	pod *corev1.Pod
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
		w.status, w.bytes = v1alpha1.LoadBalanceShardStatus{}, 0
		if !metav1.IsControlledBy(&object, p.problem) {
			continue
		}
		w.version, w.final, w.status, w.bytes = object.ResourceVersion, shard.Final(&object), object.Status, len(object.Status.Report)
		w.status.Report = nil
		if w.bytes == 0 && !w.final && !w.status.RoundFinished {
			continue
		}
		report, err := shard.Report(&object)
		if err == nil {
			err = solver.CheckReport(in.Problem, in.Options, report)
		}
		if err != nil {
			w.rejection = "its report was rejected: " + err.Error()
			w.final = w.final || w.status.RoundFinished // To do the round again would give the same report.
			log.FromContext(ctx).Info("Rejected a report", "shard", key.Name, "error", err.Error())
			continue
		}
		if !w.final {
			report.StopReason = "" // An interrupted shard is run again.
		}
		w.report, run.clock = &report, clock{}
		run.dealer.hear(w, p.now())
	}
	return nil
}

// reports returns the workers' latest reports.
func (run *runMemo) reports() []solver.Report {
	var reports []solver.Report
	for _, w := range run.workers {
		if w.report != nil {
			reports = append(reports, *w.report)
		}
	}
	return reports
}

// merge returns the best that the reports show together, or nil without any. The deal
// holds what a lost report would take with it, but a whole last round stands alone, as
// it does in solver.Solve.
func (run *runMemo) merge(in *input) (*solver.Result, error) {
	reports := run.reports()
	if whole := len(reports) == len(run.workers) && in.inRounds() && run.roundDone(); !whole {
		for _, start := range run.dealer.deal.Start {
			if len(reports) > 0 {
				start.StopReason = reports[0].StopReason // Without one it would count as a worker that runs.
			}
			reports = append(reports, start)
		}
	}
	var err error
	if run.merged == nil && len(reports) > 0 {
		run.merged, err = solver.Merge(in.Problem, in.Options, reports)
	}
	return run.merged, err
}
