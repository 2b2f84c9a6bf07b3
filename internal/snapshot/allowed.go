package snapshot

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/normlb/normlb/internal/spec"
)

// A job's allowed machines are a few names, or else a label that is made up for them. These bound
// what that takes, so that a cluster in which every pod has its own set of nodes still fits.
const (
	// fewNames is the most entries that are named even where a label is to be had.
	fewNames = 8
	// mostNames is how many entries are left to a job that gets no label.
	mostNames = 32
	// mostLabels bounds the columns of the table of machines, and mostLabelled the cells that they fill.
	mostLabels   = 256
	mostLabelled = 500_000
)

// access is where some jobs may be: on a set of nodes, and perhaps on the one that they are on.
type access struct {
	nodes nodeSet
	home  *node
}

// allowedLists returns each job's list of allowed machines, and adds the labels that those use. The
// commonest sets get the labels.
func (c *cluster) allowedLists(entries []*entry, jobs []*pod) map[*pod][]string {
	var order []access
	users := map[access][]*pod{}
	for _, p := range jobs {
		a := access{nodes: p.allowed}
		if p.staysByGrace() {
			a.home = p.node
		}
		if users[a] = append(users[a], p); len(users[a]) == 1 {
			order = append(order, a)
		}
	}
	slices.SortStableFunc(order, func(a, b access) int { return cmp.Compare(len(users[b]), len(users[a])) })

	// Half of the limit on all lists together is left for those that are cut short.
	l := labeller{terms: map[nodeSet]string{}, cells: spec.Cluster.Cells / 2}
	lists := make(map[*pod][]string, len(jobs))
	for k, a := range order {
		open := slices.DeleteFunc(slices.Clone(entries), func(e *entry) bool { return !a.nodes.has(e.nodes[0]) })
		var home []string
		if a.home != nil {
			home = []string{a.home.entry.name}
		}
		if len(open)+len(home) == len(entries) {
			continue
		}
		term, labelled := l.term(a.nodes, open)
		if !labelled && len(open) > mostNames {
			some := namesOf(sample(open, k))
			for _, p := range users[a] {
				// Its own node, or the one that has room for it, keeps the problem solvable.
				lists[p] = append(slices.Clip(some), cmp.Or(p.fits, p.node).entry.name)
				p.restrict(cutShort)
			}
			continue
		}
		list := []string{term}
		if !labelled {
			list = namesOf(open)
		}
		list = append(list, home...)
		for _, p := range users[a] {
			lists[p] = list
		}
	}
	return lists
}

// labeller makes up labels for sets of entries, as long as there is room for them.
type labeller struct {
	terms map[nodeSet]string
	// labelled counts the labels on all entries, and cells is how many entries further lists may cover.
	labelled, cells int
}

func (l *labeller) term(nodes nodeSet, open []*entry) (term string, ok bool) {
	if len(open) <= fewNames || len(open) > l.cells {
		return "", false
	}
	if l.terms[nodes] == "" {
		if len(l.terms) == mostLabels || l.labelled+len(open) > mostLabelled {
			return "", false
		}
		key := fmt.Sprint("normlb.io/allowed-", len(l.terms)+1)
		for _, e := range open {
			e.labels[key] = "yes"
		}
		l.terms[nodes], l.labelled = key+"=yes", l.labelled+len(open)
	}
	l.cells -= len(open)
	return l.terms[nodes], true
}

// sample returns mostNames of the entries, evenly spaced from an offset.
func sample(entries []*entry, offset int) []*entry {
	chosen := make([]*entry, mostNames)
	for k := range chosen {
		chosen[k] = entries[(offset+k*len(entries)/mostNames)%len(entries)]
	}
	return chosen
}

func namesOf(entries []*entry) []string {
	names := make([]string, len(entries))
	for k, e := range entries {
		names[k] = e.name
	}
	return names
}
