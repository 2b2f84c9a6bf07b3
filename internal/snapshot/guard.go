package snapshot

import (
	"cmp"
	"maps"
	"slices"

	corev1 "k8s.io/api/core/v1"
)

// takersShare is how full the nodes that guardRoom leaves open would be with all the pods of the others.
const takersShare = 0.75

// guardRoom deals with the waiting pods that no job stands for. The scheduler gives such a pod the
// first room that a step frees, and then refuses the step that the room was for. So each node on which
// it could come to fit either takes no pod, or keeps enough of its own. The fullest nodes do the latter.
func (c *cluster) guardRoom() {
	waiting, atRisk := c.waitingForRoom(), map[*node][]*pod{}
	if len(waiting) == 0 {
		return
	}
	for _, n := range c.machines() {
		stays := n.staying()
		for _, p := range waiting {
			if p.feasible.has(n) && !p.surelyBarred(n) && c.lacks(n, p, n.held) != "" && c.lacks(n, p, stays) == "" {
				atRisk[n] = append(atRisk[n], p)
			}
		}
	}
	takers := c.takers(slices.Collect(maps.Keys(atRisk)))
	for n := range takers {
		for _, p := range atRisk[n] {
			c.keepOut(n, p)
		}
	}
	c.confine(c.jobs(), c.nodesWhere(func(n *node) bool { return atRisk[n] == nil || takers[n] }), closedForWaiting)
}

// surelyBarred reports whether the scheduler, too, finds a pod's seat taken. Groups for topology
// spread, and for anti-affinity between different pods, are stricter than it is.
func (p *pod) surelyBarred(n *node) bool {
	return p.spreadRules == nil && p.restrictions == 0 && slices.ContainsFunc(p.groups, func(g *group) bool { return g.bars(p, n) })
}

// waitingForRoom returns one of each kind of pod that is left out and waits for room. It pins the
// pods whose seats they wait for, under anti-affinity or for a host port.
func (c *cluster) waitingForRoom() []*pod {
	var waiting []*pod
	seen, seated := map[likeness]bool{}, map[*group]bool{}
	for _, p := range c.leftOut {
		if p.demand == nil || p.node != nil || p.added {
			continue
		}
		for _, g := range p.groups {
			for _, member := range g.members {
				if !seated[g] && member.node != nil && !member.evicted && g.bars(p, member.node) {
					c.pin(member, wantedRoom)
				}
			}
			seated[g] = true
		}
		like := likeness{p.demand, p.feasible}
		if seen[like] {
			continue
		}
		seen[like] = p.groups == nil
		// One that has room today waits for something else, such as a volume or a device, unless a
		// rule that is not judged here keeps it from that room.
		roomy := func(n *node) bool { return p.feasible.has(n) && c.lacks(n, p, n.held) == "" }
		if p.leftOut == homeless || p.leftOut == unknownVolume || p.spreadRules != nil || p.podRules != nil || !slices.ContainsFunc(c.nodes, roomy) {
			waiting = append(waiting, p)
		}
	}
	return waiting
}

// staying returns what a node holds after all its movable pods have left.
func (n *node) staying() amounts {
	stays := amounts{}
	for _, p := range n.pods {
		if !p.movable() {
			stays.add(p.demand.amounts)
		}
	}
	return stays
}

// takers chooses the nodes that stay open: those that some job relies on, and then the fullest.
func (c *cluster) takers(nodes []*node) map[*node]bool {
	fullness := func(n *node) (share float64) {
		for _, name := range c.Balance {
			share = max(share, float64(n.held[name])/float64(max(1, n.allocatable[name])))
		}
		return share
	}
	slices.SortFunc(nodes, func(a, b *node) int {
		return cmp.Or(cmp.Compare(min(b.pinned, 1), min(a.pinned, 1)), cmp.Compare(fullness(b), fullness(a)), cmp.Compare(a.number, b.number))
	})
	takers, held, offered := map[*node]bool{}, amounts{}, amounts{}
	for _, p := range c.pods {
		if p.fits != nil {
			takers[p.fits] = true
		}
	}
	for _, n := range nodes {
		held.add(n.held)
	}
	short := func(name corev1.ResourceName) bool { return takersShare*float64(offered[name]) < float64(held[name]) }
	for _, n := range nodes {
		if short(corev1.ResourceCPU) || short(corev1.ResourceMemory) {
			takers[n] = true
			offered.add(n.allocatable)
		}
	}
	return takers
}

// keepOut pins the largest pods of a node until a waiting pod cannot fit beside them.
func (c *cluster) keepOut(n *node, waiting *pod) {
	name, stays := c.lacks(n, waiting, n.held), n.staying()
	for _, p := range slices.SortedStableFunc(slices.Values(n.pods), func(a, b *pod) int { return cmp.Compare(b.demand.amounts[name], a.demand.amounts[name]) }) {
		if p.movable() && !p.evicted && c.lacks(n, waiting, stays) == "" {
			c.pin(p, wantedRoom)
			stays.add(p.demand.amounts)
		}
	}
}
