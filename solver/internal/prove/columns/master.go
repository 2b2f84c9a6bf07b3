// Package columns solves the pattern LP of a fleet by column generation: on CLP or, for the top
// loads under a move limit, by a proximal method.
//
// A column is a pattern: what one machine of a class holds. The rows say that the jobs of
// each shape are placed, that each machine has one pattern, and that the moves stay within
// their limit. A pattern costs the machine's price, or what its load exceeds a threshold by,
// or nothing where the question is whether any plan exists.
//
// No bound rests on CLP. Each is the Lagrangian at some duals, with every machine's
// knapsack bounded from above. The spread rules only cap the jobs of a shape on one machine.
package columns

import (
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/lp"
	"github.com/normlb/normlb/solver/internal/problem/fleet"
)

// master is the restricted master problem. It holds memory of CLP's, so Close it.
type master struct {
	book  *ledger.Book
	f     *fleet.Fleet
	costs bool // whether patterns cost their machine's price

	shapes    [][]int32
	caps      []int32
	moves     float64 // the most that the fees of the moved jobs add up to
	partition *fleet.Partition
	classes   []*class
	tiers     []*tier
	spans     []span // by tier

	// No pattern's load exceeds level, and one beyond threshold costs the excess.
	level, threshold float64
	unit             float64 // of the costs, in the LP

	model    *lp.Model
	needs    []float64 // of the priced rows
	patterns []pattern
	first    int // the LP's column of the first pattern
	solution lp.Solution
	box      box
	knapsack knapsack
	// workLimit caps the work on one knapsack.
	workLimit int

	// wanted holds what a dive has left of each priced row: the jobs of each shape, and
	// then minus the moves. paid is the cost of what it has fixed.
	wanted []float64
	paid   float64
}

// pattern is what one machine holds.
type pattern struct {
	class int
	lots  []lot
	// kept is false for a machine that goes.
	kept bool
	// moves adds up the fees of the class's own jobs that it lacks.
	moves float64
	load  float64
	// changes holds its entries in the priced rows: the jobs that come and go, and their moves.
	changes []lp.Entry
	// exempt means that the level does not hold for it.
	exempt bool
	// share is how many machines hold it in the solution that a dive rounds, and fixed how many
	// the dive has given it.
	share float64
	fixed int
}

// Suits reports whether the program for f is small enough to pay.
func Suits(f *fleet.Fleet) bool {
	const mostRows, mostRowsUnderLimit = 2500, 12_000
	shapes := len(f.Shapes().Members)
	if f.Limited() || f.Receivers {
		return shapes > 0 && shapes+f.Machines <= mostRowsUnderLimit
	}
	return shapes > 0 && shapes+min(f.Entries, mostRows/2) <= mostRows
}

// newMaster starts at a guess of what each shape is worth, which may be nil.
func newMaster(book *ledger.Book, costs bool, values []float64, unit float64) *master {
	f := book.Fleet
	p := &master{
		book: book, f: f, costs: costs, shapes: f.Shapes().Members, unit: unit,
		level: math.Inf(1), threshold: math.Inf(1), workLimit: firstWorkLimit,
	}
	p.findClasses()
	p.findCaps()
	p.findTiers()
	p.release()
	p.box = newBox(p, values)
	book.Spend(100*f.Jobs + 500*f.Machines)
	return p
}

// Close frees CLP's memory.
func (p *master) Close() {
	if p.model != nil {
		p.model.Close()
	}
}

// moveRow is the priced row of the move limit. Those before it are the shapes'.
func (p *master) moveRow() int { return len(p.shapes) }

// release undoes what a dive has fixed.
func (p *master) release() {
	p.wanted, p.paid = make([]float64, len(p.shapes)+1), 0
	for s, jobs := range p.shapes {
		p.wanted[s] = float64(len(jobs))
	}
	p.wanted[p.moveRow()] = -p.moves
	for _, c := range p.classes {
		c.left = len(c.machines)
	}
	for _, t := range p.tiers {
		t.fixed = 0
	}
	for n := range p.patterns {
		if p.patterns[n].fixed > 0 {
			p.patterns[n].fixed = 0
			p.refresh(n)
		}
	}
}

