package spec

import (
	"fmt"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/solver/model"
)

// maxWarnings keeps the warnings readable, and their part of an object small.
const maxWarnings = 20

// placeCurrent gives the solver each job's current machine, and warns of forced moves.
func (in *Input) placeCurrent(s *v1alpha1.LoadBalanceProblemSpec) {
	if in.Current == nil {
		if s.MaxMoves != nil {
			in.Warnings = append(in.Warnings, "maxMoves has no effect, since no job has a current machine")
		}
		if len(s.MoveLimits) > 0 {
			in.Warnings = append(in.Warnings, "moveLimits has no effect, since no job has a current machine")
		}
		return
	}
	p := in.Problem
	if s.MaxMoves != nil {
		p.MaxMoves = new(int(*s.MaxMoves))
	}
	p.Current = make([]int32, len(in.Jobs))
	// forced counts by machine the jobs that have to leave it; firsts holds the first job of each.
	forced := map[string]int{}
	var firsts []int
	for j, name := range in.Current {
		i, exists := in.byName[name]
		switch {
		case name == "":
			i = model.New
		case !exists:
			i = model.Gone
		}
		// That the jobs leave a machine of spec.without is what was asked.
		if p.Current[j] = i; in.mustMove(j) && (i < 0 || !in.Without(int(i))) {
			if forced[name]++; forced[name] == 1 {
				firsts = append(firsts, j)
			}
		}
	}
	for _, j := range firsts[:min(len(firsts), maxWarnings)] {
		in.Warnings = append(in.Warnings, in.forcedWarning(j, forced[in.Current[j]]))
	}
	in.Warnings = append(in.Warnings, make([]string, max(0, len(firsts)-maxWarnings))...) // Only their number shows.
}

// mustMove reports whether job j's current machine is gone or barred.
func (in *Input) mustMove(j int) bool {
	i := in.Problem.Current[j]
	return i == model.Gone || i >= 0 && in.Size(j, i) == model.Barred()
}

// someJobs words a number of jobs by the first of them.
func (in *Input) someJobs(first, count int) string {
	jobs := "job " + diagnose.Quote(in.Jobs[first])
	if count > 1 {
		jobs = fmt.Sprintf("%s and %s more", jobs, diagnose.Count(count-1))
	}
	return jobs
}

func (in *Input) forcedWarning(j, count int) string {
	jobs, machine := in.someJobs(j, count), in.Current[j]
	if in.Problem.Current[j] != model.Gone {
		why := "barred"
		if !in.allows(j, in.Problem.Current[j]) {
			why = "not allowed"
		}
		return fmt.Sprintf("%s must move: the current machine %s is %s", jobs, diagnose.Quote(machine), why)
	}
	warning := fmt.Sprintf("%s must move: the current machine %s is not among the machines", jobs, diagnose.Quote(machine))
	if near, ok := diagnose.Near(machine, in.Machines); ok {
		warning += "; the nearest name is " + diagnose.Quote(near)
	}
	return warning
}

func shorten(warnings []string) []string {
	if len(warnings) <= maxWarnings {
		return warnings
	}
	return append(warnings[:maxWarnings:maxWarnings], fmt.Sprintf("there are %s more warnings", diagnose.Count(len(warnings)-maxWarnings)))
}
