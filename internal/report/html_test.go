package report

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/normlb/normlb/solver"
)

func TestPage(t *testing.T) {
	chromium := browser(t)

	t.Run("loads are stacked to scale against the bound", func(t *testing.T) {
		r := nightly()
		r.LowerBound, r.Level, r.Gap, r.StopReason = 16, 16, 0.25, "TimeLimit"
		page := open(chromium, t, desktop, r)
		page.expect("h1", "Makespan 20, proven within 25% of optimal")
		page.expect(".machine:nth-child(2) .segment", "|etl|lint")
		page.expect(".machine .load", "20|12.5|0")

		train := page.box(".segment")
		for selector, want := range map[string]float64{
			".level": 16, ".existing + .segment": 2, ".existing + .segment + .segment": 10.5,
		} {
			if got := 20 * (page.box(selector).Left - train.Left) / (train.Right - train.Left); math.Abs(got-want) > 0.05 {
				t.Errorf("%s starts at %.2f, want %v", selector, got, want)
			}
		}
		page.do(chromedp.MouseClickXY(train.Left+5, train.Top+5))
		page.expect("#tip", "train\nsize 20")
	})

	t.Run("the assignment can be searched and sorted", func(t *testing.T) {
		page := open(chromium, t, desktop, nightly())
		page.search("TRA")
		page.expect("#assignment td", "train|gpu|20")
		page.search("absent")
		page.expect("#assignment .pager span", "0 jobs")
		page.click(".machine:nth-child(2) .name")
		page.expect("#assignment td:first-child", "lint|etl")
		page.click("#assignment th:last-child button")
		page.expect("#assignment td:first-child", "etl|lint")
	})

	t.Run("100000 jobs", func(t *testing.T) {
		page := open(chromium, t, desktop, crowd(100000, 1000, 100))
		if elements := len(page.texts("body *")); elements > 5000 {
			t.Errorf("the document has %d elements", elements)
		}
		page.click("#assignment .pager button:last-child")
		page.expect("#assignment .pager span", "26–50 of 100,000 jobs")
		page.search("[99999]")
		page.expect("#assignment td:nth-child(2)", "node-999")
		page.search("node-1")
		page.expect("#assignment .pager span", "1–25 of 100 jobs")
		page.click("#overview-plot")
		if shown := page.texts("#loads .pager span")[0]; len(page.texts(".picked")) != 1 || strings.HasPrefix(shown, "1–") {
			t.Errorf("a click in the middle of the overview shows %s", shown)
		}
	})

	t.Run("Poisson loads show their spread", func(t *testing.T) {
		r := nightly()
		r.Poisson = true
		page := open(chromium, t, desktop, r)
		page.expect(".machine small", "13–28|7–19|0–0")
		bar, whisker := page.box(".segment"), page.box(".whisker")
		if got := 20 * (whisker.Right - bar.Left) / (bar.Right - bar.Left); math.Abs(got-28) > 0.05 {
			t.Errorf("the whisker ends at %.2f, want 28", got)
		}
	})

	t.Run("capacity and moves", func(t *testing.T) {
		r := sized(crowd(60, 12, 3))
		page := open(chromium, t, desktop, r)
		page.expect("#verdict", r.verdict())
		page.expect("#change", r.change())
		page.expect("#moves td:nth-child(2)", "node-1|node-2|node-4")
		page.expect("#moves td:nth-child(3)", "node-0|node-1|node-2")
		page.expect("#capacity-plot text.answer", fmt.Sprintf("12: %v", r.Objective))
		if all, met := len(page.texts("circle:not(.answer)")), len(page.texts("circle.met")); all != 6 || met != 3 {
			t.Errorf("the plot has %d points of which %d meet the target, want 6 and 3", all, met)
		}
		if few, many := page.box("circle"), page.box("circle.met"); few.Left >= many.Left || few.Top >= many.Top {
			t.Errorf("the objective does not fall with the count: %v, then %v", few, many)
		}
	})

	t.Run("nothing to draw", func(t *testing.T) {
		r := &Report{Norm: "makespan", Machines: make([]Machine, 30), StopReason: "Optimal"}
		r.Capacity = &Capacity{Capacity: solver.Capacity{Points: []solver.Point{{Count: 1}}, Count: 1}}
		open(chromium, t, desktop, r).expect(".pager span", "1–25 of 30 machines|0 jobs")
	})

	t.Run("names stay text", func(t *testing.T) {
		const name = `</script></title><script>console.log(1)</script><img src=x onerror=console.log(2)><!--'"&amp;`
		page := open(chromium, t, desktop, named(name))
		if scripts, images := len(page.texts("script")), len(page.texts("img")); scripts != 2 || images != 0 {
			t.Errorf("the page has %d scripts and %d images", scripts, images)
		}
		for _, selector := range []string{"bdi", ".machine .name", "#moves td", "#assignment td"} {
			if texts := page.texts(selector); !slices.Contains(texts, name) {
				t.Errorf("%s: the name is not among %q", selector, texts)
			}
		}
	})

	long := named(strings.Repeat("x", 1024))
	long.Budgets = []Budget{{"sum of the 3 largest loads", 1234.56, 1000}, {"makespan", 400, 500}}
	poisson := sized(crowd(3000, 200, 30))
	poisson.Poisson = true
	for name, r := range map[string]*Report{"small": nightly(), "long names": long, "many machines": poisson} {
		t.Run("a phone needs no sideways scrolling with "+name, func(t *testing.T) {
			page := open(chromium, t, phone, r)
			if got := run(page, chromedp.Evaluate[int]("document.documentElement.scrollWidth")); got != 360 {
				t.Errorf("the page is %d pixels wide", got)
			}
			if track := page.box(".track"); track.Right-track.Left < 280 {
				t.Errorf("the bars have only %v pixels", track.Right-track.Left)
			}
		})
	}
}

// BenchmarkPage times the page with 100,000 jobs in the browser.
func BenchmarkPage(b *testing.B) {
	page := open(browser(b), b, desktop, crowd(100000, 1000, 100))
	b.Run("load", func(b *testing.B) {
		for b.Loop() {
			page.do(chromedp.Reload())
		}
	})
	b.Run("keystroke", func(b *testing.B) {
		for b.Loop() {
			page.search("7")
		}
	})
}
