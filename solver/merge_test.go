package solver_test

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/normlb/normlb/solver"
	"github.com/normlb/normlb/solver/internal/trial"
	"github.com/normlb/normlb/solver/model"
	"github.com/normlb/normlb/solver/norm"
)

// runShards does what the pods of a cluster do, packing included.
func runShards(t *testing.T, p *model.Problem, o solver.Options) []solver.Report {
	t.Helper()
	shards, err := solver.Plan(p, o)
	if err != nil {
		t.Fatal(err)
	}
	reports := make([]solver.Report, len(shards))
	for k, shard := range shards {
		report, err := solver.RunShard(t.Context(), p, o, shard, nil)
		if err != nil {
			t.Fatal(err)
		}
		packed, err := report.MarshalBinary()
		if err != nil {
			t.Fatal(err)
		}
		if err := reports[k].UnmarshalBinary(packed); err != nil {
			t.Fatal(err)
		}
	}
	return reports
}

func TestShardsGiveWhatSolveGives(t *testing.T) {
	trial.Seeds(t, 8, func(t *testing.T, rng *rand.Rand) {
		p := uniform(rng, 80, 12, 1, 1000)
		p.Norm = trial.Pick(rng, trial.Norms()...)
		if p.Machines[3].Count = 4; rng.IntN(2) == 0 {
			p.Capacity = &model.Capacity{Entry: 3, Target: p.Norm.Value(slices.Repeat([]float64{600}, 13))}
		}
		o := solver.Options{Workers: 3, Effort: 20, Seed: 5}
		reports := runShards(t, p, o)
		slices.Reverse(reports)
		merged, err := solver.Merge(p, o, reports)
		if want := solve(t.Context(), t, p, o); err != nil || !reflect.DeepEqual(merged, want) {
			t.Fatalf("Merge = %+v, %v\nSolve = %+v", merged, err, want)
		}
	})
}

func TestLostShardsLeaveTheBoundTrue(t *testing.T) {
	trial.Seeds(t, 150, func(t *testing.T, rng *rand.Rand) {
		p := tiny(rng)
		o := solver.Options{Workers: 4, Effort: 1, Epsilon: 0.01, Algorithm: trial.Pick(rng, solver.Auto, solver.LPRounding)}
		reports := runShards(t, p, o)
		rng.Shuffle(len(reports), func(a, b int) { reports[a], reports[b] = reports[b], reports[a] })
		result, err := solver.Merge(p, o, reports[:1+rng.IntN(3)])
		if want := newNaive(t, p, 0).optimum(); err != nil || result.LowerBound > want*(1+1e-12) {
			t.Fatalf("Merge = %+v, %v, but the optimum is %v", result, err, want)
		}
	})
}

func TestFalseReportsCountForNothing(t *testing.T) {
	p, o := uniform(rand.New(rand.NewPCG(3, 3)), 200, 30, 100, 9000), solver.Options{Workers: 2, Effort: 1}
	poor := runShards(t, p, o)[0]
	o.Effort = 40
	good := runShards(t, p, o)[1]

	liar := poor
	liar.Objective /= 2
	liar.LowerBound = 0
	if err := solver.CheckReport(p, o, liar); err == nil || !strings.Contains(err.Error(), "claims the objective") {
		t.Errorf("a false objective gives %v", err)
	}
	if err := solver.CheckReport(uniform(rand.New(rand.NewPCG(3, 3)), 199, 30, 1, 9), o, poor); err == nil {
		t.Error("the report of another problem passes")
	}
	poor.LowerBound = poor.Objective
	result, err := solver.Merge(p, o, []solver.Report{poor, good})
	if err != nil {
		t.Fatal(err)
	}
	if certified, err := solver.Verify(p, result); err != nil || len(result.Warnings) != 1 || !near(result.LowerBound, math.Ceil(certified)) {
		t.Errorf("a disproved bound gives %v and %q, want a warning and the certificate's %v (%v)", result.LowerBound, result.Warnings, certified, err)
	}
}

func TestVerifyRejectsEveryAlteration(t *testing.T) {
	p := uniform(rand.New(rand.NewPCG(4, 4)), 300, 10, 1, 100)
	p.Norm = norm.Lp{P: 2}
	o := solver.Options{Workers: 1, Effort: 30}
	result := solve(t.Context(), t, p, o)
	if certified, _ := solver.Verify(p, result); certified < result.Objective/1.002 {
		t.Errorf("the certificate proves only %v of %v", certified, result.Objective)
	}
	for name, alter := range map[string]func(*solver.Result){
		"assignment":     func(r *solver.Result) { r.Assignment[7] = (r.Assignment[7] + 1) % 10 },
		"lost job":       func(r *solver.Result) { r.Assignment = r.Assignment[1:] },
		"load":           func(r *solver.Result) { r.Loads[2]++ },
		"objective":      func(r *solver.Result) { r.Objective *= 1.000001 },
		"gap":            func(r *solver.Result) { r.Gap += 1e-6 },
		"bound":          func(r *solver.Result) { r.LowerBound, r.Gap = r.Objective/2, 1 },
		"certificate":    func(r *solver.Result) { r.Certificate[len(r.Certificate)/2]++ },
		"no certificate": func(r *solver.Result) { r.Certificate = nil },
	} {
		altered := *result
		altered.Assignment, altered.Loads, altered.Certificate = slices.Clone(result.Assignment), slices.Clone(result.Loads), slices.Clone(result.Certificate)
		alter(&altered)
		if _, err := solver.Verify(p, &altered); err == nil {
			t.Errorf("an altered %s passes", name)
		}
	}
	// Cheaper sizes that the assignment does not use change nothing but the bound.
	for j, i := range result.Assignment {
		p.Sizes[10*j+int(i+1)%10] = 0
	}
	if _, err := solver.Verify(p, result); err == nil || !strings.Contains(err.Error(), "proves only") {
		t.Errorf("the certificate of another problem gives %v", err)
	}
}
