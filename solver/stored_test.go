package solver_test

import (
	"encoding/json"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"testing"

	"github.com/normlb/normlb/solver"
	"github.com/normlb/normlb/solver/model"
	"github.com/normlb/normlb/solver/norm"
)

// stored is a run as a release packed it. The files never change: a new version
// of a format gets a new file.
type stored struct {
	Problem   model.Problem
	Top       int
	Shards    []solver.Shard
	Reports   [][]byte
	Result    solver.Result
	Certified float64

	name string
}

func (s *stored) options() solver.Options { return solver.Options{Workers: len(s.Shards), Effort: 5} }

func storedRuns(tb testing.TB) (runs []*stored) {
	tb.Helper()
	files, _ := filepath.Glob("testdata/v*.json")
	if len(files) == 0 {
		tb.Fatal("there are no stored runs")
	}
	for _, file := range files {
		s := &stored{name: filepath.Base(file)}
		data, err := os.ReadFile(file)
		if err == nil {
			err = json.Unmarshal(data, s)
		}
		if err != nil {
			tb.Fatal(err)
		}
		s.Problem.Norm = norm.Top{Count: s.Top}
		runs = append(runs, s)
	}
	return runs
}

func eachStored(t *testing.T, test func(t *testing.T, s *stored, o solver.Options)) {
	t.Helper()
	for _, s := range storedRuns(t) {
		t.Run(s.name, func(t *testing.T) { test(t, s, s.options()) })
	}
}

func TestStoredRunsOpenWhole(t *testing.T) {
	eachStored(t, func(t *testing.T, s *stored, o solver.Options) {
		if certified, err := solver.Verify(&s.Problem, &s.Result); err != nil || certified < s.Certified*(1-1e-9) {
			t.Errorf("Verify = %v, %v, want %v", certified, err, s.Certified)
		}
		reports := make([]solver.Report, len(s.Reports))
		for k, packed := range s.Reports {
			if err := reports[k].UnmarshalBinary(packed); err != nil {
				t.Fatal(err)
			}
		}
		merged, err := solver.Merge(&s.Problem, o, reports)
		if err != nil || !slices.Equal(merged.Assignment, s.Result.Assignment) || !near(merged.LowerBound, s.Result.LowerBound) ||
			countOf(merged) != countOf(&s.Result) || merged.Guesses != s.Result.Guesses ||
			!slices.Equal(merged.History, s.Result.History) || !reflect.DeepEqual(merged.NoPlan, s.Result.NoPlan) {
			t.Fatalf("Merge = %+v, %v, want %+v", merged, err, s.Result)
		}
		if c, want := merged.Capacity, s.Result.Capacity; want != nil && !near(c.CostAtLeast, want.CostAtLeast) {
			t.Errorf("the least cost is %v, want %v", c.CostAtLeast, want.CostAtLeast)
		}
		s.Shards[1].Deal.Start = reports
		next := must(solver.Merge(&s.Problem, o, []solver.Report{must(solver.RunShard(t.Context(), &s.Problem, o, s.Shards[1], nil))}))
		if worse(&s.Problem, next, merged) {
			t.Errorf("a shard that starts from %+v ends with %+v", merged, next)
		}
	})
}

func countOf(r *solver.Result) [3]int {
	if r.Capacity == nil {
		return [3]int{}
	}
	return [3]int{r.Capacity.Count, r.Capacity.AtLeast, len(r.Capacity.Points)}
}
