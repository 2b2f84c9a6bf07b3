package solver

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/direct/sizing"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/problem/instance"
	"github.com/normlb/normlb/solver/internal/problem/tol"
	"github.com/normlb/normlb/solver/internal/prove/bound"
	"github.com/normlb/normlb/solver/model"
	"github.com/normlb/normlb/solver/norm"
)

// Merge combines the reports of any shards of one run, finished or not, in time
// linear in the problem's size. The boxes of a missing shard count as open, so
// the bound stays true. It fails on a report that CheckReport refuses.
//
// The result has no StopReason while a shard runs and the gap is still open.
func Merge(p *model.Problem, o Options, reports []Report) (*Result, error) {
	t, err := newTask(p, o)
	if err != nil {
		return nil, err
	}
	for _, report := range reports {
		if err := t.check(report); err != nil {
			return nil, err
		}
	}
	return t.merge(reports)
}

func (t *task) merge(reports []Report) (*Result, error) {
	if len(reports) == 0 {
		return nil, errors.New("there are no reports to merge")
	}
	reports = slices.SortedStableFunc(slices.Values(reports), func(a, b Report) int { return cmp.Compare(a.Index, b.Index) })
	count, candidates := t.chooseCount(reports)
	in, err := t.at(count)
	if err != nil {
		return nil, err
	}
	result := t.mergeAt(in, candidates, slices.ContainsFunc(reports, Report.withdrawn))
	for _, report := range reports {
		result.Guesses.Solved += report.Guesses.Solved
		result.Guesses.Pruned += report.Guesses.Pruned
		result.Guesses.Open += report.Guesses.Open
	}
	settled := true
	if t.question != nil {
		t.addCapacity(result, count, reports)
		settled = t.settled(count, result.Capacity.AtLeast, result.Objective+result.ObjectiveError)
	} else if target, ok := t.target(); ok {
		result.Target = verdict(result.meets(target), !sizing.Meets(result.LowerBound, target))
	}
	if result.StopReason = t.provenReason(result.Objective, result.LowerBound, settled); result.StopReason == "" {
		result.StopReason = limitReason(reports)
		result.Guesses.Open += max(0, t.Workers-len(reports))
	}
	return result, nil
}

// meets reports whether the objective, with all of its interval, meets a target.
func (r *Result) meets(target float64) bool {
	return sizing.Meets(r.Objective+r.ObjectiveError, target)
}

const disprovedWarning = "an assignment disproved a lower bound that the search had claimed, so the bound rests on the certificate alone; this is a fault in normlb, unless a norm of your own is no monotone symmetric norm"

// mergeAt merges reports that are all for the instance in. Once any bound is
// disproved, no search is trusted, since all shards run the same code.
func (t *task) mergeAt(in *instance.Instance, reports []Report, disproved bool) *Result {
	least := slices.MinFunc(reports, func(a, b Report) int { return cmp.Compare(a.Objective, b.Objective) }).Objective
	// Only one certificate is evaluated, to stay linear in the input.
	certificate := slices.MaxFunc(reports, func(a, b Report) int { return cmp.Compare(a.certified, b.certified) }).certificate.Fit()
	certified := certificate.Value(in)
	lower := max(certified, claimedBound(reports))
	result := &Result{}
	if disproved || ledger.Disproves(in, least, lower) {
		if ledger.Disproves(in, least, certified) {
			certificate, certified = nil, 0
		}
		lower, result.Warnings = certified, []string{disprovedWarning}
	}
	result.Assignment = slices.Clone(t.choose(in, reports, least, lower))
	result.Loads = in.Loads(nil, result.Assignment)
	result.Objective, result.ObjectiveError = in.Estimate(result.Loads)
	if in.Home != nil && !slices.ContainsFunc(in.Home, func(i int32) bool { return i < 0 }) {
		current, _ := in.Estimate(in.Loads(nil, in.Home))
		result.CurrentObjective = &current
	}
	if in.Transparent() {
		lower = bound.Lift(in, lower) // takes back the margin for rounding: 7, not 6.9999999993
	}
	// No whole number lies between a whole objective and a bound just below it.
	noise := tol.Noise
	if in.Whole(result.Objective) {
		noise = in.Slack(result.Objective, tol.Exact)
	}
	if result.LowerBound = lower; lower >= result.Objective/(1+noise) {
		result.LowerBound = result.Objective
	}
	result.Gap = gapOf(result.Objective, result.LowerBound)
	result.GuaranteeMet = result.Gap <= t.guarantee(in.Identical())
	result.Moves, result.ForcedMoves = in.Moves(result.Assignment)
	result.Certificate = seal(result, certificate, certified)
	return result
}

// choose returns the most even of the best assignments or, if jobs run somewhere
// already, the one with the fewest moves among those that are tolerated.
func (t *task) choose(in *instance.Instance, reports []Report, least, lower float64) []int32 {
	tie := least * (1 + in.Slack(least, tol.Tie))
	limit := tie
	if in.Home != nil {
		limit = max(limit, t.tolerated(lower))
	}
	var best []int32
	var bestKey []float64
	for _, report := range reports {
		if report.Objective > limit {
			continue
		}
		moves, _ := in.Moves(report.assignment)
		key := []float64{float64(moves), max(report.Objective, tie), ledger.Unevenness(in.Loads(nil, report.assignment))}
		if best == nil || slices.Compare(key, bestKey) < 0 {
			best, bestKey = report.assignment, key
		}
	}
	return best
}

// tolerated returns the highest objective that fewer moves can justify, given a
// lower bound: within the target gap, and meeting any target that can be met.
func (t *task) tolerated(lower float64) float64 {
	limit := lower * (1 + t.TargetGap) * (1 - tol.Noise)
	if target, ok := t.target(); ok && lower <= target {
		return min(limit, target)
	}
	return limit
}

// target returns the objective that the problem asks to reach, if it has one.
func (t *task) target() (float64, bool) {
	if t.question != nil {
		return t.question.Target, true
	}
	_, ok := t.in.Norm.(norm.Budgets)
	return 1, ok
}

// claimedBound takes for each box the best bound of any shard, and then the worst box.
func claimedBound(reports []Report) float64 {
	global, boxes := 0.0, make([]float64, len(reports[0].slabBounds))
	for _, report := range reports {
		global = max(global, report.LowerBound)
		for k, value := range report.slabBounds {
			boxes[k] = max(boxes[k], value)
		}
	}
	return max(global, slices.Min(boxes))
}

func gapOf(objective, lower float64) float64 {
	if objective <= lower {
		return 0
	}
	return min(objective/lower-1, math.MaxFloat64)
}

// stopGap returns the gap at which a run ends.
func (t *task) stopGap() float64 {
	if t.Algorithm == Auto {
		return t.TargetGap
	}
	return t.guarantee(t.in.Identical())
}

// provenReason returns the stop reason that a bound supports, if any. While a count
// of machines is not settled, Auto has more to prove.
func (t *task) provenReason(objective, lower float64, settled bool) StopReason {
	switch gap := gapOf(objective, lower); {
	case gap <= t.in.Slack(objective, tol.Exact)*(1+tol.Exact) && settled:
		return Optimal
	case gap > t.stopGap()*(1+tol.Exact):
		return ""
	case t.Algorithm != Auto:
		return GuaranteeMet
	case settled:
		return TargetGap
	}
	return ""
}

// limitReason returns the limit that kept the shards from closing the gap.
func limitReason(reports []Report) StopReason {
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
