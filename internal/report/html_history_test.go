package report

import (
	"math"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/normlb/normlb/solver"
)

func closing() *Report {
	r := nightly()
	r.LowerBound, r.Level, r.Gap, r.StopReason = 19, 19, 20.0/19-1, "TimeLimit"
	r.History = []solver.Sample{
		{At: 0.001, Objective: 900, LowerBound: 0},
		{At: 0.05, Objective: 22, LowerBound: 18},
		{At: 0.4, Objective: 21, LowerBound: 19},
		{At: 0.8, Objective: 20, LowerBound: 19},
	}
	return r
}

func TestPageDrawsTheHistory(t *testing.T) {
	chromium := browser(t)
	t.Run("to scale, without the first guess", func(t *testing.T) {
		page := open(chromium, t, desktop, closing())
		page.expect("#history .axis-title", "seconds")
		page.expect("#history td:last-child", "|23%|11%|5.3%")
		page.expect("#history .legend span:last-child", "The start lies off the plot.")
		height := func(selector string, part float64) float64 {
			return run(page, chromedp.Evaluate[float64](`(() => {
				const line = document.querySelector("#history-plot `+selector+`"), box = line.getBBox();
				let along = 0;
				while (line.getPointAtLength(along).x < box.x + `+number(part)+` * box.width) along++;
				return line.getPointAtLength(along).y;
			})()`))
		}
		early, late := height(".bound", 0.3)-height(".best", 0.3), height(".bound", 0.7)-height(".best", 0.7)
		if math.Abs(early/late-2) > 0.05 || late < 20 {
			t.Errorf("gaps of 4 and 2 take %.1f and %.1f pixels", early, late)
		}
	})
	t.Run("by effort on a phone", func(t *testing.T) {
		r := closing()
		r.ByEffort = true
		page := open(chromium, t, phone, r)
		page.expect("#history th:first-child", "Effort")
		if got := run(page, chromedp.Evaluate[int]("document.documentElement.scrollWidth")); got != 360 {
			t.Errorf("the page is %d pixels wide", got)
		}
	})
}

func TestPageLeavesOutAHistoryWithNoChange(t *testing.T) {
	for _, history := range [][]solver.Sample{
		nil, {{At: 1, Objective: 20}}, {{At: 1, Objective: 20}, {At: 2, Objective: 20}}, {{Objective: 21}, {Objective: 20}},
	} {
		r := nightly()
		if r.History = history; strings.Contains(render(t, HTML, r), `id="history"`) {
			t.Errorf("%v is drawn", history)
		}
	}
}
