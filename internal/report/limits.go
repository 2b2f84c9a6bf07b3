package report

import (
	"fmt"
	"slices"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/spec"
	"github.com/normlb/normlb/solver"
)

// lacking is a machine's share of a resource that it does not have.
const lacking = -1

// Resource is how much of one resource the answer takes on the machines that it keeps.
type Resource struct {
	Name string
	// Balanced says that its shares make the loads. Otherwise it only limits.
	Balanced bool
	// Taken and Allocatable are totals, and Share is their ratio.
	Taken, Allocatable string
	Share              float64
	// Shares holds one for each of Report.Machines, or lacking.
	Shares []float64
}

// NoPlan says why some jobs have no machine.
type NoPlan struct {
	Proven  bool
	Message string
}

// addResources takes the numbers that the report's machines have in the input.
func (r *Report) addResources(in *spec.Input, usage *spec.Usage, machines []int) {
	for k, name := range in.Resources() {
		resource := Resource{Name: name, Balanced: in.Balances(k), Shares: make([]float64, len(machines))}
		var taken, allocatable float64
		for at, i := range machines {
			resource.Shares[at] = lacking
			if held, room := float64(usage.Held(i)[k]), float64(in.Allocatable(in.EntryOf(i))[k]); room > 0 {
				resource.Shares[at], taken, allocatable = held/room, taken+held, allocatable+room
			}
		}
		resource.Taken, resource.Allocatable = in.Amount(k, taken), in.Amount(k, allocatable)
		if allocatable > 0 {
			resource.Share = taken / allocatable
		}
		r.Resources = append(r.Resources, resource)
	}
	if len(r.Resources) == 0 {
		return
	}
	written := map[[2]int64]string{}
	r.Request = func(j, k int) string {
		key := [2]int64{int64(k), in.Requests(j)[k]}
		if written[key] == "" && key[1] > 0 {
			written[key] = in.ExactAmount(k, key[1])
		}
		return written[key]
	}
}

// fullest returns the resource of which machine i has the highest share, among those that count.
// It is -1 if the machine has none of them, or nothing of them is taken.
func (r *Report) fullest(i int, counts func(Resource) bool) int {
	fullest, highest := -1, 0.0
	for k, resource := range r.Resources {
		if resource.Shares[i] > highest && counts(resource) {
			fullest, highest = k, resource.Shares[i]
		}
	}
	return fullest
}

// binding returns the resource that machine i is nearest to running out of, or -1.
func (r *Report) binding(i int) int {
	return r.fullest(i, func(Resource) bool { return true })
}

// bindings counts for each resource the machines on which it binds.
func (r *Report) bindings() []int {
	counts := make([]int, len(r.Resources))
	for i := range r.Machines {
		if k := r.binding(i); k >= 0 {
			counts[k]++
		}
	}
	return counts
}

// bottleneck names the resource that binds most often. It is empty unless there are several.
func (r *Report) bottleneck() string {
	counts := r.bindings()
	if len(counts) < 2 || slices.Max(counts) == 0 {
		return ""
	}
	k := slices.Index(counts, slices.Max(counts))
	return fmt.Sprintf("The resource that binds is %s: the fullest on %s of %s.", r.Resources[k].Name, count(counts[k]), counted(len(r.Machines), "machine"))
}

func (r *Report) resourceList() list {
	l := list{Title: "Resources", Columns: []column{
		{"Resource", aName}, {"Taken", aFigure}, {"Of", aFigure}, {"Share", aFigure}, {"Peak", aFigure}, {"Binds on", aFigure}, {"", aPhrase},
	}}
	if len(r.Machines) > 0 {
		for _, row := range r.resourceRows() {
			l.add(row.Name, row.Taken, row.Allocatable, row.Share, row.Peak, row.Binds, row.Note)
		}
	}
	return l.compact()
}

// resourceRow is a line of the list of resources, in the table and on the page.
type resourceRow struct {
	Name, Taken, Allocatable, Share, Peak, Binds, Note string
	Fraction                                           float64
}

func (r *Report) resourceRows() []resourceRow {
	rows, bindings := make([]resourceRow, len(r.Resources)), r.bindings()
	for k, resource := range r.Resources {
		peak := slices.Max(append([]float64{0}, resource.Shares...))
		rows[k] = resourceRow{
			Name: Printable(resource.Name), Taken: resource.Taken, Allocatable: resource.Allocatable,
			Share: share(resource.Share), Peak: share(peak), Binds: count(bindings[k]), Fraction: resource.Share,
		}
		if r.Shares && !resource.Balanced {
			rows[k].Note = "limit only"
		}
	}
	return rows
}

// headings names the resources in a column's width: nvidia.com/gpu is gpu, unless another is too.
func (r *Report) headings() []string {
	headings := make([]string, len(r.Resources))
	for k, resource := range r.Resources {
		headings[k] = Printable(leaf(resource.Name))
		if slices.ContainsFunc(r.Resources, func(other Resource) bool {
			return other.Name != resource.Name && leaf(other.Name) == leaf(resource.Name)
		}) {
			headings[k] = Printable(resource.Name)
		}
	}
	return headings
}

// unplaced returns the jobs that have no machine.
func (r *Report) unplaced() []Job {
	var jobs []Job
	for _, job := range r.Jobs {
		if job.Machine == nowhere {
			jobs = append(jobs, job)
		}
	}
	return jobs
}

func (r *Report) addNoPlan(n *solver.NoPlan, message string, unplaced []v1alpha1.UnplacedJob) {
	r.NoPlan = &NoPlan{Proven: n.Verdict == solver.Infeasible, Message: message}
	for k, job := range unplaced {
		r.Jobs[n.Jobs[k].Job].Reason = job.Reason
	}
}
