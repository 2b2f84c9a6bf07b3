package snapshot

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/normlb/normlb/internal/diagnose"
)

// reason is why a pod is left out, pinned or restricted.
type reason int

const (
	none reason = iota

	terminating
	gated
	homeless

	noController
	staticPod
	annotated
	disruptionBudget

	nominee
	resourceClaim
	gang
	resizing
	rareResource
	otherVolume
	sharedVolume
	unknownVolume
	unknownNamespaces
	unreadableRule
	crowded
	severalSpreads
	spreadByOthers
	anchor
	nowhereToGo

	followsAnchor
	allApart
	divided
	skewCapped
	keepsDomain
	cutShort
	overfullNode

	reasons
	// lastWish ends the reasons that are the cluster's own. Those after it make the problem stricter.
	lastWish = disruptionBudget
)

// explanations take the number of pods, as in "3 pods".
var explanations = [reasons]string{
	terminating: "left out %s being deleted",
	gated:       "left out %s held by a scheduling gate",
	homeless:    "left out %s waiting for a node, which no node is sure to take",

	noController:     "pinned %s with no controller",
	staticPod:        "pinned %s of the control plane (static pods)",
	annotated:        "pinned %s marked do-not-disrupt, or not safe-to-evict",
	disruptionBudget: "pinned %s under a disruption budget that allows no eviction",

	nominee:           "pinned %s to the node that the scheduler has nominated",
	resourceClaim:     "pinned %s with dynamic resource claims",
	gang:              "pinned %s in a scheduling group",
	resizing:          "pinned %s with an infeasible resize",
	rareResource:      "pinned %s with a resource beyond the 16 most requested",
	otherVolume:       "pinned %s with an unbound, ephemeral or in-tree volume",
	sharedVolume:      "pinned %s sharing a volume that only one node can mount",
	unknownVolume:     "pinned %s with volumes that could not be read",
	unknownNamespaces: "pinned %s with pod affinity or anti-affinity that selects namespaces by label",
	unreadableRule:    "pinned %s with a selector that does not parse",
	crowded:           "pinned %s in a place that is too crowded today for their anti-affinity, topology spread or host ports",
	severalSpreads:    "pinned %s under several topology spread constraints beyond the node",
	spreadByOthers:    "pinned %s whose topology spread counts other pods than those that may move",
	anchor:            "pinned %s, one in each place where pod affinity needs one",
	nowhereToGo:       "pinned %s that a NoExecute taint evicts, but no node is sure to take",

	followsAnchor: "pod affinity: %s may go only where a pod that they need is sure to stay",
	allApart:      "pod anti-affinity: %s kept from each other too, not only from those that they must avoid",
	divided:       "pod anti-affinity: %s kept to their side's share of the nodes or zones",
	skewCapped:    "topology spread: %s held to maxSkew in one place",
	keepsDomain:   "topology spread: %s kept in their zone, or other domain",
	cutShort:      "there are too many different sets of nodes, so %s may go only to a sample of theirs",
	overfullNode:  "%s overfull today, taken as just full and closed to pods that need that resource",
}

// examples is how many names a notice lists.
const examples = 3

// note counts names, and keeps the first few.
type note struct {
	count int
	names []string
}

func (n *note) add(name string) {
	if n.count++; n.count <= examples {
		n.names = append(n.names, name)
	}
}

func (n note) String() string {
	if n.count <= examples {
		return strings.Join(n.names, ", ")
	}
	return fmt.Sprintf("%s and %s more", strings.Join(n.names, ", "), diagnose.Count(n.count-examples))
}

// restrict marks a pod as less free than the scheduler would leave it.
func (p *pod) restrict(why reason) { p.restrictions |= 1 << why }

func (c *cluster) notices(entries []*entry, jobs []*pod) []string {
	fixed, pinned := 0, 0
	for _, p := range c.pods {
		if p.fixed && p.node != nil && p.node.takesPart {
			fixed++
		} else if p.pinned {
			pinned++
		}
	}
	notices := []string{fmt.Sprintf("nodes: %d, entries: %d, pods: %d, of them pinned: %d, DaemonSet and static pods as existing load: %d",
		len(c.machines()), len(entries), len(jobs), pinned, fixed)}
	// A pod that was pinned in the end no longer counts as restricted.
	for _, p := range jobs {
		for why := followsAnchor; why < reasons && !p.pinned; why++ {
			if p.restrictions&(1<<why) != 0 {
				c.notes[why].add(p.name)
			}
		}
	}
	stricter := false
	for why := range reasons {
		if n := c.notes[why]; n.count > 0 {
			notices = append(notices, fmt.Sprintf(explanations[why]+": %s%s", count(n.count, why), n, c.remedy(why)))
			stricter = stricter || why > lastWish
		}
	}
	if c.forbidden.Has(budgetKind) {
		notices = append(notices, fmt.Sprintf("disruption budgets could not be read, so an eviction may be refused; the right to list %s would pin those pods", budgetKind))
	}
	if stricter {
		notices = append(notices, "these restrictions make the problem stricter than the scheduler, and a bound holds for the problem as stated")
	}
	return append(notices, c.splitPools(entries)...)
}

func count(n int, why reason) string {
	noun := "pod"
	if why == overfullNode {
		noun = "node"
	}
	if n != 1 {
		noun += "s"
	}
	return diagnose.Count(n) + " " + noun
}

// remedy names the rights whose lack pins pods.
func (c *cluster) remedy(why reason) string {
	var missing []string
	for _, k := range map[reason][]kind{unknownVolume: {claimKind, volumeKind, csiNodeKind}, unknownNamespaces: {namespaceKind}}[why] {
		if c.forbidden.Has(k) {
			missing = append(missing, string(k))
		}
	}
	if missing == nil {
		return ""
	}
	return fmt.Sprintf("; the right to list %s would free them", strings.Join(missing, ", "))
}

// splitPools warns of each pool that is more than one entry, since a capacity for an entry shrinks only that.
func (c *cluster) splitPools(entries []*entry) []string {
	parts := map[string]note{}
	for _, e := range entries {
		if pool := e.nodes[0].Labels[c.Pool]; pool != "" {
			n := parts[pool]
			n.add(fmt.Sprintf("%s (%d)", e.name, len(e.nodes)))
			parts[pool] = n
		}
	}
	var notices []string
	for _, pool := range slices.Sorted(maps.Keys(parts)) {
		if parts[pool].count > 1 {
			notices = append(notices, fmt.Sprintf("the nodes of pool %s differ, so it is several entries: %s; "+
				"to shrink them all, use --node-selector %s=%s and a --capacity with no entry", pool, parts[pool], c.Pool, pool))
		}
	}
	return notices
}
