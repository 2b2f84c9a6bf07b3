package fleet

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/problem/instance"
	"github.com/normlb/normlb/solver/internal/problem/objective"
	"github.com/normlb/normlb/solver/model"
)

const maxTotal = objective.MaxTotal

func finite(x float64) bool { return x >= 0 && x <= maxTotal }

// checkInput refuses a problem that is not as package model describes.
func checkInput(p *model.Problem) error {
	if err := instance.CheckShape(p); err != nil {
		return err
	}
	if p.Prices != nil && len(p.Prices) != len(p.Machines) {
		return fmt.Errorf("there are %d prices: give one for each of the %d entries", len(p.Prices), len(p.Machines))
	}
	if e := slices.IndexFunc(p.Prices, func(x float64) bool { return !finite(x) }); e >= 0 {
		return fmt.Errorf("entry %d has the price %v: give a number from 0 to %.0e", e, p.Prices[e], maxTotal)
	}
	if c := p.Capacity; c != nil && (!(c.Target >= 0) || math.IsInf(c.Target, 1)) {
		return errors.New("the target of capacity must be finite and not negative")
	}
	if k := slices.IndexFunc(p.Sizes, func(x float64) bool { return !(x >= 0) }); k >= 0 {
		return fmt.Errorf("job %d has the size %v on entry %d: give a number that is not negative", k/len(p.Machines), p.Sizes[k], k%len(p.Machines))
	}
	if p.Limits == nil {
		return nil
	}
	for _, check := range []func(*model.Problem) error{checkAmounts, checkLoads, checkPlaces, checkSpread, checkMoves, checkKeep, checkSurvive} {
		if err := check(p); err != nil {
			return err
		}
	}
	return nil
}

func checkAmounts(p *model.Problem) error {
	l := p.Limits
	if l.Resources < 0 || l.Resources > model.MaxResources {
		return fmt.Errorf("there are %d resources: give at most %d", l.Resources, model.MaxResources)
	}
	cells := len(p.Machines) * l.Resources
	if len(l.Allocatable) != cells || (l.Used != nil && len(l.Used) != cells) {
		return fmt.Errorf("there are %d allocatable and %d used amounts: give each of the %d entries one for each of the %d resources",
			len(l.Allocatable), len(l.Used), len(p.Machines), l.Resources)
	}
	if len(l.Requests) != p.JobCount()*l.Resources {
		return fmt.Errorf("there are %d requests: give each of the %d jobs one for each of the %d resources", len(l.Requests), p.JobCount(), l.Resources)
	}
	var largest, total Vector
	for _, amounts := range [][]int64{l.Allocatable, l.Used} {
		for k, amount := range amounts {
			if amount < 0 || amount > maxAmount {
				return fmt.Errorf("entry %d has the amount %d of resource %d: give 0 to 2^62", k/l.Resources, amount, k%l.Resources)
			}
			largest[k%l.Resources] = max(largest[k%l.Resources], amount)
		}
	}
	for k, amount := range l.Requests {
		r := k % l.Resources
		if amount < 0 {
			return fmt.Errorf("job %d requests %d of resource %d: give 0 or more", k/l.Resources, amount, r)
		}
		if amount > maxAmount-largest[r]-total[r] {
			return fmt.Errorf("the amounts of resource %d add up to more than 2^62: choose a larger unit", r)
		}
		total[r] += amount
	}
	return nil
}

func checkLoads(p *model.Problem) error {
	l := p.Limits
	switch {
	case l.Work != nil && p.Sizes != nil:
		return errors.New("the jobs have both sizes and work: give one of them")
	case l.Speeds != nil && (l.Work == nil || len(l.Speeds) != len(p.Machines)):
		return fmt.Errorf("there are %d speeds: give one for each of the %d entries, and give the jobs work", len(l.Speeds), len(p.Machines))
	}
	if j := slices.IndexFunc(l.Work, func(x float64) bool { return !finite(x) }); j >= 0 {
		return fmt.Errorf("job %d has the work %v: give a number from 0 to %.0e", j, l.Work[j], maxTotal)
	}
	if e := slices.IndexFunc(l.Speeds, func(x float64) bool { return !finite(x) || !finite(1/x) }); e >= 0 {
		return fmt.Errorf("entry %d has the speed %v: give a number from %.0e to %.0e", e, l.Speeds[e], 1/maxTotal, maxTotal)
	}
	if l.Work != nil || p.Sizes != nil || l.Resources == 0 {
		if len(l.Balance) > 0 {
			return errors.New("the loads come from sizes, so no resource can be balanced: drop the sizes or the balance")
		}
		return nil
	}
	switch {
	case p.Poisson:
		return errors.New("shares of resources are no Poisson rates: give the jobs sizes")
	case slices.ContainsFunc(p.Machines, func(entry model.Entry) bool { return entry.Load != 0 }):
		return errors.New("the loads come from shares, so an entry can have no load of its own: give it used amounts")
	case l.Balance != nil && len(l.Balance) == 0:
		return errors.New("no resource is balanced: name some, or give nil for all")
	}
	if k := slices.IndexFunc(l.Balance, func(r int) bool { return r < 0 || r >= l.Resources }); k >= 0 {
		return fmt.Errorf("resource %d is to be balanced, but there are %d", l.Balance[k], l.Resources)
	}
	return nil
}

