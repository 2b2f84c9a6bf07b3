package trial

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/normlb/normlb/solver/internal/problem/objective"
	"github.com/normlb/normlb/solver/model"
	"github.com/normlb/normlb/solver/norm"
)

// Limited returns up to 7 jobs on up to 4 machines, with any mix of resources, sizes, allowed
// entries, pins, spread rules, a move limit and prices. About a third have no plan.
func Limited(rng *rand.Rand) *model.Problem {
	l := &model.Limits{Resources: rng.IntN(4)}
	p := &model.Problem{Limits: l, Norm: Pick(rng, append(Norms(), nil, nil, nil, nil, norm.Top{Count: 2})...)}
	scales, zones := make([]int64, l.Resources), []int32(nil)
	for r := range scales {
		scales[r] = Pick[int64](rng, 1, 1, 250, 1<<40)
	}
	for left := 2 + rng.IntN(3); left > 0; {
		entry := model.Entry{Count: min(left, Pick(rng, 1, 1, 2, 3))}
		p.Machines, left = append(p.Machines, entry), left-entry.Count
		p.Prices, zones = append(p.Prices, Pick(rng, 1, 1, 0, 0.7, 2.5, math.Pi)), append(zones, Pick(rng, 0, 1, 7, model.Alone))
		for _, scale := range scales {
			l.Allocatable = append(l.Allocatable, scale*Pick[int64](rng, 10, 12, 12, 16, 16, 24, 24, 0)+Pick[int64](rng, 0, 0, 1))
			l.Used = append(l.Used, scale*Pick[int64](rng, 0, 0, 0, 0, 1, 1, 3, 11))
		}
	}
	jobs := 1 + rng.IntN(min(7, 10-p.MachineCount()))
	for j := range jobs {
		if j > 0 && rng.IntN(3) == 0 {
			l.Requests = append(l.Requests, l.Requests[(j-1)*l.Resources:]...)
			continue
		}
		for _, scale := range scales {
			l.Requests = append(l.Requests, scale*Pick[int64](rng, 0, 1, 2, 3, 5, 6, 9))
		}
	}
	addLoads(rng, p, jobs)
	addRules(rng, p, jobs, zones)
	if rng.IntN(3) == 0 {
		loads := slices.Repeat([]float64{0.4 + 0.7*rng.Float64()}, p.MachineCount())
		if l.Work != nil || p.Sizes != nil {
			loads[0], loads[1] = 25*loads[0], 15*loads[1]
		}
		p.Capacity = &model.Capacity{Entry: model.AnyEntry, Target: Pick(rng, 1, 1, 0.7) * value(p, loads)}
	}
	return p
}

func addLoads(rng *rand.Rand, p *model.Problem, jobs int) {
	l, size := p.Limits, func() float64 { return Pick(rng, 0, 1, 2, 3, 5, 8, 8, 7*rng.Float64()) }
	switch form := rng.IntN(5); {
	case form > 1 && l.Resources > 0:
		if rng.IntN(2) == 0 {
			l.Balance = rng.Perm(l.Resources)[:1+rng.IntN(l.Resources)]
		}
		return
	case form%2 == 0:
		for range jobs {
			l.Work = append(l.Work, size())
		}
		for range p.Machines {
			l.Speeds = append(l.Speeds, Pick(rng, 1, 1, 2, 0.3))
		}
	default:
		for range jobs * len(p.Machines) {
			p.Sizes = append(p.Sizes, Pick(rng, size(), size(), size(), size(), size(), 1e6, model.Barred()))
		}
	}
	for e := range p.Machines {
		p.Machines[e].Load = Pick(rng, 0, 0, 0, size())
	}
	if p.Poisson = rng.IntN(6) == 0; p.Poisson {
		p.Norm = Pick[norm.Norm](rng, norm.Makespan{}, norm.Top{Count: 2})
		for k, size := range p.Sizes {
			if size == 1e6 {
				p.Sizes[k] = 20
			}
		}
	}
}

