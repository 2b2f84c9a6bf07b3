package columns_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/normlb/normlb/solver/internal/find/place"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/prove/columns"
	"github.com/normlb/normlb/solver/internal/trial"
	"github.com/normlb/normlb/solver/model"
)

type prover interface {
	Step() (*columns.Draft, bool)
	Close()
}

func proverFor(book *ledger.Book) prover {
	switch f := book.Fleet; {
	case !columns.Suits(f):
		return nil
	case book.Score().Unplaced > 0 || (f.Makespan() && !f.Cheapest):
		return columns.NewLevels(book, nil)
	case f.Cheapest:
		return columns.NewCheapest(book, ledger.NewSubproblems(&book.Team, ledger.PatternTree), nil)
	case columns.SuitsExcesses(f):
		return columns.NewExcesses(book)
	}
	return nil
}

// No draft is taken up, so the best plan stays poor and hides no false bound.
func TestBoundsAreTrueWheneverTheyStop(t *testing.T) {
	tried, tight := 0, 0
	trial.Seeds(t, 3000, func(t *testing.T, rng *rand.Rand) {
		p := trial.Pick(rng, trial.Limited, trial.WithPolicies)(rng)
		work := trial.Pick(rng, 300_000, 30_000_000, 30_000_000)
		book := trial.Open(t, p, work)
		place.New(book).Start()
		prover := proverFor(book)
		if prover == nil {
			return
		}
		defer prover.Close()
		for more := true; more && !book.Stopped(); {
			_, more = prover.Step()
		}
		if best := trial.CheckBook(t, p, book); work > 1_000_000 {
			if tried++; book.Proof().Value >= 0.98*best.Value {
				tight++
			}
		}
	})
	if 2*tight < tried {
		t.Errorf("only %d of %d bounds are within 2%% of the optimum", tight, tried)
	}
}

// By volume the jobs fill 7 machines, but no two of the large ones go together.
func TestPatternsSeeThatJobsAreWhole(t *testing.T) {
	l := &model.Limits{Resources: 2, Allocatable: []int64{100, 100}}
	for k := range int64(10) {
		l.Requests = append(l.Requests, 51+k, 20, 10, 30+k)
	}
	book := trial.Open(t, &model.Problem{Machines: []model.Entry{{Count: 20}}, Limits: l, Capacity: &model.Capacity{Entry: model.AnyEntry, Target: 1}}, 0)
	plan := make([]int32, 20)
	for j := range plan {
		plan[j] = int32(j)
	}
	book.Offer(plan)
	cheapest := columns.NewCheapest(book, ledger.NewSubproblems(&book.Team, ledger.PatternTree), nil)
	defer cheapest.Close()
	draft, _ := cheapest.Step()
	if bound := book.Proof().Value; bound != 10 || draft == nil {
		t.Fatalf("the bound is %v, want 10 and a draft", bound)
	}
	if place.New(book).Adopt(draft.Plan, draft.Machines, math.Inf(1), 0); book.Score().Value != 10 {
		t.Errorf("the draft costs %v, want 10", book.Score().Value)
	}
}