// build makes the LP anew from the given patterns. Columns count the jobs that come and go,
// not those that stay, so that they are short under a move limit.
func (p *master) build(patterns []pattern) {
	p.Close()
	p.model, p.patterns = &lp.Model{}, nil
	needs := make([]float64, len(p.shapes)+1)
	p.needs = needs
	for s, jobs := range p.shapes {
		needs[s] = float64(len(jobs))
	}
	for _, c := range p.classes {
		for _, l := range c.own {
			needs[l.shape] -= float64(int(l.count) * len(c.machines))
		}
	}
	needs[p.moveRow()] = -p.moves
	for _, need := range needs {
		p.model.AddRow(need, math.Inf(1))
	}
	for _, c := range p.classes {
		c.row, c.columns = p.model.AddRow(float64(len(c.machines)), float64(len(c.machines))), nil
	}
	for t, tier := range p.tiers {
		tier.row = p.model.AddRow(float64(p.spans[t].least), float64(p.spans[t].most))
	}
	p.box.addColumns(p.model)
	p.first = p.model.Columns()
	for k, c := range p.classes {
		// With these, every branch has a solution.
		if !c.anchored && p.f.Cheapest {
			p.add(p.newPattern(k, nil, false))
		}
		p.add(p.newPattern(k, nil, true))
	}
	for _, pattern := range patterns {
		if len(pattern.lots) > 0 {
			p.add(pattern)
		}
	}
}

func (p *master) newPattern(k int, contents []lot, kept bool) pattern {
	f, c := p.f, p.classes[k]
	var held, buffer fleet.Vector
	copy(held[:], f.Row(f.Fixed, c.machines[0]))
	moves, exempt := 0.0, c.exempt
	for _, l := range contents {
		fleet.Add(held[:], f.Demand(int(p.shapes[l.shape][0]), c.entry, &buffer), int64(l.count))
		exempt = exempt && (l.count <= countOf(c.own, l.shape) || f.Placeholder(int(p.shapes[l.shape][0])))
	}
	for n, l := range c.own {
		moves += c.fees[n] * float64(max(0, l.count-countOf(contents, l.shape)))
	}
	return pattern{class: k, lots: contents, kept: kept, moves: moves, load: f.Load(c.entry, held[:]), exempt: exempt, changes: p.changes(c, contents, moves)}
}

func (p *master) changes(c *class, contents []lot, moves float64) []lp.Entry {
	changes := []lp.Entry{{Row: p.moveRow(), Value: -moves}}
	for _, l := range contents {
		if more := l.count - countOf(c.own, l.shape); more != 0 {
			changes = append(changes, lp.Entry{Row: int(l.shape), Value: float64(more)})
		}
	}
	for _, l := range c.own {
		if countOf(contents, l.shape) == 0 {
			changes = append(changes, lp.Entry{Row: int(l.shape), Value: -float64(l.count)})
		}
	}
	return changes
}

// seed adds the patterns of a plan that keeps the limits.
func (p *master) seed(plan []int32) {
	contents := make([][]int32, p.f.Machines)
	for j, i := range plan[:min(len(plan), p.f.Jobs)] {
		if s := p.f.Shapes().Part[j]; i >= 0 && s >= 0 {
			contents[i] = append(contents[i], s)
		}
	}
	for i, shapes := range contents {
		if len(shapes) > 0 {
			p.addIfNew(p.newPattern(int(p.partition.Part[i]), lots(shapes), true))
		}
	}
	p.book.Spend(60 * len(plan))
}

