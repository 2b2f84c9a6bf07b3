package trial

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/normlb/normlb/solver/model"
	"github.com/normlb/normlb/solver/norm"
)

// Planted is Limited with so many jobs, and machines that are made to hold a known plan with
// little or no room to spare. That plan keeps every limit, and meets the target if there is one.
func Planted(rng *rand.Rand, jobs int) (*model.Problem, []int32) {
	l := &model.Limits{Resources: rng.IntN(4), Scopes: [][]int32{nil}}
	p := &model.Problem{Limits: l, Norm: Pick(rng, append(Norms(), nil, nil, nil, nil, nil, nil, norm.Top{Count: 3})...)}
	var entry []int32
	for most := Pick(rng, 1, 3, jobs/10); len(entry) < max(3, jobs/Pick(rng, 3, 8, 20)); {
		count := 1 + rng.IntN(most)
		entry = append(entry, slices.Repeat([]int32{int32(len(p.Machines))}, count)...)
		p.Machines, p.Prices = append(p.Machines, model.Entry{Count: count}), append(p.Prices, Pick(rng, 1, 1, 0, 0.7, 2.5, math.Pi))
		l.Scopes[0] = append(l.Scopes[0], Pick(rng, 0, 1, 7, model.Alone))
	}
	plan, used := make([]int32, jobs), len(entry)*Pick(rng, 3, 4, 4)/4
	for j := range plan {
		plan[j] = int32(Pick(rng, j, j, j, rng.IntN(used)) % used)
	}
	plantAmounts(rng, p, plan, entry)
	addLoads(rng, p, jobs)
	for j, i := range plan {
		if at := j*len(p.Machines) + int(entry[i]); p.Sizes != nil && p.Sizes[at] >= 20 {
			p.Sizes[at] = 1
		}
	}
	plantRules(rng, p, plan, entry)
	if rng.IntN(3) == 0 {
		p.Capacity = &model.Capacity{Entry: model.AnyEntry}
		p.Capacity.Target = NewJudge(p, 0).Judge(plan).Objective * Pick(rng, 1, 1.1)
	}
	return p, plan
}

func plantAmounts(rng *rand.Rand, p *model.Problem, plan, entry []int32) {
	l, shapes := p.Limits, Pick(rng, 3, 20, len(plan))
	l.Requests = make([]int64, len(plan)*l.Resources)
	l.Used, l.Allocatable = make([]int64, len(p.Machines)*l.Resources), make([]int64, len(p.Machines)*l.Resources)
	for r := range l.Resources {
		scale, largest, spare := Pick[int64](rng, 1, 1, 250, 1<<36), Pick[int64](rng, 2, 10, 1000), Pick[int64](rng, 0, 0, 1, 5)
		held := make([]int64, len(entry))
		for j, i := range plan {
			request := &l.Requests[j*l.Resources+r]
			if *request = scale * rng.Int64N(largest); j >= shapes {
				*request = l.Requests[j*7919%shapes*l.Resources+r]
			}
			held[i] += *request
		}
		for i, e := range entry {
			at := int(e)*l.Resources + r
			l.Allocatable[at] = max(l.Allocatable[at], held[i]+held[i]*spare/10)
		}
		for at := r; at < len(l.Used); at += l.Resources {
			l.Used[at] = scale * Pick(rng, 0, 0, largest)
			l.Allocatable[at] += l.Used[at]
		}
	}
}

func plantRules(rng *rand.Rand, p *model.Problem, plan, entry []int32) {
	l, jobs := p.Limits, len(plan)
	judge := NewJudge(p, 0)
	for range Pick(rng, 0, 3, jobs/5) {
		rule := model.Spread{Max: 1, Scope: Pick(rng, model.PerMachine, 0)}
		for _, j := range rng.Perm(jobs)[:2+rng.IntN(8)] {
			rule.Jobs = append(rule.Jobs, int32(j))
		}
		for judge.crowded(rule, plan) {
			rule.Max++
		}
		l.Spread = append(l.Spread, rule)
	}
	l.Allowed, l.Class = make([][]int32, 3), slices.Repeat([]int32{model.Anywhere}, jobs)
	for e := range int32(len(p.Machines)) {
		l.Allowed[e%3] = append(l.Allowed[e%3], e)
	}
	for _, j := range rng.Perm(jobs)[:Pick(rng, 0, jobs/10, jobs/2)] {
		l.Class[j] = entry[plan[j]] % 3
	}
	if rng.IntN(2) == 0 {
		return
	}
	p.Current, l.Pinned = slices.Clone(plan), make([]bool, jobs)
	order, moves := rng.Perm(jobs), Pick(rng, 2, jobs/10, jobs/2)
	for _, j := range order[:moves] {
		p.Current[j] = rng.Int32N(int32(len(entry))+2) + model.Gone
	}
	for _, j := range order[moves:][:Pick(rng, 0, 2, jobs/4)] {
		l.Pinned[j] = true
	}
	if rng.IntN(3) > 0 {
		p.MaxMoves = &moves
	}
}
