package spec

import (
	"encoding/binary"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/solver/model"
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
		remedy = diagnose.Suggest(label, slices.Sorted(maps.Keys(x)))
	}
	return fmt.Sprintf("no machine has the label %s; %s", diagnose.Quote(label), remedy)
}

// classes turns lists of jobs[].allowed into the solver's classes. Jobs that are allowed on the
// same entries share one, however they say it.
type classes struct {
	fleet  *fleet
	labels labelIndex
	lists  [][]int32
	// cells is the length of all lists together.
	cells              int
	byTerms, byEntries map[string]int32
}

// setAllowed gives each job its class. Pinning overrides allowed.
func (in *Input) setAllowed(c *checker, l *model.Limits, machines []v1alpha1.Machine, limits Limits) {
	column := in.needs.Allowed
	if column.Index == nil {
		return
	}
	const unseen = model.Anywhere - 1
	all := classes{fleet: &in.fleet, labels: indexLabels(machines), byTerms: map[string]int32{}, byEntries: map[string]int32{}}
	ofValue, ofJob := slices.Repeat([]int32{unseen}, len(column.Values)), make([]int32, len(in.Jobs))
	for j, k := range column.Index {
		if ofValue[k] == unseen {
			var mistake string
			if ofValue[k], mistake = all.of(column.Values[k]); mistake != "" {
				c.Addf(in.jobField(j, "allowed"), "%s", mistake)
			}
		}
		if all.cells > limits.Cells {
			c.Addf(in.jobField(j, "allowed"), "the different lists of allowed machines go past the limit of %s entries in all; let more jobs share one", diagnose.Count(limits.Cells))
		}
		if c.Full() || all.cells > limits.Cells {
			return
		}
		if ofJob[j] = ofValue[k]; l.Pinned != nil && l.Pinned[j] {
			ofJob[j] = model.Anywhere
		}
	}
	if len(all.lists) > 0 {
		l.Allowed, l.Class = all.lists, ofJob
	}
}

// of returns the class of a list of terms. It tells what is wrong with a list only once.
func (x *classes) of(terms []string) (class int32, mistake string) {
	var key []byte
	for _, term := range terms {
		key = append(binary.AppendUvarint(key, uint64(len(term))), term...)
	}
	if class, known := x.byTerms[string(key)]; known {
		return class, ""
	}
	var entries []int32
	for _, term := range slices.Compact(slices.Sorted(slices.Values(terms))) {
		matched := x.match(term)
		if entries = append(entries, matched...); matched == nil && mistake == "" {
			mistake = x.unknown(term)
		}
	}
	slices.Sort(entries)
	class = x.share(slices.Compact(entries))
	x.byTerms[string(key)] = class
	return class, mistake
}

func (x *classes) share(entries []int32) int32 {
	if len(entries) == 0 || len(entries) == len(x.fleet.entries) {
		return model.Anywhere
	}
	key := make([]byte, 0, 2*len(entries))
	for _, e := range entries {
		key = binary.AppendUvarint(key, uint64(e))
	}
	class, known := x.byEntries[string(key)]
	if !known {
		class = int32(len(x.lists))
		x.lists, x.cells, x.byEntries[string(key)] = append(x.lists, entries), x.cells+len(entries), class
	}
	return class
}

// match returns the entries that a name or a LABEL=VALUE stands for.
func (x *classes) match(term string) []int32 {
	if e, known := x.fleet.entryByName[term]; known {
		return []int32{int32(e)}
	}
	if label, value, isLabel := strings.Cut(term, "="); isLabel {
		return x.labels[label][value]
	}
	return nil
}

func (x *classes) unknown(term string) string {
	label, value, isLabel := strings.Cut(term, "=")
	switch {
	case !isLabel:
		for _, label := range slices.Sorted(maps.Keys(x.labels)) {
			if _, isMachine := x.fleet.byName[term]; !isMachine && x.labels[label][term] != nil {
				return fmt.Sprintf("machines has no entry %s; did you mean %s?", diagnose.Quote(term), diagnose.Quote(label+"="+term))
			}
		}
		return x.fleet.unknownEntry(term)
	case x.labels[label] == nil:
		return x.labels.unknown(label)
	default:
		return fmt.Sprintf("no machine's label %s is %s; %s", diagnose.Quote(label), diagnose.Quote(value),
			diagnose.Suggest(value, slices.Sorted(maps.Keys(x.labels[label]))))
	}
}
