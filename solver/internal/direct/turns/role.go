package turns

import (
	"math"

	"github.com/normlb/normlb/solver/internal/ledger"
)

// Role is what a shard mostly does, so that two shards do not do the same work twice.
type Role int

// A shard that runs to the end leans one way, and keeps a little of the other in case that pays. In
// a brief round it has time for one thing only.
const (
	// Generalist does everything.
	Generalist Role = iota
	// Prover leans towards raising the bound, and Searcher towards finding plans.
	Prover
	Searcher
	// OnlyProver bounds its subproblems, OnlyPacker looks for plans within them, and OnlySearcher
	// looks for plans anywhere.
	OnlyProver
	OnlyPacker
	OnlySearcher
	roles
)

// Shares holds the share of a kind of technique in each role.
type Shares [roles]float64

// Demand tells how much proving there is to do.
type Demand struct {
	// Provers, unless 0, is how many shards can add to the proof. They are those of the lowest ranks.
	Provers int
	// Needed, unless nil, means that the proof is a tree of subproblems that can be packed too. It
	// reports whether this shard has one that holds the bound down.
	Needed func() bool
}

// RoleOf returns a shard's role. All shards work theirs out alone, from their rank.
func RoleOf(team *ledger.Team, demand Demand) Role {
	// packers is the share of the shards with nothing to prove that pack.
	const packers = 0.3
	switch {
	case team.Size == 1 || (demand.Provers == 1 && team.Rank == 0):
		return Generalist
	case team.Brief && demand.Needed != nil:
		if demand.Needed() {
			return OnlyProver
		}
		if _, place := math.Modf(math.Phi * float64(team.Round*team.Size+team.Rank)); place < packers {
			return OnlyPacker
		}
		return OnlySearcher
	case team.Rank < demand.Provers || (demand.Provers == 0 && team.Proving()):
		return Prover
	case team.Brief:
		return OnlySearcher
	}
	return Searcher
}
