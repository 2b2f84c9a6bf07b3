package main

import (
	"fmt"
	"io"
	"time"
)

// printHeat prints each entrant's run at its longest limit, as rows of a Markdown table.
func (r race) printHeat(out io.Writer, h heat, first bool) {
	const format = "| %-36s | %-14s | %11s | %10s | %10s | %7s | %6s |\n"
	if first {
		fmt.Fprintf(out, format, "Problem", "Solver", "Objective", "Above best", "Proven gap", "Seconds", "MB")
		fmt.Fprintf(out, format, "---", "---", "--:", "--:", "--:", "--:", "--:")
	}
	title := h.contest.String()
	for _, e := range r.entrants {
		runs := h.runs[e.name]
		if len(runs) == 0 {
			continue
		}
		last := runs[len(runs)-1]
		objective, excess, gap := "none", "", "none"
		if last.answered() {
			objective, excess = fmt.Sprintf("%.8g", last.objective), percent(last.objective/h.best()-1)
			if last.bound > 0 {
				gap = percent(last.objective/last.bound - 1)
			}
		}
		fmt.Fprintf(out, format, title, e.name, objective, excess, gap, fmt.Sprintf("%.2f", last.took.Seconds()), fmt.Sprintf("%.0f", last.megabytes))
		title = ""
	}
}

// A summary is the mean of one entrant's runs at one limit. Where it found no
// assignment, or proved less than the simple bound, it is credited with greedy's.
// So is a peer that did worse than its start.
type summary struct {
	problems, answered, best int
	excess, gap              float64
	took                     time.Duration
	megabytes                float64 // the peak
}

func summarize(heats []heat, e entrant, limitIndex int) summary {
	var s summary
	for _, h := range heats {
		if len(h.runs[e.name]) == 0 {
			continue
		}
		r, greedy := h.runs[e.name][limitIndex], h.runs["greedy"][0]
		if r.answered() {
			s.answered++
		}
		if !r.answered() || e.peer {
			r.objective = min(r.objective, greedy.objective)
		}
		if r.objective <= h.best()*(1+1e-9) {
			s.best++
		}
		s.problems++
		s.excess += r.objective/h.best() - 1
		s.gap += max(r.objective/max(r.bound, greedy.bound)-1, 0)
		s.took += r.took
		s.megabytes = max(s.megabytes, r.megabytes)
	}
	if s.problems > 0 {
		s.excess /= float64(s.problems)
		s.gap /= float64(s.problems)
		s.took /= time.Duration(s.problems)
	}
	return s
}

func (r race) printSummary(out io.Writer, title string, heats []heat) {
	const format = "| %-14s | %6s | %8s | %8s | %15s | %15s | %12s | %7s |\n"
	fmt.Fprintf(out, "\n%s:\n\n", title)
	fmt.Fprintf(out, format, "Solver", "Limit", "Answers", "Best", "Mean above best", "Mean proven gap", "Mean seconds", "Peak MB")
	fmt.Fprintf(out, format, "---", "--:", "--:", "--:", "--:", "--:", "--:", "--:")
	for _, e := range r.entrants {
		var previous summary
		for k, limit := range r.limitsOf(e) {
			s := summarize(heats, e, k)
			if s == previous { // It did not run, or needed no more time.
				continue
			}
			previous = s
			fmt.Fprintf(out, format, e.name, limit, fmt.Sprintf("%d of %d", s.answered, s.problems), fmt.Sprintf("%d of %d", s.best, s.problems),
				percent(s.excess), percent(s.gap), fmt.Sprintf("%.2f", s.took.Seconds()), fmt.Sprintf("%.0f", s.megabytes))
		}
	}
}

func percent(ratio float64) string { return fmt.Sprintf("%.3f%%", 100*max(ratio, 0)) }
