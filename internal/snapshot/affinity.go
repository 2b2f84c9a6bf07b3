package snapshot

import (
	"cmp"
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
}

type podTerm struct {
	key      string
	selector labels.Selector
	// A namespace counts if it is listed or selected.
	namespaces        []string
	namespaceSelector labels.Selector
}

func (c *cluster) addPodRules(p *pod, a *corev1.Affinity) {
	if a == nil {
		return
	}
	if a.PodAffinity != nil && len(a.PodAffinity.RequiredDuringSchedulingIgnoredDuringExecution) > 0 {
		addPodRule(&c.affinity, p, a.PodAffinity.RequiredDuringSchedulingIgnoredDuringExecution...)
	}
	if a.PodAntiAffinity != nil {
		for _, term := range a.PodAntiAffinity.RequiredDuringSchedulingIgnoredDuringExecution {
			addPodRule(&c.antiAffinity, p, term)
		}
	}
}

// addPodRule need not look at matchLabelKeys, which the API server has merged into the selectors.
func addPodRule(rules *catalog[*podRule], p *pod, terms ...corev1.PodAffinityTerm) {
	terms = slices.Clone(terms)
	for k, term := range terms {
		if len(term.Namespaces) == 0 && term.NamespaceSelector == nil {
			terms[k].Namespaces = []string{p.namespace}
		}
	}
	key := keyOf(corev1.PodSpec{Affinity: &corev1.Affinity{PodAffinity: &corev1.PodAffinity{RequiredDuringSchedulingIgnoredDuringExecution: terms}}})
	rule := rules.get(key, func() *podRule {
		r := &podRule{}
		for _, term := range terms {
			selector, podsOK := parseSelector(term.LabelSelector)
			namespaceSelector, namespacesOK := parseSelector(term.NamespaceSelector)
			r.terms = append(r.terms, podTerm{term.TopologyKey, selector, term.Namespaces, namespaceSelector})
			r.unreadable = r.unreadable || !podsOK || !namespacesOK
		}
		return r
	})
	rule.owners = append(rule.owners, p)
}

// needsLabels reports whether it takes the namespaces' labels to tell which of them count.
func (t podTerm) needsLabels() bool {
	requirements, _ := t.namespaceSelector.Requirements()
	return len(requirements) > 0
}

func (r *podRule) needsLabels() bool { return slices.ContainsFunc(r.terms, podTerm.needsLabels) }

func (c *cluster) selectsNamespaces() bool {
	return slices.ContainsFunc(slices.Concat(c.affinity.all, c.antiAffinity.all), (*podRule).needsLabels)
}

// matched returns the pods that match all terms of a rule, or may do so. If that is not certain,
// it pins the rule's owners.
func (c *cluster) matched(r *podRule) []*pod {
	blind := r.needsLabels() && c.forbidden.Has(namespaceKind)
	for _, p := range r.owners {
		if blind {
			c.pin(p, unknownNamespaces)
		} else if r.unreadable {
			c.pin(p, unreadableRule)
		}
	}
	var pods []*pod
	for _, namespace := range c.index.namespaces {
		excludes := func(t podTerm) bool {
			selected := blind && t.needsLabels() || t.namespaceSelector.Matches(c.namespaces[namespace])
			return !selected && !slices.Contains(t.namespaces, namespace)
		}
		if !slices.ContainsFunc(r.terms, excludes) {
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
		needed := slices.DeleteFunc(c.matched(r), func(p *pod) bool { return p.node == nil || p.evicted || p.nominated })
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
