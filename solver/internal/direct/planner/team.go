package planner

import (
	"github.com/normlb/normlb/solver/internal/direct/turns"
	"github.com/normlb/normlb/solver/internal/problem/fleet"
	"github.com/normlb/normlb/solver/internal/prove/columns"
)

// The shares of the techniques that prove, and of those that find.
var (
	proving = turns.Shares{turns.Generalist: 1, turns.Prover: 1, turns.Searcher: 0.02}
	finding = turns.Shares{turns.Generalist: 1, turns.Prover: 0.1, turns.Searcher: 1, turns.OnlySearcher: 1}
)

// role leaves the proof to the shards that get no part, where the others do.
func (p *planner) role() turns.Role {
	var demand turns.Demand
	if team := &p.book.Team; worksInParts(p.f, team.Size, team.Brief) {
		demand.Provers = provers(p.f, team.Size)
	}
	return turns.RoleOf(&p.book.Team, demand)
}

// provers returns how many shards of a team that works in parts keep to the whole. Only the bound on
// the top loads can use several, each at other thresholds.
func provers(f *fleet.Fleet, size int) int {
	const most = 6
	if f.Makespan() || !columns.SuitsExcesses(f) {
		return 1
	}
	return max(1, min(size-f.Machines/leastToMove, size/4, most))
}

// onlyImprovesPart reports whether the shard has a part, and a brief round to improve it in.
func (p *planner) onlyImprovesPart() bool {
	_, dealt := dealPart(p.f, &p.book.Team)
	return dealt && p.book.Team.Brief && p.stage() == improving
}

// start makes a first plan, and reports whether that is all that the shard needs to begin with. Shards
// that will each improve a part of it make the same.
func (p *planner) start() (enough bool) {
	b := p.book
	if _, dealt := dealPart(p.f, &b.Team); dealt && b.Team.Brief {
		b.InUnison(p.search.Start)
	} else {
		p.search.Start()
	}
	b.Certify(b.Certificate)
	return p.onlyImprovesPart()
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
		if f.Limited() { // annealing and the bound on the top loads both start slowly
			least += forParts
		}
		return least + forParts, true
	}
	return least + forPatterns, false
}
