package sizing

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/normlb/normlb/solver/internal/direct/auto"
	"github.com/normlb/normlb/solver/internal/find/search"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/problem/instance"
	"github.com/normlb/normlb/solver/internal/problem/tol"
	"github.com/normlb/normlb/solver/internal/trial"
	"github.com/normlb/normlb/solver/model"
)

// optima returns the optimum at each count by enumeration, or +Inf where a job has no machine.
func optima(t *testing.T, in *instance.Instance, q Question) []float64 {
	t.Helper()
	values := slices.Repeat([]float64{math.Inf(1)}, q.Most()+1)
	for count := range values {
		fewer, err := in.Without(q.Cut(count))
		if err == nil {
			_, values[count] = trial.Optimum(fewer)
		} else if !errors.Is(err, instance.ErrNowhere) {
			t.Fatal(err)
		}
	}
	return values
}

func TestTheCountIsTheLeastAndEveryPointIsTrue(t *testing.T) {
	met, missed := 0, 0
	trial.Seeds(t, 400, func(t *testing.T, rng *rand.Rand) {
		p := trial.Shaped(rng, func() float64 { return float64(1 + rng.IntN(9)) })
		if p.Norm = trial.Pick(rng, trial.ExactNorms()...); rng.IntN(3) == 0 {
			trial.Place(rng, p)
			p.MaxMoves = new(rng.IntN(3))
		}
		const plenty = 2_000_000_000
		work := trial.Pick(rng, 3000, 30_000, plenty, plenty)
		outer := trial.Start(t, p, ledger.Settings{}, work)
		e := rng.IntN(outer.In.Entries)
		q := Question{All: instance.Cut{From: outer.In.First[e], To: outer.In.First[e+1]}}
		want := optima(t, outer.In, q)
		q.Target = min(1000, trial.Pick(rng, want...)) * trial.Pick(rng, 0.9, 1, 1.1)
		s := NewRuns(q, outer, auto.Solve)
		s.Run()
		for count, point := range s.Points {
			if point.Bound > want[count]*(1+tol.Tie) || point.Objective < want[count]*(1-tol.Tie) {
				t.Fatalf("%d machines have the optimum %v, outside %+v", count, want[count], point)
			}
		}
		least := slices.IndexFunc(want, func(value float64) bool { return Meets(value, q.Target) })
		switch {
		case least >= 0 && s.AtLeast() > least:
			t.Fatalf("%d machines are said to be needed, but %d will do", s.AtLeast(), least)
		case work < plenty:
		case least >= 0:
			if met++; s.Count != least || s.AtLeast() != least || s.Best.Objective() > want[least]*(1+tol.Exact) {
				t.Fatalf("%d machines (at least %d) reach %v, want %d of %v", s.Count, s.AtLeast(), s.Best.Objective(), least, want)
			}
		default:
			if missed++; s.AtLeast() != len(want) || s.Best.Objective() > slices.Min(want)*(1+3*tol.Exact) {
				t.Fatalf("%v is out of reach of %v, but the search has %v and needs %d", q.Target, want, s.Best.Objective(), s.AtLeast())
			}
		}
	})
	if met < 50 || missed < 10 {
		t.Errorf("only %d targets were met and %d missed", met, missed)
	}
}

// equalJobs asks how many of 1,000 machines keep 600 jobs of size 1 within 7. That takes 86.
func equalJobs(t *testing.T, solve func(*ledger.Run)) *Search[*ledger.Run] {
	t.Helper()
	p := &model.Problem{Machines: []model.Entry{{Count: 1000}}, Sizes: slices.Repeat([]float64{1}, 600)}
	s := NewRuns(Question{All: instance.Cut{To: 1000}, Target: 7}, trial.Start(t, p, ledger.Settings{}, 1_000_000_000), solve)
	s.Run()
	return s
}

func TestCountsAreBisected(t *testing.T) {
	solved := 0
	s := equalJobs(t, func(r *ledger.Run) {
		solved++
		r.Offer(search.Greedy(r.In))
		r.Raise(math.Ceil(600 / float64(r.In.Machines)))
	})
	if s.Count != 86 || s.AtLeast() != 86 || solved > 30 {
		t.Errorf("%d tries end at %d machines, and at least %d", solved, s.Count, s.AtLeast())
	}
}

func TestADisprovedBoundRulesOutNoCount(t *testing.T) {
	s := equalJobs(t, func(r *ledger.Run) {
		r.Raise(100)
		r.Offer(search.Greedy(r.In))
	})
	if !s.Disproved || s.AtLeast() > 86 {
		t.Errorf("a false bound leaves at least %d machines, and is noticed: %v", s.AtLeast(), s.Disproved)
	}
}

func TestBetter(t *testing.T) {
	const target = 10
	type answer struct {
		count     int
		objective float64
	}
	best := []answer{{2, 9}, {2, 10}, {3, 5}, {4, 11}, {5, 11}, {1, 12}, {3, math.Inf(1)}, {2, math.Inf(1)}}
	for k, a := range best {
		for n, b := range best {
			if got := Better(a.count, a.objective, b.count, b.objective, target); got != (k < n) {
				t.Errorf("%v is better than %v: %v", a, b, got)
			}
		}
	}
}
