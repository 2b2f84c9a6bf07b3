package fleet_test

import (
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/normlb/normlb/solver/internal/problem/fleet"
	"github.com/normlb/normlb/solver/internal/trial"
	"github.com/normlb/normlb/solver/model"
)

func TestCheckAndScoreAgreeWithANaiveJudge(t *testing.T) {
	trial.Seeds(t, 1000, func(t *testing.T, rng *rand.Rand) {
		p := trial.Limited(rng)
		f, judge := trial.Open(t, p, 0).Fleet, trial.NewJudge(p, 0)
		plan := make([]int32, f.Jobs)
		for range 30 {
			for j := range plan {
				plan[j] = trial.Pick(rng, rng.Int32N(int32(f.Machines)), rng.Int32N(int32(f.Machines)), max(0, f.Home[j]), model.Unplaced)
			}
			want, err := judge.Judge(plan), f.Check(plan)
			if want.Legal != (err == nil) {
				t.Fatalf("%v is judged %+v, but the check says %v", plan, want, err)
			}
			if !want.Legal {
				continue
			}
			if s := f.Score(plan); s.Unplaced != want.Unplaced || !trial.Near(s.Value, want.Value) || !trial.Near(s.Objective, want.Objective) {
				t.Fatalf("%v scores %+v, want %+v", plan, s, want)
			}
		}
	})
}

func TestAmountsAreComparedExactly(t *testing.T) {
	const room = 1<<60 + 1
	l := &model.Limits{Resources: 1, Allocatable: []int64{room}, Requests: []int64{room - 1, 1, 1}}
	f := trial.Open(t, &model.Problem{Machines: []model.Entry{{Count: 2}}, Limits: l}, 0).Fleet
	if full, over := f.Check([]int32{0, 0, 1}), f.Check([]int32{0, 0, 0}); full != nil || over == nil {
		t.Errorf("a full machine gives %v, and one with a unit too many %v", full, over)
	}
}

// With far more machines than jobs, the domains collide in a rule's table.
func TestTallyAgreesWithAMap(t *testing.T) {
	trial.Seeds(t, 50, func(t *testing.T, rng *rand.Rand) {
		const jobs, machines = 6, 64
		l := &model.Limits{Work: make([]float64, jobs), Spread: []model.Spread{{Jobs: []int32{0, 1, 2, 3, 4, 5}, Max: 1 + rng.IntN(2), Scope: model.PerMachine}}}
		tally := trial.Open(t, &model.Problem{Machines: []model.Entry{{Count: machines}}, Limits: l}, 0).Fleet.NewTally()
		at, counts := map[int]int32{}, map[int32]int{}
		for range 300 {
			j, to := rng.IntN(jobs), 16*rng.Int32N(4)+(14+rng.Int32N(4))%16
			if from, placed := at[j]; placed {
				tally.Remove(j, from)
				counts[from]--
			}
			tally.Add(j, to)
			at[j], counts[to] = to, counts[to]+1
			for i := range int32(machines) {
				if got := tally.Full(0, i); got != (counts[i] >= l.Spread[0].Max) {
					t.Fatalf("machine %d has %d jobs, but Full says %v", i, counts[i], got)
				}
			}
		}
	})
}

func TestBadInputIsRefused(t *testing.T) {
	for want, change := range map[string]func(p *model.Problem, l *model.Limits){
		"at most 16":        func(_ *model.Problem, l *model.Limits) { l.Resources = 17 },
		"allocatable and":   func(_ *model.Problem, l *model.Limits) { l.Used = []int64{1} },
		"3 requests":        func(_ *model.Problem, l *model.Limits) { l.Requests = l.Requests[:3] },
		"job 1 requests -1": func(_ *model.Problem, l *model.Limits) { l.Requests[2] = -1 },
		"larger unit":       func(_ *model.Problem, l *model.Limits) { l.Requests[0], l.Requests[2] = 1<<61, 1<<61 },
		"to be balanced":    func(_ *model.Problem, l *model.Limits) { l.Balance = []int{2} },
		"drop the sizes":    func(_ *model.Problem, l *model.Limits) { l.Work, l.Balance = []float64{1, 1}, []int{0} },
		"both sizes":        func(p *model.Problem, l *model.Limits) { l.Work, p.Sizes = []float64{1, 1}, []float64{1, 1} },
		"the speed 0":       func(_ *model.Problem, l *model.Limits) { l.Work, l.Speeds = []float64{1, 1}, []float64{0} },
		"no Poisson rates":  func(p *model.Problem, _ *model.Limits) { p.Poisson = true },
		"used amounts":      func(p *model.Problem, _ *model.Limits) { p.Machines[0].Load = 1 },
		"allows entry 1":    func(_ *model.Problem, l *model.Limits) { l.Allowed = [][]int32{{1}} },
		"the class 0":       func(_ *model.Problem, l *model.Limits) { l.Class = []int32{-1, 0} },
		"runs nowhere":      func(_ *model.Problem, l *model.Limits) { l.Pinned = []bool{false, true} },
		"scope 0 is broken": func(_ *model.Problem, l *model.Limits) { l.Scopes = [][]int32{{}} },
		"the scope 0":       func(_ *model.Problem, l *model.Limits) { l.Spread = []model.Spread{{Max: 1}} },
		"job 1 twice":       func(_ *model.Problem, l *model.Limits) { l.Spread = []model.Spread{{Jobs: []int32{1, 1}, Scope: -1}} },
		"names job 2":       func(_ *model.Problem, l *model.Limits) { l.Spread = []model.Spread{{Jobs: []int32{2}, Scope: -1}} },
		"the price -1":      func(p *model.Problem, _ *model.Limits) { p.Prices = []float64{-1} },
	} {
		p := &model.Problem{Machines: []model.Entry{{Count: 2}}, Limits: &model.Limits{Resources: 2, Allocatable: []int64{9, 9}, Requests: []int64{1, 2, 3, 4}}}
		change(p, p.Limits)
		if _, err := fleet.New(p); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}
