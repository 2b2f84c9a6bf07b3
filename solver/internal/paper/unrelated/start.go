package unrelated

import (
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/evidence/bound"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/problem/form"
	"github.com/normlb/normlb/solver/internal/problem/shortlist"
	"github.com/normlb/normlb/solver/internal/problem/tangent"
	"github.com/normlb/normlb/solver/internal/prove/fractional"
)

// newRelaxation chooses the LP's first pairs, cuts and prices by cheap passes
// over the sizes, and returns those prices too. It returns nil if r stops.
func newRelaxation(r *ledger.Run, tolerance float64) (*relaxation, bound.Prices) {
	const spareNoise = 256
	x := &relaxation{in: r.In, run: r, norm: minorant{in: r.In, run: r}, maxMoves: fewestMoves + 4*r.In.Entries}
	for range r.In.Entries + spareNoise {
		x.noise = append(x.noise, 1+jitter*r.Rand.Float64())
	}
	var best []float64
	least := math.Inf(1)
	for _, squarings := range []int{0, 3} {
		homes := roughHomes(r, squarings)
		if homes == nil {
			return nil, bound.Prices{}
		}
		sorted := form.Sort(nil, meanLoads(r.In, partsOf(homes, nil, nil)))
		if value := r.In.Form.Value(sorted); best == nil || value < least {
			x.homes, homes = homes, x.homes
			best, least = sorted, value
		}
		for j, e := range homes {
			x.moves = append(x.moves, pair{int32(j), e})
		}
	}
	x.norm.begin(best, tolerance)
	if r.Stopped() {
		return nil, bound.Prices{}
	}
	rough := fractional.New(r, x.norm.explicit())
	defer rough.Close()
	rough.Refine(r, 4*tolerance)
	x.steady = shortlist.EntryPrices(nil, r.In, rough.Prices().Total())
	return x, rough.Prices()
}

// explicit returns the run's norm, or the cuts if it is known by value alone.
func (m *minorant) explicit() form.Form {
	if !m.in.Form.Opaque() {
		return m.in.Form
	}
	f := make(form.Form, len(m.cuts))
	for k, cut := range m.cuts {
		f[k].Weights = tangent.Weights(cut, m.in.Machines)
	}
	return f
}

// begin makes the first cuts, around sorted. At even loads every norm looks like
// ℓ1, which would let the LP's first solution be very uneven, so it tilts them.
func (m *minorant) begin(sorted []float64, tolerance float64) {
	for _, tilt := range []float64{1, 0.3, 0} {
		tilted := slices.Clone(sorted)
		for i := range tilted {
			tilted[i] *= 1 + tilt*float64(len(tilted)-i)/float64(len(tilted))
		}
		m.tighten(tilted, tolerance)
	}
}

// roughHomes sends each job to its cheapest entry, at prices that are the loads
// so far, squared the given number of times. It returns nil if r stops.
func roughHomes(r *ledger.Run, squarings int) []int32 {
	const passes = 3 // the first jobs choose again once they can see the others
	unit := max(slices.Max(r.In.Smallest), slices.Max(r.In.Base))
	price := func(load float64) float64 {
		// The limits keep the powers of any size within range.
		load = min(1e15, load/unit+1e-15)
		for range squarings {
			load *= load
		}
		return load
	}
	loads := make([]float64, r.In.Entries)
	for e := range loads {
		loads[e] = r.In.Base[r.In.First[e]]
	}
	homes := make([]int32, r.In.Jobs)
	for pass := range passes {
		for j, home := range homes {
			sizes := r.In.Row(j)
			if pass > 0 {
				loads[home] = max(0, loads[home]-sizes[home]/float64(r.In.Count(int(home))))
			}
			best, least := 0, math.Inf(1)
			for e, size := range sizes {
				if cost := size / unit * price(loads[e]+size/2); cost < least {
					best, least = e, cost
				}
			}
			homes[j] = int32(best)
			loads[best] += sizes[best] / float64(r.In.Count(best))
			if !r.Spend(20 + 4*r.In.Entries) {
				return nil
			}
		}
	}
	return homes
}
