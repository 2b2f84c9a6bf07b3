package ledger

import (
	"cmp"
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/evidence/wire"
)

// Probe is a bound on Σ (load - Threshold)⁺ over all plans. A Top norm is bounded by many of them
// together, so shards can each make some.
type Probe struct {
	Threshold, Excess float64
	// Estimate is what more work at these duals might prove.
	Estimate float64
	// Duals, unless nil, are where further work near the threshold starts.
	Duals []float32
	// Round is the deal in which it was made.
	Round int
}

// Probes is a set of them, by falling threshold. It never changes, and nil is empty.
type Probes struct{ list []Probe }

// The latest so many probes are passed on, with so many duals in all, at 4 bytes each.
const mostProbes, mostProbeDuals = 200, 20_000

// All returns the probes. The caller must not change them.
func (p *Probes) All() []Probe {
	if p == nil {
		return nil
	}
	return p.list
}

// With adds probes, and drops each that another implies: one with as high a threshold and excess.
func (p *Probes) With(more ...Probe) *Probes {
	if len(more) == 0 {
		return p
	}
	all := slices.Concat(p.All(), more)
	slices.SortStableFunc(all, func(a, b Probe) int {
		return cmp.Or(cmp.Compare(b.Threshold, a.Threshold), cmp.Compare(b.Excess, a.Excess), len(b.Duals)-len(a.Duals))
	})
	kept := all[:1]
	for _, probe := range all[1:] {
		if probe.Excess > kept[len(kept)-1].Excess {
			kept = append(kept, probe)
		}
	}
	return &Probes{kept}
}

// fit returns as much of p as can be packed.
func (p *Probes) fit() *Probes {
	latest := slices.SortedStableFunc(slices.Values(p.All()), func(a, b Probe) int { return b.Round - a.Round })
	duals := 0
	for k := range latest {
		if duals += len(latest[k].Duals); duals > mostProbeDuals {
			latest[k].Duals = nil
		}
	}
	return (*Probes)(nil).With(latest[:min(len(latest), mostProbes)]...)
}

// Write packs what Shared.Fit has left of p.
func (p *Probes) Write(w *wire.Writer) {
	w.Int(len(p.All()))
	for _, probe := range p.All() {
		w.Float(probe.Threshold)
		w.Float(probe.Excess)
		w.Float(probe.Estimate)
		w.Singles(probe.Duals)
		w.Int(probe.Round)
	}
}

// ReadProbes unpacks what Write packed.
func ReadProbes(r *wire.Reader) *Probes {
	list := make([]Probe, r.Int(mostProbes))
	for k := range list {
		list[k] = Probe{Threshold: r.Finite(), Excess: r.Finite(), Estimate: r.Finite(), Duals: r.Singles(), Round: r.Int(math.MaxInt32)}
	}
	return (*Probes)(nil).With(list...)
}
