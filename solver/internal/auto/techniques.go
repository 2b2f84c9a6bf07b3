package auto

import (
	"math"

	"github.com/normlb/normlb/solver/internal/anneal"
	"github.com/normlb/normlb/solver/internal/form"
	"github.com/normlb/normlb/solver/internal/identical"
	"github.com/normlb/normlb/solver/internal/instance"
	"github.com/normlb/normlb/solver/internal/knapsack"
	"github.com/normlb/normlb/solver/internal/reduction"
	"github.com/normlb/normlb/solver/internal/relax"
	"github.com/normlb/normlb/solver/internal/run"
	"github.com/normlb/normlb/solver/internal/search"
	"github.com/normlb/normlb/solver/internal/unrelated"
	"github.com/normlb/normlb/solver/norm"
)

// shard holds what the techniques of one run keep between their turns.
type shard struct {
	*run.Run
	relaxed  *relax.Solver
	annealer *anneal.Annealer
	prover   *knapsack.Prover
	packer   *identical.Packer
	cycles   int
}

// newShard prices the machines roughly, and anneals once from what the prices
// suggest. That alone settles most large problems.
func newShard(r *run.Run) *shard {
	s := &shard{Run: r, annealer: anneal.New(r)}
	if len(r.Certificate) > 0 {
		s.relaxed = relax.Resume(r, priced(r), r.Certificate[0])
	} else {
		s.relaxed = relax.New(r, priced(r))
	}
	r.Within(r.Left()/3, func() { s.relaxed.Refine(r, max(r.Gap/3, finestGap)) })
	r.Certify(s.relaxed.Prices())
	if r.Stopped() {
		return s
	}
	s.annealer.Guide(s.relaxed.Prices())
	if !r.Form.Opaque() {
		s.annealer.Share(s.relaxed.Mix())
	}
	start := search.Guided(r.Instance, s.annealer.Shortlist(), s.relaxed.Prices().Total(), s.relaxed.Loads())
	if best, _ := r.Best(); r.Offer(start) > r.Objective() && r.Limited() {
		start = best
	}
	const firstDive = 0.7 // a first assignment is far from the optimum
	s.annealer.Cycle(start, s.relaxed.Loads(), firstDive, min(r.Left()/2, s.shortCycle()))
	return s
}

const (
	// finestGap is as close as prices usually get to the fractional optimum.
	finestGap = 1e-5
	// ascentWork is about what a first knapsack bound costs for each size.
	ascentWork = 2000
	// One cycle in roundEvery starts from the paper's rounding of its guess.
	roundEvery = 4
)

// shortCycle is enough work to look at each job and machine a few dozen times.
func (s *shard) shortCycle() int { return firstTurn + 3000*s.Jobs + 100_000*s.Machines }

func (s *shard) close() {
	if s.packer != nil {
		s.packer.Close()
	}
}

// priced returns the norm for which prices are sought: the norm itself, or, if it
// is known only by values, the ordered norm that touches it at the best loads.
func priced(r *run.Run) form.Form {
	if !r.Form.Opaque() {
		return r.Form
	}
	return tangent(r)
}

func tangent(r *run.Run) form.Form {
	_, loads := r.Best()
	sorted, weights := form.Sort(nil, loads), make([]float64, r.Machines)
	r.Spend(64 * r.ValueWork(loads))
	if r.Poisson {
		r.Expectation().Slopes(weights, sorted)
	} else {
		r.Form.Largest(sorted).AddSlopes(weights, sorted, 1)
	}
	weights = form.Sort(nil, weights)
	if !(weights[0] > 0) || math.IsInf(weights[0], 1) {
		clear(weights)
		weights[0] = 1
	}
	return form.Form{{Weights: weights}}
}

// techniques lists what applies to the instance. Even shards lean towards proof
// and odd ones towards search, so that two shards do not do the same work twice.
func (s *shard) techniques() []*technique {
	proof, finding := 1.0, 0.25
	if s.Shard%2 == 1 {
		proof, finding = finding, proof
	}
	if len(s.Slabs) == 1 {
		proof, finding = 1, 1
	}
	list := []*technique{
		{share: 1, turn: s.guarantee},
		{share: finding, turn: s.anneal, work: s.shortCycle()},
		{share: 2, turn: s.price},
	}
	if enumerable(s.Run) {
		list = append(list, &technique{share: proof, turn: s.within(func() bool {
			search.Exhaust(s.Run)
			return s.Stopped()
		})})
	}
	if s.Identical() && !s.Limited() {
		s.packer = identical.NewPacker(s.Run)
		return append(list, &technique{share: 3 * proof, turn: s.within(s.packer.Step)})
	}
	if !s.Transparent() {
		list = append(list, &technique{share: 2 * proof, turn: s.tops()})
	}
	if s.prover = knapsack.New(s.Run, s.relaxed.Prices(), s.relaxed.Mix()); s.prover != nil {
		list = append(list,
			&technique{share: proof, turn: s.tighten, work: ascentWork * len(s.Sizes)},
			&technique{share: max(proof, 0.5), turn: func(work int) bool { s.prover.Pack(work); return true }})
	}
	return list
}

