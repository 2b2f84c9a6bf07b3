package spec

import (
	"fmt"
	"slices"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/solver/model"
)

// The machines of spec.without stay in the problem, and no job is allowed on them. So the plan
// knows where each job starts from, and what the machines cost today.

// setWithout marks the entries whose machines go. A job is allowed on whole entries, so where only
// some machines of an entry go, they become an entry of their own, after all others.
func (in *Input) setWithout(c *checker, terms []string, limits Limits) {
	going := in.going(c, terms)
	if !slices.Contains(going, true) {
		return
	} else if !slices.Contains(going, false) {
		c.Addf("spec.without", "leaves no machine; name fewer")
		return
	}
	entries := slices.Clone(in.given)
	for e, m := range in.given {
		var stay, leave []string
		for i := in.firstOf[e]; i < in.firstOf[e]+int32(in.entries[e].Count); i++ {
			if going[i] {
				leave = append(leave, in.Machines[i])
			} else {
				stay = append(stay, in.Machines[i])
			}
		}
		if stay != nil && leave != nil {
			entries[e].Names, entries[e].Count = stay, nil
			m.Name, m.Names, m.Count = in.freeEntryName(leave[0]), leave, nil
			entries = append(entries, m)
		}
	}
	if sizes, width := in.Problem.Sizes, len(in.given); sizes != nil && len(entries) > width {
		if !c.cells(limits, "spec.without", len(in.Jobs), len(entries)) {
			return
		}
		in.Problem.Sizes = slices.Repeat([]float64{model.Barred()}, len(in.Jobs)*len(entries))
		for j := range in.Jobs {
			copy(in.Problem.Sizes[j*len(entries):], sizes[j*width:(j+1)*width])
		}
	}
	gone := make([]bool, len(entries))
	for e, m := range entries {
		if len(m.Names) > 0 {
			gone[e] = going[in.byName[m.Names[0]]]
		} else {
			gone[e] = going[in.firstOf[e]]
		}
	}
	if e := in.shrunk(); e >= 0 && gone[e] {
		c.Addf("spec.without", "takes every machine of %s, the entry that capacity asks about; leave one of the two out", diagnose.Quote(entries[e].Name))
	}
	in.fleet = c.fleet(entries, limits.Machines)
	in.gone = gone
}

// going tells for each machine whether a term names it. A machine's name goes before an entry's,
// so that no more is emptied than was meant.
func (in *Input) going(c *checker, terms []string) []bool {
	going, seen := make([]bool, len(in.Machines)), map[string]bool{}
	for k := 0; k < len(terms) && !c.Full(); k++ {
		term := terms[k]
		if i, isMachine := in.byName[term]; isMachine {
			going[i] = true
		} else if !seen[term] {
			machines := in.machinesOf(term)
			if seen[term] = true; machines == nil {
				c.Addf(fmt.Sprintf("spec.without[%d]", k), "%s", in.unknownMachines(term))
			}
			for _, i := range machines {
				going[i] = true
			}
		}
	}
	return going
}

// freeEntryName names a new entry after its first machine, and reserves that name.
func (in *Input) freeEntryName(machine string) string {
	name := machine
	for n := 2; ; n++ {
		if _, taken := in.entryByName[name]; !taken {
			in.entryByName[name] = -1
			return name
		}
		name = fmt.Sprint("without-", n)
	}
}

// unloadGone takes from the machines that go the load that they have before any job, which would
// count in the norm. The cheapest machines need no such help: those that go have no load.
func (in *Input) unloadGone(l *model.Limits) {
	for e, gone := range in.gone {
		if gone && !in.Cheapest() {
			if in.entries[e].Load = 0; l.Used != nil {
				clear(l.Used[e*l.Resources : (e+1)*l.Resources])
			}
		}
	}
}

func (f *fleet) goes(e int) bool {
	return f.gone != nil && f.gone[e]
}

// Without reports whether spec.without names machine i.
func (f *fleet) Without(i int) bool {
	return f.goes(f.entryOf[i])
}

// Listed returns the entries of machines as the spec or its tables list them. With Table and the
// rest of the spec, they give the same problem again.
func (in *Input) Listed() []v1alpha1.Machine {
	return in.given
}

// listedSizes returns the matrix of sizes without the entries that setWithout has added.
func (in *Input) listedSizes() []float64 {
	all, width := len(in.entries), len(in.given)
	if width == all {
		return in.Problem.Sizes
	}
	sizes := make([]float64, 0, len(in.Jobs)*width)
	for row := range slices.Chunk(in.Problem.Sizes, all) {
		sizes = append(sizes, row[:width]...)
	}
	return sizes
}
