//go:build record

package released

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/shard"
	"github.com/normlb/normlb/internal/spec"
	"github.com/normlb/normlb/internal/testenv/harness"
	"github.com/normlb/normlb/internal/testenv/released"
	"github.com/normlb/normlb/solver"
)

// TestRecordRuns stores the samples, and problems for what they leave out.
func TestRecordRuns(t *testing.T) {
	runs := map[string]*run{}
	for _, sample := range harness.Samples(t) {
		runs[sample.Name] = &run{Problem: sample}
	}
	const jobs = `jobs: [{name: a, size: 7, current: east}, {name: b, size: 5, current: east}, {name: c, size: 4, current: east},
		{name: d, size: 3, current: west}, {name: e, size: 2.5, current: gone}]`
	for name, text := range map[string]string{
		"moves":    `machines: [{name: node, names: [east, west], load: 1}], maxMoves: 1, norm: {type: Lp, p: 3}, ` + jobs,
		"capacity": `machines: [{name: node, names: [east, west], count: 6}], capacity: {machine: node, target: 8}, ` + jobs,
		"pod": `machines: [{name: east}, {name: west, speed: 2}], progressDeadline: 5m, solver: {algorithm: LPRounding, timeLimit: 1m, seed: 3},
			pod: {resources: {limits: {memory: 1Gi}}, nodeSelector: {pool: batch}, tolerations: [{key: spot, operator: Exists}]}, ` + jobs,
	} {
		runs[name] = &run{Problem: harness.Decode(t, "spec: {"+text+"}")}
	}
	// A packed assignment takes one byte for a job, or two past 256 machines.
	for _, machines := range []int{3, 300} {
		runs[fmt.Sprint("packed-", machines)] = tooLargeToList(t, machines)
	}
	dir := released.Path("runs", os.Getenv("RECORD_RELEASE"))
	must(t, os.MkdirAll(dir, 0o755))
	for name, r := range runs {
		r.solve(t, name)
		text, err := json.Marshal(r)
		must(t, err)
		must(t, os.WriteFile(filepath.Join(dir, name+".json"), append(text, '\n'), 0o644))
	}
}

func tooLargeToList(t *testing.T, machines int) *run {
	t.Helper()
	table := []byte("job,size\n")
	for j := range 1600 {
		table = fmt.Appendf(table, "%01000d,%d\n", j, 1+j*7919%100)
	}
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, err := w.Write(table)
	must(t, err)
	must(t, w.Close())
	return &run{
		Problem: harness.Decode(t, fmt.Sprintf(
			`spec: {machines: [{name: m, count: %d}], jobsFrom: [{configMapKeyRef: {name: jobs, key: jobs.csv.gz}}]}`, machines)),
		ConfigMaps: map[string]*corev1.ConfigMap{"jobs": {BinaryData: map[string][]byte{"jobs.csv.gz": packed.Bytes()}}},
	}
}

// solve fills in the shards and the status by the calls that the operator makes.
func (r *run) solve(t *testing.T, name string) {
	t.Helper()
	problem, status := r.Problem, &r.Problem.Status
	problem.SetGroupVersionKind(v1alpha1.GroupVersion.WithKind(v1alpha1.ProblemKind))
	problem.Name, problem.UID, problem.Spec.Solver.Effort = name, "recorded", new(int64(10))
	problem.Annotations = map[string]string{v1alpha1.RequestedAtAnnotation: "monday"}
	in, tables := r.load(t)
	plan, err := solver.Plan(in.Problem, in.Options)
	must(t, err)
	now, workers := metav1.Now(), int32(len(plan))
	status.ObservedGeneration, status.LastHandledRequestedAt, status.CompletionTime = 1, "monday", &now
	status.InputDigest = spec.Digest(&problem.Spec, tables)
	status.Run = &v1alpha1.Run{ID: shard.RunID(problem, status.InputDigest), Job: name, StartTime: &now, Workers: workers, Finished: workers}
	meta.SetStatusCondition(&status.Conditions, metav1.Condition{Type: v1alpha1.ConditionReady, Status: metav1.ConditionTrue, Reason: v1alpha1.ReasonSolved})

	reports := make([]solver.Report, len(plan))
	for index, task := range plan {
		object := &v1alpha1.LoadBalanceShard{Spec: shard.Spec(name, status.Run.ID, task), Status: v1alpha1.LoadBalanceShardStatus{Pod: name, Heartbeat: 1}}
		object.SetGroupVersionKind(v1alpha1.GroupVersion.WithKind(v1alpha1.ShardKind))
		object.Name = shard.Name(name, index)
		reports[index], err = solver.RunShard(t.Context(), in.Problem, in.Options, task, nil)
		must(t, err)
		must(t, shard.SetReport(&object.Status, reports[index]))
		r.Shards = append(r.Shards, object)
	}
	result, err := solver.Merge(in.Problem, in.Options, reports)
	must(t, err)
	in.SetResult(problem, result)
	must(t, in.Pack(problem))
	r.Machines = result.Assignment
	_, r.Certified, err = in.Verify(problem)
	must(t, err)
}
