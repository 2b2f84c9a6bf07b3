package solver_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/normlb/normlb/solver"
	"github.com/normlb/normlb/solver/internal/problem/fleet"
	"github.com/normlb/normlb/solver/internal/trial"
	"github.com/normlb/normlb/solver/model"
	"github.com/normlb/normlb/solver/norm"
)

// judged returns what a naive judge makes of a result, with its empty machines and its fallbacks.
func judged(p *model.Problem, r *solver.Result) trial.Verdict {
	a := fleet.Answer{Assignment: r.Assignment}
	if r.Capacity != nil {
		a.Empty = r.Capacity.Empty
	}
	if r.Survival != nil {
		a.Fallback = r.Survival.Fallback
	}
	return trial.NewJudge(p, 0).JudgeAnswer(a)
}

func TestPoliciesAreSolvedOptimallyOrRightlyWithoutAPlan(t *testing.T) {
	seen := map[string]bool{}
	trial.Seeds(t, 500, func(t *testing.T, rng *rand.Rand) {
		p := trial.WithPolicies(rng)
		r := solveLimited(t, p, solver.Options{Effort: 2000, Workers: 1 + rng.IntN(2)})
		got, want := judged(p, r), trial.NewJudge(p, 0).Best()
		value, bound := answer(p, r)
		if !got.Legal || got.Evicted != want.Evicted || got.Unplaced != want.Unplaced || got.MoveCost != r.MoveCost ||
			!trial.Near(got.Value, want.Value) || !trial.Near(value, want.Value) || !trial.Near(bound, want.Value) {
			t.Fatalf("%+v is worth %+v, want %+v", r, got, want)
		}
		if s := r.Survival; s != nil {
			if len(s.Exposed) != got.Exposed {
				t.Fatalf("%d jobs are exposed, but the result lists %+v", got.Exposed, s.Exposed)
			}
			seen[map[bool]string{true: "exposed", false: "survives"}[got.Exposed > 0]] = true
		}
		if r.Capacity != nil && len(r.Capacity.Empty) > 0 {
			seen["an empty machine"] = true
		}
	})
	if len(seen) != 3 {
		t.Errorf("the problems lack some outcome: %v", seen)
	}
}

func TestARunningJobNeverGivesWayToNewOnes(t *testing.T) {
	for _, o := range []solver.Options{{TimeLimit: 1}, {Effort: 100}} {
		for _, limit := range []*int{nil, new(0)} {
			p := &model.Problem{
				Machines: []model.Entry{{Count: 1}}, Current: []int32{0, model.New, model.New}, MaxMoves: limit,
				Limits: &model.Limits{Resources: 1, Allocatable: []int64{10}, Requests: []int64{8, 5, 5}},
			}
			if got, want := solveLimited(t, p, o).Assignment, []int32{0, model.Unplaced, model.Unplaced}; !slices.Equal(got, want) {
				t.Errorf("got %v, want %v", got, want)
			}
		}
	}
}

func TestOneUnitAboveTheTargetMissesIt(t *testing.T) {
	const large = 2e12
	sized := &model.Limits{Work: []float64{large/2 + 1, large / 2}}
	shares := &model.Limits{Resources: 1, Allocatable: []int64{2 * large}, Requests: []int64{large/2 + 1, large / 2}}
	for target, l := range map[float64]*model.Limits{large: sized, 0.5: shares} {
		for machines, want := range map[int]solver.Verdict{1: solver.Infeasible, 2: solver.Met} {
			p := &model.Problem{Machines: []model.Entry{{Count: machines}}, Limits: l, Capacity: &model.Capacity{Entry: model.AnyEntry, Target: target}}
			if r := solveLimited(t, p, solver.Options{Effort: 100}); r.Target != want || r.Capacity.Count != machines {
				t.Errorf("the target %v is %s on %d of %d machines, want %s on all", target, r.Target, r.Capacity.Count, machines, want)
			}
		}
	}
}

