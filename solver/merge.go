package solver

import (
	"errors"
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/direct/sizing"
	"github.com/normlb/normlb/solver/internal/ledger"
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
		reports, err = t.admitAll(reports)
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
	s, err := t.at(count)
	if err != nil {
		return nil, err
	}
	result := t.mergeAt(s, candidates, anyDisproved(reports))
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
	if result.StopReason = t.provenReason(value, lower, settled); result.StopReason == "" {
		result.StopReason = t.limitReason(reports)
		result.Guesses.Open += max(0, t.Workers-len(reports))
		for _, tree := range joinShared(candidates).Trees {
			if open, _ := tree.Count(candidates[0].score.Value / (1 + t.TargetGap + tol.Exact)); tree.Nodes() > 1 {
				result.Guesses.Open += open
			}
		}
	}
	addHistory(result, reports)
	return result, nil
}

// mergeAt merges the reports for one count of machines, in whose numbers it gives the result. Once
// any bound is disproved no search is trusted, since all shards run the same code.
func (t *task) mergeAt(s subject, reports []Report, disproved bool) *Result {
	best, certificate := bestScored(reports).score, bestCertified(reports).certificate
	certified := s.prove(certificate)
	proof := certified.And(joinProofs(reports))
	if disproved = disproved || s.disproves(best, proof); disproved {
		if s.disproves(best, certified) {
			certificate, certified = s.emptyCertificate(), ledger.Proof{}
		}
		proof = certified
	}
	result := s.result(t.choose(s, reports, best, proof.Value), proof)
	if disproved {
		result.Warnings = []string{disprovedWarning}
	}
	result.CurrentObjective, _ = s.currentObjective()
	result.GuaranteeMet = !math.IsInf(best.Value, 1) && result.Gap <= t.guarantee(s.identical())
	result.Certificate = t.seal(result, certificate, certified.Value)
	return result
}

// choose returns the most even of the best plans or, if jobs run somewhere already, the one whose
// moves cost least among those that are tolerated.
func (t *task) choose(s subject, reports []Report, best ledger.Score, lower float64) []int32 {
	tie := best.Value * (1 + t.slack(s, best.Value, tol.Tie))
	limit := tie
	if s.running() {
		limit = max(limit, t.tolerated(lower))
	}
	var (
		chosen []int32
		least  []float64
	)
	for _, r := range reports {
		if r.score.Compare(best) != 0 && (!r.answers() || r.score.Value > limit) {
			continue
		}
		key := []float64{s.moveCost(r.plan), max(r.score.Value, tie)}
		if t.cheapest {
			key = append(key, r.score.Objective)
		}
		if key = append(key, ledger.Unevenness(s.loads(r.plan))); chosen == nil || slices.Compare(key, least) < 0 {
			chosen, least = r.plan, key
		}
	}
	return chosen
}

// setBound gives a result with an objective its lower bound and its gap. A bound counts as the
// objective where only the order of a sum tells them apart, or no whole number lies between them.
func (r *Result) setBound(s subject, lower float64) {
	noise := tol.Noise
	if s.whole(r.Objective) {
		noise = s.slack(r.Objective, tol.Exact)
	}
	if r.LowerBound = lower; lower >= r.Objective/(1+noise) {
		r.LowerBound = r.Objective
	}
	r.Gap = gapOf(r.Objective, r.LowerBound)
}

// answer returns the value that the question asks to minimize, or +Inf if r does not answer it,
// and its bound.
func (t *task) answer(r *Result) (value, lower float64) {
	switch {
	case r.NoPlan != nil || (t.cheapest && r.Target != Met):
		return math.Inf(1), 0
	case t.cheapest:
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

// tolerated returns the highest value that fewer moves can justify, given a
// lower bound: within the target gap, and meeting any target that can be met.
func (t *task) tolerated(lower float64) float64 {
	limit := lower * (1 + t.TargetGap) * (1 - tol.Noise)
	if t.target != nil && !t.cheapest && lower <= *t.target {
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

// provenReason returns the stop reason that a bound supports, if any. The value is the one that the
// question asks to minimize, or +Inf without an answer. While a count of machines is not settled,
// Auto has more to prove.
func (t *task) provenReason(value, lower float64, settled bool) StopReason {
	switch gap := gapOf(value, lower); {
	case math.IsInf(value, 1):
		return ""
	case gap <= t.slack(t.subject, value, tol.Exact)*(1+tol.Exact) && settled:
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
