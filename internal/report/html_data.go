package report

// pageData is the script's input; page.js has the same types. Jobs are in columns, which takes
// less than half the bytes of one object each.
type pageData struct {
	Level    float64       `json:"level"`
	Machines []machineData `json:"machines"`
	Jobs     jobColumns    `json:"jobs"`
	Capacity *capacityData `json:"capacity,omitzero"`
	History  []sampleData  `json:"history"`
	// HistoryRange is what the plot of History spans.
	HistoryRange [2]float64 `json:"historyRange"`
	// Shares and Ordered are those of the Report.
	Shares    bool           `json:"shares,omitzero"`
	Ordered   bool           `json:"ordered,omitzero"`
	Steps     []stepData     `json:"steps"`
	Resources []resourceData `json:"resources"`
	Lists     []listData     `json:"lists"`
	Stages    []stageData    `json:"stages"`
}

type stepData struct {
	Number int    `json:"number"`
	Job    int    `json:"job"`
	From   string `json:"from"`
	To     string `json:"to"`
	Note   string `json:"note,omitzero"`
}

type resourceData struct {
	Name   string    `json:"name"`
	Shares []float64 `json:"shares"`
	// Amounts are the different requests, and Requests holds each job's place among them.
	Amounts  []string `json:"amounts"`
	Requests []int    `json:"requests"`
}

type listData struct {
	ID      string     `json:"id"`
	Noun    string     `json:"noun"`
	Columns []column   `json:"columns"`
	Rows    [][]string `json:"rows"`
}

type machineData struct {
	Name     string      `json:"name"`
	Load     float64     `json:"load"`
	Existing float64     `json:"existing,omitzero"`
	Cost     *float64    `json:"cost,omitzero"`
	Before   *float64    `json:"before,omitzero"`
	Spread   *[2]float64 `json:"spread,omitzero"`
	// Binds indexes pageData.Resources.
	Binds *int `json:"binds,omitzero"`
}

type jobColumns struct {
	Name    []string  `json:"name"`
	Machine []int     `json:"machine"`
	Size    []float64 `json:"size"`
	// Moved holds the current machines of the jobs that leave theirs, by index.
	Moved map[int]string `json:"moved"`
	// Unplaced holds the reasons of the jobs that have no machine, by index.
	Unplaced map[int]string `json:"unplaced"`
	// Notes holds those that there are, by index. The other two are empty unless the problem has them.
	Notes     map[int]string `json:"notes"`
	MoveCosts []int64        `json:"moveCosts"`
	Fallbacks []string       `json:"fallbacks"`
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

func machineRows(r *Report, machines []loaded) []machineData {
	rows := make([]machineData, len(machines))
	for i, m := range machines {
		rows[i] = machineData{Name: Printable(m.Name), Load: m.load, Existing: m.Existing}
		if len(r.Steps) > 0 {
			rows[i].Before = &r.LoadsBefore[i]
		}
		if k := r.binding(i); k >= 0 && len(r.Resources) > 1 {
			rows[i].Binds = &k
		}
		if r.LoadCost != nil {
			rows[i].Cost = new(r.LoadCost.At(m.load))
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
	columns := jobColumns{
		Name: make([]string, n), Machine: make([]int, n), Size: make([]float64, n),
		Moved: map[int]string{}, Unplaced: map[int]string{}, Notes: map[int]string{}, MoveCosts: r.MoveCosts,
	}
	for j, job := range r.Jobs {
		columns.Name[j], columns.Machine[j], columns.Size[j] = Printable(job.Name), job.Machine, job.Size
		if r.moved(job) {
			columns.Moved[j] = Printable(job.Current)
		} else if job.Machine == nowhere {
			columns.Unplaced[j] = Printable(job.Reason)
		}
		if job.Note != "" {
			columns.Notes[j] = Printable(job.Note)
		}
		if job.Exposed != "" {
			columns.Fallbacks = append(columns.Fallbacks, "(exposed)")
		} else if r.Survival != nil {
			columns.Fallbacks = append(columns.Fallbacks, Printable(job.Fallback))
		}
	}
	return columns
}

func resourceColumns(r *Report) []resourceData {
	columns := make([]resourceData, len(r.Resources))
	for k, name := range r.headings() {
		column, places := resourceData{Name: name, Shares: r.Resources[k].Shares, Requests: make([]int, len(r.Jobs))}, map[string]int{}
		for j := range r.Jobs {
			amount := r.Request(j, k)
			if _, known := places[amount]; !known {
				places[amount], column.Amounts = len(column.Amounts), append(column.Amounts, amount)
			}
			column.Requests[j] = places[amount]
		}
		columns[k] = column
	}
	return columns
}
