package solver

// StopReason tells why a run ended.
type StopReason string

// The stop reasons. The first three state what was proven.
const (
	// Optimal means a gap of at most 1e-9, the precision of the arithmetic, and
	// no gap at all where the objective is a sum of whole numbers up to 2^53.
	Optimal      StopReason = "Optimal"
	TargetGap    StopReason = "TargetGap"
	GuaranteeMet StopReason = "GuaranteeMet"
	TimeLimit    StopReason = "TimeLimit"
	EffortLimit  StopReason = "EffortLimit"
	Interrupted  StopReason = "Interrupted"
	// Exhausted means that the algorithm has nothing left to try, though no limit
	// was reached and the gap is open.
	Exhausted StopReason = "Exhausted"
)

func (r StopReason) proven() bool { return r == Optimal || r == TargetGap || r == GuaranteeMet }

// Verdict tells whether a target was met: a capacity's target if there is one,
// or else 1 for norm.Budgets. It is empty for a problem with neither.
type Verdict string

// The verdicts.
const (
	// Met needs the whole interval of a sampled objective to meet the target.
	Met Verdict = "Met"
	// Infeasible means that the target is proven out of reach.
	Infeasible Verdict = "Infeasible"
	// NotFound means that it was neither met nor proven out of reach.
	NotFound Verdict = "NotFound"
)

// Result is an assignment and what is proven about it.
type Result struct {
	// Assignment holds each job's machine, and Loads each machine's load.
	// Machines that Capacity leaves out keep their numbers, and have no load.
	Assignment []int32
	Loads      []float64

	// Objective is the assignment's value. Where that had to be sampled,
	// ObjectiveError is the half-width of its 99% interval.
	Objective, ObjectiveError float64
	// LowerBound is a value that no assignment beats.
	LowerBound float64
	// Gap is Objective/LowerBound - 1, and 0 where both are 0. It is finite.
	Gap float64
	// GuaranteeMet tells whether Gap proves the guarantee of Options.Epsilon.
	GuaranteeMet bool
	// Certificate lets Verify derive a lower bound without solving.
	Certificate []byte

	StopReason StopReason
	Guesses    Guesses
	// History holds up to 32 points of the run, and ends with its result. It is nil without a
	// plan, and where the fewest machines of one entry are wanted.
	History []Sample
	// Warnings tell of a claimed bound that an assignment disproved. LowerBound
	// then rests on the certificate alone.
	Warnings []string

	// Moves and ForcedMoves count the jobs that leave their current machine by
	// choice and by need.
	Moves, ForcedMoves int
	// MoveCost is the cost of the moves that are not forced.
	MoveCost int64
	// CurrentObjective is the value of staying put. It is nil unless every job
	// can stay on a current machine.
	CurrentObjective *float64

	Target Verdict
	// Capacity is nil unless the problem asks for it. All else then describes
	// the problem with Capacity.Count machines of that entry or, for
	// model.AnyEntry, with the machines that are kept.
	Capacity *Capacity
	// Survival is nil unless the problem has model.Limits.Survive and all jobs are placed.
	Survival *Survival

	// NoPlan is nil unless some jobs are model.Unplaced. The others then keep the
	// limits, and Objective, LowerBound and Gap are 0.
	NoPlan *NoPlan
}

// Survival is the answer to model.Survive.
type Survival struct {
	// Fallback holds the machine to which each job goes if its domain is lost. It is
	// model.Confined where the job needs none, and model.Unplaced where none was found.
	Fallback []int32
	// Exposed holds, for each job of that last kind in order, what keeps it from having
	// one. If there is any, the target is not Met.
	Exposed []Obstacle
}

// NoPlan tells why no plan was found that keeps all limits.
type NoPlan struct {
	// Verdict is Infeasible where it is proven that there is none, or else NotFound.
	Verdict Verdict
	// Cause is a plain reason why there is none. Its Kind is empty if none is known.
	Cause Obstacle
	// Jobs holds, for each unplaced job in order, what keeps it out.
	Jobs []Obstacle
}

// Obstacle is a limit that stands in the way of a job, or of any plan. Its kind
// tells which of the other fields are set.
type Obstacle struct {
	Kind ObstacleKind
	// Job is always set in NoPlan.Jobs. Spread is an index of model.Limits.Spread.
	Job, Resource, Spread int
	Need, Have            int64
}

// ObstacleKind names a limit.
type ObstacleKind string

// The kinds of obstacle.
const (
	// NotAllowed means that Job is allowed on no machine.
	NotAllowed ObstacleKind = "NotAllowed"
	// TooLarge means that Job needs Need of Resource, and that the roomiest machine
	// which allows it has Have. With a Resource of -1, none has enough of all at once.
	TooLarge ObstacleKind = "TooLarge"
	// Overpinned means that the jobs pinned to the machine of Job need Need of Resource, and it has Have.
	Overpinned ObstacleKind = "Overpinned"
	// Shortage means that the jobs request Need of Resource, and the machines have Have.
	Shortage ObstacleKind = "Shortage"
	// FewDomains means that Spread has Need jobs for Have domains.
	FewDomains ObstacleKind = "FewDomains"
	// FewMoves means that any plan takes at least Need moves, and Have are allowed.
	// In NoPlan.Jobs, it means that Job would fit if another move were allowed.
	FewMoves ObstacleKind = "FewMoves"
	// CostlyMoves means, in NoPlan.Jobs, that Job would fit if a limit on the cost of moves
	// were higher. That limit is Have.
	CostlyMoves ObstacleKind = "CostlyMoves"
	// Full means that the machines which allow Job have no room left, most often
	// for lack of Resource, unless that is -1.
	Full ObstacleKind = "Full"
	// Crowded means that Spread keeps Job off the machines that have room.
	Crowded ObstacleKind = "Crowded"
)

// Guesses counts boxes of guess vectors, over all shards: those whose relaxation
// was solved, those that their own bound ruled out, and those left open.
type Guesses struct {
	Solved, Pruned, Open int
}

// Capacity is the answer to model.Capacity.
type Capacity struct {
	// Count is the fewest machines found to meet the target. If none was found,
	// it is the count with the best objective.
	Count int
	// AtLeast is the count below which the target is proven out of reach. If it
	// is out of reach altogether, that is one more than the entry has.
	AtLeast int
	// Points are the counts that were tried, in rising order.
	Points []Point

	// Cost is the price of the machines kept, and CostAtLeast a price below which
	// the target is proven out of reach. They are set for model.AnyEntry alone.
	// Count is then the number of machines kept, and AtLeast and Points are unset.
	// The result's Gap and Options.TargetGap compare these two costs.
	Cost, CostAtLeast float64
	// Kept holds, for model.AnyEntry, how many machines of each entry are kept.
	Kept []int
	// Empty lists, in rising order, the machines that are kept though they hold no job.
	Empty []int32
}

// Point is what is known about one count of machines.
type Point struct {
	Count                 int
	Objective, LowerBound float64
}
