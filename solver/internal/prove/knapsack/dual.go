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
}

func (d dual) fee() float64 { return d.rewards[len(d.rewards)-1] }

func (d dual) clone() dual { return dual{slices.Clone(d.rewards), slices.Clone(d.tunings)} }

// newDual starts from prices on the entries. A reward between a job's two lowest
// costs proves what the prices prove, and leaves few jobs in doubt.
func (p *Prover) newDual(prices []float64, fee float64) dual {
	d := dual{rewards: make([]float64, p.in.Jobs+1), tunings: make([]tuning, p.in.Entries)}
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
	kept := make([]float32, 0, len(d.rewards)+2*len(d.tunings)+1)
	add := func(x float64) {
		if !(x > 0) {
			x = 0
		}
		kept = append(kept, float32(min(x, math.MaxFloat32)))
	}
	for _, reward := range d.rewards {
		add(reward / u.cost)
	}
	for _, t := range d.tunings {
		add(t.price * u.load / u.cost)
		add(t.window / u.cost)
	}
	add(u.scale / u.load)
	return kept
}

// restore undoes keep. It returns a copy of first if there is nothing to restore.
func (u units) restore(kept []float32, first dual) dual {
	d := first.clone()
	if len(kept) != len(d.rewards)+2*len(d.tunings)+1 {
		return d
	}
	cost := u.cost * math.Pow(float64(kept[len(kept)-1])*u.load/u.scale, u.power)
	if !(cost > 0 && cost < 1e200) {
		return d
	}
	for j := range d.rewards {
		d.rewards[j] = float64(kept[j]) * cost
	}
	for e, rest := 0, kept[len(d.rewards):]; e < len(d.tunings); e++ {
		if d.tunings[e].price = float64(rest[2*e]) * cost / u.load; rest[2*e+1] > 0 {
			d.tunings[e].window = float64(rest[2*e+1]) * cost
		}
	}
	return d
}
