package v1alpha1

import metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

// LoadBalanceProblemStatus is the result, or how far the run has got.
type LoadBalanceProblemStatus struct {
	// The generation of the spec that this status describes; -1 until the
	// operator has seen the problem.
	// +optional
	ObservedGeneration int64 `json:"observedGeneration,omitempty"`

	// Ready, Reconciling and Stalled, as kstatus reads them, and TargetMet with
	// Budgets or capacity.
	// +optional
	// +listType=map
	// +listMapKey=type
	Conditions []metav1.Condition `json:"conditions,omitempty"`

	// The problem and its result in short, rounded for reading.
	// +optional
	Summary Summary `json:"summary,omitzero"`

	// The digest of the input that this status answers.
	// +optional
	InputDigest string `json:"inputDigest,omitempty"`

	// The value of the annotation normlb.io/requested-at that this status answers.
	// +optional
	LastHandledRequestedAt string `json:"lastHandledRequestedAt,omitempty"`

	// When the result was found.
	// +optional
	CompletionTime *metav1.Time `json:"completionTime,omitempty"`

	// The run on the cluster that this status comes from.
	// +optional
	Run *Run `json:"run,omitempty"`

	// The assignment's value. During a run, the best so far.
	// +optional
	Objective *float64 `json:"objective,omitempty"`

	// Only where the objective had to be sampled: the half-width of its 99%
	// interval.
	// +optional
	ObjectiveError *float64 `json:"objectiveError,omitempty"`

	// A value that no assignment beats.
	// +optional
	LowerBound *float64 `json:"lowerBound,omitempty"`

	// objective / lowerBound - 1: the most by which the objective can exceed
	// the optimum. For the cheapest machines, it is cost / costAtLeast - 1.
	// +optional
	Gap *float64 `json:"gap,omitempty"`

	// Whether the gap proves the guarantee of solver.epsilon.
	// +optional
	GuaranteeMet *bool `json:"guaranteeMet,omitempty"`

	// Why the run ended.
	// +optional
	StopReason StopReason `json:"stopReason,omitempty"`

	// How far the search over guess vectors got.
	// +optional
	Guesses *Guesses `json:"guesses,omitempty"`

	// How the objective fell and the bound rose during the run, in up to 32 points.
	// +optional
	// +listType=atomic
	History []HistoryPoint `json:"history,omitempty"`

	// How many jobs leave their current machine by choice.
	// +optional
	Moves *int32 `json:"moves,omitempty"`

	// How many jobs have to leave their current machine, since it is gone or
	// barred.
	// +optional
	ForcedMoves *int32 `json:"forcedMoves,omitempty"`

	// What the moves by choice cost together.
	// +optional
	MoveCost *int64 `json:"moveCost,omitempty"`

	// The objective if every job stayed on its current machine, where all can.
	// +optional
	CurrentObjective *float64 `json:"currentObjective,omitempty"`

	// The answer to spec.capacity.
	// +optional
	Capacity *CapacityStatus `json:"capacity,omitempty"`

	// The answer to spec.survive.
	// +optional
	Survival *SurvivalStatus `json:"survival,omitempty"`

	// What is worth knowing about the input, though it did not stop the run.
	// +optional
	// +listType=atomic
	Warnings []string `json:"warnings,omitempty"`

	// Only where no plan was found that keeps all limits: why not. There is then
	// no objective, and the problem is never Ready.
	// +optional
	NoPlan *NoPlan `json:"noPlan,omitempty"`

	// With noPlan, the jobs that have no machine. The others keep all
	// limits. Beside a packedAssignment, only the first are listed.
	// +optional
	// +listType=atomic
	Unplaced []UnplacedJob `json:"unplaced,omitempty"`

	// Every machine with its load and its jobs. With capacity, only those kept,
	// some of which may have no jobs.
	// +optional
	// +listType=atomic
	Assignment []MachineAssignment `json:"assignment,omitempty"`

	// Takes the place of assignment where that would not fit in the object.
	// normlb get reads both forms.
	// +optional
	PackedAssignment []byte `json:"packedAssignment,omitempty"`

	// What lets normlb verify re-derive a lower bound with no solver.
	// +optional
	Certificate []byte `json:"certificate,omitempty"`

	// Only in what normlb solve and normlb get print: the jobs and machines that
	// the spec does not list, so that the file alone serves show, verify and apply.
	// +optional
	SavedInput *SavedInput `json:"savedInput,omitempty"`
}

// SavedInput holds gzipped tables, in the format that normlb import writes.
type SavedInput struct {
	// The jobs, unless spec.jobs lists them.
	// +optional
	Jobs []byte `json:"jobs,omitempty"`

	// The machines, unless spec.machines lists them.
	// +optional
	Machines []byte `json:"machines,omitempty"`
}

// Summary holds the columns of kubectl get. Programs should read the exact
// fields of the status instead.
type Summary struct {
	// How many jobs there are.
	// +optional
	Jobs int32 `json:"jobs,omitempty"`

	// How many machines there are.
	// +optional
	Machines int32 `json:"machines,omitempty"`

	// The norm in short, such as top:3.
	// +optional
	Norm string `json:"norm,omitempty"`

	// The objective, rounded.
	// +optional
	Objective string `json:"objective,omitempty"`

	// The gap as a percentage, rounded up.
	// +optional
	Gap string `json:"gap,omitempty"`

	// The price of the machines kept, rounded.
	// +optional
	Cost string `json:"cost,omitempty"`

	// How many jobs have no machine.
	// +optional
	Unplaced int32 `json:"unplaced,omitempty"`
}

