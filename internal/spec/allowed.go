package spec

import (
	"encoding/binary"
	"slices"

	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/solver/model"
)

// classes turns lists of jobs[].allowed into the solver's classes. Jobs that are allowed on the
// same entries share one, however they say it.
type classes struct {
	fleet *fleet
	lists [][]int32
	// cells is the length of all lists together.
	cells              int
	byTerms, byEntries map[string]int32
}

// setAllowed gives each job its class, in which no machine of spec.without is. Pinning overrides
// allowed, which then says only where the job may fall back.
func (in *Input) setAllowed(c *checker, l *model.Limits, fallbacks bool) {
	column := in.needs.Allowed
	if column.Index == nil && in.gone == nil {
		return
	} else if column.Index == nil {
		column.Values, column.Index = [][]string{nil}, make([]int32, len(in.Jobs))
	}
	const unseen = model.Anywhere - 1
	limit := allowedLimit.of(len(in.Jobs))
	all := classes{fleet: &in.fleet, byTerms: map[string]int32{}, byEntries: map[string]int32{}}
	ofValue, ofJob := slices.Repeat([]int32{unseen}, len(column.Values)), make([]int32, len(in.Jobs))
	for j, k := range column.Index {
		if ofValue[k] == unseen {
			var mistake string
			if ofValue[k], mistake = all.of(column.Values[k]); mistake != "" {
				c.Addf(in.jobField(j, "allowed"), "%s", mistake)
			}
		}
		if all.cells > limit {
			c.Addf(in.jobField(j, "allowed"), "the different lists of allowed machines go past the limit of %s entries in all; let more jobs share one, or give equal machines one entry", diagnose.Count(limit))
		}
		if c.Full() || all.cells > limit {
			return
		}
		if ofJob[j] = ofValue[k]; l.Pinned != nil && l.Pinned[j] && !fallbacks {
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
		matched := x.fleet.entriesOf(term)
		if entries = append(entries, matched...); matched == nil && mistake == "" {
			mistake = x.fleet.unknownTerm(term)
		}
	}
	for e := 0; e < len(x.fleet.entries) && len(terms) == 0; e++ {
		entries = append(entries, int32(e))
	}
	slices.Sort(entries)
	class = x.share(slices.DeleteFunc(slices.Compact(entries), func(e int32) bool { return x.fleet.goes(int(e)) }))
	x.byTerms[string(key)] = class
	return class, mistake
}

func (x *classes) share(entries []int32) int32 {
	if len(entries) == len(x.fleet.entries) {
		return model.Anywhere
	}
	key := make([]byte, 0, 2*len(entries))
	for _, e := range entries {
		key = binary.AppendUvarint(key, uint64(e))
	}
	class, known := x.byEntries[string(key)]
	if !known {
		class = int32(len(x.lists))
		// The clone drops the room of the entries that several terms named.
		x.lists, x.cells, x.byEntries[string(key)] = append(x.lists, slices.Clone(entries)), x.cells+len(entries), class
	}
	return class
}