func addRules(rng *rand.Rand, p *model.Problem, jobs int, zones []int32) {
	l := p.Limits
	l.Scopes = [][]int32{zones}
	for range rng.IntN(3) {
		rule := model.Spread{Max: Pick(rng, 1, 1, 2), Scope: Pick(rng, model.PerMachine, model.PerMachine, 0)}
		for _, j := range rng.Perm(jobs)[:min(jobs, 2+rng.IntN(2))] {
			rule.Jobs = append(rule.Jobs, int32(j))
		}
		l.Spread = append(l.Spread, rule)
	}
	for range 2 {
		var entries []int32
		for _, e := range rng.Perm(len(p.Machines))[:1+rng.IntN(len(p.Machines))] {
			entries = append(entries, int32(e))
		}
		l.Allowed = append(l.Allowed, entries)
	}
	for range jobs {
		l.Class = append(l.Class, max(model.Anywhere, 1-rng.Int32N(10)))
	}
	if rng.IntN(2) == 0 {
		return
	}
	Place(rng, p)
	for _, i := range p.Current {
		l.Pinned = append(l.Pinned, i >= 0 && rng.IntN(10) == 0)
	}
	if rng.IntN(3) > 0 {
		p.MaxMoves = new(rng.IntN(4))
	}
}

func value(p *model.Problem, loads []float64) float64 {
	o, err := objective.Of(p, len(loads))
	if err != nil {
		panic(err)
	}
	return o.Value(loads)
}

// WithPolicies is like Limited, with up to 5 jobs. It adds costs of loads and of moves, limits on those and,
// for the cheapest machines, machines to keep, a target on receivers, and a loss to survive.
func WithPolicies(rng *rand.Rand) *model.Problem {
	p := Limited(rng)
	for p.JobCount() > 5 {
		p = Limited(rng)
	}
	l, jobs := p.Limits, p.JobCount()
	if p.Current != nil {
		for range jobs {
			l.MoveCosts = append(l.MoveCosts, Pick[int64](rng, 0, 1, 1, 2, 5))
		}
		for range rng.IntN(3) {
			l.MoveLimits = append(l.MoveLimits, model.MoveLimit{Jobs: Pick(rng, nil, some(rng, jobs)), Max: rng.Int64N(7)})
		}
	}
	if rng.IntN(4) == 0 && !p.Poisson {
		steep := []model.CostPoint{{Load: 0.5}, {Load: 1, Cost: 1}, {Load: 3, Cost: 9}}
		p.LoadCost = Pick(rng, &model.LoadCost{Power: 2}, &model.LoadCost{Power: 1.5}, &model.LoadCost{Points: steep})
	}
	if rng.IntN(4) == 0 {
		return p
	}
	if l.Receivers = rng.IntN(3) == 0; l.Receivers || p.Capacity == nil {
		p.Norm, p.Capacity = nil, &model.Capacity{Entry: model.AnyEntry, Target: 0.3 + 0.8*rng.Float64()}
		if l.Work != nil || p.Sizes != nil {
			p.Capacity.Target *= 20
		}
	}
	for j, pinned := range l.Pinned {
		if pinned && p.Current[j] >= 0 && rng.IntN(2) == 0 { // as a pod with a local disk is
			l.Class[j], l.Allowed = int32(len(l.Allowed)), append(l.Allowed, []int32{int32(NewJudge(p, 0).entry[p.Current[j]])})
		}
	}
	l.Survive = Pick(rng, nil, &model.Survive{Scope: model.PerMachine}, &model.Survive{Scope: 0})
	for range rng.IntN(3) {
		keep, entries, i := model.Keep{Min: Pick(rng, 1, 1, 2, 9)}, some(rng, len(p.Machines)), int32(0)
		for e, entry := range p.Machines {
			for range entry.Count {
				if slices.Contains(entries, int32(e)) {
					keep.Machines = append(keep.Machines, i)
				}
				i++
			}
		}
		l.Keep = append(l.Keep, Pick(rng, keep, keep, keep, model.Keep{Machines: keep.Machines[:1], Min: 1}))
	}
	return p
}

// some returns at least one of the numbers below n.
func some(rng *rand.Rand, n int) (numbers []int32) {
	for _, k := range rng.Perm(n)[:1+rng.IntN(n)] {
		numbers = append(numbers, int32(k))
	}
	return numbers
}
