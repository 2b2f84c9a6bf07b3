package spec

import (
	"cmp"
	"maps"
	"regexp"
	"slices"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/internal/source"
	"github.com/normlb/normlb/internal/table"
	"github.com/normlb/normlb/solver/model"
)

// EqualMachines is the entry that the command line makes of equal machines.
const EqualMachines = "machine"

// Reading is what the command line adds to a spec. The zero value is how a cluster reads.
type Reading struct {
	table.Options
	Asking
	// Equal says that spec.machines is the one entry EqualMachines, and that its machines may take
	// the names that the jobs use.
	Equal bool
	// Allocatable is added to that of every machine.
	Allocatable v1alpha1.ResourceList
	// MachineTables take the place of spec.machines.
	MachineTables []source.Source
}

// options lets only the commands that ask a new question refuse to guess.
func (r Reading) options() table.Options {
	r.Lenient = !r.Strict
	return r.Options
}

// question returns what a spec and its jobs ask of the tables of machines.
func (r Reading) question(s *v1alpha1.LoadBalanceProblemSpec, jobs []source.Source, limits Limits) table.Question {
	resources := map[string]bool{}
	for _, job := range s.Jobs {
		for name := range job.Requests {
			resources[name] = true
		}
	}
	q := table.Question{
		Rules: r.options().Rules, Labels: labelsNamed(s), Resources: append(slices.Sorted(maps.Keys(resources)), s.Balance...),
		Headings: table.Headings(limits.Table(), r.Options, jobs...), Priced: s.Capacity != nil && (s.Capacity.Machine == "" || r.Pools), Without: s.Without,
	}
	// A stored result and its certificate count every resource that its machines had.
	if r.MachineTables == nil {
		q.Spare = model.MaxResources
	}
	return q
}

// resolveMachines returns the spec with its machines listed, and the tables that hold jobs. A spec
// with machinesFrom is copied, since it would not be valid with both.
func (in *Input) resolveMachines(s *v1alpha1.LoadBalanceProblemSpec, tables []source.Source, limits Limits, r Reading) (*v1alpha1.LoadBalanceProblemSpec, []source.Source, error) {
	ofJobs := slices.DeleteFunc(slices.Clone(tables), func(t source.Source) bool { return t.Machines })
	ofMachines := slices.Concat(r.MachineTables, slices.DeleteFunc(slices.Clone(tables), func(t source.Source) bool { return !t.Machines }))
	switch {
	case len(s.MachinesFrom) > 0 && len(s.Machines) > 0:
		return nil, nil, diagnose.Errorf("spec.machinesFrom", "is set as well as machines; keep one of them")
	case len(ofMachines) > 0:
		var err error
		if in.tabled, err = table.ReadMachines(limits.Machines, r.question(s, ofJobs, limits), ofMachines...); err != nil {
			return nil, nil, err
		}
		// What a flag adds has no place in the tables, so then the spec lists the machines.
		if r.Allocatable == nil && r.MachineTables == nil {
			s = new(*s)
		}
		s.Machines, s.MachinesFrom, in.Warnings = in.tabled.Entries, nil, in.tabled.Notices
	}
	if r.Sorted {
		slices.SortStableFunc(s.Machines, func(a, b v1alpha1.Machine) int { return table.CompareNames(a.Name, b.Name) })
		slices.SortStableFunc(s.Jobs, func(a, b v1alpha1.Job) int { return cmp.Compare(a.Name, b.Name) })
	}
	r.equip(s.Machines)
	return s, ofJobs, nil
}

func (r Reading) equip(machines []v1alpha1.Machine) {
	for e := 0; e < len(machines) && r.Allocatable != nil; e++ {
		allocatable := v1alpha1.ResourceList{}
		maps.Copy(allocatable, machines[e].Allocatable)
		maps.Copy(allocatable, r.Allocatable)
		machines[e].Allocatable = allocatable
	}
}

