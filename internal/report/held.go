package report

import (
	"cmp"
	"fmt"
	"slices"

	corev1 "k8s.io/api/core/v1"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/spec"
	"github.com/normlb/normlb/solver"
)

// Held is a machine that stays though its jobs would have room on the others, within the target.
type Held struct {
	Machine string
	Price   float64
	// Job is the one that cannot leave. It is empty if a rule keeps the machine itself.
	Job, Reason string
	// Others counts the further jobs on it that a rule stood in the way of.
	Others int
}

// heldMachines finds what stands in the way of saving more. It never solves: it tries to empty each
// machine of the plan onto the others, largest job first, and notes the first rule
// that this breaks. So each machine that it lists is truly held, but it may miss some.
//
// saving holds those that could all go together. held also has the machines that could go one at a
// time but for a pinned job or keep, since the user may choose which of them to free.
func heldMachines(problem *v1alpha1.LoadBalanceProblem, in *spec.Input, result *solver.Result) (held, saving []Held) {
	k := newRepacking(problem, in, result)
	price := func(i int) float64 { return in.Problem.Prices[in.EntryOf(i)] }
	machines := slices.Clone(k.open)
	slices.SortFunc(machines, func(a, b int) int { return cmp.Or(cmp.Compare(price(b), price(a)), cmp.Compare(a, b)) })
	found := map[int]Held{}
	describe := func(i int, b barrier) Held {
		h := Held{Machine: in.Machines[i], Price: price(i), Reason: k.explain(i, b), Others: b.others}
		if b.rule != keepRule && b.rule != surviveRule {
			h.Job = in.Jobs[b.job]
		}
		return h
	}
	for _, i := range machines {
		if k.keptBy(i) < 0 && !slices.ContainsFunc(k.jobsOn[i], k.pinned) && len(k.jobsOn[i]) > 0 {
			continue
		}
		if b, undo, ok := k.empty(i); ok {
			if undo(); b.rule != noRule {
				found[i] = describe(i, b)
			}
		}
	}
	// With survive, the room on the other machines may be what the fallbacks need.
	for _, i := range machines {
		if in.Problem.Limits.Survive != nil {
			break
		}
		b, undo, ok := k.empty(i)
		if !ok {
			continue
		}
		h, known := found[i]
		if !known && b.rule != keepRule && (b.rule == noRule || int(result.Assignment[b.job]) != i) {
			undo() // Nothing of the machine's own holds it.
			continue
		} else if !known {
			h = describe(i, b)
		}
		found[i], saving = h, append(saving, h)
		k.close(i)
	}
	for _, i := range machines {
		if h, ok := found[i]; ok {
			held = append(held, h)
		}
	}
	return held, saving
}

// explain words what holds machine i.
func (k *repacking) explain(i int, b barrier) string {
	switch b.rule {
	case keepRule:
		return cmp.Or(whyKept(k.in, i), "keep: "+k.in.KeepRule(b.index))
	case surviveRule:
		return "room to lose any one " + domainName(k.problem.Spec.Survive.Per)
	case pinRule:
		if note := k.in.Note(b.job); note != "" {
			return "pinned: " + note
		}
		return "pinned"
	case allowedRule:
		return "not allowed on the machines that have room"
	case spreadRule:
		rule, most := k.in.SpreadRule(b.index), k.limits.Spread[b.index].Max
		if isSnapshot(k.problem) { // The names of its groups are made up.
			return fmt.Sprintf("kept apart from other pods: at most %d in one %s", most, domainName(rule.Per))
		}
		return fmt.Sprintf("spread: at most %d of group %s in one %s", most, rule.Group, domainName(rule.Per))
	default:
		return "the limit on moves is reached"
	}
}

// domainName is "zone" for the label topology.kubernetes.io/zone, and "machine" for none.
func domainName(label string) string {
	if label == "" || label == corev1.LabelHostname {
		return "machine"
	}
	return leaf(label)
}

func (r *Report) heldList() list {
	l := list{ID: "held", Noun: "machine", Title: "What stands in the way of saving more", Columns: []column{
		{"Kept", aName}, {"Price", aFigure}, {"For the job", aName}, {"Reason", aPhrase},
	}}
	if !r.priced() {
		return l
	}
	c := r.Cheapest
	for _, h := range c.Held {
		jobs := h.Job
		if h.Job != "" && h.Others > 0 {
			jobs += " +" + count(h.Others)
		}
		l.add(h.Machine, number(h.Price), jobs, h.Reason)
	}
	l.Lead = "Kept only for a pinned job or a rule: " + counted(len(c.Held), "machine") + "."
	saving := 0.0
	for _, h := range c.Saving {
		saving += h.Price
	}
	switch {
	case saving == 0:
	case len(c.Saving) == len(c.Held):
		l.Lead += fmt.Sprintf(" Lifting those would save %s.", number(saving))
	default:
		l.Lead += fmt.Sprintf(" Lifting those would free at least %s, and save %s.", count(len(c.Saving)), number(saving))
	}
	return l.compact()
}
