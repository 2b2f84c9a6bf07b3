package turns_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/normlb/normlb/solver/internal/direct/turns"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/trial"
)

const budget = 5000 * turns.First

// worker is a technique that spends all that it is given.
type worker struct {
	share float64
	gains bool
	// lastTurn is the turn in which it gives up, or 0.
	lastTurn int

	turns, spent int
}

func take(t *testing.T, brief bool, workers ...*worker) *ledger.Book {
	t.Helper()
	book := trial.Open(t, trial.Cluster(rand.New(rand.NewPCG(1, 1)), 5), budget)
	book.Team.Brief = brief
	var techniques []turns.Technique
	for _, w := range workers {
		techniques = append(techniques, turns.Technique{Task: "working", Applies: true, Share: w.share, Turn: func(work int) bool {
			if w.turns, w.spent = w.turns+1, w.spent+work; w.gains {
				book.Raise(float64(book.Meter.Spent() + 1))
			}
			book.Spend(work)
			return w.turns != w.lastTurn
		}})
	}
	turns.Take(&book.Core, techniques)
	return book
}

func TestWorkFollowsTheShares(t *testing.T) {
	large, small, none := &worker{share: 3, gains: true}, &worker{share: 1, gains: true}, &worker{}
	book := take(t, false, small, none, large)
	if ratio := float64(large.spent) / float64(small.spent); math.Abs(ratio-3) > 0.1 || none.turns > 0 {
		t.Errorf("shares of 3, 1 and 0 got the work %d, %d and %d", large.spent, small.spent, none.spent)
	}
	if spent := book.Meter.Spent(); spent < budget || spent > budget+2*turns.First || book.Team.Task != "working" {
		t.Errorf("%d of %d was spent, on %q", spent, budget, book.Team.Task)
	}
}

func TestATechniqueThatGainsGetsMoreButNotAll(t *testing.T) {
	gaining, idle := &worker{share: 1, gains: true}, &worker{share: 1}
	if take(t, false, idle, gaining); gaining.spent < 5*idle.spent || gaining.spent > 50*idle.spent {
		t.Errorf("the one that gains got the work %d, and the other %d", gaining.spent, idle.spent)
	}
}

func TestTurnsEndWhenAllGiveUp(t *testing.T) {
	early, late := &worker{share: 1, lastTurn: 1}, &worker{share: 0.1, lastTurn: 4}
	if book := take(t, false, early, late); early.turns != 1 || late.turns != 4 || book.Stopped() {
		t.Errorf("they had %d and %d turns, want 1 and 4 with work to spare", early.turns, late.turns)
	}
}

func TestABriefRoundStartsWithLongTurns(t *testing.T) {
	w := &worker{share: 1, lastTurn: 1}
	if take(t, true, w); w.spent < budget/10 {
		t.Errorf("the first turn had %d of %d", w.spent, budget)
	}
}
