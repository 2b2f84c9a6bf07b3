package report

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/spec"
)

const (
	// mostEntries is how many entries of machines are still shown as kinds of their own. Single
	// machines with equal resources and price are one kind, and beyond this many, such entries are too.
	mostEntries = 40
	// mostKinds is how many kinds are listed whole. A longer list leaves out those that are not used.
	mostKinds = 10
)

// Kind counts machines that are alike. No two kinds have the same pool, zone and name.
type Kind struct {
	kindKey
	// Of All the machines of the kind, Today are there now and Kept are in the answer. Dropped are
	// only among the former, and Added only among the latter.
	All, Today, Kept, Dropped, Added int
}

type kindKey struct {
	// Name is the instance type, the name of an entry, or else what the machines have.
	Pool, Zone, Name string
	Price            float64
}

func (k *Kind) count(today, kept bool) {
	k.All++
	switch {
	case today && kept:
		k.Today, k.Kept = k.Today+1, k.Kept+1
	case today:
		k.Today, k.Dropped = k.Today+1, k.Dropped+1
	case kept:
		k.Kept, k.Added = k.Kept+1, k.Added+1
	}
}

// sortIntoKinds returns the kinds, with no machine counted yet, and each entry's index among them.
func sortIntoKinds(problem *v1alpha1.LoadBalanceProblem, in *spec.Input) (kinds []Kind, kindOf []int) {
	entries, p := in.Entries(), in.Problem
	// An entry goes by its own name unless it is one of several that are alike. In a snapshot, those
	// names say nothing.
	likeness := func(e int) string { return fmt.Sprint(p.Prices[e], in.Allocatable(e)) }
	merges := func(e int) bool { return p.Machines[e].Count == 1 || len(entries) > mostEntries }
	alike := map[string]int{}
	for e := range entries {
		if merges(e) {
			alike[likeness(e)]++
		}
	}
	telling, known := tellingResources(in), map[kindKey]int{}
	var labels []map[string]string
	for e, entry := range entries {
		key := kindKey{poolOf(problem, entry), entry.Labels[corev1.LabelTopologyZone], entry.Labels[corev1.LabelInstanceTypeStable], p.Prices[e]}
		if key.Name == "" && (isSnapshot(problem) || merges(e) && alike[likeness(e)] > 1) {
			key.Name = cmp.Or(describeEntry(in, e, telling), "machine")
		}
		key.Name = cmp.Or(key.Name, entry.Name)
		k, repeated := known[key]
		if !repeated {
			k, known[key] = len(kinds), len(kinds)
			kinds, labels = append(kinds, Kind{kindKey: key}), append(labels, maps.Clone(entry.Labels))
		}
		maps.DeleteFunc(labels[k], func(label, value string) bool { return entry.Labels[label] != value })
		kindOf = append(kindOf, k)
	}
	tellApart(kinds, labels)
	return kinds, kindOf
}

// tellApart renames kinds that differ only in price, such as spot and on-demand nodes of one type.
// It adds the value of a label that tells them apart, or else the price. labels has for each kind
// those that all its machines share.
func tellApart(kinds []Kind, labels []map[string]string) {
	namesakes := map[kindKey][]int{}
	for k, kind := range kinds {
		kind.Price = 0
		namesakes[kind.kindKey] = append(namesakes[kind.kindKey], k)
	}
	for _, same := range namesakes {
		if len(same) == 1 {
			continue
		}
		candidates := slices.Sorted(maps.Keys(labels[same[0]]))
		at := slices.IndexFunc(candidates, func(label string) bool {
			values := map[string]bool{"": true}
			for _, k := range same {
				values[labels[k][label]] = true
			}
			return len(values) == len(same)+1 && label != corev1.LabelHostname
		})
		for _, k := range same {
			if at >= 0 {
				kinds[k].Name += " (" + labels[k][candidates[at]] + ")"
			} else {
				kinds[k].Name += " at " + exact(kinds[k].Price)
			}
		}
	}
}

