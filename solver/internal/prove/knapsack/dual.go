package knapsack

import (
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/problem/instance"
	"github.com/normlb/normlb/solver/norm"
)

// dual is a point of the Lagrangian dual: each job pays a reward to every machine
// that takes it, instead of having to be taken once.
type dual struct {
	rewards []float64 // by job, and last the fee that a job saves by staying at home
	tunings []tuning  // by entry
	// course is where the ascent was heading, which lets another shard go on with it.
	course *course
}

// course has a pace of 0 until an ascent is cut short.
type course struct {
	direction []float64
	pace      float64
	// boldness is a factor on the next ascent's first pace.
	boldness float64
}

func (d dual) fee() float64 { return d.rewards[len(d.rewards)-1] }

func (d dual) clone() dual {
	return dual{slices.Clone(d.rewards), slices.Clone(d.tunings), &course{slices.Clone(d.course.direction), d.course.pace, d.course.boldness}}
}

// newDual starts from prices on the entries. A reward between a job's two lowest
// costs proves what the prices prove, and leaves few jobs in doubt.
func (p *Prover) newDual(prices []float64, fee float64) dual {
	d := dual{rewards: make([]float64, p.in.Jobs+1), tunings: make([]tuning, p.in.Entries), course: &course{direction: make([]float64, p.in.Jobs+1), boldness: 1}}
	d.rewards[p.in.Jobs] = fee
	total := 0.0
	for j := range p.in.Jobs {
		least, second := math.Inf(1), math.Inf(1)
		for e, size := range p.in.Row(j) {
			if cost := prices[e] * size; cost < second {
				least, second = min(least, cost), max(least, cost)
				if cost == least && p.in.Count(e) > 1 {
					second = cost
				}
			}
		}
		d.rewards[j] = least + min(second-least, least)/2
		total += least
	}
	for e := range d.tunings {
		d.tunings[e] = tuning{price: prices[e], window: 0.1 * total / float64(p.in.Jobs)}
	}
	p.run.Spend(3 * p.in.Jobs * p.in.Entries)
	return d
}

// units brings duals into the range of single precision, and to a scale that all shards share.
type units struct {
	load, cost float64
	// Under an ℓp norm a cost is (load/scale)^power, and each prover has a scale of its own.
	power, scale float64
}

func newUnits(in *instance.Instance) units {
	loads := make([]float64, in.Machines)
	loads[0] = norm.Lp{P: 1}.Value(in.Smallest) + norm.Lp{P: 1}.Value(in.Base)
	return units{load: loads[0], cost: in.Form.Value(loads), scale: loads[0]}
}

// keep returns d as a box holds it.
func (u units) keep(d dual) []float32 {
	kept := make([]float32, 0, 2*len(d.rewards)+2*len(d.tunings)+2)
	add := func(x float64) {
		if math.IsNaN(x) {
			x = 0
		}
		kept = append(kept, float32(max(-math.MaxFloat32, min(x, math.MaxFloat32))))
	}
	add(u.scale / u.load)
	add(d.course.pace)
	for j, reward := range d.rewards {
		add(reward / u.cost)
		add(d.course.direction[j])
	}
	for _, t := range d.tunings {
		add(t.price * u.load / u.cost)
		add(t.window / u.cost)
	}
	return kept
}

// restore undoes keep. It returns a copy of first if there is nothing to restore.
func (u units) restore(kept []float32, first dual) dual {
	const mostCost = 1e200
	d := first.clone()
	if len(kept) != 2*len(d.rewards)+2*len(d.tunings)+2 {
		return d
	}
	next := func() float64 {
		x := kept[0]
		kept = kept[1:]
		return float64(x)
	}
	cost := u.cost * math.Pow(next()*u.load/u.scale, u.power)
	if !(cost > 0 && cost < mostCost) {
		return d
	}
	d.course.pace = max(0, next())
	for j := range d.rewards {
		d.rewards[j], d.course.direction[j] = max(0, next())*cost, next()
	}
	for e := range d.tunings {
		d.tunings[e].price = max(0, next()) * cost / u.load
		if window := next(); window > 0 {
			d.tunings[e].window = window * cost
		}
	}
	return d
}
