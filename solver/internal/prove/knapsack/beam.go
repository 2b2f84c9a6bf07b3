package knapsack

import (
	"math"
	"slices"
)

// beam places the jobs one by one, and keeps the partial assignments with the
// lowest Lagrangian bounds. It finds the tight packings that local search misses,
// and while it has room for every partial assignment it is an exact search.
type beam struct {
	layout   *layout
	machines int
	salts    []uint64 // equal for the machines of one entry, so that mirror images merge

	nodes, children []node
	added, unused   []float64 // each node's loads beyond those of the layout
	trail           [][]step
	seen            []int32
	estimates       []float64
	// lost is the lowest estimate that was dropped for want of room.
	lost float64
}

type node struct {
	estimate float64
	hash     uint64 // of the moves, and the loads of the machines that can still get jobs
	moves    int32
	step
}

const moveSalt = 0xd1342543de82ef95

type step struct{ parent, choice int32 }

// search offers the best assignments below cutoff that a beam of the given width
// finds. It returns a lower bound on the separable cost, at most cutoff, which is
// -Inf unless the layout is complete.
func (p *lagrangian) search(l *layout, cutoff float64, width int) float64 {
	b := &beam{
		layout: l, machines: p.in.Machines, nodes: []node{{estimate: l.estimate}},
		added: make([]float64, p.in.Machines), lost: cutoff,
	}
	for _, e := range p.in.Entry {
		b.salts = append(b.salts, uint64(e+1)*0x9e3779b97f4a7c15) //nolint:gosec // only the bits matter
	}
	if !(l.estimate < cutoff) {
		b.nodes = nil
	}
	for k := 0; k < len(l.turns) && len(b.nodes) > 0; k++ {
		t := &l.turns[k]
		work := len(b.nodes) * (10 + 6*len(t.choices))
		b.branch(t, cutoff, width)
		work += 25 * len(b.children)
		b.merge()
		b.narrow(width)
		b.advance(t)
		if !p.run.Spend(work + len(b.nodes)*(10+p.in.Machines/2)) {
			return math.Inf(-1)
		}
	}
	b.offer(p)
	if !l.complete {
		return math.Inf(-1)
	}
	for _, n := range b.nodes {
		b.lost = min(b.lost, n.estimate+l.fee*float64(l.spare-n.moves))
	}
	return b.lost
}

func (b *beam) mix(machine int32, load float64) uint64 {
	h := (math.Float64bits(load) ^ b.salts[machine]) * 0xbf58476d1ce4e5b9
	h = (h ^ h>>32) * 0x94d049bb133111eb
	return h ^ h>>29
}

// branch lists the children of all nodes that are below cutoff.
func (b *beam) branch(t *turn, cutoff float64, width int) {
	b.children = b.children[:0]
	for parent := range b.nodes {
		loads := b.added[parent*b.machines : (parent+1)*b.machines]
		estimate, hash, moves := b.nodes[parent].estimate-t.reward, b.nodes[parent].hash, b.nodes[parent].moves
		for k := range t.choices {
			c := &t.choices[k]
			cell := int(loads[c.machine]*b.layout.perCell[c.machine] + b.layout.round)
			estimate += c.after[cell] - c.before[cell]
			if c.last {
				hash -= b.mix(c.machine, loads[c.machine])
			}
		}
		for k := range t.choices {
			c := &t.choices[k]
			load, perCell := loads[c.machine], b.layout.perCell[c.machine]
			cell := (load+c.size)*perCell + b.layout.round
			if cell >= float64(len(c.after)) || moves+c.moves > b.layout.spare {
				continue
			}
			child := node{estimate + c.after[int(cell)] - c.after[int(load*perCell+b.layout.round)], hash, moves + c.moves, step{int32(parent), int32(k)}}
			if c.moves > 0 {
				child.estimate, child.hash = child.estimate+b.layout.fee, child.hash+moveSalt
			}
			if !(child.estimate < cutoff) {
				continue
			}
			if !c.last {
				child.hash += b.mix(c.machine, load+c.size) - b.mix(c.machine, load)
			}
			b.children = append(b.children, child)
		}
		if len(b.children) >= 3*width {
			b.merge()
			cutoff = min(cutoff, b.narrow(width))
		}
	}
}