// Run describes one solve on a cluster.
type Run struct {
	// A digest of the problem's UID, its input, the fields that affect the
	// result, and the annotation normlb.io/requested-at.
	ID string `json:"id"`

	// The name of the run's Job, which is deleted when the run ends. It also
	// depends on spec.pod.
	// +optional
	Job string `json:"job,omitempty"`

	// When the run started.
	// +optional
	StartTime *metav1.Time `json:"startTime,omitempty"`

	// How many workers share the run.
	// +optional
	Workers int32 `json:"workers,omitempty"`

	// How many workers have given their final report.
	// +optional
	Finished int32 `json:"finished,omitempty"`

	// How many workers have failed for good, or had their report rejected.
	// +optional
	Failed int32 `json:"failed,omitempty"`
}

// StopReason says why a run ended.
//
// +kubebuilder:validation:Enum=Optimal;TargetGap;GuaranteeMet;TimeLimit;EffortLimit;Interrupted;Exhausted
type StopReason string

// The stop reasons.
const (
	StopOptimal      StopReason = "Optimal"
	StopTargetGap    StopReason = "TargetGap"
	StopGuaranteeMet StopReason = "GuaranteeMet"
	StopTimeLimit    StopReason = "TimeLimit"
	StopEffortLimit  StopReason = "EffortLimit"
	StopInterrupted  StopReason = "Interrupted"
	StopExhausted    StopReason = "Exhausted"
)

// Guesses counts boxes of guess vectors.
type Guesses struct {
	// Boxes whose linear program was solved.
	Solved int64 `json:"solved"`
	// Boxes proven to hold no better assignment.
	Pruned int64 `json:"pruned"`
	// Boxes left to search.
	Open int64 `json:"open"`
}

// HistoryPoint is what was known at one moment of a run. For the cheapest
// machines, its objective and bound are costs.
type HistoryPoint struct {
	// With solver.effort, the effort that each worker had spent. Else seconds.
	At float64 `json:"at"`
	// The best objective found by then.
	Objective float64 `json:"objective"`
	// The bound proven by then.
	LowerBound float64 `json:"lowerBound"`
}

// MachineAssignment is one machine's part of an assignment.
type MachineAssignment struct {
	// The machine's name.
	Machine string `json:"machine"`

	// The sum of its jobs' sizes and its existing load or, where the jobs have no
	// sizes, its highest share among the resources of balance.
	Load float64 `json:"load"`

	// (used + requests) / allocatable, for each resource that the machine has.
	// +optional
	// +mapType=atomic
	Shares map[string]float64 `json:"shares,omitempty"`

	// Its jobs by name, in input order.
	// +optional
	// +listType=atomic
	Jobs []string `json:"jobs"`
}

// NoPlan says why some jobs have no machine.
type NoPlan struct {
	// Infeasible where it is proven that there is no plan, and else NotFound.
	Reason string `json:"reason"`

	// The cause in words, where there is a plain one, and how many jobs are left.
	Message string `json:"message"`
}

// UnplacedJob is a job for which no machine was found.
type UnplacedJob struct {
	// The job's name.
	Job string `json:"job"`

	// What keeps it out, in words.
	Reason string `json:"reason"`
}

// CapacityStatus says which machines meet the target.
type CapacityStatus struct {
	// The fewest machines found to meet the target. Absent if none was found.
	// +optional
	Count *int32 `json:"count,omitempty"`

	// Fewer machines than this are proven not to meet the target. It is 0 for the
	// cheapest machines, whose bound is costAtLeast.
	AtLeast int32 `json:"atLeast"`

	// The counts that were tried, in increasing order.
	// +optional
	// +listType=atomic
	Points []CapacityPoint `json:"points,omitempty"`

	// The price of the machines kept. It and the fields below answer a capacity
	// without machine.
	// +optional
	Cost *float64 `json:"cost,omitempty"`

	// A price that no plan beats. Absent if the target was not met.
	// +optional
	CostAtLeast *float64 `json:"costAtLeast,omitempty"`

	// The price of the machines that hold a job today, and of those that a rule
	// of keep without a min names. For a snapshot, that of all its nodes.
	// +optional
	CurrentCost *float64 `json:"currentCost,omitempty"`

	// How many machines of each entry are kept. Where the object has no room for
	// that, only normlb get shows it.
	// +optional
	// +listType=atomic
	Machines []KeptMachines `json:"machines,omitempty"`
}

// KeptMachines says how many machines of one entry a plan keeps.
type KeptMachines struct {
	// The entry's name.
	Name string `json:"name"`
	// How many of its machines are kept.
	Count int32 `json:"count"`
}

// CapacityPoint is what is known about one number of machines.
type CapacityPoint struct {
	// The number of machines of the entry.
	Count int32 `json:"count"`
	// The best objective found with that many.
	Objective float64 `json:"objective"`
	// A value that no assignment to that many beats.
	LowerBound float64 `json:"lowerBound"`
}
