package v1alpha1

import metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

// LoadBalanceProblem asks for an assignment of jobs to machines that minimises
// a norm of the machines' loads. Its status holds the assignment and a proof of
// how close to optimal it is.
//
// +kubebuilder:object:root=true
// +kubebuilder:subresource:status
// +kubebuilder:resource:shortName=lbp
// +kubebuilder:printcolumn:name="Jobs",type=integer,JSONPath=`.status.summary.jobs`
// +kubebuilder:printcolumn:name="Machines",type=integer,JSONPath=`.status.summary.machines`
// +kubebuilder:printcolumn:name="Norm",type=string,JSONPath=`.status.summary.norm`
// +kubebuilder:printcolumn:name="Objective",type=string,JSONPath=`.status.summary.objective`
// +kubebuilder:printcolumn:name="Gap",type=string,JSONPath=`.status.summary.gap`
// +kubebuilder:printcolumn:name="Ready",type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].status`
// +kubebuilder:printcolumn:name="Reason",type=string,priority=1,JSONPath=`.status.conditions[?(@.type=="Ready")].reason`
// +kubebuilder:printcolumn:name="Age",type=date,JSONPath=`.metadata.creationTimestamp`
// +kubebuilder:printcolumn:name="Cost",type=string,priority=1,JSONPath=`.status.summary.cost`
// +kubebuilder:printcolumn:name="Message",type=string,priority=1,JSONPath=`.status.conditions[?(@.type=="Ready")].message`
type LoadBalanceProblem struct {
	metav1.TypeMeta `json:",inline"`
	// +optional
	metav1.ObjectMeta `json:"metadata,omitzero"`

	// The machines, the jobs and the norm to minimise.
	// +required
	Spec LoadBalanceProblemSpec `json:"spec"`

	// The result, or how far the run has got.
	// +optional
	// +kubebuilder:default={"observedGeneration":-1}
	Status LoadBalanceProblemStatus `json:"status,omitzero"`
}

// LoadBalanceProblemList is a list of problems.
//
// +kubebuilder:object:root=true
type LoadBalanceProblemList struct {
	metav1.TypeMeta `json:",inline"`
	// +optional
	metav1.ListMeta `json:"metadata,omitzero"`

	Items []LoadBalanceProblem `json:"items"`
}

// LoadBalanceProblemSpec states a problem and how to solve it.
//
// +kubebuilder:validation:XValidation:rule="has(self.machines) != has(self.machinesFrom)",message="set exactly one of machines and machinesFrom"
// +kubebuilder:validation:XValidation:rule="has(self.jobs) != has(self.jobsFrom)",message="set exactly one of jobs and jobsFrom"
// +kubebuilder:validation:XValidation:rule="!has(self.maxMoves) || !has(self.solver) || !has(self.solver.algorithm) || self.solver.algorithm == 'Auto'",message="only the algorithm Auto takes maxMoves",fieldPath=".maxMoves"
// +kubebuilder:validation:XValidation:rule="!has(self.survive) || (has(self.capacity) && !has(self.capacity.machine))",message="survive is about the cheapest machines: set capacity, without machine",fieldPath=".survive"
// +kubebuilder:validation:XValidation:rule="!has(self.loadCost) || !has(self.distribution) || self.distribution != 'Poisson'",message="Poisson takes no loadCost",fieldPath=".loadCost"
type LoadBalanceProblemSpec struct {
	// The machines. An entry stands for one machine or for several equal ones.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MinItems=1
	// +kubebuilder:validation:MaxItems=10000
	Machines []Machine `json:"machines,omitempty"`

	// Tables of machines in ConfigMaps, instead of machines. They are read in
	// order.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MinItems=1
	// +kubebuilder:validation:MaxItems=256
	MachinesFrom []JobsSource `json:"machinesFrom,omitempty"`

	// The jobs, each of which is placed on exactly one machine.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MinItems=1
	// +kubebuilder:validation:MaxItems=200000
	Jobs []Job `json:"jobs,omitempty"`

	// Tables of jobs in ConfigMaps, instead of jobs. They are read in order.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MinItems=1
	// +kubebuilder:validation:MaxItems=256
	JobsFrom []JobsSource `json:"jobsFrom,omitempty"`

	// What a size means. Deterministic (the default): a processing time.
	// Poisson: a rate, and the objective is the expected norm.
	// +optional
	Distribution Distribution `json:"distribution,omitempty"`

	// The function of the machines' loads to minimise. Default: Makespan.
	// +optional
	Norm Norm `json:"norm,omitzero"`

	// A machine's cost as a convex function of its load. The norm then applies to
	// the machines' costs. Not with Poisson.
	// +optional
	LoadCost *LoadCost `json:"loadCost,omitempty"`

	// The resources whose highest share is a machine's load, where the jobs have
	// no sizes. Default: all.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=16
	// +kubebuilder:validation:items:MinLength=1
	// +kubebuilder:validation:items:MaxLength=1024
	Balance []string `json:"balance,omitempty"`

	// Limits on how many jobs of a group share a machine, a zone or the like.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=10000
	Spread []Spread `json:"spread,omitempty"`

	// How many jobs may leave their current machine. A job whose machine is
	// gone or barred has to move, and does not count. Default: any number.
	// +optional
	// +kubebuilder:validation:Minimum=0
	// +kubebuilder:validation:Maximum=2147483647
	MaxMoves *int32 `json:"maxMoves,omitempty"`

	// Limits on what moves cost together, for all jobs or for those of a group.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=10000
	MoveLimits []MoveLimit `json:"moveLimits,omitempty"`

	// Find the cheapest machines, or the fewest of one entry, that meet a target.
	// +optional
	Capacity *Capacity `json:"capacity,omitempty"`

	// Where the target of the cheapest machines holds, under Makespan. AllMachines
	// (the default), or Receivers: only on those that get a job which they do not
	// hold today.
	// +optional
	TargetScope TargetScope `json:"targetScope,omitempty"`

	// Machines that stay among the cheapest machines, even if they hold no job.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=10000
	Keep []Keep `json:"keep,omitempty"`

	// Leave the cheapest machines room to lose any one machine, or any one zone or
	// the like. Each job gets a fallback.
	// +optional
	Survive *Survive `json:"survive,omitzero"`

	// Machines that go: names of single machines or of entries, or LABEL=VALUE.
	// Their jobs must move, pinned ones too, and no rule of keep holds them.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=10000
	Without []string `json:"without,omitempty"`

	// How long and by which algorithm to solve.
	// +optional
	Solver Solver `json:"solver,omitzero"`

	// Hold the run: its pods stop, and none start until this is false again.
	// A finished result stays.
	// +optional
	Suspend bool `json:"suspend,omitempty"`

	// Give up when no worker has reported for this long. Default: 10m.
	// +optional
	// +kubebuilder:validation:Type=string
	// +kubebuilder:validation:MaxLength=32
	// +kubebuilder:validation:XValidation:rule="self.matches('^([0-9]+([.][0-9]+)?(ns|us|µs|ms|s|m|h))+$') && duration(self) > duration('0s')",message="must be a positive duration such as 90s, 10m or 24h"
	ProgressDeadline *metav1.Duration `json:"progressDeadline,omitempty"`

	// Where and with which resources the worker pods run. An edit restarts only
	// an unfinished or stalled run.
	// +optional
	Pod Pod `json:"pod,omitzero"`

	// Labels and annotations for the Kubernetes Job of the workers, as queues and
	// admission policies need them. An edit has the effect of one to pod.
	// +optional
	Job JobMetadata `json:"job,omitzero"`
}

