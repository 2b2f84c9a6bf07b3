package fleet

import (
	"math"
	"math/bits"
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
func (f *Fleet) RulesOf(j int) []int32 { return f.ruleList[f.ruleFrom[j]:f.ruleFrom[j+1]] }

func (f *Fleet) setRules() {
	scopes := map[int]Rule{}
	f.ruleFrom = make([]int32, f.Jobs+2)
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
		for _, j := range rule.Jobs {
			f.ruleFrom[j+2]++
		}
	}
	for j := range f.Jobs {
		f.ruleFrom[j+2] += f.ruleFrom[j+1]
	}
	f.ruleList = make([]int32, f.ruleFrom[f.Jobs+1])
	for k, rule := range f.Rules {
		for _, j := range rule.Jobs {
			f.ruleList[f.ruleFrom[j+1]] = int32(k)
			f.ruleFrom[j+1]++
		}
	}
}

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

// Tally counts the jobs of each rule in each domain. A rule has a small hash table
// of its own, so memory grows with the rules' jobs and not with the machines.
type Tally struct {
	fleet  *Fleet
	tables [][]cell
}

// cell is free if its count is 0.
type cell struct{ domain, count int32 }

// NewTally starts with no job placed.
func (f *Fleet) NewTally() *Tally {
	size := func(rule Rule) int { return 1 << bits.Len(uint(min(2*len(rule.Jobs), rule.Domains))) }
	total := 0
	for _, rule := range f.Rules {
		total += size(rule)
	}
	t, cells := &Tally{fleet: f, tables: make([][]cell, len(f.Rules))}, make([]cell, total)
	for k, rule := range f.Rules {
		t.tables[k], cells = cells[:size(rule)], cells[size(rule):]
	}
	return t
}

// find returns the place of a domain in a table, or the free place where it belongs.
func find(table []cell, domain int32) int {
	mask := len(table) - 1
	at := int(domain) & mask
	for table[at].count != 0 && table[at].domain != domain {
		at = (at + 1) & mask
	}
	return at
}

// Full reports whether a rule allows no further job in the domain of machine i.
func (t *Tally) Full(rule, i int32) bool {
	table, r := t.tables[rule], &t.fleet.Rules[rule]
	return int(table[find(table, r.Domain[i])].count) >= r.Max
}

// Blocker returns a rule that keeps job j from going from one machine to another, or -1.
// The job may come from model.Unplaced. Unless other is negative, that job leaves the
// machine to at the same time, and goes to from.
func (t *Tally) Blocker(j int, from, to int32, other int) int32 {
	for _, rule := range t.fleet.RulesOf(j) {
		domain := t.fleet.Rules[rule].Domain
		if (from < 0 || domain[from] != domain[to]) && t.Full(rule, to) && (other < 0 || !slices.Contains(t.fleet.RulesOf(other), rule)) {
			return rule
		}
	}
	return -1
}

// Add counts job j on machine i.
func (t *Tally) Add(j int, i int32) {
	for _, rule := range t.fleet.RulesOf(j) {
		table, domain := t.tables[rule], t.fleet.Rules[rule].Domain[i]
		c := &table[find(table, domain)]
		c.domain, c.count = domain, c.count+1
	}
}

// Remove undoes Add.
func (t *Tally) Remove(j int, i int32) {
	for _, rule := range t.fleet.RulesOf(j) {
		table := t.tables[rule]
		at, mask := find(table, t.fleet.Rules[rule].Domain[i]), len(table)-1
		if table[at].count--; table[at].count > 0 || len(table) > t.fleet.Rules[rule].Domains {
			continue
		}
		// Cells that probed past the freed one must stay reachable.
		for next := (at + 1) & mask; table[next].count != 0; next = (next + 1) & mask {
			moved := table[next]
			table[next].count = 0
			table[find(table, moved.domain)] = moved
		}
	}
}
