package spec

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/solver"
)

const noReason = "has no machine within the limits"

// noPlanStatus words why some jobs have no machine.
func (in *Input) noPlanStatus(n *solver.NoPlan) *v1alpha1.NoPlan {
	cause := in.cause(n.Cause)
	switch {
	case cause != "":
	case n.Verdict == solver.Infeasible:
		cause = "it is proven that no plan keeps all limits"
	default:
		cause = "no plan was found that keeps all limits, though more time may find one"
	}
	verb := "are"
	if len(n.Jobs) == 1 {
		verb = "is"
	}
	return &v1alpha1.NoPlan{
		Reason:  string(n.Verdict),
		Message: fmt.Sprintf("%s; %s of %s %s unplaced", cause, diagnose.Count(len(n.Jobs)), plural(int64(len(in.Jobs)), "job"), verb),
	}
}

// cause words an obstacle to any plan. It is empty if there is no plain one.
func (in *Input) cause(o solver.Obstacle) string {
	switch o.Kind {
	case "":
		return ""
	case solver.Shortage:
		need, have := in.units[o.Resource].contrast(o.Need, o.Have)
		return fmt.Sprintf("the jobs request %s of %s, and the machines have %s%s", need, word(in.resources[o.Resource]), have, in.free(o.Resource))
	case solver.FewDomains:
		text := fmt.Sprintf("group %s has %s for %s", word(in.rules[o.Spread].Group), plural(o.Need, "job"), plural(o.Have, domainName(in.rules[o.Spread].Per)))
		if most := in.Problem.Limits.Spread[o.Spread].Max; most > 1 {
			text += fmt.Sprintf(", at most %d in each", most)
		}
		return text
	case solver.FewMoves:
		return fmt.Sprintf("a plan takes at least %s, and maxMoves is %d", plural(o.Need, "move"), o.Have)
	default:
		return word(in.Jobs[o.Job]) + " " + in.reason(o)
	}
}

// reason words what keeps one job out. It follows the job's name, so equal jobs have equal reasons.
func (in *Input) reason(o solver.Obstacle) string {
	l := in.Problem.Limits
	pinned := l.Pinned != nil && l.Pinned[o.Job]
	largest, machine := "the largest machine", "machine"
	if pinned {
		largest = "the machine that it is pinned to"
	} else if len(in.needs.Allowed.At(o.Job)) > 0 && l.Class != nil && l.Class[o.Job] >= 0 {
		largest, machine = "the largest machine that it is allowed on", "machine that it is allowed on"
	}
	switch o.Kind {
	case solver.NotAllowed:
		if in.gone != nil {
			return "is allowed on none of the machines that stay"
		}
		return "is allowed on no machine that it has a size for"
	case solver.TooLarge:
		if o.Resource < 0 {
			return fmt.Sprintf("needs more than any one %s has of all resources at once", machine)
		}
		need, have := in.units[o.Resource].contrast(o.Need, o.Have)
		return fmt.Sprintf("needs %s %s, and %s has %s%s", need, word(in.resources[o.Resource]), largest, have, in.free(o.Resource))
	case solver.Overpinned:
		need, have := in.units[o.Resource].contrast(o.Need, o.Have)
		return fmt.Sprintf("is pinned to a machine whose pinned jobs need %s %s, and it has %s%s", need, word(in.resources[o.Resource]), have, in.free(o.Resource))
	case solver.Full, solver.Shortage:
		what := "room"
		if o.Resource >= 0 && o.Resource < l.Resources {
			what = word(in.resources[o.Resource])
		}
		if pinned {
			return fmt.Sprintf("is pinned to a machine with too little %s left", what)
		}
		return fmt.Sprintf("finds no %s with enough %s left", machine, what)
	case solver.Crowded, solver.FewDomains:
		return in.crowding(o.Spread)
	case solver.FewMoves:
		return "would need more moves than maxMoves allows"
	case solver.CostlyMoves:
		return fmt.Sprintf("would need moves that cost more than the %d that moveLimits allows", o.Have)
	default:
		return noReason
	}
}

func (in *Input) crowding(spread int) string {
	rule := in.SpreadRule(spread)
	return fmt.Sprintf("would make more than %d of group %s in one %s", rule.Max, word(rule.Group), domainName(rule.Per))
}

// free says that an amount is less than allocatable, where machines have some of theirs in use.
func (in *Input) free(resource int) string {
	l := in.Problem.Limits
	for at := resource; at < len(l.Used); at += l.Resources {
		if l.Used[at] > 0 {
			return " free"
		}
	}
	return ""
}

// domainName names what a label's values are: "zone" for topology.kubernetes.io/zone.
func domainName(label string) string {
	return word(cmp.Or(label[strings.LastIndexByte(label, '/')+1:], label, "machine"))
}

func plural(n int64, noun string) string {
	if n != 1 && !strings.HasSuffix(noun, "s") {
		noun += "s"
	}
	return diagnose.Count(int(n)) + " " + noun
}
