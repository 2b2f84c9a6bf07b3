package auto

import (
	"math"

	"github.com/normlb/normlb/solver/internal/direct/turns"
	"github.com/normlb/normlb/solver/internal/find/anneal"
	"github.com/normlb/normlb/solver/internal/find/search"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/paper/identical"
	"github.com/normlb/normlb/solver/internal/paper/reduction"
	"github.com/normlb/normlb/solver/internal/paper/unrelated"
	"github.com/normlb/normlb/solver/internal/problem/form"
	"github.com/normlb/normlb/solver/internal/problem/instance"
	"github.com/normlb/normlb/solver/internal/prove/fractional"
	"github.com/normlb/normlb/solver/internal/prove/knapsack"
)

// shard holds what the techniques of one run keep between their turns.
type shard struct {
	in       *instance.Instance
	run      *ledger.Run
	relaxed  *fractional.Solver
	annealer *anneal.Annealer
	packer   *identical.Packer
	cycles   int
}

// newShard prices the machines roughly, and anneals once from what the prices
// suggest. That alone settles most large problems.
func newShard(r *ledger.Run) *shard {
	s := &shard{in: r.In, run: r, annealer: anneal.New(r)}
	if len(r.Certificate) > 0 {
		s.relaxed = fractional.Resume(r, s.minorant(), r.Certificate[0])
	} else {
		s.relaxed = fractional.New(r, s.minorant())
	}
	r.Within(r.Left()/3, func() {
		r.Within(cheapPrices, func() { s.relaxed.Refine(r, max(r.Settings.Gap/3, finestGap)) })
		s.relaxed.Refine(r, max(r.Settings.Gap/3, roughGap))
	})
	s.prove(s.relaxed)
	if r.Stopped() {
		return s
	}
	s.annealer.Guide(s.relaxed.Prices())
	s.annealer.Share(s.relaxed.Mix())
	start, value := s.round()
	if best, _ := r.Best(); value > r.Objective() && r.In.Limited() {
		start = best
	}
	const firstDive = 0.7 // a first assignment is far from the optimum
	s.annealer.Cycle(start, s.relaxed.Loads(), firstDive, min(r.Left()/2, s.shortCycle()))
	return s
}

const (
	// ascentWork is about what a first knapsack bound costs for each size.
	ascentWork = 2000
	// One cycle in roundEvery starts from the paper's rounding of its guess. Beyond
	// maxRounded jobs, that LP takes seconds and hundreds of megabytes.
	roundEvery, maxRounded = 4, 10_000
)

// shortCycle is enough work to look at each job and machine a few dozen times.
func (s *shard) shortCycle() int { return turns.First + 3000*s.in.Jobs + 100_000*s.in.Machines }

func (s *shard) close() {
	s.relaxed.Close()
	if s.packer != nil {
		s.packer.Close()
	}
}

// techniques says which instances each technique is for, and starts those that
// apply. Even shards lean towards proof and odd ones towards search, so that two
// shards do not do the same work twice.
func (s *shard) techniques() []*turns.Technique {
	proof, finding := 1.0, 0.25
	if s.run.Settings.Shard%2 == 1 {
		proof, finding = finding, proof
	}
	if len(s.run.Settings.Slabs) == 1 {
		proof, finding = 1, 1
	}
	var list []*turns.Technique
	add := func(share float64, turn func(work int) bool, firstWork int) {
		list = append(list, &turns.Technique{Share: share, Turn: turn, Work: firstWork})
	}
	addProver := func(p *knapsack.Prover, share float64, firstWork int) {
		add(share*proof, s.tighten(p), firstWork)
		add(share*max(proof, 0.5), func(work int) bool { p.Pack(work); return true }, 0)
	}
	in := s.in
	if !in.Limited() { // the paper's programs have no move limit
		add(1, s.guarantee, 0)
	}
	add(finding, s.anneal, s.shortCycle())
	add(2, s.price, 0)
	if enumerable(s.run) {
		add(proof, s.within(func() bool { search.Exhaust(s.run); return s.run.Stopped() }), 0)
	}
	if identical.Packs(in) {
		s.packer = identical.NewPacker(s.run)
		add(3*proof, s.within(s.packer.Step), 0)
		return list // it does all that the rest would
	}
	if !in.Transparent() {
		add(2*proof, s.tops(), 0)
	}
	knapsackShare := 1.0
	if knapsack.PatternsApply(in) {
		addProver(knapsack.NewPatterns(s.run, s.relaxed.Prices(), s.relaxed.Mix()), 2, 0)
		knapsackShare = 0.25
	}
	if knapsack.Applies(in) {
		addProver(knapsack.New(s.run, s.relaxed.Prices(), s.relaxed.Mix()), knapsackShare, ascentWork*len(in.Sizes))
	}
	return list
}