// seedStaying adds, for each class, the pattern of holding on to all its jobs.
func (p *master) seedStaying() {
	var empty, buffer fleet.Vector
	for k, c := range p.classes {
		held := slices.Clone(p.f.Row(p.f.Fixed, c.machines[0]))
		for _, l := range c.own {
			fleet.Add(held, p.f.Demand(int(p.shapes[l.shape][0]), c.entry, &buffer), int64(l.count))
		}
		if len(c.own) > 0 && fleet.Within(empty[:], held, p.f.Row(p.f.Room, c.entry)) && p.addIfNew(p.newPattern(k, c.own, true)) && p.allows(&p.patterns[len(p.patterns)-1]) {
			p.model.Pivot(p.model.Columns()-1, c.row)
		}
	}
}

func (p *master) addIfNew(candidate pattern) bool {
	for _, n := range p.classes[candidate.class].columns {
		if known := &p.patterns[n]; known.load == candidate.load && known.kept && slices.Equal(known.lots, candidate.lots) {
			return false
		}
	}
	p.add(candidate)
	return true
}

func (p *master) add(pattern pattern) {
	c := p.classes[pattern.class]
	c.columns, p.patterns = append(c.columns, len(p.patterns)), append(p.patterns, pattern)
	p.model.AddColumn(0, 0, 0, p.entries(&pattern)...)
	p.refresh(len(p.patterns) - 1)
}

func (p *master) entries(pattern *pattern) []lp.Entry {
	c := p.classes[pattern.class]
	entries := append(make([]lp.Entry, 0, 2+len(pattern.changes)), lp.Entry{Row: c.row, Value: 1})
	if pattern.kept {
		entries = append(entries, lp.Entry{Row: p.tiers[c.tier].row, Value: 1})
	}
	return append(entries, pattern.changes...)
}

// allows reports whether a pattern is within the level.
func (p *master) allows(pattern *pattern) bool {
	const rounding = 1e-13
	return !pattern.kept || pattern.exempt || pattern.load <= p.level*(1+rounding)
}

func (p *master) cost(pattern *pattern) float64 {
	if !pattern.kept {
		return 0
	}
	return p.price(p.classes[pattern.class]) + max(0, pattern.load-p.threshold)
}

// refresh gives the LP the cost and the bounds of pattern n.
func (p *master) refresh(n int) {
	pattern, most := &p.patterns[n], 0.0
	if p.allows(pattern) {
		most = math.Inf(1)
	}
	p.model.SetCost(p.first+n, p.cost(pattern)/p.unit)
	p.model.SetColumn(p.first+n, float64(pattern.fixed), most)
}

// ask sets the level and the threshold.
func (p *master) ask(level, threshold float64) {
	if p.level, p.threshold = level, threshold; p.model == nil {
		p.build(nil)
		p.seedStaying()
	}
	for n := range p.patterns {
		p.refresh(n)
	}
	p.box.forget()
}

// restrict sets how many machines of each tier are kept.
func (p *master) restrict(spans []span) {
	p.spans = spans
	for t, tier := range p.tiers {
		p.model.SetRow(tier.row, float64(spans[t].least), float64(spans[t].most))
	}
	p.box.forget()
}

// thin drops the patterns that are far from paying, once CLP spends its time on them.
func (p *master) thin() {
	most := 4000 + 6*p.model.Rows()
	if len(p.patterns) <= most || p.solution.Duals == nil {
		return
	}
	reduced := make([]float64, len(p.patterns))
	for n := range p.patterns {
		if p.patterns[n].fixed == 0 {
			reduced[n] = p.reducedCost(&p.patterns[n])
		}
	}
	limit := slices.Sorted(slices.Values(reduced))[most/2]
	var kept []pattern
	for n, pattern := range p.patterns {
		if reduced[n] <= max(limit, tolerance) {
			kept = append(kept, pattern)
		}
	}
	p.book.Spend(1000 * len(p.patterns))
	p.build(kept)
}

// tolerance is the reduced cost below minus which a pattern joins the LP.
const tolerance = 1e-6

func (p *master) reducedCost(pattern *pattern) float64 {
	reduced := p.cost(pattern) / p.unit
	for _, entry := range p.entries(pattern) {
		reduced -= entry.Value * p.solution.Duals[entry.Row]
	}
	return reduced
}
