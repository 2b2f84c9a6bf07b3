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

// solveLimited solves p, and has the result verified.
func solveLimited(t *testing.T, p *model.Problem, o solver.Options) *solver.Result {
	t.Helper()
	r, err := solver.Solve(t.Context(), p, o)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := solver.Verify(p, r); err != nil || r.Warnings != nil {
		t.Fatalf("%+v does not verify: %v", r, err)
	}
	return r
}

// answer returns the value and the bound of a result, as a judge has them.
func answer(p *model.Problem, r *solver.Result) (value, bound float64) {
	switch cheapest := p.Capacity != nil && p.Capacity.Entry == model.AnyEntry; {
	case r.NoPlan != nil && r.NoPlan.Verdict == solver.Infeasible, cheapest && r.Target == solver.Infeasible:
		return math.Inf(1), math.Inf(1)
	case r.NoPlan != nil, cheapest && r.Target == solver.NotFound:
		return math.Inf(1), 0
	case cheapest:
		return r.Capacity.Cost, r.Capacity.CostAtLeast
	}
	return r.Objective, r.LowerBound
}

func TestLimitsAreSolvedOptimallyOrRightlyWithoutAPlan(t *testing.T) {
	outcomes := map[string]int{}
	trial.Seeds(t, 1000, func(t *testing.T, rng *rand.Rand) {
		p := trial.Limited(rng)
		r, judge := solveLimited(t, p, solver.Options{Effort: 2000, Workers: 1 + rng.IntN(2)}), trial.NewJudge(p, 0)
		got, want := judge.Judge(r.Assignment), judge.Best()
		value, bound := answer(p, r)
		if !got.Legal || got.Unplaced != want.Unplaced || !trial.Near(got.Value, want.Value) || !trial.Near(value, want.Value) || !trial.Near(bound, want.Value) {
			t.Fatalf("%+v is worth %+v, want %+v", r, got, want)
		}
		switch {
		case want.Unplaced > 0:
			if outcomes["no plan"]++; r.NoPlan.Verdict != solver.Infeasible || len(r.NoPlan.Jobs) != want.Unplaced {
				t.Fatalf("%d jobs cannot be placed, but the result says %+v", want.Unplaced, r.NoPlan)
			}
		case math.IsInf(value, 1):
			outcomes["out of reach"]++
		default:
			if outcomes["solved"]++; r.StopReason != solver.Optimal {
				t.Fatalf("the stop reason is %s", r.StopReason)
			}
		}
	})
	if len(outcomes) != 3 {
		t.Errorf("the problems lack some outcome: %v", outcomes)
	}
}

func TestLimitsHoldAtAnyMomentOfStopping(t *testing.T) {
	trial.Seeds(t, 500, func(t *testing.T, rng *rand.Rand) {
		p := trial.Limited(rng)
		r := solveLimited(t, p, trial.Pick(rng, solver.Options{TimeLimit: 1}, solver.Options{Effort: 1, Workers: 1, TargetGap: 0.3}))
		judge := trial.NewJudge(p, 0)
		value, bound := answer(p, r)
		if got, best := judge.Judge(r.Assignment), judge.Best(); !got.Legal || !trial.Near(got.Value, value) || bound > best.Value*(1+1e-12) {
			t.Fatalf("%+v is worth %+v, and the best plan %+v", r, got, best)
		}
	})
}

func TestFewestMachinesOfAnEntryWithinLimits(t *testing.T) {
	trial.Seeds(t, 400, func(t *testing.T, rng *rand.Rand) {
		p := trial.Limited(rng)
		p.Capacity = nil
		entry, full := rng.IntN(len(p.Machines)), trial.NewJudge(p, 0).Best().Value
		p.Capacity = &model.Capacity{Entry: entry, Target: min(full, 1000) * trial.Pick(rng, 0.8, 1.01, 1.5, 3)}
		r, fewest := solveLimited(t, p, solver.Options{Effort: 3000, Workers: 1}), 0
		for fewest <= p.Machines[entry].Count && trial.NewJudge(p, fewest).Best().Value > p.Capacity.Target {
			fewest++
		}
		if got := trial.NewJudge(p, r.Capacity.Count).Judge(r.Assignment); !got.Legal || (r.NoPlan != nil) != (got.Unplaced > 0) {
			t.Fatalf("%+v is worth %+v", r, got)
		}
		met := fewest <= p.Machines[entry].Count
		if c := r.Capacity; c.AtLeast != fewest || met != (r.Target == solver.Met) || (met && c.Count != fewest) {
			t.Fatalf("got %+v and %s, want %d", c, r.Target, fewest)
		}
	})
}

func TestCheapestMachinesForPlainSizes(t *testing.T) {
	p := &model.Problem{
		Machines: []model.Entry{{Count: 3}, {Count: 2}}, Prices: []float64{1, 1.7}, Sizes: []float64{6, 3, 6, 3, 6, 3, 2, 1},
		Capacity: &model.Capacity{Entry: model.AnyEntry, Target: 8},
	}
	if c := solveLimited(t, p, solver.Options{}).Capacity; c.Cost != 2.7 || c.CostAtLeast != 2.7 || !slices.Equal(c.Kept, []int{1, 1}) {
		t.Errorf("got %+v, want one machine of each entry for 2.7", c)
	}
}

