package spec

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/solver"
	"github.com/normlb/normlb/solver/model"
)

const noFallback = "has no fallback within the limits"

func (in *Input) setSurvive(c *checker, l *model.Limits, survive *v1alpha1.Survive) {
	switch {
	case survive == nil:
	case !in.Cheapest():
		c.Addf("spec.survive", "is about the cheapest machines; ask for them with a capacity that has only a target, such as --capacity 0.85")
	case survive.Per != "" && in.labels[survive.Per] == nil:
		c.Addf("spec.survive.per", "%s (for any one machine, write {} or --survive machine)", in.labels.unknown(survive.Per))
	default:
		if scope, ok := in.scope(c, l, "spec.survive.per", survive.Per); ok {
			l.Survive, in.lost = &model.Survive{Scope: scope}, domainName(survive.Per)
		}
	}
}

func (in *Input) survives() bool {
	return in.Problem.Limits != nil && in.Problem.Limits.Survive != nil
}

// exposure words what keeps one job from having a fallback. It follows the job's name.
func (in *Input) exposure(o solver.Obstacle) string {
	l := in.Problem.Limits
	elsewhere := "other machine"
	if l.Survive.Scope != model.PerMachine {
		elsewhere = "machine in another " + in.lost
	}
	what := "room"
	if o.Resource >= 0 && o.Resource < l.Resources {
		what = word(in.resources[o.Resource])
	}
	switch o.Kind {
	case solver.NotAllowed:
		return fmt.Sprintf("is allowed on no %s that is kept", elsewhere)
	case solver.TooLarge:
		return fmt.Sprintf("needs more %s than any %s can give it", what, elsewhere)
	case solver.Full, solver.Shortage:
		return fmt.Sprintf("finds no %s with enough %s left", elsewhere, what)
	case solver.Crowded, solver.FewDomains:
		return in.crowding(o.Spread)
	default:
		return noFallback
	}
}

// confinedWarning counts the jobs that are lost with their domain whatever the plan. It is empty
// if there are none.
func (in *Input) confinedWarning(fallback []int32) string {
	first, count := slices.Index(fallback, model.Confined), 0
	if first < 0 {
		return ""
	}
	for _, i := range fallback {
		if i == model.Confined {
			count++
		}
	}
	return fmt.Sprintf("%s may run in one %s only, and would be lost with it: %s", plural(int64(count), "job"), in.lost, in.someJobs(first, count))
}

// survival returns the plain form of a placement's fallbacks, or nil if it has none.
func (in *Input) survival(p placement) *v1alpha1.SurvivalStatus {
	if p.fallback == nil {
		return nil
	}
	s := &v1alpha1.SurvivalStatus{Exposed: p.exposed}
	for i, jobs := range in.jobsByMachine(p.fallback) {
		if len(jobs) > 0 {
			s.Fallback = append(s.Fallback, v1alpha1.Fallback{Machine: in.Machines[i], Jobs: jobs})
		}
	}
	return s
}

// readSurvival is the inverse of survival. A job that it does not name is said to be confined.
func (in *Input) readSurvival(s *v1alpha1.SurvivalStatus, index map[string]int, p *placement, mistakes *diagnose.List) {
	p.fallback = slices.Repeat([]int32{model.Confined}, len(in.Jobs))
	set := func(field, job string, i int32) {
		if j, known := index[job]; known && p.fallback[j] == model.Confined {
			p.fallback[j] = i
		} else {
			mistakes.Addf(field, "%s is listed twice in survival, or is no job of this problem", diagnose.Quote(job))
		}
	}
	for k, fallback := range s.Fallback {
		field := fmt.Sprintf("status.survival.fallback[%d]", k)
		i, known := in.byName[fallback.Machine]
		if !known {
			mistakes.Addf(field+".machine", "%s is no machine of this problem", diagnose.Quote(fallback.Machine))
		}
		for at := 0; at < len(fallback.Jobs) && known && !mistakes.Full(); at++ {
			set(field+".jobs", fallback.Jobs[at], i)
		}
	}
	p.exposed = slices.Clone(s.Exposed)
	slices.SortFunc(p.exposed, func(a, b v1alpha1.ExposedJob) int { return cmp.Compare(index[a.Job], index[b.Job]) })
	for _, job := range p.exposed {
		set("status.survival.exposed", job.Job, model.Unplaced)
	}
}

// Exposed returns all the jobs without a fallback from a status, plain or packed, in input order.
func (in *Input) Exposed(status *v1alpha1.LoadBalanceProblemStatus) ([]v1alpha1.ExposedJob, error) {
	if status.Survival == nil {
		return nil, nil
	}
	p, _, err := in.place(status)
	return p.exposed, err
}
