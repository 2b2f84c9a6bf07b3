package fractional

import (
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/evidence/bound"
	"github.com/normlb/normlb/solver/internal/problem/instance"
)

// negligible is the part of a job that CLP's tolerances cannot tell from none.
const negligible = 1e-6

// flow is a fractional assignment of kinds of jobs to sites. A site is an entry,
// whose machines are best loaded alike, or under a move limit a single machine.
type flow struct {
	in     *instance.Instance
	kinds  []kind
	first  []int32   // site s has the machines first[s] to first[s+1]-1
	counts []float64 // of machines, by site
}

// kind is jobs that are interchangeable. The amounts of its shares add up to their number.
type kind struct {
	jobs   []int32
	shares []share
}

type share struct {
	site   int32
	column int32 // in the master
	amount float64
}

func (k *kind) find(site int32) int {
	return slices.IndexFunc(k.shares, func(s share) bool { return s.site == site })
}

// newFlow leaves the kinds without shares.
func newFlow(in *instance.Instance) *flow {
	f := &flow{in: in, first: in.First}
	if in.Limited() {
		f.first = make([]int32, in.Machines+1)
		for i := range f.first {
			f.first[i] = int32(i)
		}
	}
	for s, first := range f.first[1:] {
		f.counts = append(f.counts, float64(first-f.first[s]))
	}
	if len(f.counts) > 1 { // or else there is nothing to choose
		kinds := in.Kinds()
		f.kinds = make([]kind, len(kinds))
		shares := make([]share, len(kinds))
		for n, jobs := range kinds {
			f.kinds[n] = kind{jobs: jobs, shares: shares[n : n : n+1]}
		}
	}
	return f
}

func (f *flow) size(k *kind, site int32) float64 {
	return f.in.Size(int(k.jobs[0]), int(f.first[site]))
}

// moved returns 1 if a job of a kind on a site counts against the move limit, or else 0.
func (f *flow) moved(k *kind, site int32) float64 {
	return float64(f.in.Moved(int(k.jobs[0]), int(site)))
}

// home returns the site that the jobs of a kind need a move to leave, or -1.
func (f *flow) home(k *kind) int32 { return f.in.LimitedHome(int(k.jobs[0])) }

// cost returns what a job of a kind costs on a site.
func (f *flow) cost(k *kind, site int32, p sitePrices) float64 {
	return p.load[site]*f.size(k, site) + p.move*f.moved(k, site)
}

// sitePrices are the price of a unit of load on each site, and that of a move.
type sitePrices struct {
	load []float64
	move float64
}

func (f *flow) bySite(prices bound.Prices) sitePrices {
	total, p := prices.Total(), sitePrices{make([]float64, len(f.counts)), prices.Move}
	for s := range p.load {
		p.load[s] = total[f.first[s]]
	}
	return p
}

// byMachine gives each machine its site's value, times factor.
func (f *flow) byMachine(values []float64, factor float64) []float64 {
	spread := make([]float64, f.in.Machines)
	for s, value := range values {
		for i := f.first[s]; i < f.first[s+1]; i++ {
			spread[i] = value * factor
		}
	}
	return spread
}

// loads returns the load of a machine of each site, and the moves.
func (f *flow) loads() (loads []float64, moves float64) {
	loads = make([]float64, len(f.counts))
	if len(loads) == 1 {
		loads[0] = f.in.LongestSums()[f.in.Jobs]
	}
	for n := range f.kinds {
		k := &f.kinds[n]
		for _, s := range k.shares {
			loads[s.site] += s.amount * f.size(k, s.site)
			moves += s.amount * f.moved(k, s.site)
		}
	}
	for s := range loads {
		loads[s] = f.in.Base[f.first[s]] + loads[s]/f.counts[s]
	}
	return loads, moves
}

// withinLimit returns the loads after an equal part of every move is taken back,
// so that the given moves keep to the limit.
func (f *flow) withinLimit(loads []float64, moves float64) []float64 {
	if moves <= float64(f.in.MaxMoves) {
		return loads
	}
	loads, undone := slices.Clone(loads), 1-float64(f.in.MaxMoves)/moves
	for n := range f.kinds {
		k := &f.kinds[n]
		for _, s := range k.shares {
			if home := f.home(k); home >= 0 && home != s.site {
				loads[s.site] = max(0, loads[s.site]-undone*s.amount*f.size(k, s.site))
				loads[home] += undone * s.amount * f.size(k, home)
			}
		}
	}
	return loads
}

// whole returns, for each job that is placed whole, the first machine of its
// site, and -1 for the others.
func (f *flow) whole() []int32 {
	places := slices.Repeat([]int32{-1}, f.in.Jobs)
	for _, k := range f.kinds {
		jobs := k.jobs
		for _, s := range k.shares {
			count := min(len(jobs), int(math.Floor(s.amount+negligible)))
			for _, j := range jobs[:count] {
				places[j] = f.first[s.site]
			}
			jobs = jobs[count:]
		}
	}
	return places
}
