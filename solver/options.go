package solver

import (
	"errors"
	"fmt"
	"math"
	"runtime"
	"time"
)

// Algorithm selects how a problem is solved.
type Algorithm string

// The algorithms. All but Auto run one algorithm of Ibrahimpur and Swamy's
// paper alone, and stop once its guarantee is proven.
const (
	// Auto uses everything, and is the only one that takes a move limit.
	Auto Algorithm = "Auto"
	// LPRounding proves 2+ε on any machines.
	LPRounding Algorithm = "LPRounding"
	// PTAS proves 1+ε on identical machines.
	PTAS Algorithm = "PTAS"
	// ListScheduling proves 2 on identical machines.
	ListScheduling Algorithm = "ListScheduling"
)

const (
	defaultTimeLimit = 10 * time.Second
	defaultEpsilon   = 0.1
	maxWorkers       = 256
	// workPerEffort makes a unit of effort about a millisecond of one core.
	workPerEffort = 1_000_000
)

// Options control a run. The zero value looks for a proven optimum for ten
// seconds on all cores.
type Options struct {
	// Algorithm defaults to Auto.
	Algorithm Algorithm
	// TimeLimit defaults to ten seconds, or to none if Effort is set.
	TimeLimit time.Duration
	// TargetGap ends the run once the proven gap is this small.
	TargetGap float64
	// Epsilon is the ε of the guarantee to prove first. It defaults to 0.1.
	Epsilon float64
	// Workers is the number of shards. It defaults to the number of cores. Without
	// Effort, Solve runs at most four for each core.
	Workers int
	Seed    int64
	// Effort, unless 0, limits each shard's counted work. A unit takes roughly a
	// millisecond. With equal Seed, Effort and Workers, one build gives the same
	// result on every run that no time limit or cancellation cuts short.
	Effort int64
	// Progress, unless nil, is called by Solve a few times a second, never
	// concurrently.
	Progress func(Progress)
}

// Progress is the state of a running Solve.
type Progress struct {
	Objective, LowerBound, Gap float64
}

// complete checks o and fills in its defaults.
func (o Options) complete() (Options, error) {
	switch o.Algorithm {
	case "":
		o.Algorithm = Auto
	case Auto, LPRounding, PTAS, ListScheduling:
	default:
		return o, fmt.Errorf("the algorithm %q is unknown: use Auto, LPRounding, PTAS or ListScheduling", o.Algorithm)
	}
	switch {
	case o.TimeLimit < 0 || o.Effort < 0:
		return o, errors.New("the time limit or the effort is negative: give 0 for the default")
	case !(o.TargetGap >= 0) || !(o.Epsilon >= 0) || math.IsInf(o.TargetGap+o.Epsilon, 1):
		return o, errors.New("the target gap and epsilon must be finite and not negative")
	case o.Workers < 0 || o.Workers > maxWorkers:
		return o, fmt.Errorf("there are %d workers: give at most %d, or 0 for one a core", o.Workers, maxWorkers)
	}
	if o.TimeLimit == 0 && o.Effort == 0 {
		o.TimeLimit = defaultTimeLimit
	}
	if o.Epsilon == 0 {
		o.Epsilon = defaultEpsilon
	}
	if o.Workers == 0 {
		o.Workers = min(runtime.GOMAXPROCS(0), maxWorkers)
	}
	o.Effort = min(o.Effort, math.MaxInt/2/workPerEffort)
	return o, nil
}

// guarantee returns the gap that the paper promises.
func (o Options) guarantee(identical bool) float64 {
	switch {
	case o.Algorithm == ListScheduling:
		return 1
	case o.Algorithm == LPRounding || !identical:
		return 1 + o.Epsilon
	default:
		return o.Epsilon
	}
}
