package spec

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/diagnose"
)

// labelIndex lists the entries of machines by label and value.
type labelIndex map[string]map[string][]int32

func indexLabels(machines []v1alpha1.Machine) labelIndex {
	index := labelIndex{}
	for e, m := range machines {
		for label, value := range m.Labels {
			if index[label] == nil {
				index[label] = map[string][]int32{}
			}
			index[label][value] = append(index[label][value], int32(e))
		}
	}
	return index
}

func (x labelIndex) unknown(label string) string {
	remedy := "add it to the labels of the machines"
	if len(x) > 0 {
		// People say zone for topology.kubernetes.io/zone.
		known := slices.Sorted(maps.Keys(x))
		if at := slices.IndexFunc(known, func(key string) bool { return strings.HasSuffix(key, "/"+label) }); at >= 0 {
			remedy = "did you mean " + diagnose.Quote(known[at]) + "?"
		} else {
			remedy = diagnose.Suggest(label, known)
		}
	}
	return fmt.Sprintf("no machine has the label %s; %s", diagnose.Quote(label), remedy)
}

// labelsNamed returns the labels of machines that a spec's rules speak of, in order.
func labelsNamed(s *v1alpha1.LoadBalanceProblemSpec) []string {
	labels := map[string]bool{}
	addTerms := func(terms ...string) {
		for _, term := range terms {
			if label, _, isLabel := strings.Cut(term, "="); isLabel {
				labels[label] = true
			}
		}
	}
	for _, rule := range s.Spread {
		labels[rule.Per] = true
	}
	for _, rule := range s.Keep {
		labels[rule.Per] = true
		addTerms(rule.Machines...)
	}
	if s.Survive != nil {
		labels[s.Survive.Per] = true
	}
	if s.Capacity != nil {
		addTerms(s.Capacity.Machine)
	}
	addTerms(s.Without...)
	delete(labels, "")
	return slices.Sorted(maps.Keys(labels))
}

// entriesOf returns the entries that a term stands for: an entry's name, or LABEL=VALUE.
func (f *fleet) entriesOf(term string) []int32 {
	if e, known := f.entryByName[term]; known {
		return []int32{int32(e)}
	}
	if label, value, isLabel := strings.Cut(term, "="); isLabel {
		return f.labels[label][value]
	}
	return nil
}

// machinesOf returns the machines of the entries that a term stands for, or else the one machine
// of that name.
func (f *fleet) machinesOf(term string) (machines []int32) {
	for _, e := range f.entriesOf(term) {
		for k := range f.entries[e].Count {
			machines = append(machines, f.firstOf[e]+int32(k))
		}
	}
	if i, known := f.byName[term]; known && machines == nil {
		return []int32{i}
	}
	return machines
}

// unknownTerm explains a term that stands for no entry.
func (f *fleet) unknownTerm(term string) string {
	label, value, isLabel := strings.Cut(term, "=")
	switch {
	case !isLabel:
		if _, isMachine := f.byName[term]; !isMachine && f.labelWith(term) != "" {
			return fmt.Sprintf("machines has no entry %s; did you mean %s?", diagnose.Quote(term), diagnose.Quote(f.labelWith(term)+"="+term))
		}
		return f.unknownEntry(term)
	case f.labels[label] == nil:
		return f.labels.unknown(label)
	default:
		return fmt.Sprintf("no machine's label %s is %s; %s", diagnose.Quote(label), diagnose.Quote(value),
			diagnose.Suggest(value, slices.Sorted(maps.Keys(f.labels[label]))))
	}
}

// unknownMachines is unknownTerm where a single machine may be named too.
func (f *fleet) unknownMachines(term string) string {
	if strings.Contains(term, "=") || f.labelWith(term) != "" {
		return f.unknownTerm(term)
	}
	names := slices.Compact(slices.Sorted(slices.Values(slices.Concat(f.entryNames, f.Machines))))
	return fmt.Sprintf("there is no machine or entry %s; %s", diagnose.Quote(term), diagnose.Suggest(term, names))
}

// labelWith returns the first label that has a value on some machine, or "".
func (f *fleet) labelWith(value string) string {
	for _, label := range slices.Sorted(maps.Keys(f.labels)) {
		if f.labels[label][value] != nil {
			return label
		}
	}
	return ""
}
