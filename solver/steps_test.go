package solver_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/normlb/normlb/solver"
	"github.com/normlb/normlb/solver/model"
)

const stepZones = 3

// rearranged returns a problem with one entry for each machine and an assignment that just fits. A
// share of the jobs has moved to it, within their zones if they are confined. Jobs are in groups of
// ten, each of which has one rule.
func rearranged(random *rand.Rand, machines, jobs int, share, spare float64, confined bool) (*model.Problem, []int32) {
	const resources, groupSize = 2, 10
	l := &model.Limits{Resources: resources, Allocatable: make([]int64, machines*resources), Scopes: [][]int32{make([]int32, machines)}}
	p := &model.Problem{Machines: slices.Repeat([]model.Entry{{Count: 1}}, machines), Limits: l}
	for i := range machines {
		l.Scopes[0][i] = int32(i % stepZones)
	}
	var assignment []int32
	for range jobs {
		to := random.IntN(machines)
		from := to
		switch {
		case random.Float64() > share:
		case confined:
			from = random.IntN(machines/stepZones)*stepZones + to%stepZones
		default:
			from = random.IntN(machines+2) - 2
		}
		p.Current, assignment = append(p.Current, int32(from)), append(assignment, int32(to))
		for r := range resources {
			request := random.Int64N(10)
			l.Requests = append(l.Requests, request)
			l.Allocatable[to*resources+r] += request
		}
	}
	for k, amount := range l.Allocatable {
		l.Allocatable[k] += int64(spare * float64(amount))
	}
	for first := 0; first < jobs; first += groupSize {
		rule, held := model.Spread{Scope: random.IntN(2) - 1}, map[int32]int{}
		for j := first; j < min(jobs, first+groupSize); j++ {
			rule.Jobs = append(rule.Jobs, int32(j))
			d := domainOf(l, rule, assignment[j])
			held[d]++
			rule.Max = max(rule.Max, held[d])
		}
		l.Spread = append(l.Spread, rule)
	}
	return p, assignment
}

func domainOf(l *model.Limits, rule model.Spread, i int32) int32 {
	if i < 0 || rule.Scope == model.PerMachine {
		return i
	}
	return l.Scopes[rule.Scope][i]
}

// replaySteps makes the steps, counting afresh after each, and returns how many jobs waited.
func replaySteps(p *model.Problem, assignment []int32, arrived func(at []int32, j int) error) (waits int, err error) {
	steps, err := solver.Steps(p, assignment)
	if err != nil {
		return 0, err
	}
	l, at := p.Limits, slices.Clone(p.Current)
	for _, s := range steps {
		if s.From != at[s.Job] || s.From == s.To || s.To != model.Unplaced && s.To != assignment[s.Job] {
			return 0, fmt.Errorf("%+v: the job is on %d, and bound for %d", s, at[s.Job], assignment[s.Job])
		}
		if at[s.Job] = s.To; s.To == model.Unplaced {
			at[s.Job] = model.New
			waits++
			continue
		}
		for r := range l.Resources {
			free := l.Allocatable[int(s.To)*l.Resources+r]
			for j, i := range at {
				if i == s.To {
					free -= l.Requests[j*l.Resources+r]
				}
			}
			if free < 0 && l.Requests[s.Job*l.Resources+r] > 0 {
				return 0, fmt.Errorf("%+v: too little of resource %d", s, r)
			}
		}
		for _, rule := range l.Spread {
			if slices.Contains(rule.Jobs, int32(s.Job)) && countsOf(l, rule, at)[domainOf(l, rule, s.To)] > rule.Max {
				return 0, fmt.Errorf("%+v: too many of %+v", s, rule)
			}
		}
		if err := arrived(at, s.Job); err != nil {
			return 0, fmt.Errorf("%+v: %w", s, err)
		}
	}
	if !slices.Equal(at, assignment) {
		return 0, fmt.Errorf("the steps end at %v, want %v", at, assignment)
	}
	return waits, nil
}

func countsOf(l *model.Limits, rule model.Spread, at []int32) map[int32]int {
	counts := map[int32]int{}
	for _, j := range rule.Jobs {
		counts[domainOf(l, rule, at[j])]++
	}
	return counts
}

func anyArrival([]int32, int) error { return nil }

func TestEveryStepFits(t *testing.T) {
	waits := 0
	for seed := range uint64(3000) {
		random := rand.New(rand.NewPCG(seed, 0))
		p, assignment := rearranged(random, stepZones*(1+random.IntN(4)), 1+random.IntN(40), random.Float64(), random.Float64()/4, seed%3 == 0)
		if seed%2 == 0 {
			// Groups overlap, and so may disagree on who returns first.
			all := model.Spread{Max: len(assignment)}
			for j := range assignment {
				all.Jobs = append(all.Jobs, int32(j))
			}
			p.Limits.Spread = append(p.Limits.Spread, all)
		}
		waited, err := replaySteps(p, assignment, anyArrival)
		if err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		waits += waited
	}
	if waits == 0 {
		t.Error("no problem had a ring")
	}
}

