package fleet

import (
	"errors"
	"fmt"
	"iter"
	"slices"

	"github.com/normlb/normlb/solver/model"
)

// Survive asks for room to lose any one domain (N+1). A plan then goes on, after its jobs, with
// the fallback of each given job. One that does not has no fallbacks.
type Survive struct {
	// Domain holds each machine's domain, a number below Domains.
	Domain  []int32
	Domains int
	// Failover is the problem of placing the given jobs after a loss. It has no target, no pins and
	// no limit on moves, and lacks the spread rules that the loss waives.
	Failover *Fleet

	confined []bool
}

func checkSurvive(p *model.Problem) error {
	switch s := p.Limits.Survive; {
	case s == nil:
	case !asksCheapest(p):
		return errors.New("to survive a loss is a question about the cheapest machines: give a capacity for model.AnyEntry")
	case s.Scope < model.PerMachine || s.Scope >= len(p.Limits.Scopes):
		return fmt.Errorf("the scope to survive is %d: give model.PerMachine, or one of the %d scopes", s.Scope, len(p.Limits.Scopes))
	}
	return nil
}

func (f *Fleet) setSurvive() error {
	if f.limits.Survive == nil {
		return nil
	}
	scope, s := f.limits.Survive.Scope, &Survive{confined: make([]bool, f.Given)}
	s.Domain, s.Domains = f.domains(scope)
	p, l := *f.given, *f.given.Limits
	p.Limits, p.Capacity, p.Current, p.MaxMoves = &l, nil, nil, nil
	l.Pinned, l.MoveLimits, l.Survive, l.Spread = nil, nil, nil, slices.Clone(l.Spread)
	for k, rule := range l.Spread {
		if rule.Scope == scope && scope != model.PerMachine {
			l.Spread[k].Jobs = nil
		}
	}
	failover, err := New(&p)
	if err != nil {
		return err
	}
	byClass := map[int32]int32{}
	for j := range f.Given {
		only, known := byClass[failover.Class(j)]
		if !known || f.Matrix() {
			only = failover.onlyDomain(j, s.Domain)
			byClass[failover.Class(j)] = only
		}
		pinnedElsewhere := f.Pinned[j] && f.Home[j] >= 0 && s.Domain[f.Home[j]] != only
		s.confined[j] = only == noDomain || (only != severalDomains && !pinnedElsewhere)
	}
	f.Survive, s.Failover = s, failover
	return nil
}

// withFreePins returns p with its pinned jobs allowed anywhere, if it asks to survive a loss. Their
// lists then say only where their fallbacks may be.
func withFreePins(p *model.Problem) *model.Problem {
	if p.Limits == nil || p.Limits.Survive == nil || p.Limits.Class == nil {
		return p
	}
	q, l := *p, *p.Limits
	q.Limits, l.Class = &l, slices.Clone(l.Class)
	for j, pinned := range l.Pinned {
		if pinned {
			l.Class[j] = model.Anywhere
		}
	}
	return &q
}

const noDomain, severalDomains = -1, -2

// onlyDomain returns the domain of all machines that allow job j.
func (f *Fleet) onlyDomain(j int, domain []int32) int32 {
	only := int32(noDomain)
	for e := range f.Allowing(j) {
		first, last := domain[f.First[e]], domain[f.First[e+1]-1]
		if first != last || (only >= 0 && only != first) {
			return severalDomains
		}
		only = first
	}
	return only
}

// Confined reports whether job j may run in one domain only, and so needs no fallback. So
// does a placeholder. The fleet must have a Survive.
func (f *Fleet) Confined(j int) bool { return f.Placeholder(j) || f.Survive.confined[j] }

// Fallback returns the machine to which job j goes if its domain is lost, or model.Unplaced.
func (f *Fleet) Fallback(plan []int32, j int) int32 {
	if len(plan) == f.Jobs {
		return model.Unplaced
	}
	return plan[f.Jobs+j]
}

// exposed counts the jobs that need a fallback and have none.
func (f *Fleet) exposed(plan []int32) (count int) {
	for j := 0; f.Survive != nil && j < f.Given; j++ {
		if !f.Confined(j) && f.Fallback(plan, j) < 0 {
			count++
		}
	}
	return count
}

// JobsByDomain returns the given jobs that a plan has in each domain.
func (f *Fleet) JobsByDomain(plan []int32) [][]int32 {
	jobs := make([][]int32, f.Survive.Domains)
	for j, i := range plan[:f.Given] {
		if i >= 0 {
			jobs[f.Survive.Domain[i]] = append(jobs[f.Survive.Domain[i]], int32(j))
		}
	}
	return jobs
}

// Losses yields, for each domain in turn, its jobs and the Failover with all other jobs in
// place. The caller leaves the occupancy as it found it.
func (f *Fleet) Losses(plan []int32) iter.Seq2[[]int32, *Occupancy] {
	return func(yield func([]int32, *Occupancy) bool) {
		o := f.Survive.Failover.NewOccupancy()
		for j, i := range plan[:f.Given] {
			o.Add(j, i)
		}
		for _, jobs := range f.JobsByDomain(plan) {
			for _, j := range jobs {
				o.Remove(int(j), plan[j])
			}
			if !yield(jobs, o) {
				return
			}
			for _, j := range jobs {
				o.Add(int(j), plan[j])
			}
		}
	}
}

// checkFallbacks needs a plan whose jobs keep all limits.
func (f *Fleet) checkFallbacks(plan []int32) error {
	if slices.Contains(plan[:f.Jobs], model.Unplaced) {
		return errors.New("the plan has fallbacks, but leaves jobs out")
	}
	for jobs, o := range f.Losses(plan) {
		for _, j := range jobs {
			i := f.Fallback(plan, int(j))
			if i == model.Unplaced {
				continue
			}
			if err := o.Place(int(j), i); err != nil {
				return fmt.Errorf("with the domain of machine %d lost, %w", plan[j], err)
			}
			if f.Survive.Domain[i] == f.Survive.Domain[plan[j]] {
				return fmt.Errorf("the fallback of job %d, machine %d, is lost together with the job's own", j, i)
			}
		}
		for _, j := range jobs {
			o.Remove(int(j), f.Fallback(plan, int(j)))
		}
	}
	return nil
}
