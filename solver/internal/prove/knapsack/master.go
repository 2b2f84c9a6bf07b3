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
	// maxRounds ends column generation that tails off.
	maxRounds = 300
)

// master is the linear program over some patterns, for one separable cost. Its
// rows fill each entry's machines, keep to the move limit and cover the kinds.
type master struct {
	patterns *patterns
	s        *separable
	unit     float64 // the cost that is 1 to CLP
	model    lp.Model
	stayRow  int
	rows     []int // of the kinds, in the order of patterns.rowed
	columns  []column
	solution lp.Solution
	// lower is the best Lagrangian bound so far. A dive leaves it true, but no higher.
	lower float64
	fixed []int // by entry, the machines that a dive has filled
}

type column struct {
	pattern pattern
	index   int
	fixed   int
}

func (p *patterns) newMaster(s *separable, cutoff float64) *master {
	m := &master{patterns: p, s: s, unit: cutoff / scaledCutoff, lower: math.Inf(-1), fixed: make([]int, p.in.Entries)}
	for e := range p.in.Entries {
		m.addRow(float64(p.in.Count(e)), float64(p.in.Count(e)))
	}
	m.stayRow = m.addRow(float64(p.stays), math.Inf(1))
	m.addKinds()
	if s.flat() {
		// Any solution costs 0, so seek the one with most to spare, which is the
		// easiest to round: in moves, or else in jobs that it could also cover.
		spare := []lp.Entry{{Row: m.stayRow, Value: -1}}
		if m.unit = 1; !p.in.Limited() {
			spare = nil
			for at, k := range p.rowed {
				spare = append(spare, lp.Entry{Row: m.rows[at], Value: -float64(len(p.kinds[k])) / float64(p.in.Jobs)})
			}
		}
		m.model.AddColumn(-1, -float64(p.in.Jobs), float64(p.in.Jobs), spare...)
	}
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

// addKinds gives the model the rows of kinds that it lacks.
func (m *master) addKinds() {
	for _, k := range m.patterns.rowed[len(m.rows):] {
		var terms []lp.Term
		for _, c := range m.columns {
			terms = append(terms, lp.Term{Column: c.index, Value: float64(c.pattern.count(k))})
		}
		m.rows = append(m.rows, m.addRow(float64(len(m.patterns.kinds[k])), math.Inf(1), terms...))
		m.patterns.run.Spend(30 * len(terms))
	}
}

// entries returns the scaled cost of a pattern, which may be +Inf, and its column.
func (m *master) entries(p pattern) (float64, []lp.Entry) {
	entries := []lp.Entry{{Row: p.entry, Value: 1}, {Row: m.stayRow, Value: float64(p.stays)}}
	for at, k := range m.patterns.rowed {
		if count := p.count(k); count > 0 {
			entries = append(entries, lp.Entry{Row: m.rows[at], Value: float64(count)})
		}
	}
	m.patterns.run.Spend(20 * len(m.rows))
	return m.s.costs[p.entry].at(p.load) / m.unit, entries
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

// generate adds patterns and rows until the program is solved or the bound is
// above cutoff or, if hasty, the value is not. It reports whether it ended with
// a solution within the cutoff.
func (m *master) generate(cutoff float64, hasty bool) bool {
	for range maxRounds {
		if m.solution = m.model.Solve(lp.Primal, m.patterns.run.Spend); m.solution.Status != lp.Optimal || m.patterns.run.Stopped() {
			return false
		}
		within := m.value() <= cutoff+negligible*m.unit
		if hasty && within || !m.price() || m.lower > cutoff {
			if m.lower > cutoff || !m.cover() {
				return within && m.lower <= cutoff
			}
		}
	}
	return false
}

// price raises the bound by the duals, adds each entry's best pattern if that
// pays, and reports whether any did.
func (m *master) price() bool {
	p, duals := m.patterns, m.solution.Duals
	rewards, fee := make([]float64, len(p.kinds)), max(0, duals[m.stayRow])*m.unit
	value := m.s.constant + fee*float64(p.stays)
	for at, k := range p.rowed {
		rewards[k] = max(0, duals[m.rows[at]]) * m.unit
		value += rewards[k] * float64(len(p.kinds[k]))
	}
	magnitude, columns := value, len(m.columns)
	for e := range m.s.costs {
		if m.fixed[e] == p.in.Count(e) {
			value = math.Inf(-1)
			continue
		}
		least, portions := p.cheapest(&m.s.costs[e], e, rewards, fee)
		if math.IsInf(least, 1) {
			m.lower = least
			return false
		}
		value, magnitude = value+float64(p.in.Count(e))*least, magnitude+float64(p.in.Count(e))*math.Abs(least)
		if least/m.unit < duals[e]-negligible {
			if pattern := p.pattern(e, portions); m.reducedCost(pattern) < -negligible {
				m.add(pattern)
			}
		}
	}
	m.lower = max(m.lower, value-roundoff*magnitude)
	return len(m.columns) > columns
}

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
	for k, jobs := range p.kinds {
		if !p.hasRow[k] && covered[k] < float64(len(jobs))-negligible && !breached(p.home(k)) && m.solution.Values[m.stayRow] < negligible {
			p.rowed, p.hasRow[k] = append(p.rowed, k), true
		}
	}
	p.run.Spend(10*len(p.kinds) + 5*len(m.columns))
	added := len(p.rowed) > len(m.rows)
	m.addKinds()
	return added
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
		if m.fix(c.at, c.count); m.generate(cutoff, false) && m.dive(cutoff) {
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
	c.fixed = count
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