func (s *shard) within(f func() bool) func(work int) bool {
	return func(work int) (more bool) {
		s.Within(work, func() { more = f() })
		return more
	}
}

// guarantee runs the paper's algorithm for as long as its guarantee is open.
func (s *shard) guarantee(work int) bool {
	algorithm := reduction.Algorithm{Solve: unrelated.Solve, Gap: unrelated.Gap}
	if s.Identical() {
		algorithm = reduction.Algorithm{Solve: identical.PTAS, Gap: identical.Gap}
	}
	open := func() bool { return !s.Limited() && s.Objective() > s.Bound()*(1+algorithm.Gap(s.Epsilon)) }
	if open() {
		s.Within(8*work, func() { algorithm.Prove(s.Run) })
	}
	return open()
}

// price finishes the prices, if the start had to leave them rough.
func (s *shard) price(work int) bool {
	if s.relaxed.Done(finestGap) {
		return false
	}
	s.Within(max(work, s.shortCycle()), func() { s.relaxed.Refine(s.Run, finestGap) })
	s.Certify(s.relaxed.Prices())
	if s.Transparent() {
		s.annealer.Guide(s.relaxed.Prices())
	}
	return true
}

// tops prices one Top norm after another, alone and then against the total load
// of the case that holds the bound down. Together they bound an objective that
// has no prices of its own.
func (s *shard) tops() func(work int) bool {
	const alone, steps = 8, 56
	step := 0
	return func(int) bool {
		m := s.Machines
		_, place := math.Modf(math.Phi * float64(step))
		count := 1 + int(place*math.Sqrt(place)*float64(m-1)) // the low counts matter most
		f := form.Top(count, m)
		if tops := instance.PrefixSums(s.Weakest()); step >= alone && tops[m] > 0 {
			f, _ = form.Of(norm.Budgets{{Norm: norm.Top{Count: count}, Limit: tops[count]}, {Norm: norm.Top{Count: m}, Limit: tops[m]}}, m)
		}
		top := relax.New(s.Run, f)
		top.Refine(s.Run, max(s.Gap/3, 10*finestGap))
		s.Certify(top.Prices())
		step++
		return step < steps
	}
}

func (s *shard) tighten(work int) bool {
	work = min(work, s.Meter.Spent()/2)
	until := s.Meter.Spent() + work
	for more := true; more && s.Meter.Spent() < until && !s.Stopped(); {
		more = s.prover.Tighten()
	}
	return true
}

// anneal runs one cycle on a guess of the optimum's loads, between those of the
// fractional problem and those of the best assignment. The shards' guesses
// interleave, and so cover that range evenly.
func (s *shard) anneal(work int) bool {
	s.cycles++
	start, loads := s.Best()
	if !s.Transparent() && s.cycles&(s.cycles-1) == 0 {
		touching := relax.New(s.Run, tangent(s.Run))
		touching.Refine(s.Run, 100*finestGap)
		s.annealer.Guide(touching.Prices())
	}
	_, depth := math.Modf(math.Phi * float64(s.cycles*len(s.Slabs)+s.Shard))
	depth *= depth
	guess, fractional := form.Sort(nil, loads), form.Sort(nil, s.relaxed.Loads())
	for k := range guess {
		guess[k] += depth * (fractional[k] - guess[k])
	}
	if s.cycles%roundEvery == roundEvery/2 && s.Home == nil {
		s.Within(4*work, func() {
			if rounded := unrelated.Near(s.Run, guess, s.pairs(start)); rounded != nil {
				start = rounded
			}
		})
	}
	s.Guesses.Solved++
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
			if option.Entry != s.Entry[i] {
				pairs = append(pairs, unrelated.Pair{Job: int32(j), Machine: s.First[option.Entry]})
			}
		}
	}
	return pairs
}
