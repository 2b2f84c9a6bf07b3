package report

import (
	"bufio"
	"crypto/sha256"
	_ "embed"
	"encoding/base64"
	"fmt"
	"html/template"
	"io"
	"slices"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

var (
	//go:embed page/page.html
	pageSource string
	//go:embed page/page.css
	pageStyle string
	//go:embed page/page.js
	pageScript string
)

// HTML writes the answer as one page that needs no other file and no network. The headline is
// plain markup. A script draws the loads and lists the jobs, a screenful at a time, so the page
// stays quick with any number of them.
func HTML(w io.Writer, r *Report) error {
	tmpl, err := template.New("page").Parse(pageSource)
	if err != nil {
		return err
	}
	// A template would hold several copies of the jobs as text, so they are streamed after it.
	// Escaping for HTML keeps a name from closing the script element.
	p, out := newPage(r), bufio.NewWriter(w)
	if err := tmpl.Execute(out, p); err != nil {
		return err
	}
	fmt.Fprint(out, `<script id="data" type="application/json">`)
	if err := json.MarshalWrite(out, &p.data, jsontext.EscapeForHTML(true), json.Deterministic(true)); err != nil {
		return err
	}
	fmt.Fprint(out, "</script>\n</body>\n</html>\n")
	return out.Flush()
}

// page is what page.html shows.
type page struct {
	Name, Headline, Proof, Detail string
	Verdict, Change               string
	Missed, Poisson, Moves        bool
	Shares, Ordered, NoPlan       bool
	Bottleneck                    string
	Resources                     []resourceRow
	// Kinds is plain markup, as part of the headline. The script lists Trouble, Lists and Drain.
	Kinds          list
	Trouble, Lists []list
	Drain          list
	Stages         *stageSection
	Turnover       string
	Remarks        []string
	Warnings       []string
	Figures        []figure
	Budgets        []budgetRow
	Points         []pointRow
	Entry          string
	History        *historySection
	// Line explains the line across the loads. It is empty if there is none.
	Line string
	data pageData

	// Policy lets the page run its own script and style, and load nothing.
	Policy string
	Style  template.CSS
	Script template.JS
}

type figure struct{ Label, Value, Note string }

type budgetRow struct {
	Norm, Value, Budget, Used string
	Share                     float64
	Over                      bool
}

type pointRow struct {
	Count, Objective, Bound, Outcome string
	Chosen                           bool
}

func newPage(r *Report) *page {
	machines := r.loads()
	p := &page{
		Name:       Printable(r.Name),
		Headline:   r.headline(),
		Proof:      r.proof(),
		Detail:     r.shape() + ". " + r.stop(),
		Verdict:    Printable(r.verdict()),
		Change:     r.change(),
		Turnover:   r.turnover(),
		Kinds:      r.kindList(),
		Drain:      r.droppedList(),
		Missed:     r.missed(),
		Poisson:    r.Poisson,
		Figures:    keyFigures(r, machines),
		Line:       r.line(),
		Shares:     r.Shares,
		Ordered:    r.Ordered,
		NoPlan:     r.NoPlan != nil,
		Bottleneck: Printable(r.bottleneck()),
		Resources:  r.resourceRows(),
		data:       pageData{Level: r.Level, Machines: machineRows(r, machines), Jobs: jobRows(r), Shares: r.Shares, Ordered: r.Ordered, Resources: resourceColumns(r)},
		Policy:     fmt.Sprintf("default-src 'none'; style-src %s; script-src %s", digest(pageStyle), digest(pageScript)),
		Style:      template.CSS(pageStyle),
		Script:     template.JS(pageScript),
	}
	p.Moves = len(r.Steps) > 0
	for _, step := range r.Steps {
		p.data.Steps = append(p.data.Steps, stepData{step.Number, step.Job, Printable(step.From), Printable(step.To), r.note(step)})
	}
	p.addLists(r)
	if r.priced() {
		p.addStages(r.Cheapest)
	}
	for _, remark := range r.remarks() {
		p.Remarks = append(p.Remarks, Printable(remark))
	}
	for _, warning := range r.Warnings {
		p.Warnings = append(p.Warnings, Printable(warning))
	}
	for _, b := range r.Budgets {
		share := b.Value / b.Budget
		p.Budgets = append(p.Budgets, budgetRow{b.Norm, number(b.Value), number(b.Budget), percent(share), share, share > 1+precision})
	}
	if c := r.Capacity; c != nil {
		p.addCapacity(c)
	}
	p.addHistory(r)
	return p
}

// line says what Level means.
func (r *Report) line() string {
	level, peak := bound(r.Level), "the busiest machine"
	if r.Poisson {
		peak = "the expected peak"
	}
	switch {
	case r.NoPlan != nil:
		return ""
	case r.Cheapest != nil && r.Cheapest.Exempt > 0:
		return "target, wherever a job arrives: " + number(r.Level)
	case r.Cheapest != nil && r.Level == r.Cheapest.Target:
		return "target: " + number(r.Level)
	case r.Cheapest != nil:
		return "target: equal loads would meet it at " + number(r.Level)
	case r.Level == r.LowerBound:
		level = r.lowerBound()
	}
	return "bound: " + peak + " cannot be below " + level
}

// digest names an inline script or style in a Content-Security-Policy.
func digest(source string) string {
	sum := sha256.Sum256([]byte(source))
	return "'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'"
}

func keyFigures(r *Report, machines []loaded) []figure {
	var figures []figure
	least := figure{"Lower bound", r.lowerBound(), "no plan does better"}
	switch _, lower := r.bounds(); {
	case r.NoPlan != nil:
		unplaced := len(r.unplaced())
		figures = []figure{{"Unplaced jobs", count(unplaced), "listed below"}, {"Placed jobs", count(len(r.Jobs) - unplaced), "within all limits"}}
	case !r.bounded():
	case r.optimal():
		figures = []figure{least, {"Proven gap", "0%", "nothing left to gain"}}
	case lower > 0:
		figures = []figure{least, {"Proven gap", gap(r.Gap), "the most left to gain"}}
	default:
		figures = []figure{least}
	}
	if c := r.Cheapest; r.priced() {
		kept := figure{"Machines kept", count(len(machines)), "of " + count(c.all())}
		if c.Inventory {
			kept = figure{"Machines after", count(len(machines)), count(c.total().Today) + " today"}
		}
		if figures = append(figures, kept); c.Before != nil {
			return append(figures, figure{"Cost before", number(*c.Before), counted(len(c.Dropped), "machine") + " to drain"})
		}
	}
	if len(machines) == 0 {
		return figures
	}
	busiest, idlest := machines[0], machines[0]
	for _, m := range machines {
		if m.load > busiest.load {
			busiest = m
		}
		if m.load < idlest.load {
			idlest = m
		}
	}
	const most = 4
	figures = append(figures,
		figure{"Busiest machine", r.load(busiest.load), Printable(busiest.Name)},
		figure{"Idlest machine", r.load(idlest.load), Printable(idlest.Name)})
	return figures[:min(len(figures), most)]
}

func (p *page) addLists(r *Report) {
	empty := func(l list) bool { return len(l.Rows) == 0 }
	// The unplaced jobs have a section of their own, with their requests.
	p.Trouble = slices.DeleteFunc(r.troubleLists()[1:], empty)
	p.Lists = slices.DeleteFunc([]list{r.heldList(), r.lossList(), r.moveLimitList()}, empty)
	for _, l := range slices.DeleteFunc(slices.Concat(p.Trouble, p.Lists, []list{p.Drain}), empty) {
		p.data.Lists = append(p.data.Lists, listData{l.ID, l.Noun, l.Columns, l.Rows})
	}
}

func (p *page) addCapacity(c *Capacity) {
	p.Entry = Printable(c.Machine)
	data := &capacityData{Target: c.Target, Count: c.Count}
	for _, point := range c.Points {
		objective, lower := pointFigures(point)
		verdict := outcome(point, c.Target)
		p.Points = append(p.Points, pointRow{count(point.Count), objective, lower, verdict, point.Count == c.Count})
		data.Points = append(data.Points, pointData{point.Count, point.Objective, point.LowerBound, verdict})
	}
	if len(data.Points) > 0 {
		p.data.Capacity = data
	}
}
