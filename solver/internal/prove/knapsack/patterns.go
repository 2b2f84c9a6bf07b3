package knapsack

import (
	"cmp"
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/problem/instance"
)

// patterns bounds a separable cost by column generation on CLP. A column is a
// pattern: what one machine holds. The rewards are the duals of the rows that
// cover the kinds of jobs, so the bound is the one that an ascent only approaches.
//
// That pays where the rows are few: if there are few kinds, or under a limit of
// few moves, where a kind gets its row only once some solution leaves it out.
type patterns struct {
	in    *instance.Instance
	run   *ledger.Run
	kinds [][]int32
	stays int       // how many jobs must stay at home
	own   [][]int   // under a move limit, the kinds at home on each machine, longest first
	rowed []int     // the kinds that have a row
	pool  []pattern // those that were of use lately

	picker       picker
	prices       []float64 // by entry, for the picker
	bundles      []portion
	sizes, gains []float64 // of the bundles
}

// portion is a number of jobs of one kind.
type portion struct{ kind, count int }

type pattern struct {
	entry    int
	portions []portion // by rising kind
	load     float64
	stays    int
}

func (p pattern) count(kind int) int {
	if at, ok := slices.BinarySearchFunc(p.portions, kind, func(x portion, kind int) int { return x.kind - kind }); ok {
		return p.portions[at].count
	}
	return 0
}

// newPatterns takes the instance and the kinds of a Prover.
func newPatterns(r *ledger.Run, in *instance.Instance, kinds [][]int32) *patterns {
	p := &patterns{
		in: in, run: r, kinds: kinds, stays: mustStay(in), own: make([][]int, in.Entries),
		prices: make([]float64, in.Entries), picker: picker{thorough: true},
	}
	for k := range kinds {
		if home := p.home(k); home >= 0 {
			p.own[home] = append(p.own[home], k)
		} else {
			p.rowed = append(p.rowed, k)
		}
	}
	for e, own := range p.own {
		slices.SortStableFunc(own, func(a, b int) int { return cmp.Compare(p.size(b, e), p.size(a, e)) })
	}
	return p
}

func (p *patterns) home(kind int) int        { return int(p.in.LimitedHome(int(p.kinds[kind][0]))) }
func (p *patterns) size(kind, e int) float64 { return p.in.Row(int(p.kinds[kind][0]))[e] }
func (p *patterns) base(e int) float64       { return p.in.Base[p.in.First[e]] }

// pattern merges portions, which it takes over, into a pattern for entry e.
func (p *patterns) pattern(e int, portions []portion) pattern {
	slices.SortFunc(portions, func(a, b portion) int { return a.kind - b.kind })
	merged := pattern{entry: e, load: p.base(e), portions: portions[:0]}
	for _, next := range portions {
		merged.load += float64(next.count) * p.size(next.kind, e)
		if p.home(next.kind) == e {
			merged.stays += next.count
		}
		if last := len(merged.portions) - 1; last >= 0 && merged.portions[last].kind == next.kind {
			merged.portions[last].count += next.count
		} else {
			merged.portions = append(merged.portions, next)
		}
	}
	p.run.Spend(100 + 60*len(portions))
	return merged
}

// of returns the patterns of an assignment.
func (p *patterns) of(assignment []int32) []pattern {
	held := make([][]portion, p.in.Machines)
	for k, jobs := range p.kinds {
		for _, j := range jobs {
			held[assignment[j]] = append(held[assignment[j]], portion{k, 1})
		}
	}
	all := make([]pattern, p.in.Machines)
	for i, portions := range held {
		all[i] = p.pattern(int(p.in.Entry[i]), portions)
	}
	return all
}

// cheapest solves the knapsack of entry e, at the rewards by kind and the fee for
// staying. It returns a lower bound on its optimum, and the best portions found.
func (p *patterns) cheapest(c *cost, e int, rewards []float64, fee float64) (least float64, portions []portion) {
	p.bundles, p.sizes, p.gains = p.bundles[:0], p.sizes[:0], p.gains[:0]
	// Of the jobs that earn only the fee, the longest are the first to leave, and
	// no more leave than may move. The others are sure.
	base, free := p.base(e), p.in.MaxMoves
	for _, k := range p.own[e] {
		count := len(p.kinds[k])
		loose := count
		if rewards[k] == 0 {
			loose = min(count, free)
			free -= loose
		}
		p.offer(k, loose, p.size(k, e), rewards[k]+fee)
		if sure := count - loose; sure > 0 {
			portions = append(portions, portion{k, sure})
			base, least = base+float64(sure)*p.size(k, e), least-float64(sure)*fee
		}
	}
	for _, k := range p.rowed {
		if rewards[k] > 0 && p.home(k) != e {
			p.offer(k, len(p.kinds[k]), p.size(k, e), rewards[k])
		}
	}
	// With every bundle in the core, the first split finds the best price for the second.
	t := tuning{price: p.prices[e], window: math.Inf(1)}
	load, _ := p.picker.split(base, c.limit, p.sizes, p.gains, &t)
	t.price = p.picker.critical(c, load, t.price)
	value, work := p.picker.pick(c, base, p.sizes, p.gains, &t)
	p.prices[e] = t.price
	for _, b := range p.picker.chosen {
		portions = append(portions, p.bundles[b])
	}
	p.run.Spend(2*work + 100*len(p.bundles) + 20*len(p.own[e]))
	return least + value - roundoff*(t.price*c.limit-least), portions
}

// offer splits count jobs into bundles of 1, 2, 4, ..., which add up to any number of them.
func (p *patterns) offer(kind, count int, size, reward float64) {
	for bundle := 1; count > 0; bundle *= 2 {
		bundle = min(bundle, count)
		p.bundles = append(p.bundles, portion{kind, bundle})
		p.sizes, p.gains = append(p.sizes, float64(bundle)*size), append(p.gains, float64(bundle)*reward)
		count -= bundle
	}
}

// bound returns a value that the separable cost of no assignment is below. It
// stops once that is above enough, or is known to gain nothing of the reach.
func (p *patterns) bound(s *separable, d dual, enough, reach float64, steps int) float64 {
	m := p.newMaster(s, d, enough)
	defer m.close()
	useless := enough - reach
	if s.flat() {
		useless = enough
	}
	p.run.Within(steps*stepWork, func() { m.generate(useless, enough) })
	m.save(d)
	return m.lower
}

// pack dives for an assignment below cutoff, and returns what bound would.
func (p *patterns) pack(s *separable, d dual, cutoff float64, effort int) (lower float64) {
	m := p.newMaster(s, d, cutoff)
	defer m.close()
	p.run.Within(effort, func() {
		feasible := m.generate(math.Inf(-1), cutoff)
		m.save(d)
		if lower = m.lower; feasible {
			m.dive(cutoff)
		}
	})
	return min(lower, cutoff)
}

// stepWork is what column generation may spend for each step that an ascent would get.
const stepWork = 500_000

// doubt finds no placement to branch on, since a pattern counts jobs of a kind and does not tell them apart.
func (p *patterns) doubt() (placement, bool) { return placement{}, false }
