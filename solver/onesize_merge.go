package solver

import (
	"cmp"
	"slices"

	"github.com/normlb/normlb/solver/internal/evidence/bound"
	"github.com/normlb/normlb/solver/internal/find/parts"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/problem/instance"
	"github.com/normlb/normlb/solver/internal/problem/tol"
)

func (s *oneSize) mergeAt(count int, reports []Report, disproved bool) (*Result, error) {
	in, err := s.in.Without(s.task.cut(count))
	if err != nil {
		return nil, err
	}
	least := slices.MinFunc(reports, func(a, b Report) int { return cmp.Compare(a.Objective, b.Objective) }).Objective
	certificate := bestCertified(reports).certificate.Fit()
	certified := certificate.Value(in)
	lower := max(certified, claimedBound(reports))
	result := &Result{}
	if disproved || ledger.Disproves(in, least, lower) {
		if ledger.Disproves(in, least, certified) {
			certificate, certified = nil, 0
		}
		lower, result.Warnings = certified, []string{disprovedWarning}
	}
	result.Assignment = slices.Clone(s.choose(in, reports, least, lower))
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
	result.GuaranteeMet = result.Gap <= s.task.guarantee(in.Identical())
	result.Moves, result.ForcedMoves = in.Moves(result.Assignment)
	result.Certificate = seal(oneSizeCertificate, result, result.LowerBound, certified, certificate.Write)
	return result, nil
}

func (s *oneSize) combine(into *Report, reports []Report) error {
	in, err := s.in.Without(s.task.cut(into.count))
	if err != nil {
		return err
	}
	plans, values := answers(reports)
	into.assignment, into.Objective = parts.Combine(in, plans, values)
	certifier := bestCertified(reports)
	into.certificate, into.certified = certifier.certificate, certifier.certified
	if into.LowerBound = claimedBound(reports); into.withdrawn() || ledger.Disproves(in, into.Objective, into.LowerBound) {
		into.LowerBound = 0
		into.withdraw()
	}
	into.LowerBound = min(into.LowerBound, into.Objective)
	return nil
}

// choose returns the most even of the best assignments or, if jobs run somewhere
// already, the one with the fewest moves among those that are tolerated.
func (s *oneSize) choose(in *instance.Instance, reports []Report, least, lower float64) []int32 {
	tie := least * (1 + in.Slack(least, tol.Tie))
	limit := tie
	if in.Home != nil {
		limit = max(limit, s.task.tolerated(lower))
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

// claimedBound takes for each box the best bound of any shard, and then the worst box.
func claimedBound(reports []Report) float64 {
	global, boxes := 0.0, make([]float64, len(reports[0].slabBounds))
	for _, report := range reports {
		global = max(global, report.LowerBound)
		for k, value := range report.slabBounds {
			boxes[k] = max(boxes[k], value)
		}
	}
	return max(global, slices.Min(boxes), joinShared(reports).Bound())
}
