package report

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/normlb/normlb/solver"
)

// historySection is the page's account of how the gap closed.
type historySection struct {
	Title, Axis, Unit string
	// Cut says that the first samples lie outside the plot.
	Cut  bool
	Rows []sampleRow
}

type sampleRow struct{ At, Objective, Bound, Gap string }

type sampleData struct {
	At        float64 `json:"at"`
	Objective float64 `json:"objective"`
	Bound     float64 `json:"bound"`
	Tip       string  `json:"tip"`
}

// addHistory adds the section if the run had time to change anything.
func (p *page) addHistory(r *Report) {
	history := r.History
	if len(history) < 2 || r.NoPlan != nil {
		return
	}
	first, last := history[0], history[len(history)-1]
	if !(last.At > 0) || first.Objective == last.Objective && first.LowerBound == last.LowerBound {
		return
	}
	section := &historySection{Title: "Objective", Axis: "seconds", Unit: "Seconds"}
	if r.Cheapest != nil {
		section.Title = "Cost"
	}
	if r.ByEffort {
		section.Axis, section.Unit = "effort of each worker", "Effort"
	}
	low, high := plotRange(history)
	section.Cut = first.Objective > high || first.LowerBound < low
	for _, s := range history {
		row := sampleRow{fmt.Sprintf("%.3g", s.At), number(s.Objective), bound(s.LowerBound), ""}
		if s.At >= 100 {
			row.At = fmt.Sprintf("%.0f", s.At)
		}
		if s.Objective <= s.LowerBound {
			row.Bound, row.Gap = row.Objective, "0%"
		} else if s.LowerBound > 0 {
			row.Gap = gap(s.Objective/s.LowerBound - 1)
		}
		tip := fmt.Sprintf("%s %s\nbest found %s\nlower bound %s", section.Unit, row.At, row.Objective, row.Bound)
		section.Rows, p.data.History = append(section.Rows, row), append(p.data.History, sampleData{s.At, s.Objective, s.LowerBound, tip})
	}
	p.History, p.data.HistoryRange = section, [2]float64{low, high}
}

// plotRange returns the values that the plot spans. A first guess is often a hundred times
// further off than all that follows, so the range suits the rest of the run.
func plotRange(history []solver.Sample) (low, high float64) {
	const start, zoom, margin = 0.1, 3, 0.08
	last := history[len(history)-1]
	afterStart := max(slices.IndexFunc(history, func(s solver.Sample) bool { return s.At > start*last.At })-1, 0)
	low, high = last.LowerBound, last.Objective
	for _, s := range history {
		low, high = min(low, s.LowerBound), max(high, s.Objective)
	}
	if then := history[afterStart]; then.Objective > then.LowerBound {
		reach := (zoom - 1) * (then.Objective - then.LowerBound) / 2
		low, high = max(low, then.LowerBound-reach), min(high, then.Objective+reach)
	}
	room := margin * cmp.Or(high-low, high, 1)
	return max(0, low-room), high + room
}
