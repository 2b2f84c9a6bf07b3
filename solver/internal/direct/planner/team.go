package planner

import (
	"github.com/normlb/normlb/solver/internal/direct/turns"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/problem/fleet"
)

// The shares of the techniques that prove, and of those that find.
var (
	proving = turns.Shares{turns.Generalist: 1, turns.Prover: 1, turns.Searcher: 0.02}
	finding = turns.Shares{turns.Generalist: 1, turns.Prover: 0.1, turns.Searcher: 1, turns.OnlySearcher: 1}
)

// role leaves no part of the plan to a shard that hardly searches. Where parts pay, one prover
// will do: the bound of so many machines hardly rises by branching.
func (p *planner) role() turns.Role {
	_, inParts := dealPart(p.f, &ledger.Team{Size: p.book.Team.Size, Round: 1})
	return turns.RoleOf(&p.book.Team, turns.Demand{OneProver: inParts})
}

// Rounds returns the least work that makes a round worth its start, and whether the work of a
// round lasts into the next. If not, few long rounds are better than many.
func Rounds(f *fleet.Fleet, shards int) (least int, lasting bool) {
	// Column generation loses its patterns with each round, and takes long to get them back.
	const workPerJob, workPerMachine, forParts, forPatterns = 3000, 30_000, 10 * turns.First, 60 * turns.First
	least = workPerJob*f.Jobs + workPerMachine*f.Machines
	if _, inParts := dealPart(f, &ledger.Team{Size: shards, Round: 1}); inParts {
		return least + forParts, true
	}
	return least + forPatterns, false
}
