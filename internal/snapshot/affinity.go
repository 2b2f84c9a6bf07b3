package snapshot

import (
	"cmp"
	"fmt"
	"slices"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/labels"
)

// podRule is a rule of the filter InterPodAffinity: one term of required anti-affinity, or all of a
// pod's terms of required affinity, since one other pod has to match them all.
type podRule struct {
	terms  []podTerm
	owners []*pod
	// unreadable is set if a selector does not parse. The scheduler then places no owner.
	unreadable bool
	// soft is set for a term of preferred anti-affinity.
	soft bool
}

type podTerm struct {
	key      string
	selector labels.Selector
	// A namespace counts if it is listed or selected.
	namespaces        []string
	namespaceSelector labels.Selector
}

func (c *cluster) podRulesOf(p *corev1.Pod) (rules []*podRule) {
	a := p.Spec.Affinity
	if a == nil {
		return nil
	}
	if a.PodAffinity != nil && len(a.PodAffinity.RequiredDuringSchedulingIgnoredDuringExecution) > 0 {
		rules = append(rules, podRuleOf(&c.affinity, p, false, a.PodAffinity.RequiredDuringSchedulingIgnoredDuringExecution...))
	}
	if a.PodAntiAffinity != nil {
		for _, term := range a.PodAntiAffinity.RequiredDuringSchedulingIgnoredDuringExecution {
			rules = append(rules, podRuleOf(&c.antiAffinity, p, false, term))
		}
		for _, preferred := range a.PodAntiAffinity.PreferredDuringSchedulingIgnoredDuringExecution {
			rules = append(rules, podRuleOf(&c.antiAffinity, p, true, preferred.PodAffinityTerm))
		}
	}
	return rules
}

// podRuleOf need not look at matchLabelKeys, which the API server has merged into the selectors.
func podRuleOf(rules *catalog[*podRule], p *corev1.Pod, soft bool, terms ...corev1.PodAffinityTerm) *podRule {
	terms = slices.Clone(terms)
	for k, term := range terms {
		if len(term.Namespaces) == 0 && term.NamespaceSelector == nil {
			terms[k].Namespaces = []string{p.Namespace}
		}
	}
	key := keyOf(corev1.PodSpec{Affinity: &corev1.Affinity{PodAffinity: &corev1.PodAffinity{RequiredDuringSchedulingIgnoredDuringExecution: terms}}})
	return rules.get(fmt.Sprint(soft, key), func() *podRule {
		r := &podRule{soft: soft}
		for _, term := range terms {
			selector, podsOK := parseSelector(term.LabelSelector)
			namespaceSelector, namespacesOK := parseSelector(term.NamespaceSelector)
			r.terms = append(r.terms, podTerm{term.TopologyKey, selector, term.Namespaces, namespaceSelector})
			r.unreadable = r.unreadable || !podsOK || !namespacesOK
		}
		return r
	})
}

// needsLabels reports whether it takes the namespaces' labels to tell which of them count.
func (t podTerm) needsLabels() bool {
	requirements, _ := t.namespaceSelector.Requirements()
	return len(requirements) > 0
}

// blindTo reports whether a rule needs the namespaces' labels, and those could not be read.
func (c *cluster) blindTo(r *podRule) bool {
	return c.forbidden.Has(namespaceKind) && slices.ContainsFunc(r.terms, podTerm.needsLabels)
}

// covers reports whether a term applies to a namespace, or may do so.
func (c *cluster) covers(t podTerm, namespace string) bool {
	return slices.Contains(t.namespaces, namespace) || t.namespaceSelector.Matches(c.namespaces[namespace]) ||
		c.forbidden.Has(namespaceKind) && t.needsLabels()
}

// certainlyMatched is matched, and pins the rule's owners if that is not certain.
func (c *cluster) certainlyMatched(r *podRule) []*pod {
	for _, p := range r.owners {
		if c.blindTo(r) {
			c.pin(p, unknownNamespaces)
		} else if r.unreadable {
			c.pin(p, unreadableRule)
		}
	}
	return c.matched(r)
}

// matched returns the pods that match all terms of a rule, or may do so.
func (c *cluster) matched(r *podRule) []*pod {
	var pods []*pod
	for _, namespace := range c.index.namespaces {
		if !slices.ContainsFunc(r.terms, func(t podTerm) bool { return !c.covers(t, namespace) }) {
			pods = append(pods, c.index.matching(namespace, r.terms[0].selector)...)
		}
	}
	return slices.DeleteFunc(pods, func(p *pod) bool {
		return slices.ContainsFunc(r.terms[1:], func(t podTerm) bool { return !t.selector.Matches(p.labels) })
	})
}

// keepAffinity lets a pod arrive only in domains where a pod that it needs is sure to be at every
// step. To that end it pins one such pod, an anchor, in each domain where an owner runs today.
func (c *cluster) keepAffinity() {
	for _, r := range c.affinity.all {
		needed := slices.DeleteFunc(c.certainlyMatched(r), func(p *pod) bool { return p.node == nil || p.evicted || p.unsettled })
		topologies := make([]*topology, len(r.terms))
		for k, term := range r.terms {
			topologies[k] = c.topology(term.key)
		}
		// An anchor for a node serves its zone as well.
		slices.SortStableFunc(topologies, func(a, b *topology) int { return cmp.Compare(len(a.key), len(b.key)) })
		for _, t := range topologies {
			c.confine(r.owners, c.anchor(r.owners, needed, t), followsAnchor)
		}
	}
}

// anchor returns the nodes whose domain has an anchor.
func (c *cluster) anchor(owners, needed []*pod, t *topology) nodeSet {
	// A fixed pod would go with its node, so it serves only that node.
	domains, nodes, best := map[int]bool{}, map[*node]bool{}, map[int]*pod{}
	for _, p := range needed {
		switch d := t.of(p.node); {
		case p.fixed && p.node.takesPart:
			nodes[p.node] = true
		case !p.movable():
			domains[d] = true
		case best[d] == nil || staysSooner(p.node, best[d].node) < 0:
			best[d] = p
		}
	}
	for _, p := range owners {
		if p.node == nil || nodes[p.node] || !t.labelled.has(p.node) {
			continue
		}
		if d := t.of(p.node); !domains[d] && best[d] != nil {
			c.pin(best[d], anchor)
			domains[d] = true
		}
	}
	return t.labelled.and(c.nodesWhere(func(n *node) bool { return domains[t.of(n)] || nodes[n] }))
}

// staysSooner orders nodes by how unlikely a plan is to drain them.
func staysSooner(a, b *node) int {
	return cmp.Or(cmp.Compare(b.pinned, a.pinned), cmp.Compare(b.jobs, a.jobs))
}
