package knapsack

import (
	"cmp"
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/find/search"
	"github.com/normlb/normlb/solver/internal/lp"
)

const (
	// To CLP a cutoff is scaledCutoff, and to break a row by 1 costs breach.
	scaledCutoff, breach = 100, 1000
	// negligible is what CLP's tolerances cannot tell from nothing.
	negligible = 1e-6
)

// master is the linear program over some patterns, for one separable cost. Its
// rows fill each entry's machines, keep to the move limit and cover the kinds.
type master struct {
	patterns *patterns
	s        *separable
	unit     float64 // the cost that is 1 to CLP
	model    lp.Model
	stayRow  int
	rows     []int      // by kind, or 0 for none
	column   []lp.Entry // see entries
	columns  []column
	solution lp.Solution
	// lower is the best Lagrangian bound so far, and center the multipliers behind
	// it. During a dive it holds only for what is fixed.
	lower  float64
	center multipliers
	fixed  []int // by entry, the machines that a dive has filled
}

type column struct {
	pattern pattern
	index   int
	fixed   int
}

func (p *patterns) newMaster(s *separable, d dual, cutoff float64) *master {
	m := &master{patterns: p, s: s, unit: cutoff / scaledCutoff, lower: math.Inf(-1), fixed: make([]int, p.in.Entries), rows: make([]int, len(p.kinds))}
	for e := range p.in.Entries {
		m.addRow(float64(p.in.Count(e)), float64(p.in.Count(e)))
	}
	m.stayRow = m.addRow(float64(p.stays), math.Inf(1))
	for _, k := range p.rowed {
		m.addKind(k)
	}
	if s.flat() {
		// Any solution costs 0, so seek the one with most to spare, which is the
		// easiest to round: in moves, or else in jobs that it could also cover.
		spare := []lp.Entry{{Row: m.stayRow, Value: -1}}
		if m.unit = 1; !p.in.Limited() {
			spare = nil
			for _, k := range p.rowed {
				spare = append(spare, lp.Entry{Row: m.rows[k], Value: -float64(len(p.kinds[k])) / float64(p.in.Jobs)})
			}
		}
		m.model.AddColumn(-1, -float64(p.in.Jobs), float64(p.in.Jobs), spare...)
	}
	m.center = m.start(d)
	best, _ := p.run.Best()
	for _, pattern := range slices.Concat(p.pool, p.of(best)) {
		m.add(pattern)
	}
	return m
}

// addRow adds a row that can be broken at a cost, so that there always are duals.
func (m *master) addRow(lower, upper float64, terms ...lp.Term) int {
	row := m.model.AddRow(lower, upper, terms...)
	m.model.AddColumn(breach, 0, math.Inf(1), lp.Entry{Row: row, Value: 1})
	return row
}

// addKind adds the row that covers a kind.
func (m *master) addKind(k int) {
	var terms []lp.Term
	for _, c := range m.columns {
		if count := c.pattern.count(k); count > 0 {
			terms = append(terms, lp.Term{Column: c.index, Value: float64(count)})
		}
	}
	m.rows[k] = m.addRow(float64(len(m.patterns.kinds[k])), math.Inf(1), terms...)
	m.patterns.run.Spend(50 * len(m.columns))
}

// entries returns the scaled cost of a pattern, which may be +Inf, and its column,
// which the next call overwrites.
func (m *master) entries(p pattern) (float64, []lp.Entry) {
	m.column = append(m.column[:0], lp.Entry{Row: p.entry, Value: 1}, lp.Entry{Row: m.stayRow, Value: float64(p.stays)})
	for _, portion := range p.portions {
		if row := m.rows[portion.kind]; row > 0 {
			m.column = append(m.column, lp.Entry{Row: row, Value: float64(portion.count)})
		}
	}
	m.patterns.run.Spend(200 + 10*len(p.portions))
	return m.s.costs[p.entry].at(p.load) / m.unit, m.column
}

func (m *master) add(p pattern) {
	if cost, entries := m.entries(p); cost < breach {
		m.columns = append(m.columns, column{pattern: p, index: m.model.AddColumn(cost, 0, math.Inf(1), entries...)})
	}
}

func (m *master) reducedCost(p pattern) float64 {
	cost, entries := m.entries(p)
	for _, entry := range entries {
		if entry.Row < len(m.solution.Duals) {
			cost -= m.solution.Duals[entry.Row] * entry.Value
		}
	}
	return cost
}

