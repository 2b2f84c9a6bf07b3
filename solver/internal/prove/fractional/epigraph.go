package fractional

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/normlb/normlb/solver/internal/lp"
	"github.com/normlb/normlb/solver/internal/problem/form"
	"github.com/normlb/normlb/solver/norm"
)

// maxStepRows caps the rows for the Top norms of one part.
const maxStepRows = 1500

// epigraph is the part of a linear program that minimizes a norm of the loads.
// Rows 0 to len(counts)-1 take the load of a machine of each site.
//
// A Top norm is exact: ℓ·t + Σ (load - t)⁺ at the best t (Claim 2.3). An ℓp norm
// is at most z where Σ z·(load/z)^p ≤ z, and tangents stand for each summand.
type epigraph struct {
	model  *lp.Model
	counts []float64 // of machines, by site
	loads  []int     // the columns, by site; nil if the norm is a single Top norm
	parts  []int     // the rows that keep each part below the objective
	terms  [][]priced
	powers []powerTerm
}

// priced says that a row's dual adds to the price of a site, times slope.
type priced struct {
	row, site int
	slope     float64
}

type powerTerm struct {
	p        float64
	term     int
	value    int   // the column z
	summands []int // the columns, by site
}

var unbounded = math.Inf(1)

// newEpigraph adds f times scale to a model that has only the rows of the loads.
// The first tangents are around the given loads.
func newEpigraph(model *lp.Model, f form.Form, scale float64, counts, loads []float64) *epigraph {
	g := &epigraph{model: model, counts: counts}
	if steps, ok := f.Ordered(); !ok || len(steps) > 1 {
		for s := range counts {
			g.loads = append(g.loads, model.AddColumn(0, 0, unbounded, lp.Entry{Row: s, Value: -1}))
		}
	}
	objective := model.AddColumn(1, 0, unbounded)
	for k := range f {
		row := model.AddRow(-unbounded, 0, lp.Term{Column: objective, Value: -1})
		g.parts = append(g.parts, row)
		if f[k].Weights != nil {
			g.terms = append(g.terms, nil)
			for _, step := range fewerSteps(f[k], max(2, maxStepRows/len(counts))) {
				g.addTop(step.Count, lp.Entry{Row: row, Value: step.Weight * scale})
			}
		}
		for _, power := range f[k].Powers {
			g.terms = append(g.terms, nil)
			g.addPower(power.P, lp.Entry{Row: row, Value: power.Weight * scale}, loads)
		}
	}
	return g
}

// fewerSteps returns at most limit steps of an ordered norm below that of part,
// by averaging its weights over blocks.
func fewerSteps(part form.Part, limit int) []form.Step {
	steps := part.Steps()
	if len(steps) <= limit {
		return steps
	}
	averaged, from := form.Part{Weights: make([]float64, len(part.Weights))}, 0
	for k := 1; k <= limit; k++ {
		to := steps[k*len(steps)/limit-1].Count
		mean := norm.Lp{P: 1}.Value(part.Weights[from:to]) / float64(to-from)
		for ; from < to; from++ {
			averaged.Weights[from] = mean
		}
	}
	return averaged.Steps()
}

func (g *epigraph) addTop(count int, weight lp.Entry) {
	term := &g.terms[len(g.terms)-1]
	threshold := []lp.Entry{{Row: weight.Row, Value: weight.Value * float64(count)}}
	for s, machines := range g.counts {
		row := s
		if g.loads != nil {
			row = g.model.AddRow(-unbounded, 0, lp.Term{Column: g.loads[s], Value: 1})
		}
		*term = append(*term, priced{row, s, 1})
		threshold = append(threshold, lp.Entry{Row: row, Value: -1})
		if machines < float64(count) { // or else raising the threshold is as cheap
			g.model.AddColumn(0, 0, unbounded, lp.Entry{Row: row, Value: -1}, lp.Entry{Row: weight.Row, Value: weight.Value * machines})
		}
	}
	g.model.AddColumn(0, 0, unbounded, threshold...)
}

func (g *epigraph) addPower(p float64, weight lp.Entry, loads []float64) {
	sum := g.model.AddRow(-unbounded, 0)
	t := powerTerm{p: p, term: len(g.terms) - 1, value: g.model.AddColumn(0, 0, unbounded, weight, lp.Entry{Row: sum, Value: -1})}
	for _, machines := range g.counts {
		t.summands = append(t.summands, g.model.AddColumn(0, 0, unbounded, lp.Entry{Row: sum, Value: machines}))
	}
	g.powers = append(g.powers, t)
	for s, share := range g.shares(p, loads) {
		for _, factor := range []float64{0.7, 0.97, 1.03, 1.4} {
			g.addTangent(t, s, share*math.Pow(factor, 1/max(1, p-1)))
		}
	}
}

// shares returns the loads divided by their ℓp norm.
func (g *epigraph) shares(p float64, loads []float64) []float64 {
	shares := make([]float64, len(loads))
	for s, load := range loads {
		shares[s] = load * math.Pow(g.counts[s], 1/p)
	}
	value := max(norm.Lp{P: p}.Value(shares), math.SmallestNonzeroFloat64)
	for s, load := range loads {
		shares[s] = load / value
	}
	return shares
}

// addTangent touches a summand where the site's load is share times the norm.
func (g *epigraph) addTangent(t powerTerm, s int, share float64) {
	const leastSlope = 1e-6 // below it, CLP's tolerances would swallow the row
	slope := math.Pow(share, t.p-1)
	if slope < leastSlope {
		return
	}
	row := g.model.AddRow(-unbounded, 0,
		lp.Term{Column: g.loads[s], Value: t.p * slope}, lp.Term{Column: t.value, Value: (1 - t.p) * slope * share},
		lp.Term{Column: t.summands[s], Value: -1})
	g.terms[t.term] = append(g.terms[t.term], priced{row, s, t.p * slope})
}

// refine adds tangents where a solution with the given loads has summands that
// are too low by more than a relative tolerance. It reports whether there were any.
func (g *epigraph) refine(values, loads []float64, tolerance float64) bool {
	rows := g.model.Rows()
	for _, t := range g.powers {
		z := values[t.value]
		for s, share := range g.shares(t.p, loads) {
			slope := math.Pow(share, t.p-1)
			short := slope*(t.p*loads[s]+(1-t.p)*share*z) - values[t.summands[s]]
			if short*g.counts[s] > t.p*tolerance*z/float64(len(loads)) {
				g.addTangent(t, s, share)
			}
		}
	}
	return g.model.Rows() > rows
}

// prices returns each term's price of a machine of each site, and each part's share.
func (g *epigraph) prices(duals []float64) (terms [][]float64, mix []float64) {
	for _, term := range g.terms {
		prices := make([]float64, len(g.counts))
		for _, p := range term {
			prices[p.site] += max(0, -duals[p.row]) * p.slope / g.counts[p.site]
		}
		terms = append(terms, prices)
	}
	for _, row := range g.parts {
		mix = append(mix, max(leastMix, -duals[row]))
	}
	floats.Scale(1/floats.Sum(mix), mix)
	return terms, mix
}