// tellingResources returns those in which the machines differ, or else all. Those that make
// the loads come first, since a long name is cut short.
func tellingResources(in *spec.Input) []int {
	var all, telling []int
	for k := range in.Resources() {
		all = append(all, k)
		for e := range in.Problem.Machines {
			if in.Allocatable(e)[k] != in.Allocatable(0)[k] {
				telling = append(telling, k)
				break
			}
		}
	}
	if telling == nil {
		telling = all
	}
	limiting := slices.DeleteFunc(slices.Clone(telling), in.Balances)
	return append(slices.DeleteFunc(telling, func(k int) bool { return !in.Balances(k) }), limiting...)
}

// describeEntry names machines by what they have, such as "8 cpu, 32Gi memory".
func describeEntry(in *spec.Input, e int, resources []int) string {
	var parts []string
	for _, k := range resources {
		if amount := in.Allocatable(e)[k]; amount > 0 {
			parts = append(parts, in.Amount(k, float64(amount))+" "+leaf(in.Resources()[k]))
		}
	}
	return strings.Join(parts, ", ")
}

// leaf is the last part of the name of a resource or a label: gpu for nvidia.com/gpu.
func leaf(name string) string {
	return cmp.Or(name[strings.LastIndexByte(name, '/')+1:], name)
}

func (c *Cheapest) total() (sum Kind) {
	for _, k := range c.Kinds {
		sum.All, sum.Today, sum.Kept = sum.All+k.All, sum.Today+k.Today, sum.Kept+k.Kept
		sum.Dropped, sum.Added = sum.Dropped+k.Dropped, sum.Added+k.Added
	}
	return sum
}

// kindList shows which machines to keep, to drop and to add. Where none is there yet, it is what to buy.
func (r *Report) kindList() list {
	c := r.Cheapest
	if !r.priced() {
		return list{}
	}
	l := list{ID: "kinds", Title: "Machines to keep", Columns: []column{{"Pool", aName}, {"Zone", aName}, {"Kind", aName}, {"Price", aFigure}}}
	var headings []string
	var figures func(k Kind, before, cost float64) []string
	switch {
	case c.Inventory:
		l.Title, l.Columns[2].Heading = "Machines to drop and to add", "Type"
		headings, figures = []string{"Today", "Drop", "Add", "After", "Cost"}, func(k Kind, _, cost float64) []string {
			return []string{count(k.Today), nonzero(k.Dropped), nonzero(k.Added), count(k.Kept), number(cost)}
		}
	case c.Before != nil:
		l.Title = "Machines to keep and to drop"
		headings, figures = []string{"Of", "In use", "Keep", "Drop", "Before", "Cost"}, func(k Kind, before, cost float64) []string {
			return []string{count(k.All), count(k.Today), count(k.Kept), count(k.All - k.Kept), number(before), number(cost)}
		}
	default:
		headings, figures = []string{"Of", "Keep", "Cost"}, func(k Kind, _, cost float64) []string {
			return []string{count(k.All), count(k.Kept), number(cost)}
		}
	}
	for _, heading := range headings {
		l.Columns = append(l.Columns, column{heading, aFigure})
	}

	kinds, before := slices.Clone(c.Kinds), 0.0
	if c.Inventory || len(kinds) > mostKinds {
		kinds = slices.DeleteFunc(kinds, func(k Kind) bool { return k.Today+k.Kept == 0 })
	}
	// Within a pool and a zone, those that cost most today and in the answer come first.
	weight := func(k Kind) float64 { return k.Price * float64(k.Today+k.Kept) }
	slices.SortStableFunc(kinds, func(a, b Kind) int {
		return cmp.Or(cmp.Compare(a.Pool, b.Pool), cmp.Compare(a.Zone, b.Zone), cmp.Compare(weight(b), weight(a)), cmp.Compare(b.Today+b.Kept, a.Today+a.Kept))
	})
	for _, k := range kinds {
		l.add(append([]string{k.Pool, k.Zone, k.Name, number(k.Price)}, figures(k, k.Price*float64(k.Today), k.Price*float64(k.Kept))...)...)
		before += k.Price * float64(k.Today)
	}
	if len(kinds) > 1 {
		l.Total = append(make([]string, 4), figures(c.total(), before, c.Cost)...)
	}
	if l = l.compact(); l.Total != nil {
		l.Total[0] = "all"
	}
	return l
}

// nonzero leaves a cell blank for 0, so that the changes stand out.
func nonzero(n int) string {
	if n == 0 {
		return ""
	}
	return count(n)
}
