package report

import (
	"bufio"
	"crypto/sha256"
	_ "embed"
	"encoding/base64"
	"fmt"
	"html/template"
	"io"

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
	Warnings                      []string
	Figures                       []figure
	Budgets                       []budgetRow
	Points                        []pointRow
	Entry, Level                  string
	data                          pageData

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

// pageData is the script's input; page.js has the same types. Jobs are in columns, which takes
// less than half the bytes of one object each.
type pageData struct {
	Level    float64       `json:"level"`
	Machines []machineData `json:"machines"`
	Jobs     jobColumns    `json:"jobs"`
	Capacity *capacityData `json:"capacity,omitzero"`
}

type machineData struct {
	Name     string      `json:"name"`
	Load     float64     `json:"load"`
	Existing float64     `json:"existing,omitzero"`
	Before   *float64    `json:"before,omitzero"`
	Spread   *[2]float64 `json:"spread,omitzero"`
}

type jobColumns struct {
	Name    []string  `json:"name"`
	Machine []int     `json:"machine"`
	Size    []float64 `json:"size"`
	// Moved holds the jobs that leave their current machine, by index.
	Moved map[int]moveData `json:"moved"`
}

type moveData struct {
	From   string `json:"from"`
	Forced bool   `json:"forced,omitzero"`
}

type capacityData struct {
	Target float64     `json:"target"`
	Count  int         `json:"count"`
	Points []pointData `json:"points"`
}

type pointData struct {
	Count     int     `json:"count"`
	Objective float64 `json:"objective"`
	Bound     float64 `json:"bound"`
	Outcome   string  `json:"outcome"`
}

func newPage(r *Report) *page {
	machines := r.loads()
	p := &page{
		Name:     Printable(r.Name),
		Headline: sentence(r.measure()) + " " + r.value(),
		Proof:    r.proof(),
		Detail:   r.shape() + ". " + r.stop(),
		Verdict:  Printable(r.verdict()),
		Change:   r.change(),
		Missed:   r.missed(),
		Poisson:  r.Poisson,
		Figures:  keyFigures(r, machines),
		Level:    bound(r.Level),
		data:     pageData{Level: r.Level, Machines: machineRows(r, machines), Jobs: jobRows(r)},
		Policy:   fmt.Sprintf("default-src 'none'; style-src %s; script-src %s", digest(pageStyle), digest(pageScript)),
		Style:    template.CSS(pageStyle),
		Script:   template.JS(pageScript),
	}
	p.Moves = len(p.data.Jobs.Moved) > 0
	if r.Level == r.LowerBound {
		p.Level = r.lowerBound()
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
	return p
}

// digest names an inline script or style in a Content-Security-Policy.
func digest(source string) string {
	sum := sha256.Sum256([]byte(source))
	return "'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'"
}

func keyFigures(r *Report, machines []loaded) []figure {
	figures := []figure{{"Lower bound", r.lowerBound(), "no plan does better"}}
	if r.optimal() {
		figures = append(figures, figure{"Proven gap", "0%", "nothing left to gain"})
	} else if r.LowerBound > 0 {
		figures = append(figures, figure{"Proven gap", gap(r.Gap), "the most left to gain"})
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
	return append(figures,
		figure{"Busiest machine", number(busiest.load), Printable(busiest.Name)},
		figure{"Idlest machine", number(idlest.load), Printable(idlest.Name)})
}

func machineRows(r *Report, machines []loaded) []machineData {
	// today is each machine's load from the jobs that run on it now.
	today := map[string]float64{}
	for _, job := range r.Jobs {
		today[job.Current] += job.CurrentSize
	}
	anyMoves := len(r.moves()) > 0
	rows := make([]machineData, len(machines))
	for i, m := range machines {
		rows[i] = machineData{Name: Printable(m.Name), Load: m.load, Existing: m.Existing}
		if anyMoves {
			rows[i].Before = new(m.Existing + today[m.Name])
		}
		if r.Poisson {
			low, high := spread(m.load)
			rows[i].Spread = &[2]float64{low, high}
		}
	}
	return rows
}

func jobRows(r *Report) jobColumns {
	n := len(r.Jobs)
	columns := jobColumns{make([]string, n), make([]int, n), make([]float64, n), map[int]moveData{}}
	for j, job := range r.Jobs {
		columns.Name[j], columns.Machine[j], columns.Size[j] = Printable(job.Name), job.Machine, job.Size
		if r.moved(job) {
			columns.Moved[j] = moveData{Printable(job.Current), job.Forced}
		}
	}
	return columns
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
