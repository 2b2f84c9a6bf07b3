package cover

import (
	"cmp"
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/evidence/limits"
	"github.com/normlb/normlb/solver/internal/lp"
	"github.com/normlb/normlb/solver/internal/problem/fleet"
)

// program is the LP of a limits.Cover. It holds memory of CLP's, so Close it.
type program struct {
	*limits.Cover
	spend func(work int) bool
	// tiers holds the classes of each price. Their counts settle a plan's cost.
	tiers [][]int32
	// total is the price of all machines, and unit that of a usual one.
	total, unit float64
	// scale holds the amount of each row that is 1 in the LP.
	scale []float64
	work  int // of one pass over the offers

	// The LP has the cover's rows, then one for each tier and, where loads are variables, one for
	// each class. Its columns are the rows' shortfalls, and then the options.
	model   lp.Model
	options []option
	tierOf  []int32
	known   map[option]bool
}

// option is a machine of a class at one load.
type option struct {
	class int
	load  float64
}

// span limits a count of machines. A list of them has one for each tier, then one for each class.
type span struct{ least, most int }

// shortfall is what the LP pays for a usual offer that it lacks, in units. It is so high that the
// duals of a program with no solution prove that.
const shortfall = 1e4

func newProgram(c *limits.Cover, spend func(work int) bool) *program {
	p := &program{Cover: c, spend: spend, scale: rowScales(c), known: map[option]bool{}}
	byPrice := fleet.NewPartition(len(c.Classes), func(k int, key *fleet.Key) { key.AddFloats(c.Classes[k].Price) })
	p.tiers, p.tierOf = byPrice.Members, byPrice.Part
	machines := 0.0
	for _, class := range c.Classes {
		machines, p.total = machines+float64(len(class.Machines)), p.total+class.Price*float64(len(class.Machines))
		p.work += 60 + 6*len(class.Offers)
	}
	p.unit, p.scale[limits.Budget] = cmp.Or(p.total/max(1, machines), 1), 1/max(1, machines)
	for range c.Rows {
		p.model.AddColumn(shortfall, 0, math.Inf(1), lp.Entry{Row: p.model.AddRow(0, math.Inf(1)), Value: 1})
	}
	for range p.countRows() {
		p.model.AddRow(0, 0)
	}
	for k, class := range c.Classes {
		p.add(option{k, class.Low})
		p.add(option{k, (class.Low + class.High) / 2})
		p.add(option{k, class.High})
	}
	spend(40 * p.work)
	return p
}

// Close frees CLP's memory.
func (p *program) Close() { p.model.Close() }

// countRows returns how many spans are rows of the LP. The others are bounds of its columns.
func (p *program) countRows() int {
	if len(p.Curve) > 0 {
		return len(p.tiers) + len(p.Classes)
	}
	return len(p.tiers)
}

// add adds an option, and reports whether it is new.
func (p *program) add(o option) bool {
	if p.known[o] {
		return false
	}
	class := &p.Classes[o.class]
	entries := []lp.Entry{{Row: len(p.Rows) + int(p.tierOf[o.class]), Value: 1}}
	for _, offer := range class.Offers {
		entries = append(entries, lp.Entry{Row: offer.Row, Value: (offer.Amount + offer.Slope*o.load) / p.scale[offer.Row]})
	}
	if len(p.Curve) > 0 {
		entries = append(entries, lp.Entry{Row: len(p.Rows) + len(p.tiers) + o.class, Value: 1},
			lp.Entry{Row: limits.Budget, Value: -p.Curve.At(o.load) / p.scale[limits.Budget]})
	}
	p.model.AddColumn(class.Price/p.unit, 0, math.Inf(1), entries...)
	p.known[o], p.options = true, append(p.options, o)
	return true
}

// everything returns the spans of the whole problem.
func (p *program) everything() []span {
	spans := make([]span, len(p.tiers)+len(p.Classes))
	for k, class := range p.Classes {
		spans[p.tierOf[k]].most += len(class.Machines)
		spans[len(p.tiers)+k] = span{class.Least, len(class.Machines)}
	}
	return spans
}

// relaxation is the LP's answer within some spans.
type relaxation struct {
	// bound is true for all plans within the spans, if no margin was asked for.
	bound float64
	// counts holds the machines kept for each span. It is nil if the LP has no solution.
	counts []float64
	// weights are by row, and reduced and loads by class.
	weights, reduced, loads []float64
}

