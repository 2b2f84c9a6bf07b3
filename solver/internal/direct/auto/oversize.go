package auto

import (
	"math"

	"github.com/normlb/normlb/solver/internal/evidence/bound"
	"github.com/normlb/normlb/solver/internal/find/search"
	"github.com/normlb/normlb/solver/internal/problem/instance"
	"github.com/normlb/normlb/solver/internal/problem/tol"
	"github.com/normlb/normlb/solver/internal/prove/fractional"
)

// oversize bisects a makespan by the test of Lenstra, Shmoys and Tardos. Within a target, no job
// goes where it alone exceeds that, so the fractional problem may not send a part of it there.
// That counts where a job is quick on one machine and longer than a whole load on the others.
type oversize struct {
	shard  *shard
	prices bound.Prices // of the last test
	// passed is the lowest target that the test did not refute.
	passed float64
	// confined tests only the jobs that a target leaves few machines. On a large problem that is far
	// quicker, and the auction bounds all jobs together.
	confined bool
	// refuted means that some test has raised the bound.
	refuted bool
}

// oversizeApplies leaves out identical machines, where the longest job says as much, and a
// move limit, which can keep a job on a machine that the test would bar.
func oversizeApplies(in *instance.Instance) bool {
	_, makespan := in.Form.Makespan()
	return makespan && !in.Poisson && !in.Identical() && !in.Limited()
}

func (s *shard) newOversize() *oversize {
	return &oversize{shard: s, prices: s.guide.Prices, passed: math.Inf(1), confined: auctionLeads(s.in)}
}

// turn tests one target: at first the one that would finish the run, and then by bisection.
func (o *oversize) turn(work int) bool {
	leastPart := 0.25 // of the gap, that the targets in question must span
	if o.confined {
		leastPart = 0.02
	}
	r := o.shard.run
	weight, _ := r.In.Form.Makespan()
	low, target := r.Bound(), r.Goal()*(1+3*tol.Margin)
	if o.passed-low < leastPart*(target-low) || !o.matters(low/weight) {
		return false
	}
	switch {
	case o.confined && !o.refuted: // most often there is nothing to gain
		target = low + leastPart/2*(target-low)
	case target >= o.passed:
		target = (low + o.passed) / 2
	}
	value := o.test(target/weight, work)
	if value < target {
		o.passed = target
	}
	o.refuted = o.refuted || value >= target
	r.Raise(bound.Safe(bound.Lift(r.In, min(value, target))))
	return value < target || r.Bound() > low // the margin for rounding can swallow a refutation
}

// matters reports whether some placement that is cheap at the prices exceeds a load.
func (o *oversize) matters(load float64) bool {
	in, list := o.shard.in, o.shard.annealer.Shortlist()
	o.shard.run.Spend(3 * list.Len())
	for j := range in.Jobs {
		for _, option := range list.Of(j) {
			if in.Base[in.First[option.Entry]]+option.Size > load {
				return true
			}
		}
	}
	return false
}

// test returns a lower bound on the assignments whose loads are within limit. If that does not rule
// them out, the annealer gets the test's prices, and the run their rounding.
func (o *oversize) test(limit float64, work int) float64 {
	const leastWorkPerSize = 120 // some dozens of passes
	s, r := o.shard, o.shard.run
	in := s.in.Within(limit)
	if r.Spend(3 * len(s.in.Sizes)); in == nil {
		return math.Inf(1)
	}
	if o.confined {
		if in = in.Confined(); in == nil {
			return 0
		}
	}
	sub := r.Sub(in, 0, 0)
	relaxed := fractional.Resume(sub, in.Form, o.prices)
	defer relaxed.Close()
	gap := max(finestGap, (r.Objective()/r.Bound()-1)*priceShare)
	sub.Within(max(work, leastWorkPerSize*len(in.Sizes)), func() { relaxed.Refine(sub, min(gap, 10*roughGap)) })
	o.prices = relaxed.Prices()
	value := o.prices.Worth(in) / o.prices.Dual(in.Form)
	if weight, _ := in.Form.Makespan(); value < weight*limit && s.in.Home == nil && !o.confined && !r.Stopped() {
		s.annealer.GuideOn(in, o.prices)
		r.Offer(search.Round(in, relaxed.Whole(), o.prices.Total(), relaxed.Loads()))
	}
	return value
}
