package snapshot

import (
	"maps"
	"slices"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/selection"
)

// Filter says which nodes kube-scheduler would accept for the replacement of one pod, with that pod
// itself gone. It is good until the cluster changes.
type Filter struct {
	live *Live
	pod  *LivePod
	// barred holds the domains that anti-affinity rules out, by the label that makes them.
	barred map[string]map[string]bool
	// needed has one entry for each term of affinity.
	needed []neededDomains
	skews  []liveSkew
}

type neededDomains struct {
	key string
	// values is nil if any will do, as for the first pod of a group that needs only itself.
	values map[string]bool
}

// liveSkew is the most pods that a domain of a topology spread may hold before the pod arrives.
type liveSkew struct {
	key    string
	counts map[string]int
	most   int
}

// Filter does the work that is the same for all nodes, as the scheduler's PreFilter does.
func (l *Live) Filter(p *LivePod) *Filter {
	f := &Filter{live: l, pod: p, barred: map[string]map[string]bool{}}
	f.addRepelling(podLabel{})
	for key, value := range p.Labels {
		f.addRepelling(podLabel{key: key, value: value})
	}
	for _, r := range p.needs {
		f.addAffinity(r)
	}
	for _, r := range p.repels {
		for _, other := range f.matched(r) {
			f.bar(r.terms[0].key, other)
		}
	}
	hard := slices.DeleteFunc(slices.Clone(p.replica.spreadRules), func(r spreadRule) bool { return r.soft })
	for _, r := range hard {
		f.addSkew(r, hard)
	}
	return f
}

// addRepelling bars the domains of the pods whose anti-affinity requires a label, and matches this pod.
func (f *Filter) addRepelling(label podLabel) {
	for r, owners := range f.live.repelling[label] {
		if f.live.matches(r, f.pod) {
			for owner := range owners {
				f.bar(r.terms[0].key, owner)
			}
		}
	}
}

// requiredLabels returns those that every pod has which a selector matches. They have no namespace.
func requiredLabels(selector labels.Selector) (required []podLabel) {
	requirements, _ := selector.Requirements()
	for _, r := range requirements {
		if values := r.ValuesUnsorted(); len(values) == 1 && (r.Operator() == selection.Equals || r.Operator() == selection.In) {
			required = append(required, podLabel{key: r.Key(), value: values[0]})
		}
	}
	return required
}

func (l *Live) matches(r *podRule, p *LivePod) bool {
	return !slices.ContainsFunc(r.terms, func(t podTerm) bool {
		return !l.known.covers(t, p.Namespace) || !t.selector.Matches(p.replica.labels)
	})
}

// domain returns the value of a label on a pod's node.
func (l *Live) domain(p *LivePod, key string) (value string, labelled bool) {
	if n := l.Nodes[p.On]; n != nil {
		value, labelled = n.Labels[key]
	}
	return value, labelled
}

func (f *Filter) bar(key string, other *LivePod) {
	if value, labelled := f.live.domain(other, key); labelled && other != f.pod {
		if f.barred[key] == nil {
			f.barred[key] = map[string]bool{}
		}
		f.barred[key][value] = true
	}
}

// selected returns the other pods of a namespace that a selector matches.
func (f *Filter) selected(namespace string, selector labels.Selector) (pods []*LivePod) {
	candidates := f.live.withLabel[podLabel{namespace: namespace}]
	for _, label := range requiredLabels(selector) {
		if fewer := f.live.withLabel[podLabel{namespace, label.key, label.value}]; len(fewer) < len(candidates) {
			candidates = fewer
		}
	}
	for p := range candidates {
		if p != f.pod && selector.Matches(p.replica.labels) {
			pods = append(pods, p)
		}
	}
	return pods
}

// matched returns the other pods that match all terms of a rule.
func (f *Filter) matched(r *podRule) (pods []*LivePod) {
	first := r.terms[0]
	namespaces := first.namespaces
	if _, selects := first.namespaceSelector.Requirements(); selects {
		namespaces = slices.Collect(maps.Keys(f.live.known.namespaces))
	}
	for _, namespace := range namespaces {
		if f.live.known.covers(first, namespace) {
			pods = append(pods, f.selected(namespace, first.selector)...)
		}
	}
	return slices.DeleteFunc(pods, func(p *LivePod) bool { return !f.live.matches(r, p) })
}

// addAffinity relies on no pod that is about to go, or has yet to come.
func (f *Filter) addAffinity(r *podRule) {
	matched := f.matched(r)
	first := len(matched) == 0 && f.live.matches(r, f.pod)
	for _, t := range r.terms {
		needed := neededDomains{key: t.key}
		if !first {
			needed.values = map[string]bool{}
		}
		for _, p := range matched {
			if value, labelled := f.live.domain(p, t.key); labelled && p.DeletionTimestamp == nil && p.Spec.NodeName != "" {
				needed.values[value] = true
			}
		}
		f.needed = append(f.needed, needed)
	}
}

