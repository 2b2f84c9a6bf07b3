package place_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/normlb/normlb/solver/internal/find/place"
	"github.com/normlb/normlb/solver/internal/trial"
	"github.com/normlb/normlb/solver/model"
)

func TestExhaustFindsAndProvesTheOptimum(t *testing.T) {
	trial.Seeds(t, 1200, func(t *testing.T, rng *rand.Rand) {
		p := trial.Pick(rng, trial.Limited, trial.WithPolicies)(rng)
		book := trial.Open(t, p, 0)
		if !place.Enumerable(book.Fleet) || !place.Exhaust(book) {
			t.Fatal("a tiny problem was not exhausted")
		}
		best, score := trial.CheckBook(t, p, book), book.Score()
		if score.Evicted != best.Evicted || score.Unplaced != best.Unplaced || !trial.Near(score.Value, best.Value) || !trial.Near(book.Proof().Value, best.Value) {
			t.Fatalf("got %+v with %+v, want %+v", score, book.Proof(), best)
		}
	})
}

// The searches take their turns in any order, and may be stopped at any point.
func TestSearchesAloneNearlyAlwaysFindTheOptimum(t *testing.T) {
	const seeds, turn = 500, 300_000
	optimal := 0
	trial.Seeds(t, seeds, func(t *testing.T, rng *rand.Rand) {
		p := trial.Pick(rng, trial.Limited, trial.WithPolicies)(rng)
		book := trial.Open(t, p, 0)
		f, s := book.Fleet, place.New(book)
		s.Start()
		for range 16 {
			book.Within(1+rng.IntN(2*turn), func() {
				switch score, either := book.Score(), rng.IntN(2) == 0; {
				case score.Unplaced > 0 && either:
					s.PlaceMore(turn / 10)
				case score.Unplaced > 0 || (score.Missed && f.Makespan() && either):
					s.Complete()
				case f.Cheapest && !score.Missed:
					s.Shrink()
				case f.Makespan() || either:
					s.Lower()
				default:
					s.Anneal(turn)
				}
			})
		}
		if best, score := trial.CheckBook(t, p, book), book.Score(); score.Unplaced == best.Unplaced && trial.Near(score.Value, best.Value) {
			optimal++
		}
	})
	if t.Log(optimal); optimal < seeds*95/100 {
		t.Errorf("%d of %d are optimal", optimal, seeds)
	}
}

func TestPolishKeepsTheValueAndAddsNoMove(t *testing.T) {
	trial.Seeds(t, 800, func(t *testing.T, rng *rand.Rand) {
		p := trial.Pick(rng, trial.Limited, trial.WithPolicies)(rng)
		book := trial.Open(t, p, 0)
		place.Exhaust(book)
		tolerated := trial.Pick(rng, 0, 1.2*min(book.Score().Value, 1e9))
		polished := place.Polish(book, tolerated)
		v, score := trial.NewJudge(p, 0).JudgeAnswer(book.Fleet.Answer(polished)), book.Score()
		before := score.MoveCost
		if after := v.MoveCost; !v.Legal || v.Unplaced > score.Unplaced || v.Value > max(tolerated, score.Value)*(1+1e-9) || after > before {
			t.Fatalf("%v with %+v and %d moves became %v with %+v and %d", book.Best(), score, before, polished, v, after)
		}
	})
}

func TestPolishUndoesAShuffleOfEqualJobsAndMachines(t *testing.T) {
	l := &model.Limits{Resources: 1, Allocatable: []int64{10}, Requests: []int64{5, 5, 5, 5, 4, 6, 7}}
	p := &model.Problem{Machines: []model.Entry{{Count: 4}}, Limits: l, Current: []int32{0, 0, 1, 1, 2, 2, 2}}
	book := trial.Open(t, p, 0)
	book.Offer([]int32{3, 2, 3, 2, 1, 1, 0})
	if got, want := place.Polish(book, 0), []int32{0, 0, 1, 1, 2, 2, 3}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

// No job fits the machines that stay closed, and there are too many jobs for the others.
func TestAFirstPlanOutOfTimeDoesNotTryAllMachinesForEachJob(t *testing.T) {
	const jobs, machines = 20_000, 4000
	l := &model.Limits{Resources: 1, Allocatable: []int64{10 * jobs, 0}}
	for j := range int64(jobs) {
		l.Requests = append(l.Requests, jobs+j)
	}
	p := &model.Problem{Machines: []model.Entry{{Count: 10}, {Count: machines}}, Limits: l, Capacity: &model.Capacity{Entry: model.AnyEntry, Target: 1}}
	book := trial.Open(t, p, 1)
	if place.New(book).Start(); book.Score().Unplaced > jobs-50 || book.Meter.Spent() > 2*jobs*machines {
		t.Errorf("it left %d jobs out, with the work %d", book.Score().Unplaced, book.Meter.Spent())
	}
}
