package limits

import (
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/lp"
	"github.com/normlb/normlb/solver/internal/problem/form"
)

// pools is the linear program, in which the machines of each group are one pool.
// Its rows are by group and dimension.
type pools struct {
	groups  *groups
	buckets []bucket
	scale   float64 // of the loads
	unit    float64 // of the objective
	lp      lp.Problem

	room, load []row
}

// row limits a sum of amounts, which it divides by its scale. A scale of 0 means no row.
type row struct {
	index int
	scale float64
}

func newPools(g *groups, buckets []bucket, scale float64) *pools {
	cells := g.count * g.fleet.Dims
	if !(scale > 0) || math.IsInf(scale, 1) {
		scale = 1
	}
	return &pools{groups: g, buckets: buckets, scale: scale, unit: 1, room: make([]row, cells), load: make([]row, cells)}
}

// sums adds up, by group and dimension, what the chosen machines have free, and counts them.
func (p *pools) sums(chosen func(i int) bool) (free, machines, prices []float64) {
	g, f := p.groups, p.groups.fleet
	free, machines, prices = make([]float64, len(p.room)), make([]float64, g.count), make([]float64, g.count)
	amounts := make([]int64, f.Dims)
	for i, e := range f.Entry {
		if k := g.of[e]; chosen(i) && Reach(f, amounts, int32(i), f.Level()) {
			machines[k], prices[k] = machines[k]+1, prices[k]+f.Price[e]
			for r, amount := range amounts {
				free[int(k)*f.Dims+r] += float64(amount)
			}
		}
	}
	return free, machines, prices
}

// addCost lets each group buy room at its mean price.
func (p *pools) addCost() {
	f := p.groups.fleet
	given, _, _ := p.sums(func(i int) bool { return f.Anchored[i] })
	free, machines, prices := p.sums(func(i int) bool { return !f.Anchored[i] })
	if dearest := slices.Max(f.Price); dearest > 0 {
		p.unit = dearest
	}
	for k, count := range machines {
		var entries []lp.Entry
		for cell := k * f.Dims; cell < (k+1)*f.Dims; cell++ {
			if scale := float64(p.groups.most[cell]); scale > 0 {
				p.room[cell] = row{p.lp.AddRow(math.Inf(-1), given[cell]/scale), scale}
				entries = append(entries, lp.Entry{Row: p.room[cell].index, Value: -free[cell] / max(1, count) / scale})
			}
		}
		p.lp.AddColumn(prices[k]/max(1, count)/p.unit, 0, count, entries...)
	}
}

// addLoads gives each group a load that is at least its mean share of each dimension, and
// prices the loads by one term of the norm.
func (p *pools) addLoads(term form.Part) {
	g, f := p.groups, p.groups.fleet
	free, machines, _ := p.sums(func(int) bool { return true })
	span, taken := make([]float64, len(p.load)), make([]float64, len(p.load)) // the amounts that make a load of 1
	for i, e := range f.Entry {
		for r, fixed := range f.Row(f.Fixed, int32(i)) {
			if at, cell := int(e)*f.Dims+r, int(g.of[e])*f.Dims+r; f.Rate[at] > 0 {
				span[cell], taken[cell] = span[cell]+1/f.Rate[at], taken[cell]+f.Idle[at]/f.Rate[at]+float64(fixed)
			}
		}
	}
	steps := fewSteps(term.Steps())
	hinges := make([][]lp.Entry, len(steps))
	for k, count := range machines {
		var entries []lp.Entry
		for r := range f.Dims {
			cell := k*f.Dims + r
			if scale := free[cell] / max(1, count); scale > 0 && r < f.Resources {
				p.room[cell] = row{p.lp.AddRow(math.Inf(-1), free[cell]/scale), scale}
			}
			if scale := p.scale * span[cell] / max(1, count); scale > 0 {
				p.load[cell] = row{p.lp.AddRow(math.Inf(-1), -taken[cell]/scale), scale}
				entries = append(entries, lp.Entry{Row: p.load[cell].index, Value: -1})
			}
		}
		// The columns are count times the load, so all coefficients are about 1.
		for s, step := range steps {
			hinge := p.lp.AddRow(math.Inf(-1), 0)
			entries, hinges[s] = append(entries, lp.Entry{Row: hinge, Value: 1}), append(hinges[s], lp.Entry{Row: hinge, Value: -count})
			p.lp.AddColumn(step.Weight/term.Weights[0], 0, math.Inf(1), lp.Entry{Row: hinge, Value: -1})
		}
		if len(steps) > 0 {
			p.lp.AddColumn(0, 0, math.Inf(1), entries...)
		} else {
			p.addPower(term.Powers[0].P, count, entries)
		}
	}
	for s, step := range steps {
		p.lp.AddColumn(step.Weight/term.Weights[0]*float64(step.Count), 0, math.Inf(1), hinges[s]...)
	}
}

// addPower prices a load by its p-th power, in linear pieces.
func (p *pools) addPower(power, count float64, entries []lp.Entry) {
	const pieces, reach, steepest = 96, 1.5, 16
	for piece := range pieces {
		width := count * reach / pieces
		if piece == pieces-1 {
			width = math.Inf(1)
		}
		p.lp.AddColumn(math.Pow((float64(piece)+0.5)*reach/pieces, min(power, steepest)-1), 0, width, entries...)
	}
}

// fewSteps joins neighbouring steps, since each takes a row for each group.
func fewSteps(steps []form.Step) []form.Step {
	const most = 8
	var few []form.Step
	for chunk := range slices.Chunk(steps, max(1, (len(steps)+most-1)/most)) {
		joined := form.Step{Count: chunk[len(chunk)/2].Count}
		for _, step := range chunk {
			joined.Weight += step.Weight
		}
		few = append(few, joined)
	}
	return few
}

// addJobs lets each bucket go to the groups, or stay out at so high a price that the duals
// of a program with no solution prove it.
func (p *pools) addJobs() {
	const penalty = 1000
	dims := p.groups.fleet.Dims
	for _, b := range p.buckets {
		placed := p.lp.AddRow(1, 1)
		p.lp.AddColumn(penalty*float64(p.groups.fleet.Machines), 0, 1, lp.Entry{Row: placed, Value: 1})
		for k := range p.groups.count {
			if b.groups&(1<<k) == 0 {
				continue
			}
			entries := []lp.Entry{{Row: placed, Value: 1}}
			for cell := k * dims; cell < (k+1)*dims; cell++ {
				for _, r := range []row{p.room[cell], p.load[cell]} {
					if r.scale > 0 {
						entries = append(entries, lp.Entry{Row: r.index, Value: b.demands[cell] / r.scale})
					}
				}
			}
			p.lp.AddColumn(0, 0, math.Inf(1), entries...)
		}
	}
}

func (p *pools) prices(duals []float64) Prices {
	read := func(rows []row) []float64 {
		prices := make([]float64, len(rows))
		for cell, r := range rows {
			if r.scale > 0 {
				if price := -duals[r.index] * p.unit / r.scale; price > 0 && !Unusable(price) {
					prices[cell] = price
				}
			}
		}
		return prices
	}
	return Prices{Load: read(p.load), Room: read(p.room)}
}
