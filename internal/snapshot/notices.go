package snapshot

import (
	"fmt"
	"slices"
	"strings"
)

// omission is a reason to leave nodes or pods out.
type omission string

const (
	lacking     omission = "nodes that offer none of the resource"
	terminating omission = "pods that are being deleted"
	homeless    omission = "pods that no node can take"
)

// examples is how many names a notice lists.
const examples = 3

func (c *cluster) notices(entries []*entry, jobs int) []string {
	notices := []string{fmt.Sprintf(
		"nodes: %d, entries: %d, pods: %d, DaemonSet and static pods as existing load: %d",
		len(c.nodes), len(entries), jobs, c.fixedPods),
		fmt.Sprintf("a load is the requested share of a node's allocatable %s; speed and size are in %s", c.Resource, c.unit.name),
	}
	for _, why := range []omission{lacking, terminating, homeless} {
		if names := c.leftOut[why]; len(names) > 0 {
			notices = append(notices, fmt.Sprintf("left out %s: %s", why, some(names)))
		}
	}
	notices = append(notices, c.splitPools(entries)...)
	return append(notices, fmt.Sprintf("not modelled: resources other than %s, pod affinity and anti-affinity, "+
		"topology spread, volumes, host ports, the limit on pods per node, disruption budgets", c.Resource))
}

// splitPools warns of each pool that is more than one entry, since capacity shrinks only one.
func (c *cluster) splitPools(entries []*entry) []string {
	var pools []string
	parts := map[string][]string{}
	for _, e := range entries {
		if pool := e.nodes[0].pool; pool != "" {
			pools = append(pools, pool)
			parts[pool] = append(parts[pool], fmt.Sprintf("%s (%d)", e.name, len(e.nodes)))
		}
	}
	slices.Sort(pools)
	var notices []string
	for _, pool := range slices.Compact(pools) {
		if len(parts[pool]) > 1 {
			notices = append(notices, fmt.Sprintf(
				"the nodes of pool %s differ in size, existing load or the pods that they take, so it is several entries: %s",
				pool, some(parts[pool])))
		}
	}
	return notices
}

func some(names []string) string {
	if len(names) <= examples {
		return strings.Join(names, ", ")
	}
	return fmt.Sprintf("%s and %d more", strings.Join(names[:examples], ", "), len(names)-examples)
}
