package auto

import (
	"math"
	"sync"

	"github.com/normlb/normlb/solver/internal/direct/turns"
	"github.com/normlb/normlb/solver/internal/find/anneal"
	"github.com/normlb/normlb/solver/internal/find/search"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/paper/identical"
	"github.com/normlb/normlb/solver/internal/paper/reduction"
	"github.com/normlb/normlb/solver/internal/paper/unrelated"
	"github.com/normlb/normlb/solver/internal/problem/form"
	"github.com/normlb/normlb/solver/internal/problem/instance"
	"github.com/normlb/normlb/solver/internal/prove/auction"
	"github.com/normlb/normlb/solver/internal/prove/fractional"
	"github.com/normlb/normlb/solver/internal/prove/holes"
	"github.com/normlb/normlb/solver/internal/prove/knapsack"
)

// shard holds what the techniques of one run keep between their turns.
type shard struct {
	in  *instance.Instance
	run *ledger.Run
	// guide is from relaxed or, while that is nil, from another shard.
	guide    *ledger.Guide
	relaxed  *fractional.Solver
	annealer *anneal.Annealer
	packer   *identical.Packer
	cycles   int
}

// newShard prices the machines roughly, and anneals once from what the prices
// suggest. That alone settles most large problems.
func newShard(r *ledger.Run) *shard {
	s := &shard{in: r.In, run: r, annealer: anneal.New(r), cycles: r.Team.Round}
	if guide := r.Team.Known.Guide; guide != nil && s.suits(guide) {
		s.guide = guide
		s.annealer.Guide(guide.Prices)
		s.annealer.Share(guide.Mix)
		return s
	}
	s.cycles = 0
	if len(r.Certificate) > 0 && wellScaled(r.Certificate[0]) {
		s.relaxed = fractional.Resume(r, s.minorant(), r.Certificate[0])
	} else {
		s.relaxed = fractional.New(r, s.minorant())
	}
	// With few jobs, whole ones can be far from the fractional optimum, however well that is known.
	const workPerPair = 2000
	work := r.Left() / 3
	if auctionLeads(r.In) {
		work /= 4
	}
	r.Within(min(work, cheapPrices+workPerPair*r.In.Jobs*r.In.Machines), func() {
		r.Within(cheapPrices, func() { s.relaxed.Refine(r, max(r.Settings.Gap/3, finestGap)) })
		s.relaxed.Refine(r, max(r.Settings.Gap/3, roughGap))
	})
	s.publish()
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
	s.annealer.Cycle(start, s.relaxed.Loads(), firstDive, 0, min(r.Left()/2, shortCycle(s.in)))
	return s
}

const (
	// ascentWork is about what a first knapsack bound costs for each size.
	ascentWork = 2000
	// One cycle in roundEvery starts from the paper's rounding of its guess. Beyond
	// maxRounded jobs, that LP takes seconds and hundreds of megabytes.
	roundEvery, maxRounded = 4, 10_000
)

// auctionLeads reports whether a problem has few jobs to a machine, and is too large for the exact
// knapsacks. Linear programs on split jobs are slow there and say little, so they get less work.
func auctionLeads(in *instance.Instance) bool { return auction.Applies(in) && !knapsack.Applies(in) }

// shortCycle is enough work to look at each job and machine a few dozen times.
func shortCycle(in *instance.Instance) int { return turns.First + 3000*in.Jobs + 100_000*in.Machines }

func (s *shard) close() {
	if s.relaxed != nil {
		s.relaxed.Close()
	}
	if s.packer != nil {
		s.packer.Close()
	}
}