// solve lets the rows of bulk need more by the part margin.
func (p *program) solve(spans []span, margin float64) relaxation {
	const mostRounds = 30
	needs := p.Needs(func(k int) bool { return spans[len(p.tiers)+k].least > 0 })
	for row := range needs {
		if p.Rows[row].Bulk {
			needs[row] *= 1 + margin
		}
		p.model.SetRow(row, needs[row]/p.scale[row], math.Inf(1))
	}
	for k, s := range spans {
		if k < p.countRows() {
			p.model.SetRow(len(p.Rows)+k, float64(s.least), float64(s.most))
		} else {
			p.model.SetColumn(len(p.Rows)+k-len(p.tiers), float64(s.least), float64(s.most))
		}
	}
	x := relaxation{weights: make([]float64, len(p.Rows)), reduced: make([]float64, len(p.Classes)), loads: make([]float64, len(p.Classes))}
	if x.bound = p.lagrangian(&x, spans, needs); math.IsInf(x.bound, 1) {
		return x
	}
	for round, method := 0, lp.Dual; round < mostRounds; round, method = round+1, lp.Primal {
		s := p.model.Solve(method, p.spend)
		if s.Status != lp.Optimal {
			break
		}
		for row := range x.weights {
			if x.weights[row] = s.Duals[row] * p.unit / p.scale[row]; limits.Unusable(x.weights[row]) {
				x.weights[row] = 0
			}
		}
		x.bound, x.counts = max(x.bound, p.lagrangian(&x, spans, needs)), p.counts(s.Values)
		if s.Objective*p.unit-x.bound <= precision*p.unit || !p.addBest(x.loads, s.Duals, x.reduced) {
			break
		}
	}
	return x
}

// precision is the part of a machine that the LP may be off by.
const precision = 1e-3

func (p *program) counts(values []float64) []float64 {
	if slices.Max(values[:len(p.Rows)]) > precision/100 {
		return nil
	}
	counts := make([]float64, len(p.tiers)+len(p.Classes))
	for n, o := range p.options {
		counts[p.tierOf[o.class]] += values[len(p.Rows)+n]
		counts[len(p.tiers)+o.class] += values[len(p.Rows)+n]
	}
	return counts
}

// addBest adds each class at its best load, if that would lower the LP's cost.
func (p *program) addBest(loads, duals, reduced []float64) (added bool) {
	if len(p.Curve) == 0 {
		return false
	}
	duals = duals[len(p.Rows):]
	for k, load := range loads {
		if reduced[k]/p.unit-duals[p.tierOf[k]]-duals[len(p.tiers)+k] < -precision/100 && p.add(option{k, load}) {
			added = true
		}
	}
	return added
}

// lagrangian returns the least cost within the spans if the rows are dropped, and bought at the
// weights of x. It sets the reduced prices and the loads.
func (p *program) lagrangian(x *relaxation, spans []span, needs []float64) float64 {
	p.spend(p.work)
	least := limits.Worth(needs, x.weights)
	var open []int32
	for t, classes := range p.tiers {
		tier := spans[t]
		open = open[:0]
		for _, k := range classes {
			x.reduced[k], x.loads[k] = p.Reduced(&p.Classes[k], x.weights)
			s := spans[len(p.tiers)+int(k)]
			least, tier = least+x.reduced[k]*float64(s.least), span{tier.least - s.least, tier.most - s.least}
			if s.most > s.least {
				open = append(open, k)
			}
		}
		slices.SortFunc(open, func(a, b int32) int { return cmp.Compare(x.reduced[a], x.reduced[b]) })
		for _, k := range open {
			s, wanted := spans[len(p.tiers)+int(k)], tier.least
			if x.reduced[k] < 0 {
				wanted = tier.most
			}
			count := max(0, min(wanted, s.most-s.least))
			least, tier = least+x.reduced[k]*float64(count), span{tier.least - count, tier.most - count}
		}
		if tier.least > 0 || tier.most < 0 {
			return math.Inf(1)
		}
	}
	if math.IsNaN(least) {
		return 0
	}
	if least > p.total*(1+precision) {
		return math.Inf(1)
	}
	return least
}

// thinned returns c, unless its loads are variables and its classes too many for a row each. It then
// returns a likeness in which one class stands for those with about the same offers.
func thinned(c *limits.Cover) *limits.Cover {
	const most, finest = 200, 0.002
	if len(c.Curve) == 0 || len(c.Classes) <= most {
		return c
	}
	scale := rowScales(c)
	var alike *fleet.Partition
	for grain := finest; alike == nil || (len(alike.Members) > most && grain < 1); grain *= 2 {
		alike = fleet.NewPartition(len(c.Classes), func(k int, key *fleet.Key) {
			class := &c.Classes[k]
			key.AddFloats(class.Price)
			for _, offer := range class.Offers {
				key.Add(int64(offer.Row), int64((offer.Amount+offer.Slope*class.High)/scale[offer.Row]/grain))
			}
			if class.Least > 0 {
				key.Add(int64(-1 - min(1, len(class.Machines)-class.Least)))
			}
		})
	}
	thin := *c
	thin.Classes = nil
	for _, members := range alike.Members {
		class := c.Classes[members[0]]
		class.Machines, class.Least = nil, 0
		for _, k := range members {
			class.Machines, class.Least = append(class.Machines, c.Classes[k].Machines...), class.Least+c.Classes[k].Least
		}
		thin.Classes = append(thin.Classes, class)
	}
	return &thin
}

// rowScales returns the largest offer in each row, or 1 if it has none.
func rowScales(c *limits.Cover) []float64 {
	scale := make([]float64, len(c.Rows))
	for _, class := range c.Classes {
		for _, offer := range class.Offers {
			scale[offer.Row] = max(scale[offer.Row], math.Abs(offer.Amount)+offer.Slope*class.High)
		}
	}
	for row := range scale {
		scale[row] = cmp.Or(scale[row], 1)
	}
	return scale
}
