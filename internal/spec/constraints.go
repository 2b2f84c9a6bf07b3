package spec

import (
	"fmt"
	"slices"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/solver/model"
)

// constrain completes a problem whose machines and jobs are loaded. It leaves Problem.Limits nil
// unless the problem needs them, since the solver is quickest without.
func (in *Input) constrain(c *checker, s *v1alpha1.LoadBalanceProblemSpec, limits Limits) {
	p, l := in.Problem, &model.Limits{}
	in.checkLoads(c, s)
	if len(in.needs.Resources) > 0 || !in.Sized() {
		in.setAmounts(c, l, in.specs)
		l.Balance = in.balance(c, s.Balance)
	}
	in.unloadGone(l)
	in.setPinned(c, l)
	in.setAllowed(c, l, s.Survive != nil)
	var groups map[string][]int32
	if len(s.Spread)+len(s.MoveLimits) > 0 {
		groups = in.groupMembers()
	}
	in.setSpread(c, l, s.Spread, groups)
	in.setMoveCosts(c, l)
	in.setMoveLimits(c, l, s.MoveLimits, groups)
	in.setKeep(c, l, s.Keep)
	in.setSurvive(c, l, s.Survive)
	if l.Resources > 0 || l.Pinned != nil || l.Class != nil || l.Spread != nil || l.MoveCosts != nil || l.MoveLimits != nil || in.Cheapest() {
		p.Limits = l
		if algorithm := s.Solver.Algorithm; algorithm != "" && algorithm != v1alpha1.AlgorithmAuto {
			c.Addf("spec.solver.algorithm", "%s cannot keep to requests, allowed, pinned, spread, without or the costs of moves, or choose the cheapest machines; use Auto", algorithm)
		}
	}
	if in.Cheapest() {
		l.Receivers = s.TargetScope == v1alpha1.TargetScopeReceivers
		for _, m := range in.specs {
			p.Prices = append(p.Prices, valueOr(m.Price, 1))
		}
	}
	if in.plain != nil {
		in.setPlainSizes(c, limits)
	}
}

// Sized reports whether the loads come from the jobs' sizes, and not from their requests.
func (in *Input) Sized() bool {
	return in.plain != nil || in.Problem.Sizes != nil
}

// Cheapest reports whether the problem asks for the cheapest machines.
func (in *Input) Cheapest() bool {
	return in.Problem.Capacity != nil && in.Problem.Capacity.Entry == model.AnyEntry
}

// checkLoads refuses a problem that mixes the two kinds of load.
func (in *Input) checkLoads(c *checker, s *v1alpha1.LoadBalanceProblemSpec) {
	switch {
	case in.Sized() && len(s.Balance) > 0:
		c.Addf("spec.balance", "the jobs have sizes, which make the load while requests only limit; remove balance, or the sizes")
	case in.Sized():
	case len(in.resources) == 0:
		c.Addf("spec.jobs", "the jobs have no sizes, and the machines no resources; give one or the other")
	case s.Distribution == v1alpha1.DistributionPoisson:
		c.Addf("spec.distribution", "is Poisson, but the jobs have no rates; give each a size")
	default:
		if e := slices.IndexFunc(s.Machines, func(m v1alpha1.Machine) bool { return m.Load != 0 }); e >= 0 {
			c.Addf(fmt.Sprintf("spec.machines[%d].load", e), "adds to sizes, but the jobs have none; say what is taken with used")
		}
		if slices.ContainsFunc(in.speeds, func(speed float64) bool { return speed != 1 }) {
			in.Warnings = append(in.Warnings, "speed has no effect, since the jobs have no sizes")
		}
	}
}

// setPlainSizes gives the solver the one size of each job: as it is with limits, and else at each
// entry's speed.
func (in *Input) setPlainSizes(c *checker, limits Limits) {
	p, slowest, width := in.Problem, slices.Min(in.speeds), len(in.entries)
	for j, size := range in.plain {
		if !isSize(size/slowest) && !c.Full() {
			c.Addf(in.jobField(j, "size"), overflow)
		}
	}
	if p.Limits != nil {
		p.Sizes, p.Limits.Work, p.Limits.Speeds = nil, in.plain, in.speeds
	} else if c.cells(limits, "spec.jobs", len(in.Jobs), width) && p.Sizes == nil {
		p.Sizes = make([]float64, len(in.Jobs)*width)
		for j, size := range in.plain {
			in.spread(p.Sizes[j*width:], size)
		}
	}
}

func (in *Input) setPinned(c *checker, l *model.Limits) {
	for j := 0; j < len(in.needs.Pinned.Index) && !c.Full(); j++ {
		if !in.needs.Pinned.At(j) {
			continue
		}
		if l.Pinned == nil {
			l.Pinned = make([]bool, len(in.Jobs))
		}
		l.Pinned[j] = true
		if in.Current == nil || in.Current[j] == "" {
			c.Addf(in.jobField(j, "pinned"), "the job is pinned, but has no current machine; name one")
		} else if i, exists := in.byName[in.Current[j]]; !exists {
			c.Addf(in.jobField(j, "current"), "the job is pinned to %s, which is not among the machines; %s", diagnose.Quote(in.Current[j]), diagnose.Suggest(in.Current[j], in.Machines))
		} else if in.Without(int(i)) {
			l.Pinned[j] = false
		} else if sizes := in.Problem.Sizes; sizes != nil && sizes[j*len(in.entries)+in.entryOf[i]] == model.Barred() {
			c.Addf(in.jobField(j, "pinned"), "the job is pinned to %s, but has no size there; give it one", diagnose.Quote(in.Current[j]))
		}
	}
}

// countMembers adds a rule's jobs or machines to those of all rules, and reports whether that is
// within the limit.
func (in *Input) countMembers(c *checker, field string, count int) bool {
	limit := membersLimit.of(len(in.Jobs))
	if in.members += count; in.members > limit {
		c.Addf(field, "the rules of spread, moveLimits and keep go past the limit of %s jobs and machines in all, where each counts once for every rule that it is under; use fewer groups or labels",
			diagnose.Count(limit))
	}
	return in.members <= limit
}

// Members returns how many jobs and machines the rules of spread, moveLimits and keep list together.
func (in *Input) Members() int {
	return in.members
}

// jobField names a field of job j for a message. A job from a table goes by its name.
func (in *Input) jobField(j int, field string) string {
	if in.listed {
		return fmt.Sprintf("spec.jobs[%d].%s", j, field)
	}
	return "job " + diagnose.Quote(in.Jobs[j])
}
