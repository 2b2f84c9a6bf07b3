package fleet

import (
	"math/bits"
	"slices"
)

// Tally tracks every limit that spans machines, as jobs come and go: the jobs of each spread rule
// in each domain, and the Spending on moves. The searches, the check of a plan and the reasons
// for a job that is left out all use it, so that a new limit of either kind needs only its rows.
//
// A rule has a small hash table of its own, so memory grows with the rules' jobs and not with
// the machines.
type Tally struct {
	Spending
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
	t, cells := &Tally{Spending: f.NewSpending(), tables: make([][]cell, len(f.Rules))}, make([]cell, total)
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
	if t.fleet.Moved(j, i) {
		t.Charge(j, 1)
	}
	for _, rule := range t.fleet.RulesOf(j) {
		table, domain := t.tables[rule], t.fleet.Rules[rule].Domain[i]
		c := &table[find(table, domain)]
		c.domain, c.count = domain, c.count+1
	}
}

// Remove undoes Add.
func (t *Tally) Remove(j int, i int32) {
	if t.fleet.Moved(j, i) {
		t.Charge(j, -1)
	}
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
