package trial

import (
	"iter"
	"slices"

	"github.com/normlb/normlb/solver/internal/problem/fleet"
	"github.com/normlb/normlb/solver/model"
)

// answers yields a plan with each set of empty machines that could matter, and with fallbacks for all
// jobs if there are any such.
func (n *Judge) answers(plan []int32) iter.Seq[fleet.Answer] {
	return func(yield func(fleet.Answer) bool) {
		l := n.p.Limits
		var empty []int32
		for i := range int32(len(n.entry)) {
			if !slices.Contains(plan, i) && (l.Keep != nil || l.Survive != nil) {
				empty = append(empty, i)
			}
		}
		for set := range 1 << len(empty) {
			a := fleet.Answer{Assignment: plan}
			for k, i := range empty {
				if set>>k&1 == 1 {
					a.Empty = append(a.Empty, i)
				}
			}
			if l.Survive != nil && !slices.Contains(plan, model.Unplaced) && n.JudgeAnswer(a).Legal {
				a.Fallback = n.fallbacks(plan, slices.Concat(plan, a.Empty))
			}
			if !yield(a) {
				return
			}
		}
	}
}

// fallbacks returns one for each job that needs it, or nil if there are no such.
func (n *Judge) fallbacks(plan, kept []int32) []int32 {
	fallback := slices.Repeat([]int32{model.Unplaced}, len(plan))
	var try func(j int) bool
	try = func(j int) bool {
		if j == len(plan) || !n.needsFallback(j, plan[j]) {
			return j == len(plan) || try(j+1)
		}
		for i := range int32(len(n.entry)) {
			if fallback[j] = i; n.survives(plan[j], plan, kept, fallback) && try(j+1) {
				return true
			}
		}
		fallback[j] = model.Unplaced
		return false
	}
	if try(0) {
		return fallback
	}
	return nil
}

func (n *Judge) needsFallback(j int, at int32) bool {
	for i := range n.entry {
		if n.allows(j, i) && !n.together(n.p.Limits.Survive.Scope, int32(i), at) {
			return true
		}
	}
	return false
}

// exposed counts the jobs that lack a fallback, and reports whether those of the others hold.
func (n *Judge) exposed(plan, kept, fallback []int32) (count int, legal bool) {
	for j, at := range plan {
		if fallback == nil || fallback[j] < 0 {
			if n.needsFallback(j, at) {
				count++
			}
		} else if !n.survives(at, plan, kept, fallback) {
			return 0, false
		}
	}
	return count, true
}

// survives reports whether the fallbacks hold once the domain of a machine is lost.
func (n *Judge) survives(lost int32, plan, kept, fallback []int32) bool {
	scope, after := n.p.Limits.Survive.Scope, slices.Clone(plan)
	for j, at := range plan {
		if !n.together(scope, at, lost) {
			continue
		}
		i := fallback[j]
		if after[j] = i; i < 0 {
			after[j] = model.Unplaced
		} else if !slices.Contains(kept, i) || !n.allows(j, int(i)) || n.together(scope, i, lost) {
			return false
		}
	}
	for i := range n.entry {
		if _, fits := n.load(i, after); !fits {
			return false
		}
	}
	return !slices.ContainsFunc(n.p.Limits.Spread, func(rule model.Spread) bool {
		return (rule.Scope != scope || scope == model.PerMachine) && n.crowded(rule, after)
	})
}
