package decide

import (
	"cmp"
	"maps"
	"slices"

	"github.com/normlb/normlb/internal/snapshot"
)

// Each tight ring costs another attempt, so mostTight bounds them. In each, ringChoices pods are tried.
const mostTight, ringChoices = 8, 4

// makeWay takes one pod out of a ring of moves that block each other: to a node with room, or
// failing that, and if the user allows it, out of service.
func (a *attempt) makeWay() bool {
	blockers := a.blockers()
	for _, m := range blockers {
		if m.parked {
			continue
		}
		if node := a.parking(m, a.nodes); node != "" {
			a.take(m, node, Detour)
			m.parked = true
			return true
		}
	}
	// The room for a detour may have been there earlier, before other moves filled it.
	if len(blockers) > 0 && len(a.tight) < mostTight && !slices.ContainsFunc(a.tight, func(ring []*mover) bool { return slices.Contains(ring, blockers[0]) }) {
		a.tight, a.again = append(a.tight, blockers[:min(len(blockers), ringChoices)]), true
		return true
	}
	if !a.AllowWaiting || len(blockers) == 0 {
		return false
	}
	// The pod counts on its goal from now on, so that no other takes the room that it waits for.
	a.finish(blockers[0], Wait)
	return true
}

// parkAhead takes a pod of each tight ring to one of these nodes, if there is room now.
func (a *attempt) parkAhead(nodes []string) {
	a.ahead = slices.DeleteFunc(a.ahead, func(ring []*mover) bool {
		return slices.ContainsFunc(ring, func(m *mover) bool {
			if m.parked || m.goal == "" || m.arrived() || a.fits(m) {
				return false
			}
			node := a.parking(m, nodes)
			if node != "" {
				a.take(m, node, Detour)
				m.parked = true
			}
			return m.parked
		})
	})
}

// blockers returns the movers with a goal that may be in another's way. Those come first whose
// absence lets the most others move.
func (a *attempt) blockers() (blockers []*mover) {
	arrivals, replicas := map[string][]*mover{}, map[string][]*mover{}
	for _, m := range a.pending {
		if m.goal != "" {
			arrivals[m.goal], replicas[m.pod.Workload] = append(arrivals[m.goal], m), append(replicas[m.pod.Workload], m)
		}
	}
	frees := map[*mover]int{}
	for _, m := range a.pending {
		if m.goal == "" {
			continue
		}
		e := edits{cluster: a.Cluster}
		// Only those are tried again that wait for a node which has just been left, or for a replica.
		next := slices.Concat(arrivals[m.pod.On], replicas[m.pod.Workload])
		for e.put(m.pod, ""); len(next) > 0; next = next[1:] {
			if other := next[0]; other.pod.On != other.goal && (other != m || frees[m] > 0) && a.fits(other) {
				next = append(next, arrivals[other.pod.On]...)
				e.put(other.pod, other.goal)
				frees[m]++
			}
		}
		e.undo()
		if frees[m] > 0 || len(arrivals[m.pod.On]) > 0 {
			blockers = append(blockers, m)
		}
	}
	slices.SortStableFunc(blockers, func(x, y *mover) int { return cmp.Or(cmp.Compare(frees[y], frees[x]), a.largerFirst(x, y)) })
	return blockers
}

// parking returns one of the nodes that can hold a pod for a while, or "". Best is one where it is in nobody's
// way. Next is a node to empty, which has to be opened for it.
func (a *attempt) parking(m *mover, nodes []string) (best string) {
	const spare, closed, wanted, none = 0, 1, 2, 3
	coming := map[string]snapshot.Amounts{}
	for _, other := range a.pending {
		if other.arrived() {
			continue
		} else if coming[other.goal] == nil {
			coming[other.goal] = maps.Clone(m.pod.Requests)
		}
		for name, amount := range other.pod.Requests {
			coming[other.goal][name] += amount
		}
	}
	filter, bestRank := a.Filter(m.pod), none
	for _, name := range nodes {
		if !a.suits(m, filter, name) {
			continue
		}
		rank := spare
		for resource, amount := range coming[name] {
			if a.Held(name)[resource]+amount > a.Nodes[name].Allocatable[resource] || a.expects(name, m) {
				rank = wanted
			}
		}
		if a.Dropping(name) {
			rank = closed
		}
		if rank < bestRank {
			best, bestRank = name, rank
		}
	}
	return best
}