// Machine is one machine, or several equal ones.
//
// +kubebuilder:validation:XValidation:rule="!has(self.names) || !has(self.count) || size(self.names) <= self.count",message="count must be at least the number of names"
type Machine struct {
	// The entry's name, which sizes, allowed and capacity refer to. It is also
	// the machine's name unless count or names is set.
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=1024
	Name string `json:"name"`

	// How many equal machines, named NAME-0, NAME-1 and so on.
	// +optional
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=10000
	Count *int32 `json:"count,omitempty"`

	// The machines' own names, in place of the first numbered ones. count
	// defaults to how many there are.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=10000
	// +kubebuilder:validation:items:MinLength=1
	// +kubebuilder:validation:items:MaxLength=1024
	Names []string `json:"names,omitempty"`

	// Divides a job's size, never its sizes. Default: 1.
	// +optional
	// +kubebuilder:validation:Minimum=0
	// +kubebuilder:validation:ExclusiveMinimum=true
	Speed *float64 `json:"speed,omitempty"`

	// The load that each such machine carries already; under Poisson, a rate.
	// +optional
	// +kubebuilder:validation:Minimum=0
	Load float64 `json:"load,omitempty"`

	// Each such machine's resources. A problem has at most 16 resources.
	// +optional
	Allocatable ResourceList `json:"allocatable,omitempty"`

	// What is taken of allocatable before any job. It goes with the machine.
	// +optional
	Used ResourceList `json:"used,omitempty"`

	// Labels for jobs[].allowed, spread[].per, keep and survive.
	// +optional
	// +mapType=atomic
	Labels map[string]string `json:"labels,omitempty"`

	// What keeping one such machine costs, for capacity. Default: 1.
	// +optional
	// +kubebuilder:validation:Minimum=0
	Price *float64 `json:"price,omitempty"`
}

