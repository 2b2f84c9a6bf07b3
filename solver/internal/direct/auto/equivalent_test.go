package auto

import (
	"math/rand/v2"
	"testing"

	"github.com/normlb/normlb/solver/internal/direct/turns"
	"github.com/normlb/normlb/solver/internal/find/search"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/trial"
)

// Trying all assignments would settle these problems before any other technique had a turn.
func TestNoTechniqueTakesALoadCostForANorm(t *testing.T) {
	trial.Seeds(t, 400, func(t *testing.T, rng *rand.Rand) {
		p := trial.Shaped(rng, func() float64 { return trial.Pick(rng, 1, 2, 3*rng.Float64()) })
		p.Norm, p.LoadCost = trial.Pick(rng, trial.Norms()...), trial.LoadCost(rng)
		if rng.IntN(3) == 0 {
			trial.Place(rng, p)
			p.MaxMoves = new(rng.IntN(4))
		}
		r := trial.Start(t, p, ledger.Settings{Epsilon: 0.01, Gap: trial.Pick(rng, 0, 0.05)}, 15*million)
		r.Offer(search.Greedy(r.In))
		if rng.IntN(2) == 0 {
			solveEquivalent(r)
		}
		if !r.Stopped() {
			s := newShard(r)
			defer s.close()
			var table []turns.Technique
			for _, technique := range s.techniques() {
				if technique.Task != "trying all assignments" {
					table = append(table, technique)
				}
			}
			turns.Take(&r.Core, table)
		}
		trial.CheckBounds(t, r)
	})
}
