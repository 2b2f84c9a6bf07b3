package spec

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/solver/model"
)

// setMoveCosts gives the solver what each move costs, unless each costs 1 or no job can move.
func (in *Input) setMoveCosts(c *checker, l *model.Limits) {
	costs, room := make([]int64, len(in.needs.MoveCosts.Index)), int64(maxAmount)
	for j := 0; j < len(costs) && !c.Full(); j++ {
		if costs[j] = in.MoveCost(j); costs[j] < 0 {
			c.Addf(in.jobField(j, "moveCost"), "is %d; give 0 or more", costs[j])
		} else if room -= costs[j]; room < 0 {
			c.Addf(in.jobField(j, "moveCost"), "the costs of moves add up to more than 2^62; use a larger unit")
			return
		}
	}
	if in.Current != nil && slices.ContainsFunc(costs, func(cost int64) bool { return cost != 1 }) {
		l.MoveCosts = costs
	}
}

// setMoveLimits gives the solver one limit for each group, and one for all jobs: the strictest that
// covers it.
func (in *Input) setMoveLimits(c *checker, l *model.Limits, rules []v1alpha1.MoveLimit, members map[string][]int32) {
	groups, strictest := slices.Sorted(maps.Keys(members)), map[string]int64{}
	// expanded spares expanding a pattern again.
	expanded := map[string]int64{}
	for k := 0; k < len(rules) && !c.Full(); k++ {
		rule, field := rules[k], fmt.Sprintf("spec.moveLimits[%d]", k)
		covered := []string{""}
		if rule.Group != "" {
			covered = matching(groups, rule.Group)
		}
		if !checkRange(c, field+".max", &rule.Max, 0, math.MaxInt64) || rule.Group != "" && !c.covers(field, rule.Group, covered, groups) {
			continue
		} else if most, repeated := expanded[rule.Group]; repeated && most <= rule.Max {
			continue
		}
		expanded[rule.Group] = rule.Max
		for _, group := range covered {
			if most, known := strictest[group]; known {
				strictest[group] = min(most, rule.Max)
			} else if strictest[group] = rule.Max; !in.countMembers(c, field, len(members[group])) {
				return
			}
		}
	}
	if in.Current == nil {
		return
	}
	in.limitedGroups = slices.Sorted(maps.Keys(strictest))
	for _, group := range in.limitedGroups {
		l.MoveLimits = append(l.MoveLimits, model.MoveLimit{Jobs: members[group], Max: strictest[group]})
	}
}

// MoveCost returns what moving job j costs.
func (in *Input) MoveCost(j int) int64 {
	return valueOr(in.needs.MoveCosts.At(j), 1)
}

// MoveLimitGroup returns the group of limit k of Limits.MoveLimits, or "" for all jobs.
func (in *Input) MoveLimitGroup(k int) string {
	return in.limitedGroups[k]
}

// moves is what a placement moves.
type moves struct {
	// chosen marks the jobs that move though they could stay. count and cost add them up.
	chosen []bool
	count  int
	cost   int64
	forced int
}

func (in *Input) moves(p placement) moves {
	m, kept := moves{chosen: make([]bool, len(in.Jobs))}, in.inUse(p)
	for j, from := range in.Problem.Current {
		switch to := p.machines[j]; {
		case from == model.New || to == model.Unplaced || to == from:
		case in.mustMove(j) || !in.Cheapest() && !kept[from]:
			m.forced++
		default:
			m.chosen[j], m.count, m.cost = true, m.count+1, m.cost+in.MoveCost(j)
		}
	}
	return m
}
