package relief

import (
	"cmp"
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/problem/fleet"
)

// cost returns what job j takes of machine i, at the prices.
func (p *Prover) cost(j int, i int32) float64 {
	var buffer fleet.Vector
	return fleet.Bulk(p.f.Demand(j, p.f.Entry[i], &buffer), p.prices[int(i)*p.f.Dims:])
}

// takes reports whether job j could run on machine i, if that held only its pinned jobs.
func (p *Prover) takes(j int, i int32) bool {
	f := p.f
	return f.Allows(j, f.Entry[i]) && fleet.Within(f.Row(f.Fixed, i), f.Least(j), f.Row(f.Room, f.Entry[i]))
}

// consider notes machine i if it is the cheapest for job j so far.
func (p *Prover) consider(best *part, j int, i int32) {
	if fleet.Bulk(p.f.Least(j), p.prices[int(i)*p.f.Dims:]) < best.amount && p.takes(j, i) {
		if cost := p.cost(j, i); cost < best.amount {
			*best = part{i, cost}
		}
	}
}

// findCheapest looks at all machines for shape s.
func (p *Prover) findCheapest(s int) {
	j, best := int(p.f.Shapes().Members[s][0]), part{amount: math.Inf(1)}
	p.consider(&best, j, p.cheapest[s].machine)
	i := int32(0)
	for ; int(i) < p.f.Machines && best.amount > 0; i++ {
		p.consider(&best, j, i)
	}
	p.cheapest[s] = best
	p.book.Meter.Spend(int(i) * (3 + p.f.Dims))
}

// sweep lets each job shift towards the cheapest of a few machines.
func (p *Prover) sweep() {
	// A job stays at home unlooked at if it would even at this part of its shape's last cost.
	const doubt, looks = 0.8, 12
	f, work := p.f, 0
	for s, jobs := range f.Shapes().Members {
		for _, j := range jobs {
			home, fee := f.Home[j], p.fees[j]*p.moves.scale*p.force(&p.moves)
			if work += 15 + f.Dims; len(p.parts[j]) == 1 && p.parts[j][0].machine == home && p.cost(int(j), home)-fee <= doubt*p.cheapest[s].amount {
				continue
			}
			best := part{machine: p.parts[j][0].machine, amount: math.Inf(1)}
			p.consider(&best, int(j), p.cheapest[s].machine)
			for k, first := 0, p.book.Rand.IntN(f.Machines); k < min(looks, f.Machines); k++ {
				p.consider(&best, int(j), int32((first+k*stride)%f.Machines))
			}
			for _, held := range p.parts[j] {
				p.consider(&best, int(j), held.machine)
			}
			if p.cheapest[s] = best; home >= 0 && p.cost(int(j), home) <= best.amount+fee {
				best.machine = home
			}
			p.gather(int(j), best.machine)
			work += looks*(6+f.Dims) + len(p.parts[j])*(40+15*f.Dims)
		}
	}
	p.book.Spend(work)
}

// stride is a prime, so that a job's few machines are not all of one entry.
const stride = 7919

// gather shifts each part of job j to a machine, as far as that lowers the augmented Lagrangian.
func (p *Prover) gather(j int, to int32) {
	f, parts, gathered := p.f, p.parts[j][:0], 0.0
	for _, held := range p.parts[j] {
		if held.machine == to {
			gathered += held.amount
			continue
		}
		fee := 0.0
		switch f.Home[j] {
		case held.machine:
			fee = p.fees[j] * p.moves.scale
		case to:
			fee = -p.fees[j] * p.moves.scale
		}
		amount := 0.0
		if gain := p.cost(j, held.machine) - p.cost(j, to) - fee*p.force(&p.moves); gain > 0 {
			amount = min(held.amount, gain/(p.stiff*(fee*fee+p.curvature(j, held.machine, 0)+p.curvature(j, to, held.amount))))
			p.shift(j, held.machine, -amount)
			p.shift(j, to, amount)
			p.moves.over += fee * amount
		}
		if gathered += amount; amount < held.amount {
			parts = append(parts, part{held.machine, held.amount - amount})
		}
	}
	if gathered > 0 {
		parts = append(parts, part{to, gathered})
	}
	p.parts[j] = parts
}

