package snapshot

import (
	"slices"

	corev1 "k8s.io/api/core/v1"
)

// leaveOut records a pod that needs a node and is no job.
func (c *cluster) leaveOut(p *pod, why reason) {
	p.job, p.leftOut = false, why
	c.leftOut = append(c.leftOut, p)
}

// likeness is what decides where a pod has room, but for the other pods' rules.
type likeness struct {
	demand *demand
	nodes  nodeSet
}

// admitHomeless keeps a job that needs a node only if one has room for it with no other move. So
// the problem has a plan under any move limit, and one pod that cannot be scheduled does not cost
// the advice for all others. An added pod stays a job in any case: whether it fits is the question.
func (c *cluster) admitHomeless() {
	// first holds, for each kind of pod, the first node that may have room. The nodes only get fuller.
	first := map[likeness]int{}
	find := func(p *pod) *node {
		like := likeness{p.demand, p.allowed}
		roomy := func(n *node) bool { return p.allowed.has(n) && c.lacks(n, p, n.held) == "" }
		k := first[like]
		for k < len(c.nodes) && !roomy(c.nodes[k]) {
			k++
		}
		first[like] = k
		return firstOf(c.nodes[k:], func(n *node) bool { return p.hasSeat(n) && roomy(n) })
	}
	for _, p := range c.pods {
		if !p.movable() || p.node != nil && !p.evicted {
			continue
		}
		n := find(p)
		if n == nil && p.node != nil {
			p.allowed, p.groups = p.required, slices.DeleteFunc(p.groups, func(g *group) bool { return g.soft })
			n = find(p)
		}
		if n == nil && p.added {
			// Moves may make room, and the solver says so if they cannot.
			n = firstOf(c.nodes, func(n *node) bool { return p.allowed.has(n) && p.keepsSkew(n) && c.lacks(n, p, n.used) == "" })
			if n == nil {
				n = firstOf(c.nodes, func(n *node) bool { return p.allowed.has(n) && p.keepsSkew(n) })
			}
		}
		switch {
		case n != nil:
			c.reserve(n, p)
		case p.node != nil:
			c.pin(p, nowhereToGo)
		default:
			c.leaveOut(p, homeless)
		}
	}
}

func firstOf(nodes []*node, suits func(*node) bool) *node {
	if k := slices.IndexFunc(nodes, suits); k >= 0 {
		return nodes[k]
	}
	return nil
}

// lacks returns a resource of which a node that holds so much has too little for the pod, or nothing.
func (c *cluster) lacks(n *node, p *pod, held amounts) corev1.ResourceName {
	for _, name := range c.resources {
		if amount := p.demand.amounts[name]; amount > 0 && amount > n.allocatable[name]-held[name] {
			return name
		}
	}
	return ""
}

func (p *pod) hasSeat(n *node) bool {
	return !slices.ContainsFunc(p.groups, func(g *group) bool { return g.bars(p, n) }) && p.keepsSkew(n)
}

func (p *pod) keepsSkew(n *node) bool {
	return !slices.ContainsFunc(p.tallies, func(t *tally) bool { return !t.admits(n) })
}

// reserve counts a job on a node. Under a topology spread it then has to go to that node's domain:
// solver.Steps places new jobs last and in order, so each meets the counts that it met here.
func (c *cluster) reserve(n *node, p *pod) {
	p.fits = n
	n.held.add(p.demand.amounts)
	for _, g := range p.groups {
		if !g.holds(p, n) {
			g.counts[g.topology.of(n)]++
		}
	}
	for _, t := range p.tallies {
		t.add(n)
		c.confine([]*pod{p}, t.counted.and(c.domain(t.topology, t.topology.of(n))), keepsDomain)
	}
}

// giveUpDeadNodes leaves out the pods that cannot leave a dead node, which they would otherwise
// keep. One that others count on to be in its zone stays.
func (c *cluster) giveUpDeadNodes() {
	for _, p := range c.pods {
		if p.pinned != none && p.node.state == dead && p.node.kept == "" && !p.zoned {
			p.pinned, p.fixed = none, true
			p.node.pinned--
			p.node.used.add(p.demand.amounts)
			c.leaveOut(p, lost)
		}
	}
}
