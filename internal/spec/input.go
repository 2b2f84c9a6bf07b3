package spec

import (
	"cmp"
	"time"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/source"
	"github.com/normlb/normlb/internal/table"
	"github.com/normlb/normlb/solver"
	"github.com/normlb/normlb/solver/model"
)

const (
	defaultTargetGap = 0.001
	defaultEpsilon   = 0.1
	defaultTimeLimit = 10 * time.Second
)

// Input is a checked problem in the solver's terms, with its names.
type Input struct {
	Problem *model.Problem
	Options solver.Options

	fleet
	// Jobs names the jobs, in the solver's order.
	Jobs []string
	// Current is nil, or names the machine that each job runs on today; "" means none.
	Current []string
	// Warnings are worth knowing, but do not stop a run. There are at most a few dozen.
	Warnings []string

	// plain holds each job's size before any speed, if that alone gives all its sizes.
	plain []float64
	needs table.Needs
	// tabled is what the tables of machines hold, if there are any.
	tabled table.Machines
	// given holds the entries before spec.without has divided any.
	given []v1alpha1.Machine
	// norm is the norm in short.
	norm string
	// listed says that the jobs come from spec.jobs.
	listed bool
	// These name the parts of Problem.Limits: the resources, the scopes by their labels, the rules of
	// spread, the limits on moves, the rules of keep, and the kind of domain that may be lost.
	units         []unit
	scopes        []string
	rules         []v1alpha1.Spread
	limitedGroups []string
	keeps         []keepRule
	lost          string
	// members is how many jobs and machines those rules list together.
	members int
}

// Load checks a spec and converts it. The jobs come from the tables if there are any, and else
// from spec.jobs. Where the spec has no machines, Load sets those that the tables of jobs name.
func Load(s *v1alpha1.LoadBalanceProblemSpec, tables []source.Source, limits Limits) (*Input, error) {
	return Reading{}.Load(s, tables, limits)
}

// Load is the function Load with the command line's choices, which it writes into the spec.
func (r Reading) Load(s *v1alpha1.LoadBalanceProblemSpec, tables []source.Source, limits Limits) (*Input, error) {
	in, asked := &Input{Problem: &model.Problem{}}, s
	s, tables, err := in.resolveMachines(s, tables, limits, r)
	if err != nil {
		return nil, err
	}
	equal := r.Equal || len(s.Machines) == 0
	var c checker
	c.settings(s)
	if len(s.Jobs) > 0 && len(s.JobsFrom) > 0 {
		c.Addf("spec.jobsFrom", "is set as well as jobs; keep one of them")
	} else if len(s.Jobs) == 0 && len(tables) == 0 {
		c.Addf("spec.jobs", "is missing; list the jobs, or name a table of them with jobsFrom or --jobs")
	}
	if len(s.Machines) > 0 || len(tables) == 0 {
		in.fleet = c.fleet(s.Machines, limits.Machines)
	}

	switch {
	case len(tables) == 0:
		err = in.loadJobs(&c, s.Jobs, limits)
	case c.Err() == nil:
		err = in.loadTables(&c, s, tables, limits, r)
	}
	if err == nil && c.Err() == nil && equal && s.Machines[0].Name == EqualMachines {
		err = in.adoptNames(&c, s, limits)
	}
	if err != nil {
		return nil, err
	}
	if in.given = s.Machines; c.Err() == nil && r.Pools && s.Capacity != nil && s.Capacity.Machine != "" {
		in.askForPool(&c, s)
		asked.Capacity, asked.Keep = s.Capacity, s.Keep
	}
	if s.Capacity != nil && len(in.entries) > 0 {
		in.setCapacity(&c, s.Capacity)
	}
	if c.Err() == nil && len(s.Without) > 0 {
		in.setWithout(&c, s.Without, limits)
	}
	if c.Err() == nil {
		p := in.Problem
		p.Machines, p.Norm, p.LoadCost = in.entries, solverNorm(s.Norm), solverLoadCost(s.LoadCost)
		p.Poisson = s.Distribution == v1alpha1.DistributionPoisson
		in.checkShare(&c, r.Strict)
		in.constrain(&c, s, limits)
	}
	if err := c.Err(); err != nil {
		return nil, err
	}

	in.placeCurrent(s)
	in.norm = shortNorm(s.Norm)
	in.Options = options(s.Solver, limits)
	in.Warnings = shorten(in.Warnings)
	return in, nil
}

// Note returns the text to show beside job j.
func (in *Input) Note(j int) string {
	return in.needs.Notes.At(j)
}

// Groups returns the groups of job j.
func (in *Input) Groups(j int) []string {
	return in.needs.Groups.At(j)
}

func options(s v1alpha1.Solver, limits Limits) solver.Options {
	o := solver.Options{
		Algorithm: solver.Algorithm(cmp.Or(s.Algorithm, v1alpha1.AlgorithmAuto)),
		TargetGap: valueOr(s.TargetGap, defaultTargetGap),
		Epsilon:   valueOr(s.Epsilon, defaultEpsilon),
		Workers:   int(valueOr(s.Workers, int32(limits.workers))),
		Seed:      s.Seed,
		Effort:    valueOr(s.Effort, 0),
	}
	if s.TimeLimit != nil {
		o.TimeLimit = s.TimeLimit.Duration
	} else if s.Effort == nil {
		o.TimeLimit = defaultTimeLimit
	}
	return o
}
