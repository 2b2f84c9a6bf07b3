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

// spreadRule is a topology spread constraint with DoNotSchedule.
type spreadRule struct {
	key                            string
	selector                       labels.Selector
	maxSkew, minDomains            int
	honoursAffinity, honoursTaints bool
	unreadable                     bool
}

func (c *cluster) spreadRulesOf(p *corev1.Pod) []spreadRule {
	var hard []corev1.TopologySpreadConstraint
	for _, constraint := range p.Spec.TopologySpreadConstraints {
		if constraint.WhenUnsatisfiable != corev1.DoNotSchedule {
			continue
		}
		// Older API servers leave matchLabelKeys for the scheduler to merge.
		selector := constraint.LabelSelector.DeepCopy()
		for _, key := range constraint.MatchLabelKeys {
			if value, ok := p.Labels[key]; ok && selector != nil {
				selector.MatchExpressions = append(selector.MatchExpressions,
					metav1.LabelSelectorRequirement{Key: key, Operator: metav1.LabelSelectorOpIn, Values: []string{value}})
			}
		}
		constraint.LabelSelector = selector
		hard = append(hard, constraint)
	}
	if hard == nil {
		return nil
	}
	return c.spreadRules.get(keyOf(corev1.PodSpec{TopologySpreadConstraints: hard}), func() []spreadRule {
		rules := make([]spreadRule, len(hard))
		for k, constraint := range hard {
			selector, ok := parseSelector(constraint.LabelSelector)
			if selector.Empty() {
				selector = labels.Nothing() // Here the scheduler counts no pod.
			}
			rules[k] = spreadRule{
				key: constraint.TopologyKey, selector: selector, unreadable: !ok,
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
	type likeness struct {
		namespace, key, selector string
		maxSkew, minDomains      int
		counted                  nodeSet
	}
	var all []*skew
	known := map[likeness]*skew{}
	for _, p := range c.pods {
		if p.spreadRules == nil || !p.movable() {
			continue
		}
		labelled := c.topology(p.spreadRules[0].key).labelled
		for _, r := range p.spreadRules[1:] {
			labelled = labelled.and(c.topology(r.key).labelled)
		}
		p.allowed = p.allowed.and(labelled)
		for _, r := range p.spreadRules {
			if r.unreadable {
				c.pin(p, unreadableRule)
			}
			like := likeness{p.namespace, r.key, r.selector.String(), r.maxSkew, r.minDomains, labelled}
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
	for _, s := range all {
		if matched := c.index.matching(s.namespace, s.selector); len(matched) > 0 {
			c.keepSkew(s, matched)
		}
	}
}

func (c *cluster) keepSkew(s *skew, matched []*pod) {
	t, pods := c.topology(s.key), union(matched, s.owners)
	counts, capped := map[int]int{}, true
	for _, p := range pods {
		if p.node != nil {
			counts[t.of(p.node)]++
			capped = capped && p.job && counts[t.of(p.node)] <= s.maxSkew
		}
	}
	// A pod cannot move within a node, the count of fixed pods changes as nodes are dropped, and the
	// scheduler counts both with and without those that are nominated.
	vanishes := func(p *pod) bool { return p.node != nil && (p.fixed && p.node.takesPart || p.nominated) }
	if !capped && t.key != "" && !slices.ContainsFunc(matched, vanishes) {
		for _, p := range pods[len(matched):] {
			c.pin(p, spreadByOthers)
		}
		c.keepDomains(s, t, matched)
		return
	}
	c.keepApart(pods, t, s.maxSkew)
	// With fewer pods than domains the emptiest has none, and the scheduler's rule is just this.
	if len(pods) > len(matched) || len(matched) > len(c.domains(s, t)) {
		for _, p := range pods {
			if p.movable() {
				p.restrict(skewCapped)
			}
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

// keepDomains leaves the count of every domain as it is.
func (c *cluster) keepDomains(s *skew, t *topology, matched []*pod) {
	counts, jobs := c.domains(s, t), map[int][]*pod{}
	var uncounted []*pod
	for _, p := range matched {
		switch {
		case p.node == nil:
			c.pin(p, homeless)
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

	least := 0
	if len(counts) >= max(1, s.minDomains) {
		least = slices.Min(slices.Collect(maps.Values(counts)))
	}
	// Steps sees only the jobs. It finds the emptiest domain nearly enough if the pods that it does not
	// see differ by less than the skew. Where they are too few, some jobs are hidden from it as well.
	unseen := 0
	domains := slices.Sorted(maps.Keys(jobs))
	for _, d := range domains {
		if counts[d]-least > s.maxSkew {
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
		c.confine(pods, s.counted.and(c.nodesWhere(func(n *node) bool { return t.of(n) == d })), keepsDomain)
		members, most = append(members, pods[:seen]...), max(most, seen)
	}
	c.addGroup(members, t, most)
}