// value returns the separable cost of the solution.
func (m *master) value() float64 { return m.s.constant + m.solution.Objective*m.unit }

// cover gives a row to each kind that the solution leaves out, and reports
// whether there was any.
func (m *master) cover() bool {
	p := m.patterns
	covered := make([]float64, len(p.kinds))
	for _, c := range m.columns {
		if x := m.amount(c); x > 0 {
			for _, portion := range c.pattern.portions {
				covered[portion.kind] += x * float64(portion.count)
			}
		}
	}
	breached := func(e int) bool { return m.solution.Values[e] > negligible }
	before := len(p.rowed)
	for k, jobs := range p.kinds {
		if m.rows[k] == 0 && covered[k] < float64(len(jobs))-negligible && !breached(p.home(k)) && m.solution.Values[m.stayRow] < negligible {
			p.rowed = append(p.rowed, k)
			m.addKind(k)
		}
	}
	p.run.Spend(10*len(p.kinds) + 5*len(m.columns))
	return len(p.rowed) > before
}

// amount returns how many machines the solution fills by a column.
func (m *master) amount(c column) float64 {
	if c.index >= len(m.solution.Values) {
		return 0
	}
	return m.solution.Values[c.index]
}

// dive rounds up one fractional pattern after another, generating more as it goes,
// and offers what it ends with. Where a choice fails, it tries a few others.
func (m *master) dive(cutoff float64) bool {
	const choices, noise = 3, 0.3
	type choice struct {
		at, count int
		rank      float64
	}
	var fractional []choice
	for at, c := range m.columns {
		if whole, part := math.Modf(m.amount(c) + negligible); part > 100*negligible {
			fractional = append(fractional, choice{at, int(whole) + 1, part + noise*m.patterns.run.Rand.Float64()})
		}
	}
	if len(fractional) == 0 {
		m.offer()
		return true
	}
	slices.SortFunc(fractional, func(a, b choice) int { return cmp.Compare(b.rank, a.rank) })
	for _, c := range fractional[:min(choices, len(fractional))] {
		before := m.columns[c.at].fixed
		if m.fix(c.at, c.count); m.generate(math.Inf(-1), cutoff) && m.dive(cutoff) {
			return true
		}
		if m.fix(c.at, before); m.patterns.run.Stopped() {
			break
		}
	}
	return false
}

// fix fills at least count machines by a column.
func (m *master) fix(at, count int) {
	c := &m.columns[at]
	m.fixed[c.pattern.entry] += count - c.fixed
	c.fixed, m.lower = count, math.Inf(-1)
	m.model.SetColumn(c.index, float64(count), math.Inf(1))
}

// offer turns a whole solution into an assignment. A job that is covered twice
// stays at home if it can.
func (m *master) offer() {
	p := m.patterns
	assignment, left, next := slices.Repeat([]int32{-1}, p.in.Jobs), slices.Clone(p.kinds), make([]int32, p.in.Entries)
	for _, atHome := range []bool{true, false} {
		copy(next, p.in.First)
		for _, c := range m.columns {
			e := c.pattern.entry
			for filled := 0.5; filled < m.amount(c) && next[e] < p.in.First[e+1]; filled, next[e] = filled+1, next[e]+1 {
				for _, portion := range c.pattern.portions {
					if jobs := left[portion.kind]; (p.home(portion.kind) == e) == atHome {
						count := min(portion.count, len(jobs))
						for _, j := range jobs[:count] {
							assignment[j] = next[e]
						}
						left[portion.kind] = jobs[count:]
					}
				}
			}
		}
	}
	p.run.Offer(search.Complete(p.in, assignment))
}

// close keeps the patterns with the least reduced costs for the next program.
func (m *master) close() {
	const keptPerRow = 4
	m.model.Close()
	if m.solution.Status != lp.Optimal {
		return
	}
	costs := map[int]float64{}
	for _, c := range m.columns {
		costs[c.index] = m.reducedCost(c.pattern) - m.amount(c)
	}
	slices.SortStableFunc(m.columns, func(a, b column) int { return cmp.Compare(costs[a.index], costs[b.index]) })
	m.patterns.pool = m.patterns.pool[:0]
	for _, c := range m.columns[:min(len(m.columns), keptPerRow*m.model.Rows())] {
		m.patterns.pool = append(m.patterns.pool, c.pattern)
	}
}
