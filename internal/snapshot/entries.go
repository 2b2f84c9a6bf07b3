package snapshot

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/normlb/normlb/api/v1alpha1"
)

// entry is a set of nodes that are equal for every pod.
type entry struct {
	name  string
	nodes []*node
	// allocatable is that of the smallest node, so no load is understated.
	allocatable, existing int64
}

// group sorts the nodes into entries, largest first.
func (c *cluster) group() []*entry {
	type likeness struct {
		pool, takes, alone string
		existing           int64
	}
	slices.SortFunc(c.nodes, func(a, b *node) int {
		return cmp.Or(cmp.Compare(a.allocatable, b.allocatable), cmp.Compare(a.name, b.name))
	})
	var entries []*entry
	latest := map[likeness]*entry{}
	for _, n := range c.nodes {
		key := likeness{pool: n.pool, takes: n.taken(), existing: c.existing[n.name]}
		if n.alone {
			key.alone = n.name
		}
		e := latest[key]
		if e == nil || float64(n.allocatable-e.allocatable) > c.unit.jitter*float64(e.allocatable) {
			e = &entry{allocatable: n.allocatable, existing: key.existing}
			latest[key] = e
			entries = append(entries, e)
		}
		e.nodes = append(e.nodes, n)
	}
	for _, e := range entries {
		// A capacity search drops the last machines first, and the emptiest are the cheapest to drain.
		slices.SortFunc(e.nodes, func(a, b *node) int {
			return cmp.Or(cmp.Compare(b.requested, a.requested), cmp.Compare(a.name, b.name))
		})
	}
	// Among entries of one size, a pool's own name goes to one that takes new pods.
	slices.SortStableFunc(entries, func(a, b *entry) int {
		return cmp.Or(cmp.Compare(len(b.nodes), len(a.nodes)), cmp.Compare(b.nodes[0].taken(), a.nodes[0].taken()))
	})
	c.name(entries)
	return entries
}

// taken has a 1 for each rule whose pods the node takes, and a 0 for the others.
func (n *node) taken() string {
	digits := make([]byte, len(n.admits))
	for k, answer := range n.admits {
		digits[k] = '0'
		if answer == takes {
			digits[k] = '1'
		}
	}
	return string(digits)
}

// name gives each entry the name of its pool, or of its only node. Later entries of one name get
// "/2", "/3" and so on, which no label value or node name contains.
func (c *cluster) name(entries []*entry) {
	// The entries' names become the header of a table, which ignores letter case, and in which
	// "current" means something else.
	used := map[string]int{"current": 1}
	for _, e := range entries {
		switch first := e.nodes[0]; {
		case c.Pool != "":
			e.name = cmp.Or(first.pool, "unlabelled")
		case len(e.nodes) == 1:
			e.name = first.name
		default:
			e.name = "nodes"
		}
		key := strings.ToLower(e.name)
		if used[key]++; used[key] > 1 {
			e.name = fmt.Sprintf("%s/%d", e.name, used[key])
		}
	}
}

func (e *entry) machine(u unit) v1alpha1.Machine {
	m := v1alpha1.Machine{Name: e.name, Speed: new(float64(e.allocatable) / u.steps), Load: e.share(e.existing)}
	for _, n := range e.nodes {
		m.Names = append(m.Names, n.name)
	}
	return m
}

// share is an amount as a part of one of the entry's nodes.
func (e *entry) share(amount int64) float64 {
	return float64(amount) / float64(e.allocatable)
}

// takes reports whether a pod could be scheduled on these nodes, were they empty.
func (e *entry) takes(p pod) bool {
	return e.nodes[0].admits[p.rule] == takes && p.request <= max(0, e.allocatable-e.existing)
}
