package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"

	"github.com/normlb/normlb/internal/spec"
	"github.com/normlb/normlb/solver"
)

// mostEntries is how many entries of machines are still shown as kinds of their own. A snapshot has
// one for nearly every node. So single machines with equal resources and price are one kind, and
// beyond this many, such entries are too.
const mostEntries = 40

// Cheapest is the question "which machines?" and its answer.
type Cheapest struct {
	Target, Cost, AtLeast float64
	// Before is the price of the machines that hold a job today, if any does.
	Before *float64
	Kinds  []Kind
	// Dropped are the machines that hold a job today and none in the answer.
	Dropped []Dropped
}

// Kind counts machines that are alike.
type Kind struct {
	Name  string
	Price float64
	// Of all the machines of the kind, Today hold a job now and Kept do in the answer.
	All, Today, Kept int
}

// Dropped is a machine to drain.
type Dropped struct {
	Name string
	// Kind indexes Cheapest.Kinds.
	Kind int
	Jobs int
}

func newCheapest(in *spec.Input, result *solver.Result) *Cheapest {
	p := in.Problem
	c := &Cheapest{Target: p.Capacity.Target, Cost: result.Capacity.Cost, AtLeast: result.Capacity.CostAtLeast}
	today := in.Today()
	if today != nil {
		c.Before = new(in.Cost(today))
	}
	telling := tellingResources(in)
	kindOf, known := make([]int, len(p.Machines)), map[string]int{}
	for e, entry := range p.Machines {
		key, instanceType := fmt.Sprint(e), in.Entries()[e].Labels[corev1.LabelInstanceTypeStable]
		if entry.Count == 1 || len(p.Machines) > mostEntries {
			key = fmt.Sprint(p.Prices[e], in.Allocatable(e), instanceType)
		}
		k, repeated := known[key]
		if repeated {
			c.Kinds[k].Name = cmp.Or(instanceType, describeEntry(in, e, telling), "machine")
		} else {
			k, known[key], c.Kinds = len(c.Kinds), len(c.Kinds), append(c.Kinds, Kind{Name: in.Entries()[e].Name, Price: p.Prices[e]})
		}
		kindOf[e] = k
		c.Kinds[k].All += entry.Count
		if c.Kinds[k].Kept += result.Capacity.Kept[e]; today != nil {
			c.Kinds[k].Today += today[e]
		}
	}
	jobs := make([]int, len(in.Machines))
	for _, i := range p.Current {
		if i >= 0 {
			jobs[i]++
		}
	}
	for i, kept := range in.Kept(result) {
		if !kept && jobs[i] > 0 {
			c.Dropped = append(c.Dropped, Dropped{in.Machines[i], kindOf[in.EntryOf(i)], jobs[i]})
		}
	}
	return c
}

// tellingResources returns those in which the machines differ, or else all. Those that make
// the loads come first, since a long name is cut short.
func tellingResources(in *spec.Input) []int {
	var all, telling []int
	for k := range in.Resources() {
		all = append(all, k)
		for e := range in.Problem.Machines {
			if in.Allocatable(e)[k] != in.Allocatable(0)[k] {
				telling = append(telling, k)
				break
			}
		}
	}
	if telling == nil {
		telling = all
	}
	limiting := slices.DeleteFunc(slices.Clone(telling), in.Balances)
	return append(slices.DeleteFunc(telling, func(k int) bool { return !in.Balances(k) }), limiting...)
}

// describeEntry names machines by what they have, such as "8 cpu, 32Gi memory".
func describeEntry(in *spec.Input, e int, resources []int) string {
	var parts []string
	for _, k := range resources {
		if name, amount := in.Resources()[k], in.Allocatable(e)[k]; amount > 0 {
			parts = append(parts, in.Amount(k, float64(amount))+" "+name[strings.LastIndexByte(name, '/')+1:])
		}
	}
	return strings.Join(parts, ", ")
}

// all returns the number of machines that there were to choose from.
func (c *Cheapest) all() (machines int) {
	for _, kind := range c.Kinds {
		machines += kind.All
	}
	return machines
}

// kindRow is a line of the list of kinds, in the table and on the page.
type kindRow struct{ Name, Price, All, Today, Kept, Dropped, Before, Cost string }

// rows lists the kinds, first those that cost most today and in the answer, and then the total.
func (c *Cheapest) rows() (kinds []kindRow, total kindRow) {
	row := func(k Kind, before, cost float64) kindRow {
		return kindRow{Printable(k.Name), number(k.Price), count(k.All), count(k.Today), count(k.Kept), count(k.All - k.Kept), number(before), number(cost)}
	}
	weight := func(k Kind) float64 { return k.Price * float64(k.Today+k.Kept) }
	sum, before := Kind{Name: "all"}, 0.0
	for _, k := range slices.SortedStableFunc(slices.Values(c.Kinds), func(a, b Kind) int {
		return cmp.Or(cmp.Compare(weight(b), weight(a)), cmp.Compare(b.Today+b.Kept, a.Today+a.Kept))
	}) {
		kinds = append(kinds, row(k, k.Price*float64(k.Today), k.Price*float64(k.Kept)))
		sum.All, sum.Today, sum.Kept, before = sum.All+k.All, sum.Today+k.Today, sum.Kept+k.Kept, before+k.Price*float64(k.Today)
	}
	total = row(sum, before, c.Cost)
	total.Price = ""
	return kinds, total
}

// priced reports whether the answer is a cost, which it is only if it meets its target.
func (r *Report) priced() bool {
	return r.Cheapest != nil && r.Target == solver.Met
}

func (r *Report) cheapestVerdict() string {
	target := number(r.Cheapest.Target)
	switch r.Target {
	case solver.Met:
		return fmt.Sprintf("Target %s met: %s %s.", target, r.measure(), r.value())
	case solver.Infeasible:
		return fmt.Sprintf("Target %s not met: proven out of reach with any of the machines.", target)
	default:
		return fmt.Sprintf("Target %s not met, but not ruled out.", target)
	}
}
