package released

import (
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"testing"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/yaml"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/shard"
	"github.com/normlb/normlb/internal/source"
	"github.com/normlb/normlb/internal/spec"
	"github.com/normlb/normlb/internal/testenv"
	"github.com/normlb/normlb/internal/testenv/released"
	"github.com/normlb/normlb/solver"
)

// A run is what a release stored for one problem, and what it read from that.
// Its file never changes: a later release records files of its own.
type run struct {
	Problem    *v1alpha1.LoadBalanceProblem `json:"problem"`
	ConfigMaps map[string]*corev1.ConfigMap `json:"configMaps,omitempty"`
	Shards     []*v1alpha1.LoadBalanceShard `json:"shards"`
	// Machines holds each job's machine, and Certified the certificate's bound.
	Machines  []int32 `json:"machines"`
	Certified float64 `json:"certified"`
}

func (r *run) load(t *testing.T) (*spec.Input, []source.Source) {
	t.Helper()
	tables, err := spec.ConfigMapSources(&r.Problem.Spec, func(name string) (*corev1.ConfigMap, error) { return r.ConfigMaps[name], nil })
	must(t, err)
	in, err := spec.Load(r.Problem.Spec.DeepCopy(), tables, spec.Cluster)
	must(t, err)
	return in, tables
}

// A storedRun is a run both as today's types read it, and with no type in between.
type storedRun struct {
	run
	raw struct {
		Problem *unstructured.Unstructured   `json:"problem"`
		Shards  []*unstructured.Unstructured `json:"shards"`
	}
}

func eachRun(t *testing.T, test func(t *testing.T, stored *storedRun)) {
	t.Helper()
	paths, err := filepath.Glob(released.Path("runs", "*", "*.json"))
	if err != nil || len(paths) == 0 {
		t.Fatalf("there are no stored runs: %v", err)
	}
	for _, path := range paths {
		t.Run(filepath.Base(filepath.Dir(path))+"/"+filepath.Base(path), func(t *testing.T) {
			text, err := os.ReadFile(path)
			must(t, err)
			var stored storedRun
			must(t, yaml.UnmarshalStrict(text, &stored.run))
			must(t, json.Unmarshal(text, &stored.raw))
			test(t, &stored)
		})
	}
}

func near(a, b float64) bool { return math.Abs(a-b) <= 1e-9*math.Abs(b) }

// With another digest or run, an upgrade would solve every finished problem again.
func TestReleasedResultsOpenWhole(t *testing.T) {
	eachRun(t, func(t *testing.T, stored *storedRun) {
		in, tables := stored.load(t)
		status := &stored.Problem.Status
		digest := spec.Digest(&stored.Problem.Spec, tables)
		if id := shard.RunID(stored.Problem, digest); digest != status.InputDigest || id != status.Run.ID {
			t.Errorf("the input %s and the run %s are now %s and %s", status.InputDigest, status.Run.ID, digest, id)
		}
		result, certified, err := in.Verify(stored.Problem)
		must(t, err)
		if !slices.Equal(result.Assignment, stored.Machines) || result.Objective != *status.Objective || result.LowerBound != *status.LowerBound {
			t.Errorf("the result reads as %+v", result)
		}
		if certified < stored.Certified && !near(certified, stored.Certified) {
			t.Errorf("the certificate proves %v, and proved %v", certified, stored.Certified)
		}
	})
}

// A run may span an upgrade, so the manager merges old reports, and a worker
// takes an old task.
func TestReleasedShardsOpenWhole(t *testing.T) {
	eachRun(t, func(t *testing.T, stored *storedRun) {
		in, _ := stored.load(t)
		var reports []solver.Report
		for _, object := range stored.Shards {
			report, err := shard.Report(object)
			must(t, err)
			reports = append(reports, report)
			task, err := shard.Task(object.Spec)
			must(t, err)
			_, err = solver.RunShard(t.Context(), in.Problem, in.Options, task, nil)
			must(t, err)
		}
		merged, err := solver.Merge(in.Problem, in.Options, reports)
		must(t, err)
		status := &stored.Problem.Status
		if !slices.Equal(merged.Assignment, stored.Machines) || !near(merged.Objective, *status.Objective) ||
			(merged.LowerBound < *status.LowerBound && !near(merged.LowerBound, *status.LowerBound)) {
			t.Errorf("the reports gave %v above %v, and now %+v", *status.Objective, *status.LowerBound, merged)
		}
	})
}

// The API server drops a field that the schema lacks, and refuses a value that
// it no longer takes.
func TestTheSchemaTakesStoredObjectsWhole(t *testing.T) {
	admin, err := client.New(testenv.New(t).Config, client.Options{})
	must(t, err)
	eachRun(t, func(t *testing.T, stored *storedRun) {
		for _, want := range append(stored.raw.Shards, stored.raw.Problem) {
			got := want.DeepCopy()
			got.SetNamespace("default")
			must(t, admin.Create(t.Context(), got))
			got.Object["status"] = want.DeepCopy().Object["status"]
			must(t, admin.Status().Update(t.Context(), got))
			for _, part := range []string{"spec", "status"} {
				if !reflect.DeepEqual(got.Object[part], want.Object[part]) {
					t.Errorf("the %s of %s is now\n%v", part, want.GetName(), got.Object[part])
				}
			}
			must(t, admin.Delete(t.Context(), got))
		}
	})
}
