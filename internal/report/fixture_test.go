package report

import (
	"fmt"
	"io"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/normlb/normlb/solver"
)

func nightly() *Report {
	return &Report{
		Name: "nightly", Norm: "makespan",
		Machines: []Machine{{Name: "gpu"}, {Name: "cpu-0", Existing: 2}, {Name: "cpu-1"}},
		Jobs: []Job{
			{Name: "lint", Machine: 1, Size: 2},
			{Name: "train", Machine: 0, Size: 20},
			{Name: "etl", Machine: 1, Size: 8.5},
		},
		Objective: 20, LowerBound: 20, Level: 20, StopReason: "Optimal", Elapsed: 12 * time.Millisecond,
	}
}

// crowd spreads seeded jobs over the machines. The first moves of them come from another machine.
func crowd(jobs, machines, moves int) *Report {
	random := rand.New(rand.NewPCG(1, 2))
	r := &Report{Name: "crowd", Norm: "makespan", StopReason: "TimeLimit"}
	for i := range machines {
		r.Machines = append(r.Machines, Machine{Name: fmt.Sprintf("node-%d", i)})
	}
	for j := range jobs {
		job := Job{Name: fmt.Sprintf("tests/test_api.py::case[%d]", j), Machine: j % machines, Size: float64(1 + random.IntN(40))}
		if moves > 0 {
			job.Current = r.Machines[job.Machine].Name
		}
		if j < moves {
			job.Current = r.Machines[(j/2+job.Machine+1)%machines].Name
		}
		if r.moved(job) {
			r.Steps = append(r.Steps, Step{j + 1, j, job.Current, r.Machines[job.Machine].Name})
		}
		r.Jobs = append(r.Jobs, job)
	}
	for _, m := range r.loads() {
		r.Objective = max(r.Objective, m.load)
		r.LoadsBefore = append(r.LoadsBefore, 1.25*m.load)
		r.LowerBound += m.load / float64(machines)
	}
	r.Level, r.Gap = r.LowerBound, r.Objective/r.LowerBound-1
	if moves > 0 {
		r.Before = new(1.25 * r.Objective)
	}
	return r
}

// sized adds a capacity search that ends at the report's own machines.
func sized(r *Report) *Report {
	m := len(r.Machines)
	r.Target = solver.Met
	r.Capacity = &Capacity{Machine: "node", Target: r.Objective, Capacity: solver.Capacity{Count: m, AtLeast: m}}
	for _, count := range []int{m / 2, m - 2, m - 1, m, m + 1, m + m/2} {
		objective := r.Objective * float64(m) / float64(count)
		r.Capacity.Points = append(r.Capacity.Points, solver.Point{Count: count, Objective: objective, LowerBound: objective * (1 - 0.5/float64(m))})
	}
	return r
}

// named gives everything that a user can name the same text.
func named(text string) *Report {
	r := sized(crowd(8, 4, 2))
	r.Name, r.Capacity.Machine, r.Machines[0].Name = text, text, text
	r.Jobs[0].Name, r.Jobs[1].Current, r.Steps[0].To, r.Steps[1].From = text, text, text, text
	return r
}

// shortTable is Table on a terminal of the usual width, without colour.
func shortTable(w io.Writer, r *Report) error {
	return writeTable(w, r, screen{terminal: true, width: defaultWidth})
}

func render(tb testing.TB, format func(io.Writer, *Report) error, r *Report) string {
	tb.Helper()
	var out strings.Builder
	if err := format(&out, r); err != nil {
		tb.Fatal(err)
	}
	return out.String()
}
