package columns_test

import (
	"math/rand/v2"
	"testing"

	"github.com/normlb/normlb/solver/internal/find/place"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/prove/columns"
	"github.com/normlb/normlb/solver/internal/trial"
	"github.com/normlb/normlb/solver/norm"
)

// A round is too short to get far, so only what the deals pass on can lift the bound.
func TestProbesCarryTheBoundFromRoundToRound(t *testing.T) {
	const rounds, workPerRound = 12, 3_000_000
	p := trial.Cluster(rand.New(rand.NewPCG(6, 1)), 300)
	p.Norm, p.MaxMoves = norm.Top{Count: p.MachineCount() / 5}, new(15)
	found := trial.Open(t, p, 0)
	search := place.New(found)
	search.Start()
	search.Anneal(30_000_000)

	var (
		dealt  ledger.Shared
		bounds []float64
	)
	for round := range rounds {
		book := trial.Open(t, p, workPerRound)
		book.Team = ledger.Team{Size: 2, Round: round + 1, Brief: true, Dealt: dealt, Known: dealt}
		book.Offer(found.Best())
		x := columns.NewExcesses(book)
		x.Step()
		x.Close()
		dealt, bounds = book.Team.Known.Fit(book.Goal()), append(bounds, book.Proof().Value)
	}
	first, last, feasible := bounds[0], bounds[rounds-1], found.Score().Value
	if last < first+(feasible-first)/4 || last > feasible {
		t.Errorf("the rounds prove %v, and %v is feasible", bounds, feasible)
	}
}
