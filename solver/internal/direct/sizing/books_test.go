package sizing_test

import (
	"math/rand/v2"
	"testing"

	"github.com/normlb/normlb/solver/internal/direct/planner"
	"github.com/normlb/normlb/solver/internal/direct/sizing"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/problem/instance"
	"github.com/normlb/normlb/solver/internal/trial"
)

func TestReturningToACountLeavesNoMoreJobsOut(t *testing.T) {
	trial.Seeds(t, 30, func(t *testing.T, rng *rand.Rand) {
		p, _ := trial.Planted(rng, 40)
		for k := range p.Limits.Allocatable {
			p.Limits.Allocatable[k] -= p.Limits.Allocatable[k] / 4
		}
		p.Capacity = nil
		known, count := trial.Open(t, p, 10_000_000), p.Machines[0].Count
		planner.Solve(known)
		s := sizing.NewBooks(sizing.Question{All: instance.Cut{To: int32(count)}}, trial.Open(t, p, 0))
		s.Adopt(count, func(b *ledger.Book) { b.Offer(known.Best()) })
		if s.Adopt(count, func(*ledger.Book) {}); s.Best.Score().Compare(known.Score()) > 0 {
			t.Fatalf("%+v became %+v", known.Score(), s.Best.Score())
		}
	})
}
