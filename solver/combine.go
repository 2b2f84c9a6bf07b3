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
		err = t.checkAll(reports)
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
	combined := Report{
		count: count, machines: candidates[0].machines, slabBounds: make([]float64, t.Workers),
		shared: joinShared(candidates), tallies: joinTallies(reports, t.Workers), history: joinHistories(reports),
	}
	combined.Guesses = combined.tallies[0]
	for _, r := range candidates {
		for k, value := range r.slabBounds {
			combined.slabBounds[k] = max(combined.slabBounds[k], value)
		}
	}
	for _, r := range reports {
		combined.Round, combined.clock = max(combined.Round, r.Round), max(combined.clock, r.clock)
		combined.atLeast = max(combined.atLeast, r.atLeast)
		if r.withdrawn() {
			combined.withdraw()
		}
	}
	combined.points = byCount(joinPoints(reports))
	return combined, t.subject.combine(&combined, candidates)
}

// answers returns the assignments that answer the question, and their values.
func answers(reports []Report) (plans [][]int32, values []float64) {
	for _, r := range reports {
		if r.limited == nil || !math.IsInf(r.value(), 1) {
			plans, values = append(plans, r.assignment), append(values, r.value())
		}
	}
	return plans, values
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
	r.certificate, r.shared = r.certificate.Fit(), r.shared.Fit(min(r.value(), math.MaxFloat64))
	return r
}