func TestOnlyAutoTakesLimits(t *testing.T) {
	p := trial.Cluster(rand.New(rand.NewPCG(1, 1)), 20)
	if _, err := solver.Plan(p, solver.Options{Algorithm: solver.LPRounding}); err == nil || !strings.Contains(err.Error(), "use Auto") {
		t.Errorf("got %v", err)
	}
}

// questions returns what planners ask about a running cluster.
func questions(seed uint64, jobs int) map[string]*model.Problem {
	ask := func(change func(p *model.Problem)) *model.Problem {
		p := trial.Cluster(rand.New(rand.NewPCG(seed, 1)), jobs)
		change(p)
		return p
	}
	cheapest := &model.Capacity{Entry: model.AnyEntry, Target: 0.95}
	return map[string]*model.Problem{
		"even":    ask(func(*model.Problem) {}),
		"smooth":  ask(func(p *model.Problem) { p.Norm = norm.Lp{P: 2} }),
		"peak":    ask(func(p *model.Problem) { p.MaxMoves = new(jobs / 20) }),
		"relieve": ask(func(p *model.Problem) { p.Norm, p.MaxMoves = norm.Top{Count: p.MachineCount() / 5}, new(jobs/20) }),
		"drain":   ask(func(p *model.Problem) { p.Capacity, p.MaxMoves = cheapest, new(jobs/6) }),
		"repack":  ask(func(p *model.Problem) { p.Capacity = cheapest }),
	}
}

// These are too large to enumerate, so the gap is the measure, and the judge checks the plan.
func TestPlannersQuestionsAreAnsweredClosely(t *testing.T) {
	for name, p := range questions(1, 300) {
		t.Run(name, func(t *testing.T) {
			const gap = 0.03
			o := solver.Options{Effort: 1500, Workers: 1, TargetGap: gap}
			r := solveLimited(t, p, o)
			value, _ := answer(p, r)
			if got := trial.NewJudge(p, 0).Judge(r.Assignment); !got.Legal || !trial.Near(got.Value, value) || r.Gap > gap {
				t.Errorf("the plan is said to be worth %v with the gap %v, and is judged %+v", value, r.Gap, got)
			}
			if again := solveLimited(t, p, o); !reflect.DeepEqual(r, again) {
				t.Error("a second run with equal effort gave another result")
			}
		})
	}
}

func TestReportsWithLimitsSurvivePackingAndAreChecked(t *testing.T) {
	trial.Seeds(t, 200, func(t *testing.T, rng *rand.Rand) {
		p, o := trial.Limited(rng), solver.Options{Effort: 2000, Workers: 1}
		shards, err := solver.Plan(p, o)
		if err != nil {
			t.Fatal(err)
		}
		report, err := solver.RunShard(t.Context(), p, o, shards[0], nil)
		if err != nil {
			t.Fatal(err)
		}
		var read solver.Report
		if packed, _ := report.MarshalBinary(); read.UnmarshalBinary(packed) != nil || read.Unplaced != report.Unplaced {
			t.Fatalf("%+v came back as %+v", report, read)
		}
		merged, err := solver.Merge(p, o, []solver.Report{read})
		if want := solveLimited(t, p, o); err != nil || !reflect.DeepEqual(merged, want) {
			t.Fatalf("merged %+v (%v), want %+v", merged, err, want)
		}
		if report.Unplaced == p.JobCount() {
			return
		}
		p.Limits.Spread = append(p.Limits.Spread, model.Spread{Scope: model.PerMachine, Jobs: []int32{
			int32(slices.IndexFunc(merged.Assignment, func(i int32) bool { return i >= 0 })),
		}})
		if _, err := solver.Verify(p, merged); err == nil || solver.CheckReport(p, o, read) == nil {
			t.Fatal("a plan that breaks a spread rule passed")
		}
	})
}

func BenchmarkPlanning(b *testing.B) {
	for name, p := range questions(1, 4000) {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				r, err := solver.Solve(b.Context(), p, solver.Options{Effort: 1000, Workers: 2})
				if err != nil {
					b.Fatal(err)
				}
				b.ReportMetric(100*r.Gap, "%gap")
			}
		})
	}
}

func TestVerifyRefusesAPlanThatMissesItsTarget(t *testing.T) {
	for _, entry := range []int{model.AnyEntry, 0} {
		p := &model.Problem{
			Machines: []model.Entry{{Count: 3}}, Capacity: &model.Capacity{Entry: entry, Target: 1},
			Limits: &model.Limits{Resources: 1, Allocatable: []int64{10}, Requests: []int64{5, 4, 4}},
		}
		r := solveLimited(t, p, solver.Options{Workers: 1, Effort: 100})
		p.Capacity.Target = 0.7
		if _, err := solver.Verify(p, r); r.Target != solver.Met || err == nil {
			t.Errorf("the objective %v passed as %s for the target 0.7", r.Objective, r.Target)
		}
	}
}
