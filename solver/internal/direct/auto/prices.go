package auto

import (
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/evidence/bound"
	"github.com/normlb/normlb/solver/internal/find/search"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/paper/guess"
	"github.com/normlb/normlb/solver/internal/problem/form"
	"github.com/normlb/normlb/solver/internal/problem/instance"
	"github.com/normlb/normlb/solver/internal/problem/objective"
	"github.com/normlb/normlb/solver/internal/problem/tangent"
	"github.com/normlb/normlb/solver/internal/prove/fractional"
	"github.com/normlb/normlb/solver/norm"
)

const (
	// finestGap is as close to the fractional optimum as prices need ever get. A shard's first
	// prices get there if that takes no more than the work cheapPrices, and else stop at roughGap.
	finestGap, roughGap = 1e-5, 1e-3
	cheapPrices         = 20_000_000
	// priceShare is the part of the proven gap that may be the fault of the prices.
	priceShare = 0.05
)

// minorant returns the norm with each term that is known only by values replaced
// by an ordered norm below it, which touches it at the best loads.
func (s *shard) minorant() form.Form {
	const rankStep, reach = 0.25, 1e-4
	f := slices.Clone(s.in.Form)
	_, loads := s.run.Best()
	for k, part := range f {
		if len(part.Opaque) == 0 {
			continue
		}
		opaque, ranks := form.Part{Opaque: part.Opaque}, guess.NewPositions(s.in.Machines, rankStep).Closed()
		weights := tangent.Weights(tangent.Steps(tangent.Sums(opaque.Value, form.Sort(nil, loads), ranks, reach), ranks), s.in.Machines)
		if !(weights[0] > 0) || math.IsInf(weights[0], 1) { // every norm is above a multiple of the makespan
			clear(weights)
			weights[0] = 1
			if s.in.LoadCost == nil { // which may be 0 there
				weights[0] = opaque.Value(weights)
			}
		}
		for i, weight := range part.Weights {
			weights[i] += weight
		}
		f[k].Weights, f[k].Opaque = weights, nil
		s.run.Spend(len(ranks) * 30 * s.in.Machines)
	}
	return f
}

// prove raises the bound by the prices that were found for a minorant.
func (s *shard) prove(relaxed *fractional.Solver) {
	prices := relaxed.Prices()
	s.run.Certify(prices)
	if s.in.Form.Opaque() && s.in.LoadCost == nil { // the tangent of a cost is not below it
		s.run.Raise(bound.Safe(prices.Worth(s.in) / prices.Dual(relaxed.Form())))
	}
}

// round offers assignments that follow the prices, and returns the best. It tries several values
// of doubt (see search.Guided): with many jobs to a machine, few need leave their cheapest one.
func (s *shard) round() (best []int32, least float64) {
	for _, doubt := range []float64{math.Inf(1), 0.2, 0.03} {
		assignment := search.Guided(s.in, s.annealer.Shortlist(), s.relaxed.Prices().Total(), s.relaxed.Loads(), doubt)
		s.run.Spend(100 * s.in.Jobs)
		if value := s.run.Offer(assignment); best == nil || value < least {
			best, least = assignment, value
		}
	}
	if s.in.Home == nil && !s.in.Identical() {
		assignment := search.Round(s.in, s.relaxed.Whole(), s.relaxed.Prices().Total(), s.relaxed.Loads())
		if value := s.run.Offer(assignment); value < least {
			best, least = assignment, value
		}
	}
	return best, least
}

// publish proves the bound of the shard's own prices, and lets them guide all shards.
func (s *shard) publish() {
	s.prove(s.relaxed)
	s.guide = &ledger.Guide{Prices: s.relaxed.Prices(), Mix: s.relaxed.Mix(), Loads: slices.Clone(s.relaxed.Loads()), Gap: s.relaxed.Gap()}
	if s.relaxed.Done(finestGap) {
		s.guide.Gap = 0
	}
	s.run.Team.Known = s.run.Team.Known.Join(ledger.Shared{Guide: s.guide})
}

// suits reports whether another shard's guide has the shape of this norm's, and can be worked with.
func (s *shard) suits(guide *ledger.Guide) bool {
	terms := 0
	for _, part := range s.in.Form {
		if terms += len(part.Powers); part.Weights != nil || len(part.Opaque) > 0 {
			terms++
		}
	}
	return len(guide.Prices.Terms) == terms && len(guide.Mix) == len(s.in.Form) && len(guide.Loads) == s.in.Machines &&
		wellScaled(guide.Prices) && math.Abs(norm.Lp{P: 1}.Value(guide.Mix)-1) < 0.5 && slices.Max(guide.Loads) <= 2*objective.MaxTotal
}

// wellScaled reports whether a search can start from prices that came in a report: their
// products with the sizes neither overflow nor vanish.
func wellScaled(prices bound.Prices) bool {
	const extreme = 1e100
	highest := slices.Max(prices.Total())
	return highest >= 1/extreme && highest <= extreme && prices.Move <= highest*objective.MaxTotal
}

// priceGap is how close to the fractional optimum the prices should be by now.
func (s *shard) priceGap() float64 {
	return max(finestGap, (s.run.Objective()/s.run.Bound()-1)*priceShare)
}

// price finishes the prices, if the start had to leave them rough.
func (s *shard) price(work int) bool {
	gap := s.priceGap()
	if s.guide.Gap <= gap {
		return s.guide.Gap > finestGap
	}
	if s.relaxed == nil {
		s.relaxed = fractional.Resume(s.run, s.minorant(), s.guide.Prices)
	}
	s.run.Within(max(work, shortCycle(s.in)), func() { s.relaxed.Refine(s.run, gap/2) })
	s.publish()
	if s.in.Transparent() && !s.run.Stopped() {
		s.annealer.Guide(s.relaxed.Prices())
		s.round()
	}
	return true
}

// reprice guides the annealer by an ordered norm that touches an opaque one at the best loads.
func (s *shard) reprice() {
	touching := fractional.New(s.run, s.minorant())
	defer touching.Close()
	touching.Refine(s.run, 100*finestGap)
	s.annealer.Guide(touching.Prices())
	s.prove(touching)
}

// tops bounds an objective that cannot be priced directly, such as an expected norm, by the prices of
// one Top norm after another. After the first few, each is minimized together with the total load,
// at the loads where the bound is weakest, since on unrelated machines one trades against the other.
func (s *shard) tops() func(work int) bool {
	const alone, steps = 8, 56
	// The shards of a team take different steps.
	step, stride, taken := 0, 1, 0
	if team := &s.run.Team; team.Round > 1 {
		step, stride = (team.Round*team.Size+team.ProofRank())%steps, team.Provers()
	}
	return func(int) bool {
		if s.run.Weakest() == nil { // the prices so far are another shard's
			s.run.Certify(s.guide.Prices)
		}
		m := s.in.Machines
		_, place := math.Modf(math.Phi * float64(step))
		count := 1 + int(place*math.Sqrt(place)*float64(m-1)) // the low counts matter most
		f, sums := form.Top(count, m), instance.PrefixSums(s.run.Weakest())
		budgets := norm.Budgets{{Norm: norm.Top{Count: count}, Limit: sums[count]}, {Norm: norm.Top{Count: m}, Limit: sums[m]}}
		if against, err := form.Of(budgets, m); err == nil && step >= alone {
			f = against
		}
		top := fractional.New(s.run, f)
		defer top.Close()
		top.Refine(s.run, max(s.run.Settings.Gap/3, 10*finestGap))
		s.run.Certify(top.Prices())
		step, taken = (step+stride)%steps, taken+1
		return taken < steps
	}
}