// A size far above the others must still count, if the requests leave no room where the job is quick.
func TestHugeSizesCountWhereTheyAreForced(t *testing.T) {
	trial.Seeds(t, 20, func(t *testing.T, rng *rand.Rand) {
		l := &model.Limits{Resources: 1, Allocatable: []int64{2, 20}, Used: []int64{0, 0}}
		p := &model.Problem{Machines: []model.Entry{{Count: 1}, {Count: 3}}, Limits: l, Prices: []float64{1, 1}}
		for range 7 {
			l.Requests, l.Class, p.Sizes = append(l.Requests, 2), append(l.Class, model.Anywhere), append(p.Sizes, 1, 1e7*float64(1+rng.IntN(20)))
		}
		f := trial.Open(t, p, 0).Fleet
		var one, other fleet.Vector
		for j := range f.Jobs {
			if ratio := float64(f.Demand(j, 1, &one)[1]) / float64(f.Demand(0, 1, &other)[1]); !trial.Near(ratio, p.Sizes[2*j+1]/p.Sizes[1]) {
				t.Fatalf("the search takes job %d for %v times job 0, of the sizes %v", j, ratio, p.Sizes)
			}
		}
	})
}

// policies returns what operators ask about a running cluster, within their rules.
func policies(seed uint64, jobs int) map[string]*model.Problem {
	ask := func(change func(p *model.Problem, l *model.Limits)) *model.Problem {
		p := trial.Cluster(rand.New(rand.NewPCG(seed, 2)), jobs)
		p.Capacity = &model.Capacity{Entry: model.AnyEntry, Target: 0.9}
		change(p, p.Limits)
		return p
	}
	return map[string]*model.Problem{
		"costly moves": ask(func(p *model.Problem, l *model.Limits) {
			for j := range p.JobCount() {
				l.MoveCosts = append(l.MoveCosts, 1+l.Requests[j*l.Resources+1]/1024)
			}
			l.Receivers, l.MoveLimits = true, []model.MoveLimit{{Max: int64(jobs / 3)}}
			for _, rule := range l.Spread {
				l.MoveLimits = append(l.MoveLimits, model.MoveLimit{Jobs: rule.Jobs, Max: 3})
			}
		}),
		"keep": ask(func(p *model.Problem, l *model.Limits) {
			var dearest []int32 // the last three entries
			for i := 2 * p.MachineCount() / 3; i < p.MachineCount(); i++ {
				dearest = append(dearest, int32(i))
			}
			l.Keep = []model.Keep{{Machines: dearest, Min: len(dearest) - 1}, {Machines: []int32{0}, Min: 1}}
		}),
		"lose a machine": ask(func(_ *model.Problem, l *model.Limits) { l.Survive = &model.Survive{Scope: model.PerMachine} }),
		"lose a zone":    ask(func(_ *model.Problem, l *model.Limits) { l.Survive = &model.Survive{Scope: 0} }),
	}
}

// These are too large to enumerate, so the gap is the measure, and the judge checks the plan.
func TestPoliciesAreKeptOnAClusterAtLittleCost(t *testing.T) {
	for name, p := range policies(1, 300) {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			const gap = 0.08 // a machine is up to 8% of such a plan
			r := solveLimited(t, p, solver.Options{Effort: 600, Workers: 1, TargetGap: gap})
			if got := judged(p, r); !got.Legal || r.Target != solver.Met || !trial.Near(got.Value, r.Capacity.Cost) || r.Gap > gap {
				t.Errorf("the plan is %s at %+v with the gap %v, and is judged %+v", r.Target, r.Capacity, r.Gap, got)
			}
		})
	}
}

