package snapshot

import (
	"maps"
	"slices"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/utils/ptr"
)

// The filter PodTopologySpread takes a pod if its domain then holds at most maxSkew more of the
// matching pods than the emptiest domain does. The model has no such rule, and the emptiest domain
// changes from step to step. Two restrictions are safe at every step:
//
//   - No domain holds more than maxSkew. Then the emptiest one does not matter.
//   - Every matching pod keeps its domain, and only those move whose domain is within the skew
//     today. The counts then change only while pods wait, and solver.Steps brings those back to the
//     emptiest domain first.
//
// Dropping an emptied node harms neither: a domain that goes with it held no matching pod.

// spreadRule is a topology spread constraint.
type spreadRule struct {
	key                            string
	selector                       labels.Selector
	maxSkew, minDomains            int
	honoursAffinity, honoursTaints bool
	unreadable                     bool
	// soft is set for ScheduleAnyway.
	soft bool
}

func (c *cluster) spreadRulesOf(p *corev1.Pod) []spreadRule {
	var constraints []corev1.TopologySpreadConstraint
	for _, constraint := range p.Spec.TopologySpreadConstraints {
		// Older API servers leave matchLabelKeys for the scheduler to merge.
		constraint.LabelSelector = constraint.LabelSelector.DeepCopy()
		requireLabels(constraint.LabelSelector, metav1.LabelSelectorOpIn, constraint.MatchLabelKeys, p.Labels)
		constraints = append(constraints, constraint)
	}
	if constraints == nil {
		return nil
	}
	return c.spreadRules.get(keyOf(corev1.PodSpec{TopologySpreadConstraints: constraints}), func() []spreadRule {
		rules := make([]spreadRule, len(constraints))
		for k, constraint := range constraints {
			selector, ok := parseSelector(constraint.LabelSelector)
			if selector.Empty() {
				selector = labels.Nothing() // Here the scheduler counts no pod.
			}
			rules[k] = spreadRule{
				key: constraint.TopologyKey, selector: selector, unreadable: !ok, soft: constraint.WhenUnsatisfiable == corev1.ScheduleAnyway,
				maxSkew: int(constraint.MaxSkew), minDomains: int(ptr.Deref(constraint.MinDomains, 1)),
				honoursAffinity: ptr.Deref(constraint.NodeAffinityPolicy, corev1.NodeInclusionPolicyHonor) == corev1.NodeInclusionPolicyHonor,
				honoursTaints:   ptr.Deref(constraint.NodeTaintsPolicy, corev1.NodeInclusionPolicyIgnore) == corev1.NodeInclusionPolicyHonor,
			}
		}
		return rules
	})
}

// skew is a rule as the scheduler applies it to some pods, its owners.
type skew struct {
	spreadRule
	namespace string
	// counted are the nodes whose pods count, and whose domains can be the emptiest.
	counted nodeSet
	owners  []*pod
}

func (c *cluster) keepSpread() {
	for _, s := range c.skews(false) {
		for _, p := range s.owners {
			if s.unreadable {
				c.pin(p, unreadableRule)
			}
		}
		c.confine(s.owners, c.topology(s.key).labelled, none)
		if matched := c.index.matching(s.namespace, s.selector); len(matched) > 0 {
			c.keepSkew(s, matched)
		}
	}
}

// skews returns the hard or the soft rules of all jobs.
func (c *cluster) skews(soft bool) []*skew {
	type likeness struct {
		namespace, key, selector string
		maxSkew, minDomains      int
		unreadable               bool
		counted                  nodeSet
	}
	var all []*skew
	known := map[likeness]*skew{}
	for _, p := range c.pods {
		if !p.job {
			continue
		}
		rules := slices.DeleteFunc(slices.Clone(p.spreadRules), func(r spreadRule) bool { return r.soft != soft })
		if len(rules) == 0 {
			continue
		}
		labelled := c.topology(rules[0].key).labelled
		for _, r := range rules[1:] {
			labelled = labelled.and(c.topology(r.key).labelled)
		}
		for _, r := range rules {
			like := likeness{p.namespace, r.key, r.selector.String(), r.maxSkew, r.minDomains, r.unreadable, labelled}
			if r.honoursAffinity {
				like.counted = like.counted.and(p.nodeRule.selected)
			}
			if r.honoursTaints {
				like.counted = like.counted.and(p.nodeRule.tolerated)
			}
			if known[like] == nil {
				known[like] = &skew{spreadRule: r, namespace: p.namespace, counted: like.counted}
				all = append(all, known[like])
			}
			known[like].owners = append(known[like].owners, p)
		}
	}
	return all
}