func (s *shard) within(f func() bool) func(work int) bool {
	return func(work int) (more bool) {
		s.run.Within(work, func() { more = f() })
		return more
	}
}

// guarantee runs the paper's algorithm for as long as its guarantee is open.
func (s *shard) guarantee(work int) bool {
	algorithm := reduction.Algorithm{Solve: unrelated.Solve, Gap: unrelated.Gap}
	if s.in.Identical() {
		algorithm = reduction.Algorithm{Solve: identical.PTAS, Gap: identical.Gap}
	}
	open := func() bool {
		return s.run.Objective() > s.run.Bound()*(1+algorithm.Gap(s.run.Settings.Epsilon))
	}
	if open() {
		s.run.Within(8*work, func() { algorithm.Prove(s.run) })
	}
	return open()
}

// tighten takes no more than half of the work so far, as it cannot stop within an ascent.
func (s *shard) tighten(p *knapsack.Prover) func(work int) bool {
	return func(work int) bool {
		meter := s.run.Meter
		until := meter.Spent() + min(work, meter.Spent()/2)
		for more := true; more && meter.Spent() < until && !s.run.Stopped(); {
			more = p.Tighten()
		}
		return true
	}
}

// anneal runs one cycle on a guess of the optimum's loads, between those of the
// fractional problem and those of the best assignment. The shards' guesses
// interleave, and so cover that range evenly.
func (s *shard) anneal(work int) bool {
	s.cycles++
	start, loads := s.run.Best()
	if !s.in.Transparent() && s.cycles&(s.cycles-1) == 0 {
		s.reprice()
	}
	_, depth := math.Modf(math.Phi * float64(s.cycles*len(s.run.Settings.Slabs)+s.run.Settings.Shard))
	depth *= depth
	guess, fractional := form.Sort(nil, loads), form.Sort(nil, s.relaxed.Loads())
	for k := range guess {
		guess[k] += depth * (fractional[k] - guess[k])
	}
	if s.cycles%roundEvery == roundEvery/2 && s.in.Home == nil && s.in.Jobs <= maxRounded {
		s.run.Within(4*work, func() {
			if rounded := unrelated.Near(s.run, guess, s.pairs(start)); rounded != nil {
				start = rounded
			}
		})
	}
	s.annealer.Cycle(start, guess, depth, work)
	return true
}

// pairs lists each job's machine in an assignment, and then its cheapest others.
func (s *shard) pairs(assignment []int32) []unrelated.Pair {
	const width = 3
	var pairs []unrelated.Pair
	for j, i := range assignment {
		pairs = append(pairs, unrelated.Pair{Job: int32(j), Machine: i})
		options := s.annealer.Shortlist().Of(j)
		for _, option := range options[:min(width, len(options))] {
			if option.Entry != s.in.Entry[i] {
				pairs = append(pairs, unrelated.Pair{Job: int32(j), Machine: s.in.First[option.Entry]})
			}
		}
	}
	return pairs
}