// addSkew counts on the nodes that have the labels of all the pod's constraints.
func (f *Filter) addSkew(r spreadRule, all []spreadRule) {
	rule := f.pod.replica.nodeRule
	counted := func(n *LiveNode) bool {
		lacks := func(r spreadRule) bool { return !labels.Set(n.Labels).Has(r.key) }
		return !slices.ContainsFunc(all, lacks) && (!r.honoursAffinity || rule.selects(n.Node)) && (!r.honoursTaints || rule.tolerates(n.Node))
	}
	s := liveSkew{key: r.key, counts: map[string]int{}, most: r.maxSkew}
	for _, p := range f.selected(f.pod.Namespace, r.selector) {
		if n := f.live.Nodes[p.On]; n != nil && p.DeletionTimestamp == nil && counted(n) {
			s.counts[n.Labels[r.key]]++
		}
	}
	if r.selector.Matches(f.pod.replica.labels) {
		s.most--
	}
	someEmpty := len(s.counts) < max(1, r.minDomains)
	for _, n := range f.live.Nodes {
		if someEmpty {
			break
		}
		someEmpty = s.counts[n.Labels[r.key]] == 0 && counted(n)
	}
	if !someEmpty {
		s.most += slices.Min(slices.Collect(maps.Values(s.counts)))
	}
	f.skews = append(f.skews, s)
}

// Refusal says why a node would not take the pod, in words that follow the node's name, or returns
// "". With uncordoned, it answers for the node without its cordon.
func (f *Filter) Refusal(node string, uncordoned bool) string {
	n, rule := f.live.Nodes[node], f.pod.replica.nodeRule
	if n == nil {
		return "is gone"
	}
	for name, amount := range f.pod.Requests {
		if node != f.pod.On && f.live.held[node][name]+amount > n.Allocatable[name] {
			return "has no room for it"
		}
	}
	object := n.Node
	if uncordoned {
		object = n.uncordoned
	}
	switch {
	case n.state != healthy:
		return "is not ready, or is being removed"
	case rule != nil && !rule.selects(object):
		return "does not match its node selector or affinity"
	case rule != nil && (!rule.tolerates(object) || !rule.canStart(object)):
		return "is cordoned, or has a taint that keeps it out"
	case f.portTaken(node):
		return "has its host port in use"
	case !f.mounts(n):
		return "cannot mount its volumes"
	case !f.keepsAffinity(n):
		return "would break a pod affinity or anti-affinity"
	case !f.keepsSkews(n):
		return "would break its topology spread"
	}
	return ""
}

func (f *Filter) portTaken(node string) bool {
	for _, wanted := range f.pod.ports {
		clashes := func(held corev1.ContainerPort) bool {
			return held.HostPort == wanted.HostPort && held.Protocol == wanted.Protocol && (held.HostIP == wanted.HostIP || held.HostIP == "" || wanted.HostIP == "")
		}
		for other := range f.live.onNode[node] {
			if other != f.pod && slices.ContainsFunc(other.ports, clashes) {
				return true
			}
		}
	}
	return false
}

// mounts passes over claims that are not bound, which pin a pod that runs.
func (f *Filter) mounts(n *LiveNode) bool {
	s := &f.live.known.storage
	for _, claim := range f.pod.replica.claims {
		v, bound := s.volumes[s.claims[claim]]
		if !bound {
			continue
		}
		if limit := s.drivers[v.reach.driver][n.Name]; !s.usable(v.reach, n.Node) || limit != nil && f.attachments(n, v.reach.driver) > int(*limit) {
			return false
		}
		for other := range f.live.withClaim[claim] {
			if v.exclusive && other != f.pod && other.On != n.Name {
				return false
			}
		}
	}
	return true
}

// attachments counts the volumes of a driver that a node would have with the pod.
func (f *Filter) attachments(n *LiveNode, driver string) int {
	s, claims, disks := &f.live.known.storage, map[string]bool{}, 0
	for _, p := range append(f.live.PodsOn(n.Name), f.pod) {
		for _, claim := range p.replica.claims {
			if v, bound := s.volumes[s.claims[claim]]; bound && v.reach.driver == driver {
				claims[claim] = true
			}
		}
		for _, disk := range p.replica.disks {
			if disk == driver {
				disks++
			}
		}
	}
	return len(claims) + disks
}

func (f *Filter) keepsAffinity(n *LiveNode) bool {
	for key, values := range f.barred {
		if value, labelled := n.Labels[key]; labelled && values[value] {
			return false
		}
	}
	return !slices.ContainsFunc(f.needed, func(needed neededDomains) bool {
		value, labelled := n.Labels[needed.key]
		return !labelled || needed.values != nil && !needed.values[value]
	})
}

func (f *Filter) keepsSkews(n *LiveNode) bool {
	return !slices.ContainsFunc(f.skews, func(s liveSkew) bool {
		value, labelled := n.Labels[s.key]
		return !labelled || s.counts[value] > s.most
	})
}
