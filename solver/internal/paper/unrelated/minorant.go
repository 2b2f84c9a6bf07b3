package unrelated

import (
	"slices"

	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/paper/guess"
	"github.com/normlb/normlb/solver/internal/problem/form"
	"github.com/normlb/normlb/solver/internal/problem/instance"
	"github.com/normlb/normlb/solver/internal/problem/tangent"
)

// minorant is the largest of some ordered norms, the cuts, of which none exceeds
// the run's norm anywhere. The paper's LP has no objective. With this one its
// duals bound a whole box, where feasibility would speak for one corner.
type minorant struct {
	in   *instance.Instance
	run  *ledger.Run
	cuts [][]form.Step
	// counts are those of all the cuts' steps, rising. Each costs the LP a row
	// for every entry.
	counts []int
}

// maxCuts keeps the LP small in a long search. The oldest cut goes first.
const maxCuts = 200

func (m *minorant) value(sorted []float64) float64 {
	tops, value := guess.Tops(sorted), 0.0
	for _, cut := range m.cuts {
		value = max(value, orderedValue(cut, tops))
	}
	return value
}

func orderedValue(steps []form.Step, tops []float64) float64 {
	value := 0.0
	for _, step := range steps {
		value += step.Weight * tops[step.Count]
	}
	return value
}

// tighten adds a cut if m is more than the relative tolerance below the norm at
// sorted, and reports whether it did.
func (m *minorant) tighten(sorted []float64, tolerance float64) bool {
	norm, before := m.in.Form.Value(sorted), m.value(sorted)
	if before >= (1-tolerance)*norm {
		return false
	}
	candidates := m.candidates(tolerance)
	weights := tangent.Sums(m.probe, sorted, candidates, max(1e-5, tolerance/100))
	if m.run.Stopped() {
		return false
	}
	tops := guess.Tops(sorted)
	cut := coarsen(weights, tops, m.counts, candidates, (1-tolerance/2)*norm)
	if orderedValue(cut, tops) <= before+tolerance/8*norm {
		return false
	}
	m.cuts = append(m.cuts[max(0, len(m.cuts)+1-maxCuts):], cut)
	for _, step := range cut {
		m.counts = with(m.counts, step.Count)
	}
	return true
}

// candidates returns the counts at which a cut may have a step.
func (m *minorant) candidates(tolerance float64) []int {
	const fewSteps = 32
	counts := guess.NewPositions(m.in.Machines, 2*tolerance).Closed()
	for k := range m.in.Form {
		if steps := m.in.Form[k].Steps(); len(steps) <= fewSteps {
			for _, step := range steps {
				counts = with(counts, step.Count)
			}
		}
	}
	return counts
}

func with(counts []int, count int) []int {
	k, found := slices.BinarySearch(counts, count)
	if found {
		return counts
	}
	return slices.Insert(counts, k, count)
}

// probe returns the norm at sorted, or nothing of use once the run has stopped.
func (m *minorant) probe(sorted []float64) float64 {
	if !m.run.Spend(5 * m.in.Machines * len(m.in.Form)) {
		return 0
	}
	return m.in.Form.Value(sorted)
}

// coarsen averages the weights, given by their running sums, between the known
// counts, which can only lower the norm. It adds the most useful candidates
// until the value at the loads with the given tops reaches target.
func coarsen(weights, tops []float64, known, candidates []int, target float64) []form.Step {
	block := func(a, b int) float64 { return (weights[b] - weights[a]) * (tops[b] - tops[a]) / float64(b-a) }
	counts := with(with(slices.Clone(known), 0), len(tops)-1)
	for {
		value, best, bestGain := 0.0, 0, 0.0
		for k, b := range counts[1:] {
			value += block(counts[k], b)
		}
		for _, c := range candidates {
			if k, found := slices.BinarySearch(counts, c); !found {
				a, b := counts[k-1], counts[k]
				if gain := block(a, c) + block(c, b) - block(a, b); gain > bestGain {
					best, bestGain = c, gain
				}
			}
		}
		if value >= target || bestGain <= 1e-6*value {
			return tangent.Steps(weights, counts[1:])
		}
		counts = with(counts, best)
	}
}

// slope returns the most that m rises when count loads each rise by 1.
func (m *minorant) slope(count int) float64 {
	slope := 0.0
	for _, cut := range m.cuts {
		sum := 0.0
		for _, step := range cut {
			sum += step.Weight * float64(min(count, step.Count))
		}
		slope = max(slope, sum)
	}
	return slope
}
