package snapshot

import (
	"slices"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/selection"
)

// podIndex finds the pods that a selector matches without trying them all.
type podIndex struct {
	namespaces []string
	// lists has the pods of each label, and under an empty key those of the whole namespace.
	lists map[podLabel][]*pod
}

type podLabel struct{ namespace, key, value string }

func (x *podIndex) add(p *pod) {
	if x.lists == nil {
		x.lists = map[podLabel][]*pod{}
	}
	all := podLabel{namespace: p.namespace}
	if x.lists[all] = append(x.lists[all], p); len(x.lists[all]) == 1 {
		x.namespaces = append(x.namespaces, p.namespace)
	}
	for key, value := range p.labels {
		label := podLabel{p.namespace, key, value}
		x.lists[label] = append(x.lists[label], p)
	}
}

func (x *podIndex) matching(namespace string, selector labels.Selector) []*pod {
	requirements, selects := selector.Requirements()
	if !selects {
		return nil
	}
	// The candidates are the shortest list that some requirement allows.
	candidates := [][]*pod{x.lists[podLabel{namespace: namespace}]}
	fewest := len(candidates[0])
	for _, r := range requirements {
		if r.Operator() != selection.Equals && r.Operator() != selection.In {
			continue
		}
		var lists [][]*pod
		count := 0
		for _, value := range r.Values().List() {
			list := x.lists[podLabel{namespace, r.Key(), value}]
			lists, count = append(lists, list), count+len(list)
		}
		if count < fewest {
			candidates, fewest = lists, count
		}
	}
	return slices.DeleteFunc(slices.Concat(candidates...), func(p *pod) bool { return !selector.Matches(p.labels) })
}

// parseSelector returns one that matches nothing for nil, and for one that does not parse.
func parseSelector(s *metav1.LabelSelector) (selector labels.Selector, ok bool) {
	selector, err := metav1.LabelSelectorAsSelector(s)
	if err != nil {
		return labels.Nothing(), false
	}
	return selector, true
}
