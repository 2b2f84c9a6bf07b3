package trial

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/problem/fleet"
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
	o, err := objective.New(p.Norm, p.Poisson, len(loads))
	if err != nil {
		panic(err)
	}
	return o.Value(loads)
}

// Judge values plans from the documentation of package model alone.
type Judge struct {
	p     *model.Problem
	entry []int
	// gone marks the machines that a capacity's count leaves out.
	gone      []bool
	objective objective.Objective
}

// Verdict is what a Judge makes of a plan.
type Verdict struct {
	Legal    bool
	Unplaced int
	// Value is the objective or the cost, and +Inf unless the plan answers the question.
	Value, Objective float64
}

// NewJudge keeps count machines of the capacity's entry, if the problem names one.
func NewJudge(p *model.Problem, count int) *Judge {
	j, kept := &Judge{p: p}, 0
	for e, entry := range p.Machines {
		for k := range entry.Count {
			gone := p.Capacity != nil && p.Capacity.Entry == e && k >= count
			if j.entry, j.gone = append(j.entry, e), append(j.gone, gone); !gone {
				kept++
			}
		}
	}
	j.objective, _ = objective.New(p.Norm, p.Poisson, max(1, kept))
	return j
}

func (n *Judge) allows(j, i int) bool {
	p, l, e := n.p, n.p.Limits, n.entry[i]
	return !n.gone[i] && (p.Sizes == nil || p.Sizes[j*len(p.Machines)+e] != model.Barred()) &&
		(l.Class[j] == model.Anywhere || slices.Contains(l.Allowed[l.Class[j]], int32(e)))
}

// Judge values one plan.
func (n *Judge) Judge(plan []int32) Verdict {
	p, l, v, moves := n.p, n.p.Limits, Verdict{Value: math.Inf(1)}, 0
	for j, i := range plan {
		switch {
		case i == model.Unplaced:
			v.Unplaced++
		case !n.allows(j, int(i)) || (l.Pinned != nil && l.Pinned[j] && i != p.Current[j]):
			return v
		case p.Current != nil && p.Current[j] >= 0 && p.Current[j] != i && n.allows(j, int(p.Current[j])):
			moves++
		}
	}
	if (p.MaxMoves != nil && moves > *p.MaxMoves) || slices.ContainsFunc(l.Spread, func(rule model.Spread) bool { return n.crowded(rule, plan) }) {
		return v
	}
	cheapest, cost := p.Capacity != nil && p.Capacity.Entry == model.AnyEntry, 0.0
	var loads []float64
	for i, e := range n.entry {
		load, fits := n.load(i, plan)
		if !fits {
			return v
		}
		if slices.Contains(plan, int32(i)) {
			cost += p.Prices[e]
		} else if cheapest {
			load = 0
		}
		if !n.gone[i] {
			loads = append(loads, load)
		}
	}
	if v.Legal = true; len(loads) == 0 {
		return v
	}
	switch v.Objective = n.objective.Value(loads); {
	case v.Unplaced > 0:
	case !cheapest:
		v.Value = v.Objective
	case v.Objective <= p.Capacity.Target*(1+1e-12):
		v.Value = cost
	}
	return v
}

func (n *Judge) crowded(rule model.Spread, plan []int32) bool {
	together := func(a, b int32) bool {
		if a == b || rule.Scope == model.PerMachine {
			return a == b
		}
		scope := n.p.Limits.Scopes[rule.Scope]
		return scope[n.entry[a]] != model.Alone && scope[n.entry[a]] == scope[n.entry[b]]
	}
	return slices.ContainsFunc(rule.Jobs, func(j int32) bool {
		count := 0
		for _, k := range rule.Jobs {
			if plan[j] >= 0 && plan[k] >= 0 && together(plan[j], plan[k]) {
				count++
			}
		}
		return count > rule.Max
	})
}

func (n *Judge) load(i int, plan []int32) (load float64, fits bool) {
	p, l, e := n.p, n.p.Limits, n.entry[i]
	size := p.Machines[e].Load
	var held [model.MaxResources]int64
	for j, at := range plan {
		if int(at) != i {
			continue
		}
		for r := range l.Resources {
			held[r] += l.Requests[j*l.Resources+r]
		}
		if l.Work != nil {
			size += l.Work[j] / l.Speeds[e]
		} else if p.Sizes != nil {
			size += p.Sizes[j*len(p.Machines)+e]
		}
	}
	for r := range l.Resources {
		allocatable, used := l.Allocatable[e*l.Resources+r], l.Used[e*l.Resources+r]
		if held[r] > 0 && used+held[r] > allocatable {
			return 0, false
		}
		if allocatable > 0 && (l.Balance == nil || slices.Contains(l.Balance, r)) {
			load = max(load, float64(used+held[r])/float64(allocatable))
		}
	}
	if l.Work != nil || p.Sizes != nil {
		return size, true
	}
	return load, true
}

// Best returns the verdict on a best plan: with the fewest jobs left out, then the least value.
func (n *Judge) Best() Verdict {
	plan, best := make([]int32, n.p.JobCount()), Verdict{Unplaced: math.MaxInt, Value: math.Inf(1)}
	var place func(j, unplaced int)
	place = func(j, unplaced int) {
		switch {
		case unplaced > best.Unplaced || (unplaced > 0 && unplaced == best.Unplaced):
		case j == len(plan):
			if v := n.Judge(plan); v.Legal && (v.Unplaced < best.Unplaced || v.Value < best.Value) {
				best = v
			}
		default:
			for i := range n.entry {
				if plan[j] = int32(i); n.allows(j, i) {
					place(j+1, unplaced)
				}
			}
			plan[j] = model.Unplaced
			place(j+1, unplaced+1)
		}
	}
	place(0, 0)
	return best
}

// Open returns the books of a run on p, with the given work or, for 0, no limit.
func Open(tb testing.TB, p *model.Problem, work int) *ledger.Book {
	tb.Helper()
	f, err := fleet.New(p)
	if err != nil {
		tb.Fatal(err)
	}
	return ledger.NewBook(f, ledger.NewMeter(context.Background(), time.Time{}, work), ledger.Settings{})
}

// CheckBook fails unless the best plan of b is as it says, and no plan is below its bound.
// It returns the verdict on a best plan.
func CheckBook(tb testing.TB, p *model.Problem, b *ledger.Book) Verdict {
	tb.Helper()
	judge := NewJudge(p, 0)
	if b.Best() != nil {
		if v, s := judge.Judge(b.Best()), b.Score(); !v.Legal || v.Unplaced != s.Unplaced || !Near(v.Value, s.Value) || !Near(v.Objective, s.Objective) {
			tb.Fatalf("the plan %v has the score %+v, but is worth %+v", b.Best(), s, v)
		}
	}
	best, proof := judge.Best(), b.Proof()
	if proof.Value > best.Value*(1+1e-12) || (proof.NoPlan && best.Unplaced == 0) {
		tb.Fatalf("%+v is claimed, but a plan is worth %+v", proof, best)
	}
	return best
}

// Near reports whether two values are equal but for rounding.
func Near(a, b float64) bool { return a == b || math.Abs(a-b) <= 1e-9*min(a, b) }
