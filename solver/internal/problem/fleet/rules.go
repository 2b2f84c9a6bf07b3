package fleet

import (
	"iter"
	"math"
	"slices"

	"github.com/normlb/normlb/solver/model"
)

// class is a set of entries: a bitmap, or a sorted list where that is smaller.
type class struct {
	bitmap  []uint64
	entries []int32
}

func (f *Fleet) setClasses() {
	f.classes = make([]class, len(f.limits.Allowed))
	for k, entries := range f.limits.Allowed {
		c := &f.classes[k]
		c.entries = slices.Compact(slices.Sorted(slices.Values(entries)))
		if words := (f.Entries + 63) / 64; words <= 4*len(entries) {
			c.bitmap = make([]uint64, words)
			for _, e := range entries {
				c.bitmap[e/64] |= 1 << (e % 64)
			}
		}
	}
}

// Class returns the index of job j's list of allowed entries, or model.Anywhere.
func (f *Fleet) Class(j int) int32 {
	if f.limits.Class == nil {
		return model.Anywhere
	}
	return f.limits.Class[j]
}

// Classes returns the number of lists of allowed entries.
func (f *Fleet) Classes() int { return len(f.classes) }

// Listed returns the entries of a class, in rising order.
func (f *Fleet) Listed(class int32) []int32 { return f.classes[class].entries }

// Allows reports whether job j may run on entry e, leaving aside that it may be pinned.
func (f *Fleet) Allows(j int, e int32) bool {
	if f.source.Sizes != nil && math.IsInf(f.source.Sizes[j*f.Entries+int(e)], 1) {
		return false
	}
	k := f.Class(j)
	if k == model.Anywhere {
		return true
	}
	if bitmap := f.classes[k].bitmap; bitmap != nil {
		return bitmap[e>>6]&(1<<(e&63)) != 0
	}
	_, found := slices.BinarySearch(f.classes[k].entries, e)
	return found
}

// Allowing yields the entries that have machines and allow job j, leaving aside that it may be pinned.
func (f *Fleet) Allowing(j int) iter.Seq[int32] {
	return func(yield func(int32) bool) {
		class, count := f.Class(j), f.Entries
		if class != model.Anywhere {
			count = len(f.Listed(class))
		}
		for k := range count {
			e := int32(k)
			if class != model.Anywhere {
				e = f.Listed(class)[k]
			}
			if f.Count(int(e)) > 0 && f.Allows(j, e) && !yield(e) {
				return
			}
		}
	}
}

// May reports whether job j may run on machine i, if there is room.
func (f *Fleet) May(j int, i int32) bool {
	if f.Pinned[j] {
		return i == f.Home[j]
	}
	return f.Allows(j, f.Entry[i])
}

// Rule is a spread rule that can bind: at most Max of Jobs are in one domain.
type Rule struct {
	Jobs []int32
	Max  int
	// Spread is its index in model.Limits.
	Spread int
	// Domain holds each machine's domain, a number below Domains.
	Domain  []int32
	Domains int
}

// RulesOf returns the indices of the rules that job j is under, in rising order.
func (f *Fleet) RulesOf(j int) []int32 { return f.rulesOf.of(j) }

func (f *Fleet) setRules() {
	scopes := map[int]Rule{}
	for k, spread := range f.limits.Spread {
		if len(spread.Jobs) <= spread.Max {
			continue
		}
		rule, known := scopes[spread.Scope]
		if !known {
			rule.Domain, rule.Domains = f.domains(spread.Scope)
			scopes[spread.Scope] = rule
		}
		rule.Jobs, rule.Max, rule.Spread = spread.Jobs, spread.Max, k
		f.Rules = append(f.Rules, rule)
	}
	f.rulesOf = newIndex(f.Jobs, len(f.Rules), func(k int) []int32 { return f.Rules[k].Jobs })
}

// index lists, for each job, the rows that it is in.
type index struct{ from, rows []int32 }

func newIndex(jobs, rows int, jobsOf func(row int) []int32) index {
	x := index{from: make([]int32, jobs+2)}
	for k := range rows {
		for _, j := range jobsOf(k) {
			x.from[j+2]++
		}
	}
	for j := range jobs {
		x.from[j+2] += x.from[j+1]
	}
	x.rows = make([]int32, x.from[jobs+1])
	for k := range rows {
		for _, j := range jobsOf(k) {
			x.rows[x.from[j+1]] = int32(k)
			x.from[j+1]++
		}
	}
	return x
}

func (x *index) of(j int) []int32 { return x.rows[x.from[j]:x.from[j+1]] }

func (f *Fleet) domains(scope int) (domain []int32, count int) {
	domain = make([]int32, f.Machines)
	numbers := map[int32]int32{}
	for i, e := range f.Entry {
		label := -1 - int32(i)
		if scope != model.PerMachine && f.limits.Scopes[scope][e] != model.Alone {
			label = f.limits.Scopes[scope][e]
		}
		domain[i] = number(numbers, label)
	}
	return domain, len(numbers)
}

// number gives each different key the next number from 0.
func number[K comparable](numbers map[K]int32, key K) int32 {
	n, known := numbers[key]
	if !known {
		n = int32(len(numbers))
		numbers[key] = n
	}
	return n
}
