package knapsack

import (
	"math"

	"github.com/normlb/normlb/solver/internal/lp"
)

const (
	// smoothing is the share of the best multipliers in those that choose patterns.
	// The master's own duals swing widely (Wentges).
	smoothing = 0.5
	// A program counts as solved once its bound is short of its value by no more than
	// this part of what the value is short of the cutoff.
	looseness = 0.2
)

// multipliers are the rewards by kind, and the fee that a job earns by staying at home.
type multipliers struct {
	rewards []float64
	fee     float64
}

// start returns the multipliers of d, for the kinds that have a row.
func (m *master) start(d dual) multipliers {
	p := m.patterns
	y, mean := multipliers{rewards: make([]float64, len(p.kinds)), fee: d.fee()}, 0.0
	for _, k := range p.rowed {
		y.rewards[k] = d.rewards[p.kinds[k][0]]
		mean += y.rewards[k] * float64(len(p.kinds[k])) / float64(p.in.Jobs)
	}
	// Without costs any multiple proves as much, so take that of the master's duals.
	if p.in.Limited() {
		mean = y.fee
	}
	if m.s.flat() && mean > 0 {
		return y.blend(1/mean, y, 0)
	}
	return y
}

// save makes d the best multipliers.
func (m *master) save(d dual) {
	for k, jobs := range m.patterns.kinds {
		for _, j := range jobs {
			d.rewards[j] = m.center.rewards[k]
		}
	}
	d.rewards[m.patterns.in.Jobs] = m.center.fee
}

// blend returns a·y + b·z.
func (y multipliers) blend(a float64, z multipliers, b float64) multipliers {
	sum := multipliers{rewards: make([]float64, len(y.rewards)), fee: a*y.fee + b*z.fee}
	addScaled(sum.rewards, y.rewards, a)
	addScaled(sum.rewards, z.rewards, b)
	return sum
}

// duals returns the multipliers of the master's solution.
func (m *master) duals() multipliers {
	duals := m.solution.Duals
	y := multipliers{rewards: make([]float64, len(m.patterns.kinds)), fee: max(0, duals[m.stayRow]) * m.unit}
	for _, k := range m.patterns.rowed {
		y.rewards[k] = max(0, duals[m.rows[k]]) * m.unit
	}
	return y
}

// generate adds patterns and rows until the program is about solved, its bound is
// above cutoff, or its value is no more than useless. It reports whether it ended
// with a solution within the cutoff.
func (m *master) generate(useless, cutoff float64) bool {
	for {
		if m.solution = m.model.Solve(lp.Primal, m.patterns.run.Spend); m.solution.Status != lp.Optimal || m.patterns.run.Stopped() {
			return false
		}
		value := m.value() - negligible*m.unit
		solved := value <= useless || value-m.lower <= looseness*(cutoff-value) || !m.extend()
		if m.lower > cutoff {
			return false
		}
		if solved && !m.cover() {
			return value <= cutoff
		}
	}
}

// extend adds patterns that lower the master's value, and reports whether there were any.
func (m *master) extend() bool {
	if math.IsInf(m.lower, -1) && m.price(m.center) {
		return true
	}
	duals := m.duals()
	return m.price(m.center.blend(smoothing, duals, 1-smoothing)) || m.price(duals)
}

// price raises the bound by some multipliers, adds each entry's best pattern at
// those if it pays in the master, and reports whether any did.
func (m *master) price(y multipliers) bool {
	p := m.patterns
	value := m.s.constant + y.fee*float64(p.stays)
	for _, k := range p.rowed {
		value += y.rewards[k] * float64(len(p.kinds[k]))
	}
	magnitude, columns := value, len(m.columns)
	for _, c := range m.columns {
		if c.fixed > 0 {
			value += float64(c.fixed) * (m.s.costs[c.pattern.entry].at(c.pattern.load) - c.pattern.earns(y))
		}
	}
	for e := range m.s.costs {
		free := float64(p.in.Count(e) - m.fixed[e])
		if free <= 0 {
			continue
		}
		least, portions := p.cheapest(&m.s.costs[e], e, y.rewards, y.fee)
		if math.IsInf(least, 1) {
			m.lower = least
			return false
		}
		value, magnitude = value+free*least, magnitude+free*math.Abs(least)
		if pattern := p.pattern(e, portions); m.reducedCost(pattern) < -negligible {
			m.add(pattern)
		}
	}
	p.run.Spend(5*len(p.kinds) + 2*len(m.columns))
	if value -= roundoff * magnitude; value > m.lower {
		m.lower, m.center = value, y
	}
	return len(m.columns) > columns
}

// earns returns the rewards and fees of a pattern's jobs.
func (p pattern) earns(y multipliers) float64 {
	sum := y.fee * float64(p.stays)
	for _, portion := range p.portions {
		sum += float64(portion.count) * y.rewards[portion.kind]
	}
	return sum
}
