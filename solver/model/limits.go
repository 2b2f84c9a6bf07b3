package model

// MaxResources is the most resources that a problem can have.
const MaxResources = 16

// Limits are the hard constraints of a problem. A plan that keeps them may not
// exist. Nothing here grows with jobs × machines.
//
// Amounts are whole numbers, in a unit of the caller's choice for each resource,
// and are compared exactly. The requests for one resource, with its largest
// allocatable and used amounts, add up to at most 2^62.
//
// A machine's load comes from Problem.Sizes or from Work if either is set.
// Otherwise it is its highest share, (used + requests) / allocatable, among the
// resources of Balance that it has.
type Limits struct {
	// Resources is the number of resources, from 0 to MaxResources.
	Resources int
	// Allocatable holds a row for each entry of Problem.Machines and a column for
	// each resource. So does Used, unless it is nil: what is taken before any job.
	Allocatable, Used []int64
	// Requests holds a row for each job and a column for each resource. Where some
	// job requests a resource, the requests and Used never exceed Allocatable.
	Requests []int64
	// Balance lists the resources that make a load. Nil means all.
	Balance []int

	// Work, unless nil, replaces Problem.Sizes with one number for each job: its
	// size on an entry is its work divided by the entry's speed. Speeds has one
	// for each entry, or is nil for 1.
	Work, Speeds []float64

	// Allowed holds lists of entries, and Class, unless nil, holds for each job the
	// index of the list of the entries on which it may run, or Anywhere.
	Allowed [][]int32
	Class   []int32
	// Pinned, unless nil, marks the jobs that stay on their current machine, which
	// must exist.
	Pinned []bool

	// Scopes divide the machines into domains such as zones. Each holds a number for
	// each entry: entries with equal numbers form a domain, and each machine of an
	// entry with Alone is a domain by itself.
	Scopes [][]int32
	Spread []Spread

	// MoveCosts, unless nil, holds what moving each job costs, from 0. Nil means 1 each.
	// They add up to at most 2^62. Among plans of equal value, the solver seeks the least
	// cost of moves.
	MoveCosts  []int64
	MoveLimits []MoveLimit

	// Keep, Receivers and Survive are about the cheapest machines: a Capacity for AnyEntry.
	// Without that question the first two have no effect, and Survive is a mistake.
	Keep []Keep
	// Receivers makes the target hold only on the machines that get a job which they do
	// not hold today. It has an effect under the makespan alone.
	Receivers bool
	Survive   *Survive
}

// MoveLimit allows the moves of Jobs to cost at most Max together. Forced moves are free.
type MoveLimit struct {
	// Jobs is nil for all jobs.
	Jobs []int32
	Max  int64
}

// Keep makes at least Min of Machines stay, or all of them if there are no more than that.
// A machine that stays costs its price and has its load, even if it holds no job. Unless
// all of them stay, Machines holds whole entries.
type Keep struct {
	Machines []int32
	Min      int
}

// Survive asks for room to lose any one domain of a scope. Each job gets a fallback: a
// machine that is kept, on which the job is allowed, outside the domain of its own machine.
// With a domain lost, its jobs on their fallbacks and all others in place, Allocatable holds,
// and so does every Spread but those of this scope. Those for PerMachine always hold. The
// target need not. A pinned job needs a fallback too.
type Survive struct {
	// Scope is an index of Limits.Scopes, or PerMachine.
	Scope int
}

// Spread allows at most Max of Jobs in each domain of a scope.
type Spread struct {
	Jobs []int32
	Max  int
	// Scope is an index of Limits.Scopes, or PerMachine.
	Scope int
}

const (
	// Anywhere is the class of a job that is allowed on every entry.
	Anywhere int32 = -1
	// Alone is the domain of an entry whose machines lack the label of a scope.
	Alone int32 = -1
	// PerMachine is the scope in which each machine is a domain.
	PerMachine = -1
)