func (c *cluster) keepSkew(s *skew, matched []*pod) {
	t, pods := c.topology(s.key), union(matched, s.owners)
	counts, capped, waiting := map[int]int{}, true, false
	for _, p := range pods {
		if p.node != nil {
			counts[t.of(p.node)]++
			capped = capped && p.job && counts[t.of(p.node)] <= s.maxSkew
		}
		waiting = waiting || p.node == nil && p.job
	}
	domains := c.domains(s, t)
	overflows := waiting && len(pods) > s.maxSkew*len(domains)
	// A pod cannot move within a node, the count of fixed pods changes as nodes are dropped, and the
	// scheduler counts both with and without those that are nominated.
	vanishes := func(p *pod) bool { return p.node != nil && (p.fixed && p.node.takesPart || p.unsettled) }
	if (overflows || !capped && t.key != "") && !slices.ContainsFunc(matched, vanishes) {
		for _, p := range pods[len(matched):] {
			c.pin(p, spreadByOthers)
		}
		c.keepDomains(s, t, matched)
		return
	}
	// An emptied node counts until it is deleted. The last pod to leave one therefore needs a node
	// with fewer than maxSkew, however even the spread is today.
	extra := crowded
	for d := range domains {
		if domains[d] = counts[d]; c.nodes[d].offer != nil {
			delete(domains, d)
		}
	}
	if all := slices.Collect(maps.Values(domains)); t.key == "" && len(all) > 0 && slices.Max(all)-slices.Min(all) <= s.maxSkew {
		extra = fillsEveryNode
	}
	c.keepApart(pods, t, s.maxSkew, extra)
	// With fewer pods than domains the emptiest has none, and the scheduler's rule is just this.
	if len(pods) > len(matched) || len(matched) > len(domains) {
		for _, p := range pods {
			p.restrict(skewCapped)
		}
	}
}

// domains returns a count of 0 for each domain that counts.
func (c *cluster) domains(s *skew, t *topology) map[int]int {
	counts := map[int]int{}
	for _, n := range c.nodes {
		if s.counted.has(n) {
			counts[t.of(n)] = 0
		}
	}
	return counts
}

// tally counts a skew's pods in each domain.
type tally struct {
	*skew
	topology *topology
	counts   map[int]int
	least    int
}

func (t *tally) findLeast() {
	if len(t.counts) >= max(1, t.minDomains) {
		t.least = slices.Min(slices.Collect(maps.Values(t.counts)))
	}
}

func (t *tally) admits(n *node) bool {
	return t.counted.has(n) && t.counts[t.topology.of(n)]+1-t.least <= t.maxSkew
}

func (t *tally) add(n *node) {
	t.counts[t.topology.of(n)]++
	t.findLeast()
}

// keepDomains lets no pod change its domain. Those that have none get one when they are admitted.
func (c *cluster) keepDomains(s *skew, t *topology, matched []*pod) {
	counts, jobs := c.domains(s, t), map[int][]*pod{}
	now := &tally{skew: s, topology: t, counts: counts}
	var uncounted []*pod
	for _, p := range matched {
		p.zoned = true
		switch {
		case p.node == nil && p.nodeName != "":
			c.pin(p, homeless) // Its step would come first.
		case p.node == nil:
			p.tallies = append(p.tallies, now)
		case !s.counted.has(p.node):
			uncounted = append(uncounted, p)
		default:
			d := t.of(p.node)
			if counts[d]++; p.job {
				jobs[d] = append(jobs[d], p)
			}
		}
	}
	c.confine(uncounted, c.nodesWhere(func(n *node) bool { return !s.counted.has(n) }), keepsDomain)

	now.findLeast()
	// Steps sees only the jobs. It finds the emptiest domain nearly enough if the pods that it does not
	// see differ by less than the skew. Where they are too few, some jobs are hidden from it as well.
	unseen := 0
	domains := slices.Sorted(maps.Keys(jobs))
	for _, d := range domains {
		if counts[d]-now.least > s.maxSkew {
			for _, p := range jobs[d] {
				c.pin(p, crowded)
			}
		} else {
			unseen = max(unseen, counts[d]-len(jobs[d])-(s.maxSkew-1))
		}
	}
	var members []*pod
	most := 0
	for _, d := range domains {
		seen := min(len(jobs[d]), max(0, counts[d]-unseen))
		pods := movableFirst(jobs[d])
		for _, p := range pods[seen:] {
			c.pin(p, spreadByOthers)
		}
		c.confine(pods, s.counted.and(c.domain(t, d)), keepsDomain)
		members, most = append(members, pods[:seen]...), max(most, seen)
	}
	c.addGroup(members, t, most)
}