func TestStepsKeepAGroupEvenWhileJobsWait(t *testing.T) {
	for seed := range uint64(2000) {
		p, assignment := rearranged(rand.New(rand.NewPCG(seed, 1)), 2*stepZones, 30, 1, 0, true)
		l := p.Limits
		skew := func(rule model.Spread, at []int32, j int) int {
			counts := countsOf(l, rule, at)
			return counts[domainOf(l, rule, at[j])] - min(counts[0], counts[1], counts[2])
		}
		_, err := replaySteps(p, assignment, func(at []int32, j int) error {
			if rule := l.Spread[j/10]; rule.Scope == 0 && skew(rule, at, j) > max(1, skew(rule, p.Current, j)) {
				return fmt.Errorf("the skew went from %d to %d", skew(rule, p.Current, j), skew(rule, at, j))
			}
			return nil
		})
		if err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
	}
}

func TestFewJobsWait(t *testing.T) {
	const jobs = 2000
	p, assignment := rearranged(rand.New(rand.NewPCG(1, 2)), 99, jobs, 1, 0.1, false)
	if waits, err := replaySteps(p, assignment, anyArrival); err != nil || waits > jobs/100 {
		t.Errorf("with a tenth to spare, %d of %d jobs wait: %v", waits, jobs, err)
	}
}

func TestSteps(t *testing.T) {
	const none = model.Unplaced
	for name, c := range map[string]struct {
		room                []int64
		current, assignment []int32
		want                []solver.Step
	}{
		"a chain goes from its end": {[]int64{1, 1, 1}, []int32{0, 1}, []int32{1, 2}, []solver.Step{{1, 1, 2}, {0, 0, 1}}},
		"in a ring one job waits": {
			[]int64{1, 1}, []int32{0, 1}, []int32{1, 0}, []solver.Step{{1, 1, none}, {0, 0, 1}, {1, model.New, 0}},
		},
		"a ring uses the space that another job is to fill": {
			[]int64{1, 1, 2}, []int32{0, 1, 2}, []int32{2, 2, 1}, []solver.Step{{1, 1, 2}, {2, 2, 1}, {0, 0, 2}},
		},
		"machines are emptied in turn, between lost and new jobs": {
			[]int64{9, 9, 9}, []int32{model.New, 0, 1, 0, 1, 0, model.Gone}, []int32{2, 2, 2, 2, 2, 2, 2},
			[]solver.Step{{6, model.Gone, 2}, {2, 1, 2}, {4, 1, 2}, {1, 0, 2}, {3, 0, 2}, {5, 0, 2}, {0, model.New, 2}},
		},
		"an unplaced job makes way": {[]int64{1}, []int32{model.New, 0, model.New}, []int32{0, none, none}, []solver.Step{{1, 0, none}, {0, model.New, 0}}},
	} {
		p := &model.Problem{
			Machines: slices.Repeat([]model.Entry{{Count: 1}}, len(c.room)), Current: c.current,
			Limits: &model.Limits{Resources: 1, Allocatable: c.room, Requests: slices.Repeat([]int64{1}, len(c.current))},
		}
		if got, err := solver.Steps(p, c.assignment); err != nil || !slices.Equal(got, c.want) {
			t.Errorf("%s: got %v, %v; want %v", name, got, err, c.want)
		}
	}
}

func TestStepsRefuseWhatIsNoPlan(t *testing.T) {
	p := &model.Problem{
		Machines: []model.Entry{{Count: 2}}, Current: []int32{0, 1},
		Limits: &model.Limits{Resources: 1, Allocatable: []int64{1}, Requests: []int64{1, 1}},
	}
	for _, assignment := range [][]int32{{0}, {0, 2}, {0, model.New}, {1, 1}} {
		if steps, err := solver.Steps(p, assignment); err == nil {
			t.Errorf("%v gives the steps %v", assignment, steps)
		}
	}
}

func BenchmarkSteps(b *testing.B) {
	for _, c := range []struct {
		machines int
		spare    float64
		confined bool
	}{{4998, 0.1, false}, {4998, 0, false}, {4998, 0, true}, {3, 0, false}, {6, 0, true}} {
		b.Run(fmt.Sprintf("%+v", c), func(b *testing.B) {
			const jobs = 150_000
			p, assignment := rearranged(rand.New(rand.NewPCG(1, 2)), c.machines, jobs, 1, c.spare, c.confined)
			for b.Loop() {
				steps, err := solver.Steps(p, assignment)
				if err != nil {
					b.Fatal(err)
				}
				waits := slices.DeleteFunc(steps, func(s solver.Step) bool { return s.To != model.Unplaced })
				b.ReportMetric(100*float64(len(waits))/jobs, "%wait")
			}
		})
	}
}
