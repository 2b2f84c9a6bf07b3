package solver

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/bound"
	"github.com/normlb/normlb/solver/internal/instance"
	"github.com/normlb/normlb/solver/internal/run"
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
	in := t.in
	result := t.mergeAt(in, reports)
	for _, report := range reports {
		result.Guesses.Solved += report.Guesses.Solved
		result.Guesses.Pruned += report.Guesses.Pruned
		result.Guesses.Open += report.Guesses.Open
	}
	result.StopReason = t.provenReason(result.Gap, in)
	if _, ok := in.Norm.(norm.Budgets); ok {
		result.Target = verdict(result.Objective, result.LowerBound, 1)
	}
	if result.StopReason == "" {
		result.StopReason = limitReason(reports)
		result.Guesses.Open += max(0, t.Workers-len(reports))
	}
	return result, nil
}

// mergeAt merges reports that are all for the instance in.
func (t *task) mergeAt(in *instance.Instance, reports []Report) *Result {
	var best []int32
	objective, unevenness := math.Inf(1), math.Inf(1)
	for _, report := range reports {
		u := run.Unevenness(in.Loads(nil, report.assignment))
		if in.Home != nil {
			moves, _ := in.Moves(report.assignment)
			u = float64(moves)
		}
		if report.Objective < objective || (report.Objective == objective && u < unevenness) {
			best, objective, unevenness = report.assignment, report.Objective, u
		}
	}
	certificate, certified := bestCertificate(in, reports)
	lower := max(certified, lowerBound(reports, objective))

	result := &Result{Assignment: slices.Clone(best)}
	result.Loads = in.Loads(nil, best)
	result.Objective, result.ObjectiveError = in.Estimate(result.Loads)
	if in.Home != nil && !slices.ContainsFunc(in.Home, func(i int32) bool { return i < 0 }) {
		current, _ := in.Estimate(in.Loads(nil, in.Home))
		result.CurrentObjective = &current
	}
	result.LowerBound = min(lower, result.Objective)
	result.Gap = gapOf(result.Objective, result.LowerBound)
	result.GuaranteeMet = result.Gap <= t.guarantee(in.Identical())
	result.Moves, result.ForcedMoves = in.Moves(result.Assignment)
	result.Certificate = seal(result, result.Assignment, certificate, certified)
	return result
}

// lowerBound takes for each box the best bound of any shard, and then the worst
// box. A report whose bound a known objective disproves counts for nothing.
func lowerBound(reports []Report, objective float64) float64 {
	global, boxes := 0.0, make([]float64, len(reports[0].slabBounds))
	disproved := func(value float64) bool { return value > objective && !near(objective, value) }
	for _, report := range reports {
		if disproved(report.LowerBound) {
			continue
		}
		global = max(global, report.LowerBound)
		for k, value := range report.slabBounds {
			boxes[k] = max(boxes[k], value)
		}
	}
	if least := slices.Min(boxes); !disproved(least) {
		return max(global, least)
	}
	return global
}

// bestCertificate evaluates one certificate only, to stay linear in the input:
// that of the first shard among those that found the most prices.
func bestCertificate(in *instance.Instance, reports []Report) (bound.Certificate, float64) {
	best := slices.MaxFunc(reports, func(a, b Report) int { return cmp.Compare(len(a.certificate), len(b.certificate)) })
	certificate := best.certificate.Fit()
	return certificate, certificate.Value(in)
}

func gapOf(objective, lower float64) float64 {
	if objective <= lower {
		return 0
	}
	return min(objective/lower-1, math.MaxFloat64)
}

// stopGap returns the gap at which a run on in ends.
func (t *task) stopGap(in *instance.Instance) float64 {
	if t.Algorithm == Auto {
		return t.TargetGap
	}
	return t.guarantee(in.Identical())
}

// provenReason returns the stop reason that a gap supports, if any.
func (t *task) provenReason(gap float64, in *instance.Instance) StopReason {
	switch {
	case gap <= run.Exact:
		return Optimal
	case gap > t.stopGap(in):
		return ""
	case t.Algorithm == Auto:
		return TargetGap
	default:
		return GuaranteeMet
	}
}

// limitReason returns the limit that kept the shards from closing the gap.
func limitReason(reports []Report) StopReason {
	for _, reason := range []StopReason{"", Interrupted, TimeLimit} {
		if slices.ContainsFunc(reports, func(r Report) bool { return r.StopReason == reason }) {
			return reason
		}
	}
	return EffortLimit
}

// meets forgives an objective the rounding of its sums.
func meets(objective, target float64) bool { return objective <= target*(1+1e-12) }

func verdict(objective, lower, target float64) Verdict {
	switch {
	case meets(objective, target):
		return Met
	case meets(lower, target):
		return NotFound
	default:
		return Infeasible
	}
}

func (t *task) at(int) (*instance.Instance, error) { return t.in, nil }
