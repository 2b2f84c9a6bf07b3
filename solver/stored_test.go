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
}

func eachStored(t *testing.T, test func(t *testing.T, s *stored, o solver.Options)) {
	t.Helper()
	files, _ := filepath.Glob("testdata/*.json")
	if len(files) == 0 {
		t.Fatal("there are no stored runs")
	}
	for _, file := range files {
		t.Run(filepath.Base(file), func(t *testing.T) {
			var s stored
			data, err := os.ReadFile(file)
			if err == nil {
				err = json.Unmarshal(data, &s)
			}
			if err != nil {
				t.Fatal(err)
			}
			s.Problem.Norm = norm.Top{Count: s.Top}
			test(t, &s, solver.Options{Workers: len(s.Shards), Effort: 5})
		})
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

func TestDamagedReportsAreRefused(t *testing.T) {
	eachStored(t, func(t *testing.T, s *stored, _ solver.Options) {
		for at, packed := 0, s.Reports[0]; at < len(packed); at++ {
			flipped := slices.Clone(packed)
			flipped[at] ^= 4
			if new(solver.Report).UnmarshalBinary(flipped) == nil || new(solver.Report).UnmarshalBinary(packed[:at]) == nil {
				t.Fatalf("a report that is changed or cut at byte %d was read", at)
			}
		}
	})
}

func countOf(r *solver.Result) [3]int {
	if r.Capacity == nil {
		return [3]int{}
	}
	return [3]int{r.Capacity.Count, r.Capacity.AtLeast, len(r.Capacity.Points)}
}
