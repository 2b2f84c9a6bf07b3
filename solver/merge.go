package solver

import (
	"errors"
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/direct/sizing"
	"github.com/normlb/normlb/solver/internal/problem/tol"
	"github.com/normlb/normlb/solver/model"
)

// Merge combines the reports of any shards of one run, finished or not, in time
// linear in the problem's size. The boxes of a missing shard count as open, so
// the bound stays true. It fails on a report that CheckReport refuses.
//
// The result has no StopReason while a shard runs and the gap is still open.
func Merge(p *model.Problem, o Options, reports []Report) (*Result, error) {
	t, err := newTask(p, o)
	if err == nil {
		err = t.checkAll(reports)
	}
	if err != nil {
		return nil, err
	}
	return t.merge(reports)
}

func (t *task) merge(reports []Report) (*Result, error) {
	if len(reports) == 0 {
		return nil, errors.New("there are no reports to merge")
	}
	reports = byIndex(reports)
	count, candidates := t.chooseCount(reports)
	result, err := t.subject.mergeAt(count, candidates, slices.ContainsFunc(reports, Report.withdrawn))
	if err != nil {
		return nil, err
	}
	for _, tally := range joinTallies(reports, t.Workers) {
		result.Guesses.Solved += tally.Solved
		result.Guesses.Pruned += tally.Pruned
		result.Guesses.Open += tally.Open
	}
	settled := true
	if t.question != nil {
		t.addCapacity(result, count, reports)
		settled = t.settled(count, result.Capacity.AtLeast, result.assured())
	} else if t.target != nil && result.Target == "" {
		result.Target = verdict(result.meets(*t.target), !sizing.Meets(result.bound(), *t.target))
	}
	value, lower := t.answer(result)
	if result.StopReason = t.subject.stopReason(value, lower, settled); result.StopReason == "" {
		result.StopReason = t.limitReason(reports)
		result.Guesses.Open += max(0, t.Workers-len(reports))
		for _, tree := range joinShared(candidates).Trees {
			if open, _ := tree.Count(candidates[0].value() / (1 + t.TargetGap + tol.Exact)); tree.Nodes() > 1 {
				result.Guesses.Open += open
			}
		}
	}
	addHistory(result, reports)
	return result, nil
}

// answer returns the value that the question asks to minimize, or +Inf if r does not answer it,
// and its bound.
func (t *task) answer(r *Result) (value, lower float64) {
	switch cheapest := t.question == nil && r.Capacity != nil; {
	case r.NoPlan != nil || (cheapest && r.Target != Met):
		return math.Inf(1), 0
	case cheapest:
		return r.Capacity.Cost, r.Capacity.CostAtLeast
	}
	return r.Objective, r.LowerBound
}

// assured returns the objective with all of its interval, or +Inf if there is no plan.
func (r *Result) assured() float64 {
	if r.NoPlan != nil {
		return math.Inf(1)
	}
	return r.Objective + r.ObjectiveError
}

// bound returns the lower bound, or +Inf if there can be no plan.
func (r *Result) bound() float64 {
	if r.NoPlan != nil && r.NoPlan.Verdict == Infeasible {
		return math.Inf(1)
	}
	return r.LowerBound
}

func (r *Result) meets(target float64) bool { return sizing.Meets(r.assured(), target) }

const disprovedWarning = "an assignment disproved a lower bound that the search had claimed, so the bound rests on the certificate alone; this is a fault in normlb, unless a norm of your own is no monotone symmetric norm"

// tolerated returns the highest objective that fewer moves can justify, given a
// lower bound: within the target gap, and meeting any target that can be met.
func (t *task) tolerated(lower float64) float64 {
	limit := lower * (1 + t.TargetGap) * (1 - tol.Noise)
	if t.target != nil && lower <= *t.target {
		return min(limit, *t.target)
	}
	return limit
}

func gapOf(objective, lower float64) float64 {
	if objective <= lower {
		return 0
	}
	return min(objective/lower-1, math.MaxFloat64)
}

// provenReason returns the stop reason that a gap supports, if any, where up to exact
// counts as none and up to enough ends a run. While a count of machines is not settled,
// Auto has more to prove.
func (t *task) provenReason(gap, exact, enough float64, settled bool) StopReason {
	switch {
	case gap <= exact*(1+tol.Exact) && settled:
		return Optimal
	case gap > enough*(1+tol.Exact):
		return ""
	case t.Algorithm != Auto:
		return GuaranteeMet
	case settled:
		return TargetGap
	}
	return ""
}

// limitReason returns the limit that kept the shards from closing the gap.
func (t *task) limitReason(reports []Report) StopReason {
	if slices.ContainsFunc(reports, func(r Report) bool { return r.StopReason != "" }) && t.Effort > 0 {
		// A shard that has done its round is not running: another has ended the run.
		reports = slices.DeleteFunc(slices.Clone(reports), func(r Report) bool { return r.StopReason == "" && r.Round > 0 })
	}
	for _, reason := range []StopReason{"", Interrupted, TimeLimit, EffortLimit} {
		if slices.ContainsFunc(reports, func(r Report) bool { return r.StopReason == reason }) {
			return reason
		}
	}
	return Exhausted
}

func verdict(met, refuted bool) Verdict {
	switch {
	case met:
		return Met
	case refuted:
		return Infeasible
	default:
		return NotFound
	}
}
