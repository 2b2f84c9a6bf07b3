package unrelated

import (
	"math"

	"github.com/normlb/normlb/solver/internal/lp"
	"github.com/normlb/normlb/solver/internal/paper/guess"
	"github.com/normlb/normlb/solver/internal/problem/instance"
)

// program is LP(t, ζ, C) as CLP gets it, with a minorant as its objective.
//
// Its first rows define the entries' mean loads, and the next are the count
// rows (5). The jobs touch no others, so the rest, the frame, is built without
// them.
type program struct {
	lp     lp.Problem
	in     *instance.Instance
	corner *corner
	// One unit of the LP is this much load, and this much of the norm.
	loadUnit, normUnit float64
	// byLoad holds for each entry the entries of its load's column.
	byLoad [][]lp.Entry
}

// penalty is the price of exceeding a row, as a multiple of the most that doing
// so can gain. With a price the LP always has a solution, and an infeasible
// guess shows as a high bound that the duals prove.
const penalty = 30

// newFrame returns the program without jobs.
func newFrame(c *corner, m *minorant) *program {
	p := &program{in: c.in, corner: c, loadUnit: c.floor[0], byLoad: make([][]lp.Entry, c.in.Entries)}
	p.normUnit = max(m.value(c.floor), math.SmallestNonzeroFloat64)
	for e := range c.in.Entries {
		row := p.atMost(-c.in.Base[c.in.First[e]] / p.loadUnit)
		p.byLoad[e] = []lp.Entry{{Row: row, Value: -1}}
	}
	for _, count := range c.counts {
		p.atMost(float64(count.position - 1))
	}
	p.addGuess()
	p.addObjective(m)
	for _, entries := range p.byLoad {
		p.lp.AddColumn(0, 0, p.highest(), entries...)
	}
	return p
}

func (p *program) atMost(limit float64) int { return p.lp.AddRow(math.Inf(-1), limit) }

func (p *program) highest() float64 { return p.corner.t[0] / p.loadUnit }

// addGuess adds constraints (3) and (4) where t falls. At ℓ = 1 they are the
// bound of the loads' columns, and where t stays level an earlier ℓ implies them.
func (p *program) addGuess() {
	top := 0.0
	for i, t := range p.corner.t {
		if i > 0 && t < p.corner.t[i-1] {
			l := float64(i + 1)
			p.addExcess(p.atMost((top-float64(i)*t)/l/p.loadUnit), l, t/p.loadUnit)
		}
		top += t
	}
}

// addExcess adds to the row sum, over l, how far each load exceeds threshold:
// the variables W. It returns the rows that define them.
func (p *program) addExcess(sum int, l, threshold float64) []lp.Entry {
	rows := make([]lp.Entry, p.in.Entries)
	for e := range rows {
		rows[e] = lp.Entry{Row: p.atMost(threshold), Value: -1}
		p.byLoad[e] = append(p.byLoad[e], lp.Entry{Row: rows[e].Row, Value: 1})
		p.lp.AddColumn(0, 0, p.highest(), rows[e], lp.Entry{Row: sum, Value: float64(p.in.Count(e)) / l})
	}
	return rows
}

// addObjective minimizes the largest cut, over one column for each Top_ℓ / ℓ.
func (p *program) addObjective(m *minorant) {
	byCount := map[int][]lp.Entry{}
	var cuts []lp.Entry
	ceiling := 0.0
	for _, cut := range m.cuts {
		row, sum := p.atMost(0), 0.0
		for _, step := range cut {
			weight := step.Weight * float64(step.Count) * p.loadUnit / p.normUnit
			byCount[step.Count] = append(byCount[step.Count], lp.Entry{Row: row, Value: weight})
			sum += weight
		}
		cuts, ceiling = append(cuts, lp.Entry{Row: row, Value: -1}), max(ceiling, sum*p.highest())
	}
	p.lp.AddColumn(1, 0, 2*ceiling, cuts...)
	floor := guess.Tops(p.corner.floor)
	for _, l := range m.counts {
		least := floor[l] / float64(l) / p.loadUnit
		p.lp.AddColumn(0, min(least, p.highest()), p.highest(), append(byCount[l], p.addTop(l)...)...)
	}
}

