package planner_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/normlb/normlb/solver/internal/direct/planner"
	"github.com/normlb/normlb/solver/internal/trial"
)

func TestTinyProblemsEndWithTheirOptimum(t *testing.T) {
	trial.Seeds(t, 100, func(t *testing.T, rng *rand.Rand) {
		p := trial.Limited(rng)
		book := trial.Open(t, p, 0)
		planner.Solve(book)
		if best, score := trial.CheckBook(t, p, book), book.Score(); score.Unplaced != best.Unplaced || !trial.Near(score.Value, best.Value) || !trial.Near(book.Bound(), best.Value) {
			t.Fatalf("got %+v above %v, want %+v", score, book.Bound(), best)
		}
	})
}

// These are too large to enumerate. Each has a plan, which the first one that is built often is not.
func TestNoBoundPassesAPlantedPlan(t *testing.T) {
	const seeds = 40
	answered := 0
	trial.Seeds(t, seeds, func(t *testing.T, rng *rand.Rand) {
		p, planted := trial.Planted(rng, 30+rng.IntN(50))
		book, judge := trial.Open(t, p, 30_000_000), trial.NewJudge(p, 0)
		planner.Solve(book)
		got, known := judge.Judge(book.Best()), judge.Judge(planted)
		if proof := book.Proof(); proof.NoPlan || proof.Value > known.Value*(1+1e-12) || book.Disproved() {
			t.Fatalf("%+v is claimed, but plans are worth %+v and %+v", proof, known, got)
		}
		if !got.Legal || !trial.Near(got.Value, book.Score().Value) {
			t.Fatalf("the plan has the score %+v, but is worth %+v", book.Score(), got)
		}
		if !math.IsInf(got.Value, 1) {
			answered++
		}
	})
	if answered < seeds*3/4 {
		t.Errorf("only %d of %d have an answer", answered, seeds)
	}
}
