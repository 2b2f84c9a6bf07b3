package auto

import (
	"github.com/normlb/normlb/solver/internal/direct/turns"
	"github.com/normlb/normlb/solver/internal/evidence/bound"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/paper/identical"
	"github.com/normlb/normlb/solver/internal/problem/instance"
	"github.com/normlb/normlb/solver/internal/problem/tol"
	"github.com/normlb/normlb/solver/internal/prove/knapsack"
)

// The shares of the kinds of technique. Annealing never runs out of things to try, so every role
// has some.
var (
	proving   = turns.Shares{turns.Generalist: 1, turns.Prover: 1, turns.Searcher: 0.25, turns.OnlyProver: 1}
	packing   = turns.Shares{turns.Generalist: 1, turns.Prover: 1, turns.Searcher: 0.5, turns.OnlyPacker: 1}
	annealing = turns.Shares{
		turns.Generalist: 1, turns.Prover: 0.25, turns.Searcher: 1,
		turns.OnlyProver: 0.01, turns.OnlyPacker: 0.01, turns.OnlySearcher: 1,
	}
)

func (s *shard) role(provers []*knapsack.Prover) turns.Role {
	var demand turns.Demand
	if len(provers) > 0 {
		demand.Needed = func() bool { return provers[0].Needed() && !s.stalled() }
	}
	return turns.RoleOf(&s.run.Team, demand)
}

// choreShares returns the shares of two techniques that one shard can do for all. In a brief round,
// the last shard refines the prices and the first bars oversized jobs.
func (s *shard) choreShares() (price, oversize float64) {
	team := &s.run.Team
	if !team.Brief {
		return 2, 2
	}
	if team.Rank == team.Size-1 && s.guide.Gap > s.priceGap() {
		price = 2
	}
	if team.Rank == 0 {
		oversize = 1
	}
	return price, oversize
}

// stalled reports whether the provers had better search in this round. Once a few rounds have
// proven no more than the prices do, only one round in so many goes on with the boxes.
func (s *shard) stalled() bool {
	const patience = 3
	round := s.run.Team.Round
	return round > patience && round%patience != 0 && s.run.Bound() <= bound.Lift(s.in, s.run.Certified())*(1+tol.Exact)
}

// Rounds returns the least work that makes a round worth its start, and whether the work of a
// round lasts into the next. If not, few long rounds are better than many.
func Rounds(in *instance.Instance, shards int) (least int, lasting bool) {
	const workPerSize = 30
	least = 4*turns.First + shortCycle(in) + workPerSize*len(in.Sizes)
	if knapsack.Applies(in) && !identical.Packs(in) && !in.Limited() {
		return 2 * least, true // an ascent needs a few dozen steps to show whether its pace is right
	}
	_, inParts := dealPart(in, &ledger.Team{Size: shards, Round: 1})
	return least, inParts
}
