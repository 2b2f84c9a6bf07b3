package snapshot

import (
	"maps"
	"slices"

	corev1 "k8s.io/api/core/v1"
)

// The scheduler would accept a plan that gathers replicas, but their owners would not. These rules
// keep what holds today. They pin no pod, and give way to one that has to move and has no other room.
//
// They limit groups instead of confining pods to their zones, so that a pod can still fall back on
// another zone when its own is lost.

func (c *cluster) keepPreferences() {
	for _, p := range c.pods {
		p.required = p.allowed
	}
	if c.IgnorePreferences {
		return
	}
	c.preferring = true
	for _, r := range c.antiAffinity.all {
		if r.soft {
			c.keepPreferredAntiAffinity(r)
		}
	}
	for _, s := range c.skews(true) {
		c.keepPreferredSkew(s)
	}
	c.keepWorkloadsApart()
	c.preferring = false
}

// placed returns the pods that run on a node.
func placed(pods []*pod) []*pod {
	return slices.DeleteFunc(slices.Clone(pods), func(p *pod) bool { return p.node == nil || p.unsettled || p.added })
}

func (c *cluster) keepPreferredAntiAffinity(r *podRule) {
	if r.unreadable || c.blindTo(r) {
		return
	}
	t, owners, matched := c.topology(r.terms[0].key), placed(r.owners), placed(c.matched(r))
	byDomain := inDomains(matched, t)
	broken := slices.ContainsFunc(owners, func(p *pod) bool {
		return slices.ContainsFunc(byDomain[t.of(p.node)], func(other *pod) bool { return other != p })
	})
	if !broken && len(owners) > 0 {
		c.separate(owners, matched, t)
	}
}

func inDomains(pods []*pod, t *topology) map[int][]*pod {
	byDomain := map[int][]*pod{}
	for _, p := range pods {
		byDomain[t.of(p.node)] = append(byDomain[t.of(p.node)], p)
	}
	return byDomain
}

// keepPreferredSkew lets no domain hold more than maxSkew above what the emptiest has today. A zone
// also keeps that least number. A node does not, or none could be emptied.
func (c *cluster) keepPreferredSkew(s *skew) {
	t := c.topology(s.key)
	jobs := slices.DeleteFunc(placed(c.index.matching(s.namespace, s.selector)), func(p *pod) bool { return !p.job || !s.counted.has(p.node) })
	byDomain, least, most := inDomains(jobs, t), len(jobs), 0
	// A domain that none of them could use, such as a tainted node, does not make the spread uneven.
	usable := s.counted.and(s.owners[0].feasible)
	for _, n := range c.nodes {
		if here := len(byDomain[t.of(n)]); here > 0 || usable.has(n) && n.offer == nil {
			least, most = min(least, here), max(most, here)
		}
	}
	if most-least > s.maxSkew {
		return
	}
	if t.key == "" || least == 0 {
		c.preferApart(jobs, t, least+s.maxSkew)
		return
	}
	// The first group fills its seats in every zone, so it has none to leave for.
	var base, rest []*pod
	for _, d := range slices.Sorted(maps.Keys(byDomain)) {
		pods := movableFirst(byDomain[d])
		split := len(pods) - least
		rest, base = append(rest, pods[:split]...), append(base, pods[split:]...)
	}
	c.preferApart(base, t, least)
	c.preferApart(rest, t, s.maxSkew)
}

// keepWorkloadsApart keeps a workload that is in several zones from ending up in one, and else one
// that is on several nodes.
func (c *cluster) keepWorkloadsApart() {
	zones, nodes := c.topology(corev1.LabelTopologyZone), c.topology("")
	for _, pods := range byWorkload(placed(c.pods)) {
		jobs := slices.DeleteFunc(slices.Clone(pods), func(p *pod) bool { return !p.job })
		switch {
		case len(jobs) == 0:
		case len(inDomains(jobs, zones)) > 1:
			c.preferApart(jobs, zones, len(jobs)-1)
		case len(inDomains(pods, zones)) > 1:
			// The others are on nodes that take no part.
			if zones.key != "" {
				c.keepInDomains(jobs, zones)
			}
		case len(inDomains(jobs, nodes)) > 1:
			c.preferApart(jobs, nodes, len(jobs)-1)
		}
	}
}

// preferApart allows at most so many of the jobs in a domain, unless that follows from their groups.
func (c *cluster) preferApart(jobs []*pod, t *topology, most int) {
	if len(jobs) <= most {
		return
	}
	members, ordered := map[*group]int{}, false
	for _, p := range jobs {
		for _, g := range p.groups {
			members[g]++
			ordered = ordered || g.ordered()
		}
	}
	for g, count := range members {
		// Of the group's members, those beyond its max are elsewhere.
		if (t.key == "" || g.topology == t) && len(jobs)-max(0, count-g.max) <= most {
			return
		}
	}
	if ordered && t.key != "" && most > 1 {
		// A second such group could upset the order that the first needs.
		c.keepInDomains(jobs, t)
		return
	}
	c.addGroup(jobs, t, most)
	for _, p := range jobs {
		p.restrict(preference)
	}
}

func (c *cluster) keepInDomains(jobs []*pod, t *topology) {
	for d, pods := range inDomains(jobs, t) {
		c.confine(pods, c.domain(t, d), preference)
	}
}
