package solver

import (
	"math"
	"slices"
	"strconv"

	"github.com/normlb/normlb/solver/internal/evidence/limits"
	"github.com/normlb/normlb/solver/internal/find/parts"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/problem/fleet"
	"github.com/normlb/normlb/solver/internal/problem/tol"
)

func (s *limited) mergeAt(count int, reports []Report, disproved bool) (*Result, error) {
	f, err := s.fleet.Without(s.task.cut(count))
	if err != nil {
		return nil, err
	}
	best := bestScored(reports).limited.score
	certificate := bestCertified(reports).limited.certificate
	certified := certificate.Proof(f)
	proof, result := certified.And(claimedProof(reports)), &Result{}
	if disproved || proof.DisprovedBy(f, best) {
		if certified.DisprovedBy(f, best) {
			certified = limits.Proof{}
		}
		proof, result.Warnings = certified, []string{disprovedWarning}
	}
	result.Assignment = slices.Clone(s.choose(f, reports, best, proof.Value))
	result.Loads = f.Loads(result.Assignment)
	result.Moves, result.ForcedMoves = f.Moves(result.Assignment)
	if f.Running() && !slices.ContainsFunc(f.Home, func(i int32) bool { return i < 0 }) {
		current, _ := f.Objective.Estimate(f.Loads(f.Home))
		result.CurrentObjective = &current
	}
	if best.Unplaced > 0 {
		result.NoPlan = explain(f, result.Assignment, proof)
	} else {
		s.addValues(f, result, proof)
	}
	if f.Cheapest {
		result.Target = verdict(!math.IsInf(best.Value, 1), math.IsInf(proof.Value, 1))
	}
	result.Certificate = seal(limitedCertificate, result, result.sealedBound(f), certified.Value, certificate.Write)
	return result, nil
}

func bestScored(reports []Report) Report {
	return slices.MinFunc(reports, func(a, b Report) int { return a.limited.score.Compare(b.limited.score) })
}

func claimedProof(reports []Report) limits.Proof {
	proof := limits.Proof{Value: joinShared(reports).Bound()}
	for _, report := range reports {
		proof = proof.And(report.limited.proof)
	}
	return proof
}

func (s *limited) combine(into *Report, reports []Report) error {
	f, err := s.fleet.Without(s.task.cut(into.count))
	if err != nil {
		return err
	}
	best := bestScored(reports)
	certifier := bestCertified(reports)
	facts := &limitedFacts{score: best.limited.score, proof: claimedProof(reports), certificate: certifier.limited.certificate}
	into.limited, into.assignment, into.certified = facts, best.assignment, certifier.certified
	if plans, values := answers(reports); len(plans) > 1 {
		if plan := parts.CombinePlans(f, plans, values); !slices.Equal(plan, best.assignment) {
			if score := f.Score(plan); score.Compare(facts.score) <= 0 {
				into.assignment, facts.score = plan, score
			}
		}
	}
	into.Unplaced, into.Objective = facts.score.Unplaced, shownValue(facts.score)
	if into.withdrawn() || facts.proof.DisprovedBy(f, facts.score) {
		facts.proof = limits.Proof{}
		into.withdraw()
	}
	if !math.IsInf(facts.score.Value, 1) {
		into.LowerBound = min(facts.proof.Value, into.Objective)
	}
	return nil
}

// choose returns the most even of the best plans or, if jobs run somewhere already, the one
// with the fewest moves among those that are tolerated.
func (s *limited) choose(f *fleet.Fleet, reports []Report, best fleet.Score, lower float64) []int32 {
	var (
		chosen []int32
		least  []float64
	)
	for _, report := range reports {
		score := report.limited.score
		tied := score.Compare(best) == 0 || (!math.IsInf(best.Value, 1) && score.Value <= best.Value*(1+tol.Tie))
		if !tied && (!f.Running() || math.IsInf(score.Value, 1) || score.Value > s.tolerated(lower)) {
			continue
		}
		moves, _ := f.Moves(report.assignment)
		key := []float64{float64(moves), max(score.Value, best.Value*(1+tol.Tie)), score.Objective, ledger.Unevenness(f.Loads(report.assignment))}
		if chosen == nil || slices.Compare(key, least) < 0 {
			chosen, least = report.assignment, key
		}
	}
	return chosen
}

// addValues gives a result that places all jobs its objective, its bounds and its gap.
func (s *limited) addValues(f *fleet.Fleet, r *Result, proof limits.Proof) {
	r.Objective, r.ObjectiveError = f.Objective.Estimate(r.Loads)
	if !f.Cheapest {
		r.LowerBound = capped(proof.Value, r.Objective)
		r.Gap = gapOf(r.Objective, r.LowerBound)
		r.GuaranteeMet = r.Gap <= s.task.guarantee(false)
		return
	}
	score := f.Score(r.Assignment)
	c := &Capacity{Cost: decimal(score.Cost), CostAtLeast: decimal(capped(proof.Value, score.Cost)), Kept: f.KeptCounts(r.Assignment)}
	for _, count := range c.Kept {
		c.Count += count
	}
	r.Capacity, r.LowerBound = c, min(r.Objective, limits.LeastObjectiveOn(f, f.Kept(r.Assignment)))
	r.Gap = gapOf(c.Cost, c.CostAtLeast)
	r.GuaranteeMet = !math.IsInf(score.Value, 1) && r.Gap <= s.task.guarantee(false)
}

// decimal drops the digits that summing prices leaves behind, so that 3 × 0.1 reads 0.3.
func decimal(cost float64) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(cost, 'g', 14, 64), 64)
	return rounded
}

// capped returns a bound, or the value where only the order of a sum tells them apart.
func capped(lower, value float64) float64 {
	if lower >= value/(1+tol.Noise) {
		return value
	}
	return lower
}

// sealedBound returns the bound that a certificate is tied to. Where the cheapest machines miss
// their target, the verdict is all that is claimed.
func (r *Result) sealedBound(f *fleet.Fleet) float64 {
	switch {
	case !f.Cheapest || r.NoPlan != nil:
		return r.bound()
	case r.Target == Infeasible:
		return math.Inf(1)
	case r.Target == NotFound:
		return 0
	default:
		return r.Capacity.CostAtLeast
	}
}

func explain(f *fleet.Fleet, plan []int32, proof limits.Proof) *NoPlan {
	public := func(o limits.Obstacle) Obstacle {
		return Obstacle{Kind: ObstacleKind(o.Kind), Job: o.Job, Resource: o.Resource, Spread: o.Spread, Need: o.Need, Have: o.Have}
	}
	n := &NoPlan{Verdict: verdict(false, proof.NoPlan), Cause: public(limits.Cause(f))}
	for _, o := range limits.Explain(f, plan) {
		n.Jobs = append(n.Jobs, public(o))
	}
	return n
}
