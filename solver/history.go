package solver

import (
	"cmp"
	"math"
	"slices"
)

// Sample is how far a run had come at some point.
type Sample struct {
	// At is in units of Options.Effort if that is set, and else in seconds.
	At float64
	// Objective and LowerBound are costs where the cheapest machines are wanted.
	Objective, LowerBound float64
}

const mostSamples = 32

// joinHistories returns the best that any of the reports had at each point.
func joinHistories(reports []Report) []Sample {
	var all []Sample
	for _, r := range reports {
		all = append(all, r.history...)
	}
	return tidyHistory(all)
}

// tidyHistory keeps the samples that improve on all before them. Of those it drops the ones that
// are closest to the next, in proportion to their time, since most happens early.
func tidyHistory(samples []Sample) []Sample {
	slices.SortFunc(samples, func(a, b Sample) int {
		return cmp.Or(cmp.Compare(a.At, b.At), cmp.Compare(a.Objective, b.Objective), cmp.Compare(b.LowerBound, a.LowerBound))
	})
	var kept []Sample
	best := Sample{Objective: math.Inf(1)}
	for _, s := range samples {
		if s.Objective >= best.Objective && s.LowerBound <= best.LowerBound {
			continue
		}
		best = Sample{s.At, min(s.Objective, best.Objective), max(s.LowerBound, best.LowerBound)}
		if last := len(kept) - 1; last >= 0 && kept[last].At == s.At {
			kept = kept[:last]
		}
		kept = append(kept, best)
	}
	for ratio := 1.02; len(kept) > mostSamples; ratio *= math.Sqrt(ratio) {
		last, thinned := kept[len(kept)-1], kept[:1]
		for _, s := range kept[1 : len(kept)-1] {
			if s.At > thinned[len(thinned)-1].At*ratio {
				thinned = append(thinned, s)
			}
		}
		kept = append(thinned, last) //nolint:gocritic // thinned is the start of kept
	}
	return kept
}

// addHistory lets the history end with the result, which may have given up a little for fewer
// moves or lost a bound that was disproved.
func addHistory(result *Result, reports []Report) {
	value, lower := result.Objective, result.LowerBound
	if result.Capacity != nil {
		value, lower = result.Capacity.Cost, result.Capacity.CostAtLeast
	}
	history, end := joinHistories(reports), 0.0
	if len(history) == 0 || result.NoPlan != nil {
		return
	}
	for _, r := range reports {
		end = max(end, r.clock)
	}
	history = slices.DeleteFunc(history[:min(len(history), mostSamples-1)], func(s Sample) bool { return s.At >= end })
	for k, s := range history {
		history[k].Objective, history[k].LowerBound = max(s.Objective, value), min(s.LowerBound, lower)
	}
	result.History = append(history, Sample{end, value, lower}) //nolint:gocritic // history is not used again
}
