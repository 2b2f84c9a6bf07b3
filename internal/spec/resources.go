package spec

import (
	"fmt"
	"maps"
	"math/big"
	"slices"

	"k8s.io/apimachinery/pkg/api/resource"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/internal/table"
	"github.com/normlb/normlb/solver/model"
)

// maxAmount is the solver's limit on the sum of one resource's amounts.
const maxAmount = 1 << 62

// resources returns the names of what the machines have, in order, and checks their quantities.
func (c *checker) resources(machines []v1alpha1.Machine) []string {
	known := map[string]bool{}
	for _, m := range machines {
		for name := range m.Allocatable {
			known[name] = true
		}
	}
	names := slices.Sorted(maps.Keys(known))
	if len(names) > model.MaxResources {
		c.Addf("spec.machines", "there are %d resources, past the limit of %d; leave out those that no job requests", len(names), model.MaxResources)
		return names[:model.MaxResources]
	}
	for e, m := range machines {
		check := func(field string, list v1alpha1.ResourceList) {
			for _, name := range slices.Sorted(maps.Keys(list)) {
				_, err := parseQuantity(list[name])
				if err == nil && known[name] && name != "" && len(name) <= table.MaxName {
					continue
				}
				switch at := fmt.Sprintf("spec.machines[%d].%s[%s]", e, field, diagnose.Quote(name)); {
				case err != nil:
					c.Addf(at, "%v", err)
				case c.name(at, name):
					c.Addf(at, "%s", unknownResource(name, names))
				}
			}
		}
		check("allocatable", m.Allocatable)
		check("used", m.Used)
	}
	return names
}

func unknownResource(name string, known []string) string {
	remedy := "list it in the allocatable of those that do"
	if len(known) > 0 {
		remedy = diagnose.Suggest(name, known)
	}
	return fmt.Sprintf("no machine has the resource %s; %s", diagnose.Quote(name), remedy)
}

// setAmounts converts the checked quantities of the machines and the jobs.
func (in *Input) setAmounts(c *checker, l *model.Limits, machines []v1alpha1.Machine) {
	width := len(in.resources)
	l.Resources, in.units = width, make([]unit, width)
	l.Allocatable, l.Requests = make([]int64, len(machines)*width), make([]int64, len(in.Jobs)*width)
	if slices.ContainsFunc(machines, func(m v1alpha1.Machine) bool { return len(m.Used) > 0 }) {
		l.Used = make([]int64, len(machines)*width)
	}
	for r, name := range in.resources {
		var requests table.Column[resource.Quantity]
		if k := slices.Index(in.needs.Resources, name); k >= 0 {
			requests = in.needs.Requests[k]
		} else {
			in.warnOfMisspelling(name, machines)
		}
		if !in.setResource(l, r, machines, requests) {
			c.Addf("spec.jobs", "the amounts of %s are too far apart to be added exactly; round the finest of them", diagnose.Quote(name))
		}
	}
}

// setResource fills column r of the amounts, and reports whether their sum is within the limit.
func (in *Input) setResource(l *model.Limits, r int, machines []v1alpha1.Machine, requests table.Column[resource.Quantity]) bool {
	u, name := &in.units[r], in.resources[r]
	admit := func(list v1alpha1.ResourceList) *big.Int {
		text, listed := list[name]
		if !listed {
			return new(big.Int)
		}
		q, _ := parseQuantity(text)
		return u.admit(q)
	}
	allocatable, used, requested := make([]*big.Int, len(machines)), make([]*big.Int, len(machines)), make([]*big.Int, len(requests.Values))
	for e, m := range machines {
		allocatable[e], used[e] = admit(m.Allocatable), admit(m.Used)
	}
	for _, k := range requests.Index {
		if requested[k] == nil {
			requested[k] = u.admit(requests.Values[k])
		}
	}

	var largest, mostUsed int64
	for e := range machines {
		at := e*l.Resources + r
		l.Allocatable[at] = u.count(allocatable[e])
		if largest = max(largest, l.Allocatable[at]); l.Used != nil {
			l.Used[at] = u.count(used[e])
			mostUsed = max(mostUsed, l.Used[at])
		}
	}
	amounts := make([]int64, len(requested))
	for k, n := range requested {
		if n != nil {
			amounts[k] = u.count(n)
		}
	}
	room := maxAmount - largest
	if mostUsed > room {
		return false
	}
	room -= mostUsed
	for j, k := range requests.Index {
		if room -= amounts[k]; room < 0 {
			return false
		}
		l.Requests[j*l.Resources+r] = amounts[k]
	}
	return true
}

// warnOfMisspelling looks at a resource that no job requests. A machine that has it, and lacks a
// requested one of nearly that name, would be left empty without a word.
func (in *Input) warnOfMisspelling(name string, machines []v1alpha1.Machine) {
	near, ok := diagnose.Near(name, in.needs.Resources)
	if !ok || name == "cpu" || name == "gpu" {
		return
	}
	for _, m := range machines {
		if m.Allocatable[name] != "" && m.Allocatable[near] == "" {
			in.Warnings = append(in.Warnings, fmt.Sprintf("%s has %s, which no job requests; did you mean %s?", diagnose.Quote(m.Name), diagnose.Quote(name), diagnose.Quote(near)))
			return
		}
	}
}

// balance returns the resources that make a load, or nil for all.
func (in *Input) balance(c *checker, names []string) []int {
	var balance []int
	for k, name := range names {
		if r := slices.Index(in.resources, name); r < 0 {
			c.Addf(fmt.Sprintf("spec.balance[%d]", k), "%s", unknownResource(name, in.resources))
		} else if !slices.Contains(balance, r) {
			balance = append(balance, r)
		}
	}
	return balance
}

// Resources names the problem's resources, in the solver's order.
func (in *Input) Resources() []string {
	return in.resources[:len(in.units)]
}

// Amount writes an amount of resource r, as the solver counts it, to four figures.
func (in *Input) Amount(r int, amount float64) string {
	return in.units[r].rounded(amount)
}

// ExactAmount is Amount without rounding.
func (in *Input) ExactAmount(r int, amount int64) string {
	return in.units[r].exact(amount)
}