// addTop adds the rows that keep a column above Top_ℓ / ℓ (Claim 2.3), and
// returns its entries.
func (p *program) addTop(l int) []lp.Entry {
	if l == 1 {
		rows := make([]lp.Entry, p.in.Entries)
		for e := range rows {
			rows[e] = lp.Entry{Row: p.atMost(0), Value: -1}
			p.byLoad[e] = append(p.byLoad[e], lp.Entry{Row: rows[e].Row, Value: 1})
		}
		return rows
	}
	sum := p.atMost(0)
	if l == p.in.Machines {
		for e := range p.byLoad {
			p.byLoad[e] = append(p.byLoad[e], lp.Entry{Row: sum, Value: float64(p.in.Count(e)) / float64(l)})
		}
	} else {
		p.lp.AddColumn(0, 0, p.highest(), append(p.addExcess(sum, float64(l), 0), lp.Entry{Row: sum, Value: 1})...)
	}
	return []lp.Entry{{Row: sum, Value: -1}}
}

// addOverflow lets the load and count rows be exceeded at the penalty.
func (p *program) addOverflow(m *minorant) {
	for e := range p.in.Entries {
		slope := m.slope(p.in.Count(e)) * p.loadUnit / p.normUnit
		p.lp.AddColumn(min(penalty*slope, lp.MaxCost), 0, math.Inf(1), lp.Entry{Row: e, Value: -1})
	}
	for k := range p.corner.counts {
		slope := m.slope(1) * p.corner.t[0] / p.normUnit
		p.lp.AddColumn(min(penalty*slope, lp.MaxCost), 0, math.Inf(1), lp.Entry{Row: p.in.Entries + k, Value: -1})
	}
}

func (p *program) coefficient(at pair) float64 {
	return sizeOf(p.in, at) / (float64(p.in.Count(int(at.entry))) * p.loadUnit)
}

// addJobs puts each job on its home entry, with a column for each move that
// takes a part of it elsewhere: constraint (2) with the home's share left out.
// CLP's first basis is then the assignment of homes, and a job without moves
// costs it nothing. It returns the first move's column.
func (p *program) addJobs(homes []int32, moves []pair) int {
	used := make([]float64, p.in.Entries+len(p.corner.counts))
	for j, e := range homes {
		home := pair{int32(j), e}
		used[e] += p.coefficient(home)
		for k := p.corner.level(sizeOf(p.in, home)); k < len(p.corner.counts); k++ {
			used[p.in.Entries+k]++
		}
	}
	for e := range p.in.Entries {
		p.lp.SetRow(e, math.Inf(-1), -p.in.Base[p.in.First[e]]/p.loadUnit-used[e])
	}
	for k, count := range p.corner.counts {
		p.lp.SetRow(p.in.Entries+k, math.Inf(-1), float64(count.position-1)-used[p.in.Entries+k])
	}
	first, jobRow := p.lp.Columns(), -1
	var entries []lp.Entry
	for k, move := range moves {
		if k == 0 || moves[k-1].job != move.job {
			jobRow = -1
			if k+1 < len(moves) && moves[k+1].job == move.job {
				jobRow = p.atMost(1)
			}
		}
		entries = p.moveEntries(entries[:0], pair{move.job, homes[move.job]}, move)
		if jobRow >= 0 {
			entries = append(entries, lp.Entry{Row: jobRow, Value: 1})
		}
		p.lp.AddColumn(0, 0, 1, entries...)
	}
	return first
}

func (p *program) moveEntries(entries []lp.Entry, from, to pair) []lp.Entry {
	entries = append(entries,
		lp.Entry{Row: int(from.entry), Value: -p.coefficient(from)},
		lp.Entry{Row: int(to.entry), Value: p.coefficient(to)})
	before, after := p.corner.level(sizeOf(p.in, from)), p.corner.level(sizeOf(p.in, to))
	for k := after; k < before; k++ {
		entries = append(entries, lp.Entry{Row: p.in.Entries + k, Value: 1})
	}
	for k := before; k < after; k++ {
		entries = append(entries, lp.Entry{Row: p.in.Entries + k, Value: -1})
	}
	return entries
}

// prices reads what a job pays, in units of the norm, from the duals.
func (p *program) prices(duals []float64) prices {
	y := prices{load: make([]float64, p.in.Entries), level: make([]float64, len(p.corner.counts)+1)}
	for e := range y.load {
		y.load[e] = max(0, -duals[e]) * p.normUnit / (float64(p.in.Count(e)) * p.loadUnit)
	}
	for k := len(p.corner.counts) - 1; k >= 0; k-- {
		y.level[k] = y.level[k+1] + max(0, -duals[p.in.Entries+k])*p.normUnit
	}
	return y
}