// techniques is the table: which instances each technique is for, and its share of the work.
func (s *shard) techniques() []turns.Technique {
	in := s.in
	var provers []*knapsack.Prover
	packs := identical.Packs(in)
	patterns := !packs && knapsack.PatternsApply(in)
	if patterns {
		provers = append(provers, knapsack.NewPatterns(s.run, s.guide.Prices, s.guide.Mix))
	}
	if !packs && knapsack.Applies(in) {
		provers = append(provers, knapsack.New(s.run, s.guide.Prices, s.guide.Mix))
	}
	role := s.role(provers)
	price, oversize := s.choreShares()
	bids, market, round := auction.Applies(in), auction.New(s.run, s.guide.Prices.Total()), auction.RoundWork(in)
	bidding := 1.0
	if auctionLeads(in) {
		bidding, price = 2, price/4
	}
	table := []turns.Technique{
		{Task: "proving the guarantee", Applies: guaranteeApplies(in) && s.guaranteeOpen(), Share: 1, Turn: s.guarantee},
		{Task: "annealing", Applies: true, Share: annealing[role], Turn: s.improve, FirstWork: shortCycle(in)},
		{Task: "pricing the machines", Applies: s.guide.Gap > finestGap, Share: price, Turn: s.price},
		{Task: "barring oversized jobs", Applies: oversizeApplies(in), Share: oversize, Turn: s.newOversize().turn},
		{Task: "fitting moved jobs into holes", Applies: holes.Applies(in), Share: 2 * proving[role], Turn: s.fitHoles()},
		{Task: "bounding by auction", Applies: bids, Share: bidding * proving[role], Turn: func(int) bool { return market.Bound() }, FirstWork: 60 * round},
		{Task: "packing by auction", Applies: bids, Share: bidding * packing[role], Turn: market.Pack, FirstWork: 200 * round},
		{Task: "trying all assignments", Applies: enumerable(s.run), Share: proving[role], Turn: s.within(s.exhaust)},
		{Task: "packing patterns", Applies: packs, Share: 3 * proving[role], Turn: s.within(func() bool { return s.packer.Step() })},
		{Task: "pricing Top norms", Applies: !in.Transparent(), Share: 2 * proving[role], Turn: s.tops()},
	}
	if packs {
		s.packer = identical.NewPacker(s.run)
	}
	for k, p := range provers {
		share, firstWork := 1.0, ascentWork*len(in.Sizes)
		if patterns && k == 0 {
			share, firstWork = 2, 0
		} else if patterns { // they do most of what the ascent would
			share = 0.25
		}
		table = append(table,
			turns.Technique{Task: "bounding", Applies: true, Share: share * proving[role], Turn: s.tighten(p), FirstWork: firstWork},
			turns.Technique{Task: "packing in a low box", Applies: true, Share: share * packing[role], Turn: func(work int) bool { p.Pack(work); return true }})
	}
	return table
}

func (s *shard) improve(work int) bool { return s.improvePart(work) || s.anneal(work) }

func (s *shard) exhaust() (more bool) {
	search.Exhaust(s.run)
	return s.run.Stopped()
}

func (s *shard) within(f func() bool) func(work int) bool {
	return func(work int) (more bool) {
		s.run.Within(work, func() { more = f() })
		return more
	}
}

// guaranteeApplies leaves out what the paper's programs lack: a move limit, and costs on
// unrelated machines.
func guaranteeApplies(in *instance.Instance) bool {
	return !in.Limited() && (in.LoadCost == nil || in.Identical())
}

// guarantee runs the paper's algorithm for as long as its guarantee is open.
func (s *shard) guarantee(work int) bool {
	if s.guaranteeOpen() {
		s.run.Within(8*work, func() { s.paper().Prove(s.run) })
	}
	return s.guaranteeOpen()
}

func (s *shard) paper() reduction.Algorithm {
	if s.in.Identical() {
		return reduction.Algorithm{Solve: identical.PTAS, Gap: identical.Gap}
	}
	return reduction.Algorithm{Solve: unrelated.Solve, Gap: unrelated.Gap}
}

func (s *shard) guaranteeOpen() bool {
	return s.run.Objective() > s.run.Bound()*(1+s.paper().Gap(s.run.Settings.Epsilon))
}

// tighten gives a prover at most half of the work so far, and twice that to end an ascent.
func (s *shard) tighten(p *knapsack.Prover) func(work int) bool {
	return func(work int) bool {
		meter, team := s.run.Meter, &s.run.Team
		if !team.Brief {
			work = min(work, meter.Spent()/2)
		}
		p.Needed() // takes the shard's boxes of the latest deal
		team.Task = p.Task()
		for until, more := meter.Spent()+work, true; (more || team.Brief) && meter.Spent() < until && s.run.Spend(1000); {
			s.run.Within(2*work, func() { more = p.Tighten() })
			s.run.Synchronize()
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
	if s.in.Form.Opaque() && !s.in.Poisson && s.cycles&(s.cycles-1) == 0 {
		s.reprice()
	}
	_, depth := math.Modf(math.Phi * float64(s.cycles*s.run.Team.Size+s.run.Team.Rank))
	depth *= depth
	guess, fractional := form.Sort(nil, loads), form.Sort(nil, s.guide.Loads)
	for k := range guess {
		guess[k] += depth * (fractional[k] - guess[k])
	}
	if (s.cycles+s.run.Team.ProofRank())%roundEvery == roundEvery/2 && s.in.Home == nil && s.in.Jobs <= maxRounded && !auctionLeads(s.in) {
		s.run.Within(4*work, func() {
			if rounded := unrelated.Near(s.run, guess, s.pairs(start)); rounded != nil {
				start = rounded
			}
		})
	}
	// Each of a brief round's many cycles is short, so some only refine what others have found.
	cooled := 0.0
	if s.run.Team.Brief {
		cooled = s.run.Rand.Float64()
	}
	s.annealer.Cycle(start, guess, depth, cooled, work)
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

func (s *shard) fitHoles() func(work int) bool {
	prover := sync.OnceValue(func() *holes.Prover { return holes.New(s.run) })
	return s.within(func() bool { return prover().Step() })
}