// merge keeps the best of the children that have the same future.
func (b *beam) merge() {
	size := 16
	for size < 2*len(b.children) {
		size *= 2
	}
	b.seen = slices.Grow(b.seen[:0], size)[:size]
	clear(b.seen)
	kept := b.children[:0]
	for _, child := range b.children {
		at := int(child.hash>>33) & (size - 1)
		for b.seen[at] != 0 && kept[b.seen[at]-1].hash != child.hash {
			at = (at + 1) & (size - 1)
		}
		if b.seen[at] == 0 {
			kept = append(kept, child)
			b.seen[at] = int32(len(kept))
		} else if twin := &kept[b.seen[at]-1]; child.estimate < twin.estimate {
			*twin = child
		}
	}
	b.children = kept
}

// narrow keeps about width children, and returns the estimate at which it cut.
func (b *beam) narrow(width int) float64 {
	if len(b.children) <= width {
		return math.Inf(1)
	}
	const samples = 64
	b.estimates = b.estimates[:0]
	for k := range samples {
		b.estimates = append(b.estimates, b.children[k*len(b.children)/samples].estimate)
	}
	slices.Sort(b.estimates)
	cut := b.estimates[samples*width/len(b.children)]
	ties := width
	for _, child := range b.children {
		if child.estimate < cut {
			ties--
		}
	}
	kept := b.children[:0]
	for _, child := range b.children {
		if child.estimate == cut {
			ties--
		}
		if child.estimate < cut || (child.estimate == cut && ties >= 0) {
			kept = append(kept, child)
		}
	}
	b.children, b.lost = kept, min(b.lost, cut)
	return cut
}

// advance makes the children the nodes.
func (b *beam) advance(t *turn) {
	m := b.machines
	loads := slices.Grow(b.unused[:0], len(b.children)*m)[:len(b.children)*m]
	steps := make([]step, len(b.children))
	for k, child := range b.children {
		c := &t.choices[child.choice]
		copy(loads[k*m:(k+1)*m], b.added[int(child.parent)*m:])
		loads[k*m+int(c.machine)] += c.size
		steps[k] = child.step
	}
	b.added, b.unused = loads, b.added
	b.nodes, b.children = b.children, b.nodes
	b.trail = append(b.trail, steps)
}

// offer hands the run the complete assignments. All have the same empty future,
// so one at most is left for each number of moves.
func (b *beam) offer(p *lagrangian) {
	for at := range b.nodes {
		for k, steps := range slices.Backward(b.trail) {
			b.layout.assignment[b.layout.turns[k].job] = b.layout.turns[k].choices[steps[at].choice].machine
			at = int(steps[at].parent)
		}
		p.run.Offer(b.layout.assignment)
	}
}

// pack runs a beam search of about the given work. See search.
func (p *lagrangian) pack(s *separable, d dual, cutoff float64, effort int) float64 {
	const maxTableCells, workPerCell = 4 << 20, 8
	effort = min(effort, max(firstEffort, p.run.Left()*3/4))
	// More work buys more choices slowly, and width quickly.
	const choicesPerMachine, choicesExponent = 20, 0.15
	choices := int(choicesPerMachine * float64(p.in.Machines) * math.Pow(float64(effort)/firstEffort, choicesExponent))
	l := p.arrange(s, d, cutoff, choices, min(maxTableCells, effort/workPerCell))
	work := 1
	for _, t := range l.turns {
		work += 60 + p.in.Machines/2 + 10*len(t.choices)
	}
	return p.search(l, cutoff, max(16, min(effort/work, maxTableCells/p.in.Machines)))
}
