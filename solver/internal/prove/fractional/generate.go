package fractional

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/normlb/normlb/solver/internal/evidence/bound"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/lp"
	"github.com/normlb/normlb/solver/internal/problem/form"
)

const (
	// A round adds up to so many columns for each site, and one for so many kinds.
	columnsPerSite, kindsPerColumn = 12, 32
	// smoothing is the share of the best prices in those that choose columns. It is
	// raised to a higher power after each round that gains nothing.
	smoothing = 0.5
	// patience is how many such rounds end the search: the duals then choose alone.
	patience = 20
)

// generator solves the fractional problem exactly, by column generation on CLP.
//
// The duals of a master with few columns swing widely. So columns are priced
// between them and the best prices so far (Wentges's smoothing), and those that
// nearly pay are added too.
type generator struct {
	master *master
	// duals are the master's last prices, and value its objective.
	duals bound.Prices
	value float64
	// idle counts the rounds since the master's objective last fell.
	idle int
	// solving means that the master has to be solved before it gets more columns.
	solving, done bool
}

// candidate is a column, with its cost relative to that of its kind's key.
type candidate struct {
	kind, site int32
	ratio      float64
}

// generate runs one round of pricing and solving.
func (s *Solver) generate(r *ledger.Run, gap float64) {
	if s.generator == nil {
		s.generator = &generator{master: newMaster(s.flow, s.form), duals: s.best, value: math.Inf(1)}
		s.generator.master.rebuild(func(*kind, int32) bool { return false })
	}
	g := s.generator
	if !g.solving {
		s.extend(r)
	}
	solution := g.master.model.Solve(lp.Dual, r.Spend)
	if g.solving = solution.Status == lp.Stopped; solution.Status == lp.Optimal {
		s.adopt(r, solution, gap)
	}
	g.done = solution.Status == lp.Failed || solution.Status == lp.Infeasible || g.idle >= patience
}

// adopt takes the loads and prices of an optimal master.
func (s *Solver) adopt(r *ledger.Run, solution lp.Solution, gap float64) {
	g, m := s.generator, s.generator.master
	var mix []float64
	g.duals, mix = m.read(solution)
	loads := m.loads()
	split := s.flow.byMachine(loads, m.unit)
	value := s.form.Value(form.Sort(nil, split))
	if g.idle++; value < g.value*(1-gap/10) {
		g.idle = 0
	}
	if g.value = value; value <= s.upper {
		s.upper, s.split = value, split
	}
	g.solving = m.epigraph.refine(solution.Values, loads, max(gap, s.Gap())/4)
	r.Spend(30*len(s.flow.kinds) + 100*r.In.Machines)
	s.consider(r, g.duals, mix)
}

// blend returns weight·a + (1-weight)·b.
func blend(a, b bound.Prices, weight float64) bound.Prices {
	mixed := bound.Prices{Move: weight*a.Move + (1-weight)*b.Move}
	for t, term := range a.Terms {
		mixed.Terms = append(mixed.Terms, make([]float64, len(term)))
		for i, price := range term {
			mixed.Terms[t][i] = weight*price + (1-weight)*b.Terms[t][i]
		}
	}
	return mixed
}

// extend adds columns to the master.
func (s *Solver) extend(r *ledger.Run) {
	g, m, f := s.generator, s.generator.master, s.flow
	budget := columnsPerSite*len(f.counts) + len(f.kinds)/kindsPerColumn
	if g.idle == 0 && 2*m.columns > 3*budget && !math.IsInf(g.value, 1) {
		// Columns go only after progress, so that the rounds cannot cycle.
		duals := f.bySite(g.duals)
		m.rebuild(func(k *kind, site int32) bool {
			return f.cost(k, site, duals) < f.cost(k, k.key(), duals)*(1+negligible)
		})
		r.Spend(50 * len(f.kinds))
	}
	weight := math.Pow(smoothing, float64(1+g.idle))
	prices := blend(s.best, g.duals, weight)
	s.consider(r, prices, s.mix)
	candidates := f.price(r, f.bySite(prices), min(1, s.Gap())*weight)
	r.Spend(100 * len(candidates))
	for _, c := range spreadOut(candidates, len(f.counts), budget) {
		m.add(&f.kinds[c.kind], share{site: c.site})
	}
}

// price returns each kind's cheapest columns that the master lacks: one, or more
// for a kind of many jobs. Costs are perturbed by a relative noise, or else equal
// machines would get their columns one a round.
func (f *flow) price(r *ledger.Run, prices sitePrices, noise float64) []candidate {
	const jobsPerColumn = 4
	sites := len(f.counts)
	noisy, costs := make([]float64, 2*sites), make([]float64, sites)
	for n := range noisy {
		noisy[n] = 1 + max(noise, negligible)*r.Rand.Float64()
	}
	var candidates []candidate
	for n := range f.kinds {
		k := &f.kinds[n]
		key := f.cost(k, k.key(), prices)
		if key == 0 {
			continue
		}
		row, factors := f.in.Row(int(k.jobs[0])), noisy[r.Rand.IntN(sites):]
		for s := range costs {
			costs[s] = prices.load[s] * row[f.in.Entry[f.first[s]]] * factors[s]
		}
		for _, s := range k.shares {
			costs[s.site] = unbounded
		}
		for range min(sites, 1+len(k.jobs)/jobsPerColumn) {
			r.Spend(30 + 3*sites)
			// A barred site costs +Inf, or NaN at a price of 0, which MinIdx passes over.
			best := int32(floats.MinIdx(costs))
			if !(costs[best] < unbounded) {
				break
			}
			costs[best] = unbounded
			candidates = append(candidates, candidate{int32(n), best, f.cost(k, best, prices) / key})
		}
	}
	return candidates
}

// spreadOut returns the best candidates within a budget, of which no site gets more
// than twice its share.
func spreadOut(candidates []candidate, sites, budget int) []candidate {
	slices.SortFunc(candidates, func(a, b candidate) int { return cmp.Compare(a.ratio, b.ratio) })
	if len(candidates) <= budget {
		return candidates
	}
	taken, quota := make([]int, sites), 2*budget/sites
	kept := candidates[:0]
	for _, c := range candidates {
		if taken[c.site] < quota && len(kept) < budget {
			taken[c.site]++
			kept = append(kept, c)
		}
	}
	return kept
}
