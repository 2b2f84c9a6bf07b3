package planner

import (
	"github.com/normlb/normlb/solver/internal/direct/turns"
	"github.com/normlb/normlb/solver/internal/problem/fleet"
)

// The shares of the techniques that prove, and of those that find.
var (
	proving = turns.Shares{turns.Generalist: 1, turns.Prover: 1, turns.Searcher: 0.02}
	finding = turns.Shares{turns.Generalist: 1, turns.Prover: 0.1, turns.Searcher: 1, turns.OnlySearcher: 1}
)

// role leaves the proof to one shard where the others improve parts.
func (p *planner) role() turns.Role {
	team := &p.book.Team
	return turns.RoleOf(team, turns.Demand{OneProver: worksInParts(p.f, team.Size, team.Brief)})
}

// onlyImprovesPart reports whether the shard has a part, and a brief round to improve it in.
func (p *planner) onlyImprovesPart() bool {
	_, dealt := dealPart(p.f, &p.book.Team)
	return dealt && p.resumed()
}

// schedule returns the techniques that the shard runs at a stage.
func (p *planner) schedule(at stage) []turns.Technique {
	if !p.onlyImprovesPart() {
		return p.techniques(at)
	}
	search := p.balance
	if p.f.Cheapest {
		search = p.shrink
	}
	return []turns.Technique{{Task: "improving a part", Applies: true, Share: 1, Turn: p.during(at, p.inParts(search))}}
}

// Rounds returns the least work that makes a round worth its start, and whether the work of a
// round lasts into the next. If not, few long rounds are better than many.
func Rounds(f *fleet.Fleet, shards int) (least int, lasting bool) {
	// Column generation loses its patterns with each round, and takes long to get them back.
	const workPerJob, workPerMachine, forParts, forPatterns = 3000, 5000, 4 * turns.First, 60 * turns.First
	least = workPerJob*f.Jobs + workPerMachine*f.Machines
	if worksInParts(f, shards, true) {
		return least + forParts, true
	}
	return least + forPatterns, false
}
