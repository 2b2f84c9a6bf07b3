package spec

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/solver/model"
)

// maxScopes bounds the labels that spread and survive go by, each of which takes a number for every entry.
const maxScopes = 64

// setSpread gives the solver one rule for each group and scope: the strictest that covers it. A
// rule that its group is too small to break is left out.
func (in *Input) setSpread(c *checker, l *model.Limits, rules []v1alpha1.Spread, members map[string][]int32) {
	groups := slices.Sorted(maps.Keys(members))
	// place finds a group's rule in l.Spread, and strictest spares expanding a pattern again.
	place, strictest := map[v1alpha1.Spread]int{}, map[v1alpha1.Spread]int32{}
	for k, rule := range rules {
		field, covered := fmt.Sprintf("spec.spread[%d]", k), matching(groups, rule.Group)
		if c.Full() {
			return
		} else if !c.spreadRule(field, rule, in.labels) || !c.covers(field, rule.Group, covered, groups) {
			continue
		}
		scope, ok := in.scope(c, l, field+".per", rule.Per)
		if !ok {
			return
		}
		pattern := v1alpha1.Spread{Group: rule.Group, Per: rule.Per}
		if most, repeated := strictest[pattern]; repeated && most <= rule.Max {
			continue
		}
		strictest[pattern] = rule.Max
		for _, group := range covered {
			key := v1alpha1.Spread{Group: group, Per: rule.Per}
			if at, known := place[key]; known {
				l.Spread[at].Max = min(l.Spread[at].Max, int(rule.Max))
			} else if len(members[group]) > int(rule.Max) {
				if !in.countMembers(c, field, len(members[group])) {
					return
				}
				place[key], in.rules = len(l.Spread), append(in.rules, key)
				l.Spread = append(l.Spread, model.Spread{Jobs: members[group], Max: int(rule.Max), Scope: scope})
			}
		}
	}
}

// scope returns the scope of a label that some machine has, or for "" that of single machines.
func (in *Input) scope(c *checker, l *model.Limits, field, label string) (scope int, ok bool) {
	if label == "" {
		return model.PerMachine, true
	} else if !slices.Contains(in.scopes, label) {
		if len(in.scopes) == maxScopes {
			c.Addf(field, "spread and survive go by more labels than the limit of %d; use fewer", maxScopes)
			return 0, false
		}
		in.scopes, l.Scopes = append(in.scopes, label), append(l.Scopes, domains(in.labels[label], len(in.entries)))
	}
	return slices.Index(in.scopes, label), true
}

// SpreadRule returns rule k of Limits.Spread in the spec's terms, for its one group.
func (in *Input) SpreadRule(k int) v1alpha1.Spread {
	rule := in.rules[k]
	rule.Max = int32(in.Problem.Limits.Spread[k].Max)
	return rule
}

// groupMembers returns the jobs of each group, in order. All rules about a group share its list.
func (in *Input) groupMembers() map[string][]int32 {
	members := map[string][]int32{}
	for j := range in.needs.Groups.Index {
		for _, group := range in.needs.Groups.At(j) {
			if jobs := members[group]; group != "" && (len(jobs) == 0 || jobs[len(jobs)-1] != int32(j)) {
				members[group] = append(jobs, int32(j))
			}
		}
	}
	return members
}

// matching returns those of the sorted groups that a rule's group stands for.
func matching(groups []string, pattern string) []string {
	prefix, wild := strings.CutSuffix(pattern, "*")
	from, found := slices.BinarySearch(groups, prefix)
	switch {
	case wild || pattern == "":
		count, _ := slices.BinarySearchFunc(groups[from:], prefix, func(group, prefix string) int {
			if strings.HasPrefix(group, prefix) {
				return -1
			}
			return 1
		})
		return groups[from : from+count]
	case found:
		return groups[from : from+1]
	default:
		return nil
	}
}

func (c *checker) spreadRule(field string, rule v1alpha1.Spread, labels labelIndex) bool {
	if rule.Per != "" && labels[rule.Per] == nil {
		c.Addf(field+".per", "%s", labels.unknown(rule.Per))
		return false
	}
	return checkRange(c, field+".max", &rule.Max, 1, math.MaxInt32)
}

// covers reports whether a rule's pattern covers any of the groups, and else says what is near.
func (c *checker) covers(field, pattern string, covered, groups []string) bool {
	prefix, wild := strings.CutSuffix(pattern, "*")
	switch {
	case len(groups) == 0:
		c.Addf(field, "no job is in any group; give the jobs groups, or a table the column group")
	case len(covered) == 0 && wild:
		patterns := make([]string, len(groups))
		for k, group := range groups {
			patterns[k] = strings.ToValidUTF8(group[:min(len(group), len(prefix))], "") + "*"
		}
		c.Addf(field+".group", "no job's group starts with %s; %s", diagnose.Quote(prefix), diagnose.Suggest(pattern, slices.Compact(patterns)))
	case len(covered) == 0:
		c.Addf(field+".group", "no job is in the group %s; %s", diagnose.Quote(pattern), diagnose.Suggest(pattern, groups))
	default:
		return true
	}
	return false
}

// domains numbers the entries by their value of one label.
func domains(byValue map[string][]int32, entries int) []int32 {
	numbers := slices.Repeat([]int32{model.Alone}, entries)
	for number, value := range slices.Sorted(maps.Keys(byValue)) {
		for _, e := range byValue[value] {
			numbers[e] = int32(number)
		}
	}
	return numbers
}
