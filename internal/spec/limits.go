package spec

import (
	"errors"

	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/internal/table"
)

// Limits bound a problem.
type Limits struct {
	// Jobs and Machines are counts, and Cells is jobs × entries of machines.
	Jobs, Machines, Cells int
	// workers is the default number of workers; 0 leaves it to the solver.
	workers int
}

// The limits on the command line and on a cluster.
var (
	Local   = Limits{Jobs: 1_000_000, Machines: 10_000, Cells: 100_000_000}
	Cluster = Limits{Jobs: 200_000, Machines: 10_000, Cells: 20_000_000, workers: 2}
)

const (
	// MaxInputBytes bounds the tables of jobsFrom and machinesFrom together, as they are stored.
	MaxInputBytes = 32 << 20
	// MaxTables bounds the entries of jobsFrom, and those of machinesFrom.
	MaxTables  = 256
	maxWorkers = 256
)

// A short input can stand for long lists, which the solver has to hold. These limits bound their
// length in all. Each has a floor, and above that grows with the jobs, as all other memory does.
var (
	// allowedLimit is for the entries in the different lists of allowed machines.
	allowedLimit = listLimit{floor: 3_000_000, perJob: 128}
	// membersLimit is for the jobs and machines under the rules of spread, moveLimits and keep.
	membersLimit = listLimit{floor: 500_000, perJob: 16}
)

type listLimit struct{ floor, perJob int }

func (l listLimit) of(jobs int) int { return max(l.floor, l.perJob*jobs) }

// Table returns the limits on a table.
func (l Limits) Table() table.Limits {
	return table.Limits{Jobs: l.Jobs, Columns: l.Machines, Cells: l.Cells}
}

func (l Limits) check(where string, jobs, entries int) error {
	switch {
	case jobs > l.Jobs:
		return diagnose.Errorf(where, "%s jobs go past the limit of %s; split the problem", diagnose.Count(jobs), diagnose.Count(l.Jobs))
	case jobs*entries > l.Cells:
		return diagnose.Errorf(where, "%s jobs × %s entries of machines go past the limit of %s sizes; give equal machines one entry with a count, or split the problem",
			diagnose.Count(jobs), diagnose.Count(entries), diagnose.Count(l.Cells))
	}
	return nil
}

// cells reports whether a size for each job on each entry is within the limit.
func (c *checker) cells(l Limits, where string, jobs, entries int) bool {
	var bad *diagnose.Error
	if errors.As(l.check(where, jobs, entries), &bad) {
		c.Addf(where, "%s", bad.Mistakes[0].What)
	}
	return bad == nil
}
