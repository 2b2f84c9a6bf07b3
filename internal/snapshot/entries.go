package snapshot

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	corev1 "k8s.io/api/core/v1"

	"github.com/normlb/normlb/api/v1alpha1"
)

// jitter is how much more memory or disk than the smallest node of an entry the others may offer.
// Nodes of one type differ by a few pages, and would otherwise each need an entry.
const jitter = 0.001

// entry is a set of nodes that are equal for every pod.
type entry struct {
	name  string
	nodes []*node
	// allocatable is that of the smallest node, so no room is overstated.
	allocatable amounts
	labels      map[string]string
}

// entries sorts the nodes that take part into entries, largest first.
func (c *cluster) entries(jobs []*pod) []*entry {
	nodes := c.machines()
	slices.SortFunc(nodes, func(a, b *node) int {
		for _, name := range c.resources {
			if order := cmp.Compare(a.allocatable[name], b.allocatable[name]); order != 0 {
				return order
			}
		}
		return cmp.Compare(a.Name, b.Name)
	})
	var entries []*entry
	classes, keys, latest := c.classes(jobs), c.labelKeys(jobs), map[string]*entry{}
	for _, n := range nodes {
		labels := map[string]string{}
		for _, key := range keys {
			if value, ok := n.Labels[key]; ok {
				labels[key] = cmp.Or(value, "(empty)") // In a table, an empty cell means no label.
			}
		}
		if n.kept != "" {
			labels[v1alpha1.KeptLabel] = n.kept
		}
		if n.offer != nil {
			labels[v1alpha1.NewMachineLabel] = "true"
		}
		likeness := fmt.Sprint(classes[n.number], labels, c.list(n.used), n.price, n.load)
		e := latest[likeness]
		if e == nil || !c.standsFor(e, n) {
			e = &entry{allocatable: n.allocatable, labels: labels}
			latest[likeness], entries = e, append(entries, e)
		}
		e.nodes, n.entry = append(e.nodes, n), e
	}

	takes := map[*node]int{}
	for _, e := range entries {
		// A capacity for one entry drops its last machines first.
		slices.SortFunc(e.nodes, func(a, b *node) int {
			return cmp.Or(cmp.Compare(b.pinned, a.pinned), cmp.Compare(b.held[c.Balance[0]], a.held[c.Balance[0]]), cmp.Compare(a.Name, b.Name))
		})
		if n := e.nodes[0]; !n.Spec.Unschedulable {
			takes[n] = 1
		}
	}
	// Among entries of one size, a pool's own name goes to one that takes new pods.
	slices.SortStableFunc(entries, func(a, b *entry) int {
		return cmp.Or(cmp.Compare(a.labels[v1alpha1.NewMachineLabel], b.labels[v1alpha1.NewMachineLabel]), cmp.Compare(len(b.nodes), len(a.nodes)),
			cmp.Compare(takes[b.nodes[0]], takes[a.nodes[0]]))
	})
	names := namer{}
	for _, e := range entries {
		e.name = names.unique(c.nameOf(e))
	}
	return entries
}

// classes numbers the nodes so that those with one number are open to the same jobs.
func (c *cluster) classes(jobs []*pod) []int {
	classes, seen := make([]int, len(c.nodes)), map[nodeSet]bool{}
	renumbered := make([]int, 2*(len(c.nodes)+1))
	for _, p := range jobs {
		if seen[p.allowed] {
			continue
		}
		seen[p.allowed] = true
		clear(renumbered)
		count := 0
		for i, n := range c.nodes {
			k := 2 * classes[i]
			if p.allowed.has(n) {
				k++
			}
			if renumbered[k] == 0 {
				count++
				renumbered[k] = count
			}
			classes[i] = renumbered[k]
		}
	}
	// A node that keeps a pod which it would not take has no equal.
	for _, p := range jobs {
		if p.staysByGrace() {
			classes[p.node.number] = -1 - p.node.number
		}
	}
	return classes
}

// labelKeys returns the nodes' labels that the problem or its reader needs. Others would only split the entries.
func (c *cluster) labelKeys(jobs []*pod) []string {
	keys := map[string]bool{corev1.LabelTopologyZone: true, corev1.LabelInstanceTypeStable: true}
	for _, key := range slices.Concat(c.poolLabels, c.priceKeys) {
		keys[key] = true
	}
	for _, p := range jobs {
		for _, g := range p.groups {
			keys[g.topology.key] = true
		}
	}
	delete(keys, "")
	return slices.Collect(maps.Keys(keys))
}

// standsFor reports whether an entry's resources can stand for a node's.
func (c *cluster) standsFor(e *entry, n *node) bool {
	return !slices.ContainsFunc(c.resources, func(name corev1.ResourceName) bool {
		stated, has := e.allocatable[name], n.allocatable[name]
		near := inBytes(name) && n.held[name] <= stated && stated < has && float64(has-stated) <= jitter*float64(stated)
		return has != stated && !near
	})
}

func (c *cluster) nameOf(e *entry) string {
	switch first := e.nodes[0]; {
	case first.offer != nil:
		return first.offer.name
	case c.Pool != "":
		return cmp.Or(first.Labels[c.Pool], "unlabelled")
	case len(e.nodes) == 1:
		return first.Name
	case c.priced:
		return first.Labels[corev1.LabelInstanceTypeStable]
	default:
		return "nodes"
	}
}

func (c *cluster) machine(e *entry) v1alpha1.Machine {
	first := e.nodes[0]
	m := v1alpha1.Machine{Name: e.name, Allocatable: c.list(e.allocatable), Used: c.list(first.used)}
	if len(e.labels) > 0 {
		m.Labels = e.labels
	}
	if c.priced {
		m.Price = new(first.price)
	}
	if c.Usage != nil {
		m.Speed, m.Load = new(first.speed), first.load
	}
	if first.offer != nil {
		m.Count = new(int32(len(e.nodes)))
		return m
	}
	for _, n := range e.nodes {
		m.Names = append(m.Names, n.Name)
	}
	return m
}
