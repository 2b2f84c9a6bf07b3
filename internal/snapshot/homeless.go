package snapshot

import (
	"slices"

	corev1 "k8s.io/api/core/v1"
)

// admitHomeless keeps a job that needs a node only if one has room for it with no other move. So
// the problem has a plan under any move limit, and one pod that cannot be scheduled does not cost
// the advice for all others.
func (c *cluster) admitHomeless() {
	// hopeless holds the kinds of pod that found no node. The nodes only get fuller.
	type likeness struct {
		demand  *demand
		allowed nodeSet
	}
	hopeless := map[likeness]bool{}
	for _, p := range c.pods {
		if !p.movable() || p.node != nil && !p.evicted {
			continue
		}
		like, at := likeness{p.demand, p.allowed}, -1
		if !hopeless[like] {
			at = slices.IndexFunc(c.nodes, func(n *node) bool { return c.hasRoom(n, p) })
		}
		if at < 0 {
			hopeless[like] = hopeless[like] || p.groups == nil
			c.pin(p, nowhereToGo)
			continue
		}
		n := c.nodes[at]
		p.fits = n
		n.held.add(p.demand.amounts)
		for _, g := range p.groups {
			if !g.holds(p, n) {
				g.counts[g.topology.of(n)]++
			}
		}
	}
}

func (c *cluster) hasRoom(n *node, p *pod) bool {
	short := func(name corev1.ResourceName) bool {
		amount := p.demand.amounts[name]
		return amount > 0 && amount > n.allocatable[name]-n.held[name]
	}
	full := func(g *group) bool { return !g.holds(p, n) && g.counts[g.topology.of(n)] >= g.max }
	return p.allowed.has(n) && !slices.ContainsFunc(p.groups, full) && !slices.ContainsFunc(c.resources, short)
}