func TestAPlanThatCannotSurviveExposesFewJobsAndStillSaves(t *testing.T) {
	p := policies(2, 150)["lose a machine"]
	l := p.Limits
	// Only one machine has room for the new job, though all allow it.
	p.Machines, p.Prices, l.Scopes[0] = append(p.Machines, model.Entry{Count: 1}), append(p.Prices, 3), append(l.Scopes[0], 0)
	l.Allocatable, l.Used = append(l.Allocatable, 64_000, 8000, 60), append(l.Used, 0, 0, 0)
	l.Requests, l.Class, p.Current = append(l.Requests, 40_000, 1000, 1), append(l.Class, model.Anywhere), append(p.Current, model.New)
	r := solveLimited(t, p, solver.Options{Effort: 300, Workers: 1})
	if got := judged(p, r); !got.Legal || r.Target == solver.Met || r.Capacity.Count > p.MachineCount()*3/4 ||
		len(r.Survival.Exposed) != 1 || r.Survival.Exposed[0].Job != p.JobCount()-1 {
		t.Errorf("the target is %s on %d of %d machines, with %+v exposed", r.Target, r.Capacity.Count, p.MachineCount(), r.Survival.Exposed)
	}
}

func TestVerifyRefusesABrokenPolicy(t *testing.T) {
	p := policies(1, 60)["lose a machine"]
	p.Limits.Keep = []model.Keep{{Machines: []int32{0, 1}, Min: 2}}
	r := solveLimited(t, p, solver.Options{Effort: 50, Workers: 1})
	gone := int32(slices.Index(r.Loads, 0))
	for name, edit := range map[string]func(q *model.Limits, s *solver.Survival){
		"a fallback on the job's own machine": func(_ *model.Limits, s *solver.Survival) { s.Fallback[0] = r.Assignment[0] },
		"a fallback on a machine that goes":   func(_ *model.Limits, s *solver.Survival) { s.Fallback[0] = gone },
		"a job that is not listed as exposed": func(_ *model.Limits, s *solver.Survival) { s.Fallback[0] = model.Unplaced },
		"a job that is said to need none":     func(_ *model.Limits, s *solver.Survival) { s.Fallback[0] = model.Confined },
		"a machine that must stay":            func(q *model.Limits, _ *solver.Survival) { q.Keep = []model.Keep{{Machines: []int32{gone}, Min: 1}} },
		"a limit on the cost of moves":        func(q *model.Limits, _ *solver.Survival) { q.MoveLimits = []model.MoveLimit{{Max: r.MoveCost - 1}} },
	} {
		problem, limits, result, survival := *p, *p.Limits, *r, solver.Survival{Fallback: slices.Clone(r.Survival.Fallback)}
		problem.Limits, result.Survival = &limits, &survival
		edit(&limits, &survival)
		if _, err := solver.Verify(&problem, &result); err == nil {
			t.Errorf("%s passed", name)
		}
	}
}

// Of twelve equal machines, the six with one job each are the ones to drop.
func TestOfEqualPlansTheOneWithTheCheapestMovesWins(t *testing.T) {
	l := &model.Limits{Resources: 1}
	p := &model.Problem{Limits: l, Capacity: &model.Capacity{Entry: model.AnyEntry, Target: 1}}
	for i := range int32(12) {
		p.Machines, l.Allocatable = append(p.Machines, model.Entry{Count: 1}), append(l.Allocatable, 101+int64(i))
		for k := range 1 + 8*(i%2) {
			p.Current, l.Requests, l.MoveCosts = append(p.Current, i), append(l.Requests, 10-int64(k%2)), append(l.MoveCosts, 1)
		}
	}
	if r := solveLimited(t, p, solver.Options{Effort: 300, Workers: 1}); r.Capacity.Count != 6 || r.Moves != 6 {
		t.Errorf("it keeps %d machines in %d moves, want 6 and 6", r.Capacity.Count, r.Moves)
	}
	// Now one of the single jobs is dearer to move than the nine of another machine.
	l.MoveCosts[0] = 100
	if r := solveLimited(t, p, solver.Options{Effort: 300, Workers: 1}); r.Capacity.Count != 6 || r.MoveCost != 14 {
		t.Errorf("it keeps %d machines, with moves that cost %d, want 6 and 14", r.Capacity.Count, r.MoveCost)
	}
}

