package auto

import (
	"math"

	"github.com/normlb/normlb/solver/internal/evidence/bound"
	"github.com/normlb/normlb/solver/internal/problem/tol"
	"github.com/normlb/normlb/solver/internal/prove/knapsack"
)

// role holds a shard's shares of work for the kinds of technique.
type role struct{ proof, pack, anneal, price, oversize float64 }

// role keeps the shards from doing the same work twice.
func (s *shard) role(provers []*knapsack.Prover) role {
	switch team := &s.run.Team; {
	case team.Size == 1:
		return role{proof: 1, pack: 1, anneal: 1, price: 2, oversize: 2}
	case team.Brief:
		return s.briefRole(provers)
	case team.Proving():
		return role{proof: 1, pack: 1, anneal: 0.25, price: 2, oversize: 2}
	}
	return role{proof: 0.25, pack: 0.5, anneal: 1, price: 2, oversize: 2}
}

// briefRole gives a shard one thing to do: to bound if it has been dealt a box that holds the
// bound down, and else to search. What need be done only once is left to one shard.
func (s *shard) briefRole(provers []*knapsack.Prover) role {
	// Annealing never runs out of things to try, so every role has some.
	const packers, leastShare = 0.3, 0.01
	team, r := &s.run.Team, role{anneal: leastShare}
	_, place := math.Modf(math.Phi * float64(team.Round*team.Size+team.Rank))
	switch {
	case len(provers) == 0 && team.Proving():
		r.proof, r.anneal = 1, 0.25
	case len(provers) > 0 && provers[0].Needed() && !s.stalled():
		r.proof = 1
	case len(provers) > 0 && place < packers:
		r.pack = 1
	default:
		r.anneal = 1
	}
	if team.Rank == team.Size-1 && s.guide.Gap > s.priceGap() {
		r.price = 2
	}
	if team.Rank == 0 {
		r.oversize = 1
	}
	return r
}

// stalled reports whether the provers had better search in this round. Once a few rounds have
// proven no more than the prices do, only one round in so many goes on with the boxes.
func (s *shard) stalled() bool {
	const patience = 3
	round := s.run.Team.Round
	return round > patience && round%patience != 0 && s.run.Bound() <= bound.Lift(s.in, s.run.Certified())*(1+tol.Exact)
}
