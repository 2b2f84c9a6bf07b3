package trial

import (
	"cmp"
	"context"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/problem/fleet"
	"github.com/normlb/normlb/solver/internal/problem/objective"
	"github.com/normlb/normlb/solver/model"
	"github.com/normlb/normlb/solver/norm"
)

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
	Legal bool
	// Evicted counts the unplaced jobs that could have stayed, and Exposed those without a fallback.
	Unplaced, Evicted, Exposed int
	// Value is the objective or the cost, and +Inf unless the plan answers the question.
	Value, Objective float64
	MoveCost         int64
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
	j.objective, _ = objective.Of(p, max(1, kept))
	return j
}

func (n *Judge) allows(j, i int) bool {
	p, l, e := n.p, n.p.Limits, n.entry[i]
	return !n.gone[i] && (p.Sizes == nil || p.Sizes[j*len(p.Machines)+e] != model.Barred()) &&
		(l.Class[j] == model.Anywhere || slices.Contains(l.Allowed[l.Class[j]], int32(e)))
}

// Judge values a plan that keeps no empty machine and has no fallbacks.
func (n *Judge) Judge(plan []int32) Verdict { return n.JudgeAnswer(fleet.Answer{Assignment: plan}) }

// may reports whether job j may be on machine i. The list of a pinned job is for its fallback,
// where there is one.
func (n *Judge) may(j, i int) bool {
	p, l := n.p, n.p.Limits
	if l.Pinned == nil || !l.Pinned[j] {
		return n.allows(j, i)
	}
	barred := p.Sizes != nil && p.Sizes[j*len(p.Machines)+n.entry[i]] == model.Barred()
	return int32(i) == p.Current[j] && (n.allows(j, i) || (l.Survive != nil && !barred))
}

// JudgeAnswer values a plan with its empty machines and its fallbacks.
func (n *Judge) JudgeAnswer(a fleet.Answer) Verdict {
	p, l, plan, v := n.p, n.p.Limits, a.Assignment, Verdict{Value: math.Inf(1)}
	var moved []int32
	for j, i := range plan {
		mayStay := p.Current != nil && p.Current[j] >= 0 && n.may(j, int(p.Current[j]))
		switch {
		case i == model.Unplaced:
			if v.Unplaced++; mayStay {
				v.Evicted++
			}
		case !n.may(j, int(i)):
			return v
		case mayStay && p.Current[j] != i:
			moved = append(moved, int32(j))
		}
	}
	v.MoveCost = n.moveCost(moved, nil)
	if (p.MaxMoves != nil && len(moved) > *p.MaxMoves) ||
		slices.ContainsFunc(l.MoveLimits, func(limit model.MoveLimit) bool { return n.moveCost(moved, limit.Jobs) > limit.Max }) ||
		slices.ContainsFunc(l.Spread, func(rule model.Spread) bool { return n.crowded(rule, plan) }) {
		return v
	}
	cheapest, cost := p.Capacity != nil && p.Capacity.Entry == model.AnyEntry, 0.0
	kept := slices.Concat(plan, a.Empty)
	var loads []float64
	for i, e := range n.entry {
		load, fits := n.load(i, plan)
		if !fits {
			return v
		}
		if slices.Contains(kept, int32(i)) {
			cost += p.Prices[e]
		}
		if cheapest && !n.judged(int32(i), plan, kept) {
			load = 0
		}
		if !n.gone[i] {
			loads = append(loads, load)
		}
	}
	if v.Legal = !cheapest || v.Unplaced > 0 || n.keepsEnough(kept); v.Legal && l.Survive != nil && v.Unplaced == 0 {
		v.Exposed, v.Legal = n.exposed(plan, kept, a.Fallback)
	}
	if !v.Legal || len(loads) == 0 {
		return v
	}
	switch v.Objective = n.objective.Value(loads); {
	case v.Unplaced > 0 || v.Exposed > 0:
	case !cheapest:
		v.Value = v.Objective
	case v.Objective <= p.Capacity.Target*(1+1e-12):
		v.Value = cost
	}
	return v
}

func (n *Judge) moveCost(moved, among []int32) (cost int64) {
	for _, j := range moved {
		switch costs := n.p.Limits.MoveCosts; {
		case among != nil && !slices.Contains(among, j):
		case costs == nil:
			cost++
		default:
			cost += costs[j]
		}
	}
	return cost
}

// judged reports whether the target of the cheapest machines holds on machine i.
func (n *Judge) judged(i int32, plan, kept []int32) bool {
	if _, makespan := n.p.Norm.(norm.Makespan); !n.p.Limits.Receivers || (n.p.Norm != nil && !makespan) {
		return slices.Contains(kept, i)
	}
	for j, at := range plan {
		if at == i && (n.p.Current == nil || n.p.Current[j] != i) {
			return true
		}
	}
	return false
}

func (n *Judge) keepsEnough(kept []int32) bool {
	return !slices.ContainsFunc(n.p.Limits.Keep, func(keep model.Keep) bool {
		staying := slices.DeleteFunc(slices.Clone(keep.Machines), func(i int32) bool { return !slices.Contains(kept, i) })
		return len(staying) < min(keep.Min, len(keep.Machines))
	})
}

func (n *Judge) together(scope int, a, b int32) bool {
	if a == b || scope == model.PerMachine {
		return a == b
	}
	domains := n.p.Limits.Scopes[scope]
	return domains[n.entry[a]] != model.Alone && domains[n.entry[a]] == domains[n.entry[b]]
}

func (n *Judge) crowded(rule model.Spread, plan []int32) bool {
	return slices.ContainsFunc(rule.Jobs, func(j int32) bool {
		count := 0
		for _, k := range rule.Jobs {
			if plan[j] >= 0 && plan[k] >= 0 && n.together(rule.Scope, plan[j], plan[k]) {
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

// Best returns the verdict on a best plan: with the fewest running jobs left out, then the fewest
// jobs, then the least value.
func (n *Judge) Best() Verdict {
	plan, best := make([]int32, n.p.JobCount()), Verdict{Unplaced: math.MaxInt, Evicted: math.MaxInt, Value: math.Inf(1)}
	var place func(j, unplaced int)
	place = func(j, unplaced int) {
		switch {
		case best.Evicted == 0 && (unplaced > best.Unplaced || (unplaced > 0 && unplaced == best.Unplaced)):
		case j == len(plan):
			for a := range n.answers(plan) {
				v := n.JudgeAnswer(a)
				if v.Legal && cmp.Or(v.Evicted-best.Evicted, v.Unplaced-best.Unplaced, cmp.Compare(v.Value, best.Value)) < 0 {
					best = v
				}
			}
		default:
			for i := range n.entry {
				if plan[j] = int32(i); n.may(j, i) {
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
		if v, s := judge.JudgeAnswer(b.Fleet.Answer(b.Best())), b.Score(); !v.Legal || v.Evicted != s.Evicted || v.Unplaced != s.Unplaced || !Near(v.Value, s.Value) || !Near(v.Objective, s.Objective) {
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
