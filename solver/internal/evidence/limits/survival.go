package limits

import (
	"cmp"
	"slices"

	"github.com/normlb/normlb/solver/internal/problem/fleet"
	"github.com/normlb/normlb/solver/model"
)

// pool is a set of entries, with the jobs that can run nowhere else.
type pool struct {
	entries []bool
	holds   func(j int) bool
}

func marks(f *fleet.Fleet, entries []int32) []bool {
	marked := make([]bool, f.Entries)
	for _, e := range entries {
		marked[e] = true
	}
	return marked
}

// largestPools returns the lists of allowed entries that have the most to hold.
func largestPools(f *fleet.Fleet) []pool {
	const most = 12
	bulk, scarcity := make([]float64, f.Classes()), f.Scarcity()
	for j := range f.Jobs {
		if class := f.Class(j); class != model.Anywhere {
			bulk[class] += fleet.Bulk(f.Least(j), scarcity)
		}
	}
	var classes []int32
	for class := range int32(f.Classes()) {
		if bulk[class] > 0 && len(f.Listed(class)) < f.Entries {
			classes = append(classes, class)
		}
	}
	slices.SortStableFunc(classes, func(a, b int32) int { return cmp.Compare(bulk[b], bulk[a]) })
	var pools []pool
	for _, class := range classes[:min(most, len(classes))] {
		entries, within := marks(f, f.Listed(class)), make([]bool, f.Classes())
		for _, other := range classes {
			within[other] = !slices.ContainsFunc(f.Listed(other), func(e int32) bool { return !entries[e] })
		}
		pools = append(pools, pool{entries, func(j int) bool { return f.Class(j) != model.Anywhere && within[f.Class(j)] }})
	}
	return pools
}

// demand returns what the chosen jobs take at least, by dimension.
func demand(f *fleet.Fleet, chosen func(j int) bool) []float64 {
	var total fleet.Vector
	for j := range f.Jobs {
		if chosen(j) {
			fleet.Add(total[:], f.Least(j), 1)
		}
	}
	amounts := make([]float64, f.Dims)
	for r := range amounts {
		amounts[r] = float64(total[r])
	}
	return amounts
}

// bands joins the domains that may be lost, where they are too many for a row each. The row of
// a band is the mean of its domains' rows.
type bands struct {
	of      []int // by entry
	domains []int // how many each band has
}

func newBands(f *fleet.Fleet) bands {
	const most = 12
	s := f.Survive
	b, bandOf := bands{of: make([]int, f.Entries), domains: make([]int, min(most, s.Domains))}, slices.Repeat([]int{-1}, s.Domains)
	next := 0
	for i, e := range f.Entry {
		d := s.Domain[i]
		if bandOf[d] < 0 {
			if bandOf[d] = b.of[e]; int32(i) == f.First[e] {
				bandOf[d], next = next, (next+1)%len(b.domains)
			}
			b.domains[bandOf[d]]++
		}
		b.of[e] = bandOf[d]
	}
	b.domains = slices.DeleteFunc(b.domains, func(count int) bool { return count == 0 }) // the last ones
	return b
}

// confinedTo returns the band of each job that is lost together with its domain, and -1 for the others.
func (b bands) confinedTo(f *fleet.Fleet) []int {
	list := slices.Repeat([]int{-1}, f.Jobs)
	for j := range f.Given {
		switch {
		case !f.Confined(j):
		case f.Pinned[j] && f.Home[j] >= 0: // its list says only where a fallback could be
			list[j] = b.of[f.Entry[f.Home[j]]]
		default:
			for e := range f.Allowing(j) {
				list[j] = b.of[e]
				break
			}
		}
	}
	return list
}

// addSurvival says that the pool's machines outside any one domain have room for its jobs, and are
// enough for their spread rules.
func (n *needs) addSurvival(p pool) {
	f := n.f
	if f.Survive == nil {
		return
	}
	b := newBands(f)
	confined, outside := b.confinedTo(f), make([][]float64, len(b.domains))
	for band := range outside {
		outside[band] = demand(f, func(j int) bool { return confined[j] != band && p.holds(j) })
	}
	for r := range f.Resources {
		room := func(i int) float64 { return count01(p.entries[f.Entry[i]]) * float64(f.Row(f.Room, f.Entry[i])[r]) }
		n.addLosses(b, true, func(band int) float64 { return outside[band][r] }, room)
	}
	machines := 0
	for j := range f.Given {
		if confined[j] < 0 && p.holds(j) {
			machines = 1
		}
	}
	for _, rule := range f.Survive.Failover.Rules {
		jobs := 0
		for _, j := range rule.Jobs {
			if confined[j] < 0 && p.holds(int(j)) {
				jobs++
			}
		}
		machines = max(machines, (jobs+rule.Max-1)/max(1, rule.Max))
	}
	n.addLosses(b, false, func(int) float64 { return float64(machines) }, func(i int) float64 { return count01(p.entries[f.Entry[i]]) })
}

// addLosses says that the offers outside each domain add up to what its band needs.
func (n *needs) addLosses(b bands, bulk bool, need func(band int) float64, offer func(i int) float64) {
	f, least := n.f, need(0)
	for band, domains := range b.domains {
		least = min(least, need(band))
		if f.Survive.Domains == f.Machines && need(band) == need((band+1)%len(b.domains)) {
			continue // the rows below say more
		}
		n.add(Row{Least: need(band), Bulk: bulk}, func(i int) float64 {
			return offer(i) * (1 - count01(b.of[f.Entry[i]] == band)/float64(domains))
		})
	}
	// A loss takes the largest machine at least. If that offers L, then Σ offer ≥ least + L. No offer
	// exceeds L, so Σ offer/(least + offer) ≥ 1, which holds before L is known.
	n.add(Row{Least: least, Bulk: bulk, Spare: true}, offer)
	n.add(Row{Least: least, Bulk: bulk}, func(i int) float64 { return offer(i) * least / (least + offer(i)) })
}
