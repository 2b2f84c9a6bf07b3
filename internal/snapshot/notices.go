package snapshot

import (
	"fmt"
	"strings"

	"github.com/normlb/normlb/internal/diagnose"
)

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
	fixed, pinned, offered := 0, 0, 0
	for _, n := range c.nodes {
		if n.offer != nil {
			offered++
		}
	}
	for _, p := range c.pods {
		if p.fixed && p.leftOut == none && p.node != nil && p.node.takesPart && p.node.offer == nil {
			fixed++
		} else if p.pinned != none {
			pinned++
		}
	}
	notices := []string{fmt.Sprintf("nodes: %d, entries: %d, pods: %d, of them pinned: %d, DaemonSet and static pods as existing load: %d",
		len(c.machines())-offered, len(entries), len(jobs), pinned, fixed)}
	if c.catalogue != nil {
		notices[0] += fmt.Sprintf(", new nodes on offer: %d", offered)
	}
	c.takeNotes(jobs)
	stricter := false
	for why := range reasons {
		if n := c.notes[why]; n.count > 0 {
			notices = append(notices, fmt.Sprintf(explanations[why].notice+": %s%s", count(n.count, why), n, c.remedy(why)))
			stricter = stricter || lastWish < why && why <= lastRestriction
		}
	}
	if c.forbidden.Has(budgetKind) && c.fromDump {
		notices = append(notices, "the dump holds no disruption budgets; if the cluster has some, an eviction may be refused")
	} else if c.forbidden.Has(budgetKind) {
		notices = append(notices, fmt.Sprintf("disruption budgets could not be read, so an eviction may be refused; the right to list %s would pin those pods", budgetKind))
	}
	if stricter {
		notices = append(notices, "these restrictions make the problem stricter than the scheduler, and a bound holds for the problem as stated")
	}
	return append(notices, c.remarks...)
}

// takeNotes counts the pods and nodes under what has become of them in the end.
func (c *cluster) takeNotes(jobs []*pod) {
	for _, p := range c.leftOut {
		if p.leftOut == gated || p.leftOut == lost {
			c.notes[p.leftOut].add(p.name)
		} else {
			c.notes[homeless].add(p.name)
		}
	}
	for _, p := range jobs {
		if p.pinned != none {
			c.notes[p.pinned].add(p.name)
			continue
		}
		if p.scratch && p.node != nil {
			p.restrict(losesScratch)
		}
		for why := range reasons {
			if p.restrictions&(1<<why) != 0 {
				c.notes[why].add(p.name)
			}
		}
	}
	for _, n := range c.machines() {
		if n.kept != "" {
			c.notes[keptNode].add(fmt.Sprintf("%s (%s)", n.Name, n.kept))
		}
		if n.state != healthy {
			c.notes[goingNode].add(n.Name)
		}
	}
}

func count(n int, why reason) string {
	noun := "pod"
	if why >= overfullNode {
		noun = "node"
	} else if why >= addedWorkload {
		noun = "workload"
	}
	if n != 1 {
		noun += "s"
	}
	return diagnose.Count(n) + " " + noun
}

// remedy names the flag or the rights that would free the pods.
func (c *cluster) remedy(why reason) string {
	switch why {
	case oneShot, localData:
		return "; --movable SELECTOR frees them"
	case preference:
		return "; --ignore-preferences frees them"
	}
	var missing []string
	for _, k := range map[reason][]kind{unknownVolume: {claimKind, volumeKind, csiNodeKind}, unknownNamespaces: {namespaceKind}}[why] {
		if c.forbidden.Has(k) {
			missing = append(missing, string(k))
		}
	}
	if missing == nil {
		return ""
	} else if c.fromDump {
		return fmt.Sprintf("; a dump with the %s would free them", strings.Join(missing, ", "))
	}
	return fmt.Sprintf("; the right to list %s would free them", strings.Join(missing, ", "))
}