func checkPlaces(p *model.Problem) error {
	l, jobs := p.Limits, p.JobCount()
	if (l.Class != nil && len(l.Class) != jobs) || (l.Pinned != nil && len(l.Pinned) != jobs) {
		return fmt.Errorf("there are %d classes and %d pins: give none, or one for each of the %d jobs", len(l.Class), len(l.Pinned), jobs)
	}
	for k, entries := range l.Allowed {
		if at := outside(entries, 0, len(p.Machines)); at >= 0 {
			return fmt.Errorf("list %d allows entry %d, but there are %d", k, entries[at], len(p.Machines))
		}
	}
	if j := outside(l.Class, model.Anywhere, len(l.Allowed)); j >= 0 {
		return fmt.Errorf("job %d has the class %d, but there are %d lists of allowed entries", j, l.Class[j], len(l.Allowed))
	}
	for j, pinned := range l.Pinned {
		if pinned && (p.Current == nil || p.Current[j] == model.New) {
			return fmt.Errorf("job %d is pinned, but runs nowhere: give it a current machine", j)
		}
	}
	return nil
}

func checkSpread(p *model.Problem) error {
	l := p.Limits
	for k, scope := range l.Scopes {
		if len(scope) != len(p.Machines) || slices.Min(scope) < model.Alone {
			return fmt.Errorf("scope %d is broken: give each of the %d entries a number from 0, or model.Alone", k, len(p.Machines))
		}
	}
	last := make([]int, p.JobCount())
	for k, spread := range l.Spread {
		if spread.Max < 0 || spread.Scope < model.PerMachine || spread.Scope >= len(l.Scopes) {
			return fmt.Errorf("spread rule %d has the maximum %d and the scope %d: give 0 or more, and one of the %d scopes", k, spread.Max, spread.Scope, len(l.Scopes))
		}
		if err := checkList(spread.Jobs, last, k); err != nil {
			return fmt.Errorf("spread rule %d names job %w", k, err)
		}
	}
	return nil
}

func checkMoves(p *model.Problem) error {
	l, last := p.Limits, make([]int, p.JobCount())
	if l.MoveCosts != nil && len(l.MoveCosts) != len(last) {
		return fmt.Errorf("there are %d costs of moves: give none, or one for each of the %d jobs", len(l.MoveCosts), len(last))
	}
	var total int64
	for j, cost := range l.MoveCosts {
		if cost < 0 || cost > maxAmount-total {
			return fmt.Errorf("the move of job %d costs %d: give 0 or more, and at most 2^62 for all jobs together", j, cost)
		}
		total += cost
	}
	for k, limit := range l.MoveLimits {
		if limit.Max < 0 {
			return fmt.Errorf("move limit %d has the maximum %d: give 0 or more", k, limit.Max)
		}
		if err := checkList(limit.Jobs, last, k); err != nil {
			return fmt.Errorf("move limit %d names job %w", k, err)
		}
	}
	return nil
}

// checkList refuses list k if it names an item twice, or one that does not exist. last holds,
// for each item, the latest list to name it, from 1.
func checkList(list []int32, last []int, k int) error {
	if at := outside(list, 0, len(last)); at >= 0 {
		return fmt.Errorf("%d, but there are %d", list[at], len(last))
	}
	for _, item := range list {
		if last[item] == k+1 {
			return fmt.Errorf("%d twice", item)
		}
		last[item] = k + 1
	}
	return nil
}

// outside returns the place of the first number that is below from or not below to, or -1.
func outside(numbers []int32, from int32, to int) int {
	return slices.IndexFunc(numbers, func(n int32) bool { return n < from || int(n) >= to })
}

// checkRange refuses sizes and norms so large or small that arithmetic would lose them.
func (f *Fleet) checkRange() error {
	total := float64(f.Machines) // of the order of a sum of shares
	if f.Sized() {
		total = 0
		for _, e := range f.Entry {
			total += f.source.Machines[e].Load
		}
		slowest := 1.0
		if f.limits.Speeds != nil {
			slowest = slices.Min(f.limits.Speeds)
		}
		for j := range f.Jobs {
			// The limits may leave a job only its worst machine.
			largest := 0.0
			for _, size := range f.sizes(j) {
				if !math.IsInf(size, 1) {
					largest = max(largest, size)
				}
			}
			total += largest / slowest
		}
	}
	return f.Objective.CheckTotal(total)
}
