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

// keepRule says where one of Limits.Keep comes from: a rule of the spec, and a value of its per.
type keepRule struct {
	rule  v1alpha1.Keep
	value string
}

// setKeep gives the solver one rule for each of spec.keep, or with per for each value of the label.
// The rules are checked whatever the question, though only the cheapest machines have a use for them.
func (in *Input) setKeep(c *checker, l *model.Limits, rules []v1alpha1.Keep) {
	for k := 0; k < len(rules) && !c.Full(); k++ {
		rule, field := rules[k], fmt.Sprintf("spec.keep[%d]", k)
		if !checkRange(c, field+".min", rule.Min, 0, math.MaxInt32) {
			continue
		} else if rule.Per != "" && in.labels[rule.Per] == nil {
			c.Addf(field+".per", "%s", in.labels.unknown(rule.Per))
			continue
		}
		byValue := map[string][]int32{}
		for _, i := range in.candidates(c, field, rule.Machines) {
			if rule.Per == "" {
				byValue[""] = append(byValue[""], i)
			} else if value, has := in.specs[in.entryOf[i]].Labels[rule.Per]; has {
				byValue[value] = append(byValue[value], i)
			}
		}
		for _, value := range slices.Sorted(maps.Keys(byValue)) {
			machines := byValue[value]
			least := min(int(valueOr(rule.Min, math.MaxInt32)), len(machines))
			if !in.countMembers(c, field, len(machines)) {
				return
			} else if least == 0 {
				continue
			} else if i := in.partOfEntry(machines); i >= 0 && least < len(machines) {
				c.Addf(field+".min", "counts whole entries, but %s is only one machine of the entry %s; name that entry, or leave min out",
					diagnose.Quote(in.Machines[i]), diagnose.Quote(in.entryNames[in.entryOf[i]]))
			} else if in.Cheapest() {
				l.Keep, in.keeps = append(l.Keep, model.Keep{Machines: machines, Min: least}), append(in.keeps, keepRule{rule, value})
			}
		}
	}
}

// candidates returns, in order, the machines that a rule's terms name and spec.without does not.
func (in *Input) candidates(c *checker, field string, terms []string) (machines []int32) {
	for i := 0; i < len(in.Machines) && len(terms) == 0; i++ {
		machines = append(machines, int32(i))
	}
	seen := map[string]bool{}
	for k := 0; k < len(terms) && !c.Full(); k++ {
		if term := terms[k]; !seen[term] {
			named := in.machinesOf(term)
			if seen[term], machines = true, append(machines, named...); named == nil {
				c.Addf(fmt.Sprintf("%s.machines[%d]", field, k), "%s", in.unknownMachines(term))
			}
		}
	}
	slices.Sort(machines)
	return slices.DeleteFunc(slices.Compact(machines), func(i int32) bool { return in.Without(int(i)) })
}

// partOfEntry returns one of the sorted machines whose entry has others that are not among them, or -1.
func (f *fleet) partOfEntry(machines []int32) int32 {
	for len(machines) > 0 {
		e := f.entryOf[machines[0]]
		count := f.entries[e].Count
		if len(machines) < count || f.entryOf[machines[count-1]] != e {
			return machines[0]
		}
		machines = machines[count:]
	}
	return -1
}

// KeepRule words rule k of Limits.Keep, such as "at least 2 of pool=general in zone a".
func (in *Input) KeepRule(k int) string {
	const shown = 3
	from, keep := in.keeps[k], in.Problem.Limits.Keep[k]
	var terms []string
	for _, term := range from.rule.Machines[:min(len(from.rule.Machines), shown)] {
		terms = append(terms, word(term))
	}
	text := strings.Join(terms, ", ")
	if more := len(from.rule.Machines) - shown; more > 0 {
		text += fmt.Sprintf(" and %s more", diagnose.Count(more))
	} else if text == "" {
		text = "the machines"
	}
	if keep.Min < len(keep.Machines) {
		text = fmt.Sprintf("at least %d of %s", keep.Min, text)
	} else if len(keep.Machines) > 1 || terms == nil {
		text = "all of " + text
	}
	if from.rule.Per != "" {
		text += fmt.Sprintf(" in %s %s", domainName(from.rule.Per), word(from.value))
	}
	return text
}
