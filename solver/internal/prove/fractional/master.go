package fractional

import (
	"slices"

	"github.com/normlb/normlb/solver/internal/evidence/bound"
	"github.com/normlb/normlb/solver/internal/lp"
	"github.com/normlb/normlb/solver/internal/problem/form"
	"github.com/normlb/normlb/solver/norm"
)

// master is the fractional problem on the shares of a flow, as a linear program.
//
// All jobs of a kind rest on the site of its first share, its key, and a column
// shifts some to the site of another share. Only a kind with several columns needs
// a row, so the jobs that are not in doubt cost CLP nothing.
type master struct {
	flow *flow
	form form.Form
	// A load of unit is 1 to CLP, and so is an objective of unit/scale.
	unit, scale float64

	model    lp.Model
	epigraph *epigraph
	moveRow  int
	rows     map[*kind]int
	columns  int // of the kinds
}

// newMaster scales so that a usual job changes a usual load by 1, at a price of 1.
func newMaster(f *flow, objective form.Form) *master {
	in, sites := f.in, float64(len(f.counts))
	loads, _ := f.loads()
	return &master{
		flow: f, form: objective,
		unit:  norm.Lp{P: 1}.Value(loads) / max(sites, float64(in.Jobs)),
		scale: sites / objective.Value(slices.Repeat([]float64{1}, in.Machines)),
	}
}

// loads returns the load of a machine of each site, in units.
func (m *master) loads() []float64 {
	loads, _ := m.flow.loads()
	for s := range loads {
		loads[s] /= m.unit
	}
	return loads
}

// rebuild makes each kind's largest share its key, and loads CLP anew with the
// shares that are in use or that keep says to. A kind can always go home, so that
// the move limit can be met.
func (m *master) rebuild(keep func(k *kind, site int32) bool) {
	f := m.flow
	m.model.Close()
	m.model, m.rows, m.columns = lp.Model{}, map[*kind]int{}, 0
	resting, moves := make([]float64, len(f.counts)), 0.0
	for n := range f.kinds {
		k := &f.kinds[n]
		for at := range k.shares {
			if k.shares[at].amount > k.shares[0].amount {
				k.shares[0], k.shares[at] = k.shares[at], k.shares[0]
			}
		}
		resting[k.key()] += float64(len(k.jobs)) * f.size(k, k.key())
		moves += float64(len(k.jobs)) * f.moved(k, k.key())
	}
	for s, load := range resting {
		m.model.AddRow(-unbounded, -(f.in.Base[f.first[s]]+load/f.counts[s])/m.unit)
	}
	m.epigraph = newEpigraph(&m.model, m.form, m.scale, f.counts, m.loads())
	if f.in.Limited() {
		m.moveRow = m.model.AddRow(-unbounded, float64(f.in.MaxMoves)-moves)
	}
	for n := range f.kinds {
		k := &f.kinds[n]
		others := k.shares[1:]
		k.shares = k.shares[:1]
		for _, s := range others {
			if s.amount >= negligible || keep(k, s.site) {
				m.add(k, s)
			}
		}
		if home := f.home(k); home >= 0 && k.find(home) < 0 {
			m.add(k, share{site: home})
		}
	}
}

func (k *kind) key() int32 { return k.shares[0].site }

// add gives a kind a share and its column.
func (m *master) add(k *kind, s share) {
	f, jobs := m.flow, float64(len(k.jobs))
	load := func(site int32) float64 { return f.size(k, site) / f.counts[site] / m.unit }
	entries := append(make([]lp.Entry, 0, 4), lp.Entry{Row: int(k.key()), Value: -load(k.key())}, lp.Entry{Row: int(s.site), Value: load(s.site)})
	if f.in.Limited() {
		entries = append(entries, lp.Entry{Row: m.moveRow, Value: f.moved(k, s.site) - f.moved(k, k.key())})
	}
	if len(k.shares) == 2 {
		m.rows[k] = m.model.AddRow(-unbounded, jobs, lp.Term{Column: int(k.shares[1].column), Value: 1})
	}
	if len(k.shares) >= 2 {
		entries = append(entries, lp.Entry{Row: m.rows[k], Value: 1})
	}
	s.column = int32(m.model.AddColumn(0, 0, jobs, entries...))
	k.shares = append(k.shares, s)
	m.columns++
}

// read takes over an optimal solution, and returns its prices and the shares of
// the norm's parts.
func (m *master) read(solution lp.Solution) (prices bound.Prices, mix []float64) {
	for _, k := range m.flow.kinds {
		rest := float64(len(k.jobs))
		for at := 1; at < len(k.shares); at++ {
			k.shares[at].amount = min(rest, max(0, solution.Values[k.shares[at].column]))
			rest -= k.shares[at].amount
		}
		k.shares[0].amount = rest
	}
	terms, mix := m.epigraph.prices(solution.Duals)
	for _, term := range terms {
		prices.Terms = append(prices.Terms, m.flow.byMachine(term, 1/m.scale))
	}
	if m.flow.in.Limited() {
		prices.Move = max(0, -solution.Duals[m.moveRow]) * m.unit / m.scale
	}
	return prices, mix
}
