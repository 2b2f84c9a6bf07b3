package fleet

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/normlb/normlb/solver/model"
)

// A rule to keep machines is compiled into placeholders: jobs that take nothing, and come after
// the given ones. "At least 3 of these" becomes three placeholders that are allowed only there, and
// one to a machine. "All of these" pins one to each. So every search and every bound keeps the
// rule without knowing of it, and a machine is kept exactly if the plan names it.

// Keep is a rule that at least Min machines of some entries stay. They have more than that.
type Keep struct {
	Entries []int32
	Min     int
}

// Placeholder reports whether job j only stands for a rule to keep machines.
func (f *Fleet) Placeholder(j int) bool { return j >= f.Given }

func checkKeep(p *model.Problem) error {
	entryOf, last := entriesOf(p), make([]int, p.MachineCount())
	for k, keep := range p.Limits.Keep {
		if err := checkList(keep.Machines, last, k); err != nil {
			return fmt.Errorf("rule %d of keep names machine %w", k, err)
		}
		if keep.Min < 0 {
			return fmt.Errorf("rule %d of keep has the minimum %d: give 0 or more", k, keep.Min)
		}
		whole := 0
		for _, e := range distinctEntries(keep.Machines, entryOf) {
			whole += p.Machines[e].Count
		}
		if keep.Min < len(keep.Machines) && whole != len(keep.Machines) {
			return fmt.Errorf("rule %d of keep chooses among some of an entry's machines: name whole entries, or keep all that it names", k)
		}
	}
	return nil
}

func entriesOf(p *model.Problem) (entryOf []int32) {
	for e, entry := range p.Machines {
		entryOf = append(entryOf, slices.Repeat([]int32{int32(e)}, entry.Count)...)
	}
	return entryOf
}

func distinctEntries(machines, entryOf []int32) []int32 {
	entries := make([]int32, len(machines))
	for k, i := range machines {
		entries[k] = entryOf[i]
	}
	slices.Sort(entries)
	return slices.Compact(entries)
}

// withPlaceholders returns p with placeholders in place of its rules to keep machines, and the
// rules that leave a choice. Their placeholders come last, in the order of the rules.
func withPlaceholders(p *model.Problem) (*model.Problem, []Keep) {
	if p.Limits == nil || len(p.Limits.Keep) == 0 || !asksCheapest(p) {
		return p, nil
	}
	var (
		keeps []Keep
		homes []int32
	)
	entryOf := entriesOf(p)
	for _, keep := range p.Limits.Keep {
		if keep.Min >= len(keep.Machines) {
			homes = append(homes, keep.Machines...)
		} else if keep.Min > 0 {
			keeps = append(keeps, Keep{Entries: distinctEntries(keep.Machines, entryOf), Min: keep.Min})
		}
	}
	slices.Sort(homes)
	homes = slices.Compact(homes)

	q, l, given := *p, *p.Limits, p.JobCount()
	q.Limits, l.Keep = &l, nil
	q.Current = append(filled(p.Current, given, model.New), homes...)
	l.Pinned = append(filled(l.Pinned, given, false), slices.Repeat([]bool{true}, len(homes))...)
	l.Class, l.Allowed, l.Spread = filled(l.Class, len(q.Current), model.Anywhere), slices.Clip(l.Allowed), slices.Clip(l.Spread)
	for _, keep := range keeps {
		rule := model.Spread{Max: 1, Scope: model.PerMachine}
		for range keep.Min {
			rule.Jobs, l.Class = append(rule.Jobs, int32(len(l.Class))), append(l.Class, int32(len(l.Allowed)))
		}
		l.Allowed, l.Spread = append(l.Allowed, keep.Entries), append(l.Spread, rule)
	}
	jobs := len(l.Class)
	q.Current, l.Pinned, l.Requests = filled(q.Current, jobs, model.New), filled(l.Pinned, jobs, false), filled(l.Requests, jobs*l.Resources, 0)
	if l.Work != nil {
		l.Work = filled(l.Work, jobs, 0)
	} else if p.Sizes != nil || l.Resources == 0 {
		q.Sizes = filled(p.Sizes, jobs*len(p.Machines), 0)
	}
	if l.MoveCosts != nil {
		l.MoveCosts = filled(l.MoveCosts, jobs, 0)
	}
	return &q, keeps
}

// filled returns a copy of list that is filled up to a length.
func filled[T any](list []T, length int, with T) []T {
	return slices.Concat(list, slices.Repeat([]T{with}, length-len(list)))
}

// PlacePlaceholders gives the placeholders of a plan new machines: those that hold a job, then
// the preferred ones, then the cheapest.
func (f *Fleet) PlacePlaceholders(plan []int32, preferred func(i int32) bool) {
	if f.Given == f.Jobs {
		return
	}
	j := f.Given
	for ; j < f.Jobs && f.Pinned[j]; j++ {
		plan[j] = f.Home[j]
	}
	kept := f.Kept(plan[:j])
	rank := func(i int32) int {
		return slices.Index([]bool{kept[i], preferred(i), true}, true)
	}
	for _, keep := range f.Keeps {
		var machines []int32
		for _, e := range keep.Entries {
			for i := f.First[e]; i < f.First[e+1]; i++ {
				machines = append(machines, i)
			}
		}
		slices.SortStableFunc(machines, func(a, b int32) int {
			return cmp.Or(rank(a)-rank(b), cmp.Compare(f.Price[f.Entry[a]], f.Price[f.Entry[b]]))
		})
		for _, i := range machines[:keep.Min] {
			plan[j], kept[i] = i, true
			j++
		}
	}
}
