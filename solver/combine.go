package solver

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/model"
)

// Combine joins reports of one run into one that knows all that they do, for a [Deal]. Gains
// that shards made on different machines add up. Like Merge it takes time linear in the size of
// each report, and fails on one that CheckReport refuses.
func Combine(p *model.Problem, o Options, reports []Report) (Report, error) {
	t, err := newTask(p, o)
	if err == nil {
		reports, err = t.admitAll(reports)
	}
	if err != nil {
		return Report{}, err
	}
	combined, err := t.combine(reports)
	return combined.fit(), err
}

func byIndex(reports []Report) []Report {
	return slices.SortedStableFunc(slices.Values(reports), func(a, b Report) int { return cmp.Compare(a.Index, b.Index) })
}

func (t *task) combine(reports []Report) (Report, error) {
	if len(reports) == 0 {
		return Report{}, errors.New("there are no reports to combine")
	}
	reports = byIndex(reports)
	count, candidates := t.chooseCount(reports)
	s, err := t.at(count)
	if err != nil {
		return Report{}, err
	}
	certifier := bestCertified(candidates)
	combined := Report{
		count: count, points: byCount(joinPoints(reports)), machines: s.machines(),
		slabBounds: joinSlabs(candidates), certificate: certifier.certificate, certified: certifier.certified,
		shared: joinShared(candidates), tallies: joinTallies(reports, t.Workers), history: joinHistories(reports),
	}
	combined.Guesses = combined.tallies[0]
	for _, r := range reports {
		combined.Round, combined.clock = max(combined.Round, r.Round), max(combined.clock, r.clock)
		combined.atLeast = max(combined.atLeast, r.atLeast)
	}
	combined.plan, combined.score = joinPlans(s, candidates)
	proof := joinProofs(candidates)
	if anyDisproved(reports) || s.disproves(combined.score, proof) {
		proof = ledger.Proof{}
		combined.withdraw()
	}
	combined.show(proof.Value, proof)
	return combined, nil
}

func anyDisproved(reports []Report) bool {
	return slices.ContainsFunc(reports, func(r Report) bool { return r.disproved })
}

func bestScored(reports []Report) Report {
	return slices.MinFunc(reports, func(a, b Report) int { return a.score.Compare(b.score) })
}

// joinPlans returns the best plan that it can make of those of the reports.
func joinPlans(s subject, reports []Report) ([]int32, ledger.Score) {
	var (
		plans  [][]int32
		values []float64
	)
	for _, r := range reports {
		if r.answers() {
			plans, values = append(plans, r.plan), append(values, r.score.Value)
		}
	}
	best := bestScored(reports)
	if len(plans) > 1 {
		if plan, score := s.cross(plans, values); score.Compare(best.score) <= 0 {
			return plan, score
		}
	}
	return best.plan, best.score
}

// joinSlabs takes for each slab the best bound of any shard.
func joinSlabs(reports []Report) []float64 {
	bounds := make([]float64, len(reports[0].slabBounds))
	for _, r := range reports {
		for k, value := range r.slabBounds {
			bounds[k] = max(bounds[k], value)
		}
	}
	return bounds
}

// joinProofs returns what the reports claim together, which may be more than any does alone.
func joinProofs(reports []Report) ledger.Proof {
	proof := ledger.Proof{Value: max(slices.Min(joinSlabs(reports)), joinShared(reports).Bound())}
	for _, r := range reports {
		proof = proof.And(r.claim())
	}
	return proof
}

// bestCertified returns the report whose certificate is said to prove most. Only that one is
// evaluated, to stay linear in the input.
func bestCertified(reports []Report) Report {
	return slices.MaxFunc(reports, func(a, b Report) int { return cmp.Compare(a.certified, b.certified) })
}

func joinShared(reports []Report) ledger.Shared {
	var shared ledger.Shared
	for _, r := range reports {
		shared = shared.Join(r.shared)
	}
	return shared
}

// joinTallies returns the latest counts of each shard that any report knows of.
func joinTallies(reports []Report, workers int) []Guesses {
	tallies := make([]Guesses, workers)
	add := func(k int, g Guesses) {
		if known := tallies[k]; g.Solved+g.Pruned >= known.Solved+known.Pruned {
			tallies[k] = g
		}
	}
	for _, r := range reports {
		for k, g := range r.tallies {
			add(k, g)
		}
	}
	for _, r := range reports {
		add(r.Index, r.Guesses)
	}
	return tallies
}

// fit cuts a report down to what is packed of it, so that packing changes nothing.
func (r Report) fit() Report {
	r.shared = r.shared.Fit(min(r.score.Value, math.MaxFloat64))
	return r
}