// A relaxed problem has every plan of the strict one, so its answer should be no worse.
func TestAnEasierProblemIsNotAnsweredMuchWorse(t *testing.T) {
	relaxations := map[string]func(p *model.Problem, l *model.Limits){
		"no spread":      func(_ *model.Problem, l *model.Limits) { l.Spread = nil },
		"no move limit":  func(p *model.Problem, _ *model.Limits) { p.MaxMoves = nil },
		"a looser limit": func(p *model.Problem, _ *model.Limits) { p.MaxMoves = new(p.JobCount() - 5) },
		"more on offer": func(p *model.Problem, l *model.Limits) {
			for e, entry := range slices.Clone(p.Machines) {
				p.Machines, p.Prices, l.Scopes[0] = append(p.Machines, entry), append(p.Prices, 1.05*p.Prices[e]), append(l.Scopes[0], l.Scopes[0][e])
				l.Allocatable = append(l.Allocatable, l.Allocatable[e*l.Resources:][:l.Resources]...)
				l.Used = append(l.Used, l.Used[e*l.Resources:][:l.Resources]...)
			}
		},
	}
	for _, question := range []string{"peak", "relieve", "drain"} {
		t.Run(question, func(t *testing.T) {
			t.Parallel()
			o := solver.Options{Effort: 100, Workers: 1, TargetGap: 0.01}
			for seed := range uint64(2) {
				p := questions(seed, 120)[question]
				strict, _ := answer(p, solveLimited(t, p, o))
				for name, relax := range relaxations {
					q := questions(seed, 120)[question]
					relax(q, q.Limits)
					if relaxed, _ := answer(q, solveLimited(t, q, o)); relaxed > 1.03*strict {
						t.Errorf("seed %d: with %s the answer is %v, and without that %v", seed, name, relaxed, strict)
					}
				}
			}
		})
	}
}

// greedy puts each job, the largest first, on the machine where that gives the best plan so far.
func greedy(p *model.Problem) trial.Verdict {
	judge, l := trial.NewJudge(p, 0), p.Limits
	plan, order := slices.Repeat([]int32{model.Unplaced}, p.JobCount()), make([]int, p.JobCount())
	for j := range order {
		order[j] = j
	}
	slices.SortStableFunc(order, func(a, b int) int { return int(l.Requests[b*l.Resources] - l.Requests[a*l.Resources]) })
	for _, j := range order {
		best, least := model.Unplaced, math.Inf(1)
		for i := range int32(p.MachineCount()) {
			plan[j] = i
			if v := judge.Judge(plan); v.Legal && v.Objective < least {
				best, least = i, v.Objective
			}
		}
		plan[j] = best
	}
	return judge.Judge(plan)
}

func TestNoAnswerIsWorseThanGreedyOrThanStayingPut(t *testing.T) {
	trial.Seeds(t, 24, func(t *testing.T, rng *rand.Rand) {
		p := trial.Cluster(rng, 50)
		p.Norm = trial.Pick[norm.Norm](rng, nil, norm.Lp{P: 2}, norm.Top{Count: 3}, norm.Ordered{Weights: []float64{3, 2, 1}})
		rival := greedy(p).Value
		if rng.IntN(2) == 0 {
			p.MaxMoves, rival = new(rng.IntN(10)), math.Inf(1)
		}
		today := slices.Clone(p.Current)
		for j, i := range today {
			if i < 0 {
				today[j] = model.Unplaced
			}
		}
		staying := trial.NewJudge(p, 0).Judge(today).Value
		if first, _ := answer(p, solveLimited(t, p, solver.Options{TimeLimit: 1})); first > staying {
			t.Errorf("the first answer is %v, and staying put gives %v", first, staying)
		}
		if value, _ := answer(p, solveLimited(t, p, solver.Options{Effort: 30, Workers: 1})); value > min(rival, staying) {
			t.Errorf("the answer is %v, where greedy gives %v and staying put %v", value, rival, staying)
		}
	})
}
