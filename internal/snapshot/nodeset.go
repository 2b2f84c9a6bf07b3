package snapshot

import "unique"

// nodeSet is a set of nodes, as a bitmap. Equal sets share their memory, and compare equal.
type nodeSet struct{ bits unique.Handle[string] }

func (c *cluster) nodesWhere(belongs func(*node) bool) nodeSet {
	bits := make([]byte, (len(c.nodes)+7)/8)
	for i, n := range c.nodes {
		if belongs(n) {
			bits[i/8] |= 1 << (i % 8)
		}
	}
	return nodeSet{unique.Make(string(bits))}
}

func (s nodeSet) has(n *node) bool {
	return s.bits.Value()[n.number/8]&(1<<(n.number%8)) != 0
}

func (s nodeSet) and(other nodeSet) nodeSet {
	bits, mask := []byte(s.bits.Value()), other.bits.Value()
	for k := range bits {
		bits[k] &= mask[k]
	}
	return nodeSet{unique.Make(string(bits))}
}

// topology divides the nodes into domains by a label. As in the model, a node that lacks the label
// is a domain by itself.
type topology struct {
	// key is empty if every node is a domain by itself, as with host names.
	key string
	// domains holds for each node the number of the first node of its domain.
	domains  []int
	labelled nodeSet
	// sets holds the nodes of those domains that have been asked for.
	sets map[int]nodeSet
}

func (c *cluster) topology(key string) *topology {
	t := c.topologies[key]
	if t != nil {
		return t
	}
	t = &topology{domains: make([]int, len(c.nodes)), sets: map[int]nodeSet{}}
	first := map[string]int{}
	t.labelled = c.nodesWhere(func(n *node) bool {
		value, labelled := n.Labels[key]
		t.domains[n.number] = n.number
		if domain, shared := first[value]; labelled && shared {
			t.key, t.domains[n.number] = key, domain
		} else if labelled {
			first[value] = n.number
		}
		return labelled
	})
	c.topologies[key] = t
	return t
}

func (t *topology) of(n *node) int { return t.domains[n.number] }

// domain returns the nodes of one domain.
func (c *cluster) domain(t *topology, d int) nodeSet {
	if _, known := t.sets[d]; !known {
		t.sets[d] = c.nodesWhere(func(n *node) bool { return t.of(n) == d })
	}
	return t.sets[d]
}