// Job is a piece of work that runs on one machine.
type Job struct {
	// Any text of up to 1,024 bytes, unique among the jobs.
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=1024
	Name string `json:"name"`

	// The job's size on a machine of speed 1. Without it, a job with sizes runs
	// only where those say.
	// +optional
	// +kubebuilder:validation:Minimum=0
	Size *float64 `json:"size,omitempty"`

	// The job's size on particular machines, keyed by machines[].name. It
	// overrides size.
	// +optional
	// +mapType=atomic
	Sizes map[string]float64 `json:"sizes,omitempty"`

	// The machine that the job runs on today.
	// +optional
	// +kubebuilder:validation:MaxLength=1024
	Current string `json:"current,omitempty"`

	// What the job takes of its machine. The requests on a machine, with used,
	// never exceed allocatable. Where the jobs have no sizes, they make the load.
	// +optional
	Requests ResourceList `json:"requests,omitempty"`

	// Where the job may run: names of entries of machines, or LABEL=VALUE. Any
	// one is enough. Default: everywhere.
	// +optional
	// +listType=atomic
	Allowed []string `json:"allowed,omitempty"`

	// Keep the job on its current machine.
	// +optional
	Pinned bool `json:"pinned,omitempty"`

	// The groups that the job belongs to, for spread and moveLimits.
	// +optional
	// +listType=atomic
	Groups []string `json:"groups,omitempty"`

	// What moving the job costs, such as its bytes. Among plans of equal value,
	// the one with the cheapest moves is sought. Default: 1.
	// +optional
	// +kubebuilder:validation:Minimum=0
	MoveCost *int64 `json:"moveCost,omitempty"`

	// Text that the reports show beside the job. It has no effect on the plan.
	// +optional
	// +kubebuilder:validation:MaxLength=1024
	Note string `json:"note,omitempty"`
}

// JobsSource says where one table of jobs or of machines is.
type JobsSource struct {
	// A table, plain or gzipped, in a ConfigMap of the problem's namespace. The
	// ConfigMap must carry the label normlb.io/input: "true".
	ConfigMapKeyRef ConfigMapKeyRef `json:"configMapKeyRef"`
}

// ConfigMapKeyRef names one key of a ConfigMap.
type ConfigMapKeyRef struct {
	// The ConfigMap's name.
	// +kubebuilder:validation:MaxLength=253
	// +kubebuilder:validation:Pattern=`^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$`
	Name string `json:"name"`

	// The key, in the ConfigMap's data or binaryData.
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=253
	Key string `json:"key"`
}

// Distribution says what a size means.
//
// +kubebuilder:validation:Enum=Deterministic;Poisson
type Distribution string

// The distributions.
const (
	DistributionDeterministic Distribution = "Deterministic"
	DistributionPoisson       Distribution = "Poisson"
)

// Capacity asks for the cheapest machines, or the fewest of one entry, that
// meet a target.
type Capacity struct {
	// The entry of machines to shrink. Its count is the most that may be used,
	// and its last machines go first. Without it any machine may go, and the
	// cheapest set by price is kept.
	// +optional
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=1024
	Machine string `json:"machine,omitempty"`

	// The largest acceptable objective.
	// +kubebuilder:validation:Minimum=0
	Target float64 `json:"target"`
}

// Solver says how long and by which algorithm to solve.
type Solver struct {
	// How long each worker may solve; on the command line, the whole command.
	// Default: 10s, or no limit when effort is set.
	// +optional
	// +kubebuilder:validation:Type=string
	// +kubebuilder:validation:MaxLength=32
	// +kubebuilder:validation:XValidation:rule="self.matches('^([0-9]+([.][0-9]+)?(ns|us|µs|ms|s|m|h))+$') && duration(self) > duration('0s')",message="must be a positive duration such as 90s, 10m or 24h"
	TimeLimit *metav1.Duration `json:"timeLimit,omitempty"`

	// Stop once the proven gap is this small. Default: 0.001.
	// +optional
	// +kubebuilder:validation:Minimum=0
	TargetGap *float64 `json:"targetGap,omitempty"`

	// The guarantee to prove first: 2+epsilon on unrelated machines, 1+epsilon
	// on identical ones, always 2 for ListScheduling. Default: 0.1.
	// +optional
	// +kubebuilder:validation:Minimum=0
	// +kubebuilder:validation:ExclusiveMinimum=true
	Epsilon *float64 `json:"epsilon,omitempty"`

	// Auto (the default) uses everything. LPRounding, PTAS and ListScheduling
	// run alone and stop once their guarantee is proven; the last two need
	// identical machines.
	// +optional
	Algorithm Algorithm `json:"algorithm,omitempty"`

	// How many pods share the run. Default: 2; on the command line, the cores.
	// +optional
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=256
	Workers *int32 `json:"workers,omitempty"`

	// The seed of the search. With equal seed, effort and workers, one build
	// gives the same result on every complete run. Default: 0.
	// +optional
	// +kubebuilder:validation:Minimum=0
	Seed int64 `json:"seed,omitempty"`

	// A limit on each worker's counted work, which unlike time is the same on
	// every machine. A unit takes roughly a millisecond of one core. It lifts the
	// default time limit.
	// +optional
	// +kubebuilder:validation:Minimum=1
	Effort *int64 `json:"effort,omitempty"`
}

// Algorithm names a way to solve.
//
// +kubebuilder:validation:Enum=Auto;LPRounding;PTAS;ListScheduling
type Algorithm string

// The algorithms.
const (
	AlgorithmAuto           Algorithm = "Auto"
	AlgorithmLPRounding     Algorithm = "LPRounding"
	AlgorithmPTAS           Algorithm = "PTAS"
	AlgorithmListScheduling Algorithm = "ListScheduling"
)
