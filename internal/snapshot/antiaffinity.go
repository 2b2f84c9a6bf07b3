package snapshot

import "slices"

// side is a pod's part in a rule of anti-affinity. Pods of different sides never share a domain,
// and neither do two that are on both.
type side int

const (
	owner side = 1 << iota
	avoided
	both = owner | avoided
	// mixed is a domain that holds pods of different sides, and so breaks the rule today.
	mixed side = -1
)

// keepAntiAffinity keeps each rule in both directions: its owners avoid the pods that it matches,
// and those avoid the owners.
func (c *cluster) keepAntiAffinity() {
	for _, r := range c.antiAffinity.all {
		if !r.soft && len(r.owners) > 0 {
			c.separate(r.owners, c.certainlyMatched(r), c.topology(r.terms[0].key))
		}
	}
}

func (c *cluster) separate(owners, matched []*pod, t *topology) {
	pods := union(owners, matched)
	if len(matched) == 0 || !slices.ContainsFunc(pods, func(p *pod) bool { return p.job }) {
		return
	}
	sideOf := make(map[*pod]side, len(pods))
	for _, p := range owners {
		sideOf[p] |= owner
	}
	for _, p := range matched {
		sideOf[p] |= avoided
	}
	var sides [both + 1][]*pod
	for _, p := range pods {
		sides[sideOf[p]] = append(sides[sideOf[p]], p)
	}

	// New pods of one side may be more than there are domains, and need not be apart.
	isNew := func(p *pod) bool { return p.added && p.job }
	oneSided := slices.Concat(sides[owner], sides[avoided])
	if share(sides[owner], t) || share(sides[avoided], t) || slices.ContainsFunc(oneSided, isNew) {
		c.divide(sides, t)
		c.keepApart(sides[both], t, 1, crowded)
		return
	}
	c.keepApart(pods, t, 1, crowded)
	for _, p := range oneSided {
		if len(sides[sideOf[p]]) > 1 {
			p.restrict(allApart)
		}
	}
	for _, p := range pods {
		if c.preferring {
			p.restrict(preference)
		}
	}
}

// share reports whether two of the pods are in one domain.
func share(pods []*pod, t *topology) bool {
	taken := map[int]bool{}
	for _, p := range pods {
		if p.node != nil {
			if taken[t.of(p.node)] {
				return true
			}
			taken[t.of(p.node)] = true
		}
	}
	return false
}

// divide gives each domain to one side: the one that is there today or, if none is, the one with
// the most movable pods for each of its domains so far.
func (c *cluster) divide(sides [both + 1][]*pod, t *topology) {
	holder := map[int]side{}
	var movable, domains [both + 1]int
	for s := owner; s <= both; s++ {
		for _, p := range sides[s] {
			if p.movable() {
				movable[s]++
			}
			if p.node == nil {
				continue
			}
			if d := t.of(p.node); holder[d] == 0 {
				holder[d] = s
				domains[s]++
			} else if holder[d] != s {
				holder[d] = mixed
			}
		}
	}
	for _, n := range c.nodes {
		if holder[t.of(n)] != 0 || !n.takesPart || !t.labelled.has(n) {
			continue
		}
		neediest := owner
		for s := avoided; s <= both; s++ {
			if movable[s]*(domains[neediest]+1) > movable[neediest]*(domains[s]+1) {
				neediest = s
			}
		}
		holder[t.of(n)] = neediest
		domains[neediest]++
	}
	for s := owner; s <= both; s++ {
		if len(sides[s]) > 0 {
			c.confine(sides[s], c.nodesWhere(func(n *node) bool { return holder[t.of(n)] == s || !t.labelled.has(n) }), divided)
		}
	}
}