// loadTables reads the jobs. If the spec has no machines, their columns may name some.
func (in *Input) loadTables(c *checker, s *v1alpha1.LoadBalanceProblemSpec, sources []source.Source, limits Limits, r Reading) error {
	known := table.Fleet{
		Entries: in.entryNames, Speeds: in.speeds, Resources: in.resources, Columns: in.tabled.Columns,
		Rebalances: s.MaxMoves != nil || len(s.MoveLimits)+len(s.Without) > 0, Spreads: len(s.Spread) > 0,
	}
	machines := s.Machines
	if len(machines) > 0 {
		known.Unknown = in.unknownEntry
	} else {
		known.Resources, machines = slices.Sorted(maps.Keys(r.Allocatable)), []v1alpha1.Machine{{Allocatable: r.Allocatable}}
	}
	known.Measure(machines)
	t, err := table.Read(limits.Table(), known, r.options(), sources...)
	if err != nil {
		return err
	}
	in.Jobs, in.Current, in.needs, in.Warnings = t.Jobs, t.Current, t.Needs, append(in.Warnings, t.Notices...)
	if t.Plain() {
		in.plain = t.Sizes
	} else if t.Columns != nil {
		in.Problem.Sizes = t.Sizes
	}
	switch {
	case len(s.Machines) > 0:
		if in.tabled.Entries != nil && !in.tabled.Written && unnumber(s.Machines, in.currentNames()) {
			in.fleet = c.fleet(s.Machines, limits.Machines)
		}
		return nil
	case in.Problem.Sizes != nil:
		for _, name := range t.Columns {
			s.Machines = append(s.Machines, v1alpha1.Machine{Name: name})
		}
	case !slices.ContainsFunc(in.Current, func(name string) bool { return name != "" }):
		what := "one column of sizes"
		if t.Columns == nil {
			what = "no column that names machines"
		}
		return diagnose.Errorf(sources[0].Name, "has %s; say how many equal machines there are with --machines K", what)
	default:
		s.Machines = []v1alpha1.Machine{{Name: EqualMachines, Names: in.currentNames()}}
	}
	r.equip(s.Machines)
	in.fleet = c.fleet(s.Machines, limits.Machines)
	return nil
}

// unnumber lets a row with the count 1 be the machine NAME, and not NAME-0, if the jobs speak of
// such rows in that way. It reports whether they do.
func unnumber(machines []v1alpha1.Machine, current []string) bool {
	single := func(m v1alpha1.Machine) bool { return valueOr(m.Count, 0) == 1 && m.Names == nil }
	holdsJobs := func(name string) bool {
		_, found := slices.BinarySearchFunc(current, name, table.CompareNames)
		return found
	}
	if !slices.ContainsFunc(machines, func(m v1alpha1.Machine) bool { return single(m) && holdsJobs(m.Name) }) {
		return false
	}
	for e, m := range machines {
		if single(m) && !holdsJobs(m.Name+"-0") {
			machines[e].Count = nil
		}
	}
	return true
}

// currentNames returns the machines that the jobs are on, in an order that is not that of the rows.
func (in *Input) currentNames() []string {
	names := map[string]bool{}
	for _, name := range in.Current {
		names[name] = true
	}
	delete(names, "")
	return slices.SortedFunc(maps.Keys(names), table.CompareNames)
}

var ownName = regexp.MustCompile(`^` + EqualMachines + `-\d+$`)

// adoptNames lets equal machines be those that the jobs speak of.
func (in *Input) adoptNames(c *checker, s *v1alpha1.LoadBalanceProblemSpec, limits Limits) error {
	if len(s.Machines) > 1 || in.Problem.Sizes != nil {
		return nil
	}
	m := &s.Machines[0]
	if names := in.currentNames(); m.Names == nil && len(names) > 0 && !slices.ContainsFunc(names, ownName.MatchString) {
		if len(names) > len(in.Machines) {
			return diagnose.Errorf("spec.machines", "is %d, but the jobs are on %s machines now; name those to keep, as in --machines %s, or leave it out",
				len(in.Machines), diagnose.Count(len(names)), word(names[0])+","+word(names[1]))
		}
		m.Names = names
		in.fleet = c.fleet(s.Machines, limits.Machines)
	}
	// allowed names entries, so each machine needs its own.
	if slices.ContainsFunc(in.needs.Allowed.Values, func(terms []string) bool {
		return slices.ContainsFunc(terms, func(term string) bool { return term != EqualMachines })
	}) {
		s.Machines = nil
		for _, name := range in.Machines {
			s.Machines = append(s.Machines, v1alpha1.Machine{Name: name, Allocatable: m.Allocatable})
		}
		in.fleet = c.fleet(s.Machines, limits.Machines)
	}
	return nil
}

// Table returns the jobs as a table that gives the same problem with the same machines.
func (in *Input) Table() *table.Table {
	t := &table.Table{Jobs: in.Jobs, Current: in.Current, Needs: in.needs}
	if in.plain != nil {
		t.Columns, t.Sizes = []string{""}, in.plain
	} else if in.Sized() {
		t.Columns, t.Sizes = in.entryNames[:len(in.given)], in.listedSizes()
	}
	return t
}

// Entries returns the entries of machines, in the solver's order. They are those of Listed, unless
// spec.without has divided some.
func (in *Input) Entries() []v1alpha1.Machine {
	return in.specs
}