// curvature returns how fast the cost of job j on machine i changes with its part there, at most, if
// that grows by up to more. It is in the unit of the stiffness.
func (p *Prover) curvature(j int, i int32, more float64) (sum float64) {
	var buffer fleet.Vector
	for r, amount := range p.f.Demand(j, p.f.Entry[i], &buffer) {
		c := &p.cells[int(i)*p.f.Dims+r]
		if share := c.scale * float64(amount); c.multiplier+p.stiff*(c.over+more*share) > 0 {
			sum += share * share
		}
	}
	return sum
}

// shift adds a part of job j to machine i.
func (p *Prover) shift(j int, i int32, part float64) {
	var buffer fleet.Vector
	for r, amount := range p.f.Demand(j, p.f.Entry[i], &buffer) {
		k := int(i)*p.f.Dims + r
		c := &p.cells[k]
		c.over += part * c.scale * float64(amount)
		p.prices[k] = c.scale * p.force(c)
	}
}

// followNorm takes one proximal step of the loads, towards the cells that push them up and down the
// slopes of the norm. It then updates the multipliers.
func (p *Prover) followNorm() {
	f := p.f
	step := 1 / (p.stiff * float64(len(f.Loaded)))
	pushed, slopes := slices.Clone(p.loads), make([]float64, f.Machines)
	for k := range p.cells {
		if c := &p.cells[k]; c.loaded {
			pushed[k/f.Dims] += step * p.force(c)
		}
	}
	order, sorted := falling(pushed)
	actual := slices.Clone(sorted) // a cost of the loads does not scale with them
	for k := range actual {
		actual[k] *= p.unit
	}
	p.norm.Largest(actual).AddSlopes(slopes, actual, 1)
	for k, top := 0, slopes[0]; k < len(sorted) && top > 0; k++ {
		sorted[k] -= step * slopes[k] / top
	}
	keepFalling(sorted)
	for k, i := range order {
		load := max(0, sorted[k])
		for r := range f.Dims {
			c := &p.cells[int(i)*f.Dims+r]
			if c.loaded {
				c.over -= load - p.loads[i]
			}
			c.multiplier = p.force(c)
			p.prices[int(i)*f.Dims+r] = c.scale * p.force(c)
		}
		p.loads[i] = load
	}
	p.moves.multiplier = p.force(&p.moves)
	if p.book.Spend(f.Machines * (200 + 15*f.Dims)); p.norm.Opaque() {
		p.book.Spend(opaqueCalls * f.Machines * 100)
	}
}

// opaqueCalls is about how often the slopes of an opaque norm call it.
const opaqueCalls = 64

// falling returns the machines from the highest load down, and their loads.
func falling(loads []float64) (order []int32, sorted []float64) {
	for i := range loads {
		order = append(order, int32(i))
	}
	slices.SortFunc(order, func(a, b int32) int { return cmp.Compare(loads[b], loads[a]) })
	for _, i := range order {
		sorted = append(sorted, loads[i])
	}
	return order, sorted
}

// keepFalling replaces each run of values that rises by its mean, until none does. That is the
// pool adjacent violators algorithm, which makes the step exact for an ordered norm.
func keepFalling(values []float64) {
	type run struct {
		from int
		mean float64
	}
	var runs []run
	for k, value := range values {
		last := run{k, value}
		for n := len(runs) - 1; n >= 0 && runs[n].mean < last.mean; n-- {
			sum := runs[n].mean*float64(last.from-runs[n].from) + last.mean*float64(k+1-last.from)
			last, runs = run{runs[n].from, sum / float64(k+1-runs[n].from)}, runs[:n]
		}
		runs = append(runs, last)
	}
	for _, r := range slices.Backward(runs) {
		for k := r.from; k < len(values); k++ {
			values[k] = r.mean
		}
		values = values[:r.from]
	}
}
