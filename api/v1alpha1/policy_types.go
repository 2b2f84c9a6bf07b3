package v1alpha1

// MoveLimit limits what the moves of some jobs cost together.
type MoveLimit struct {
	// The group. One that ends in * stands for each group with that prefix.
	// Default: all jobs together.
	// +optional
	// +kubebuilder:validation:MaxLength=1024
	Group string `json:"group,omitempty"`

	// The most that the moveCost of the group's moved jobs may add up to. Forced
	// moves are free.
	// +kubebuilder:validation:Minimum=0
	Max int64 `json:"max"`
}

// Keep makes machines stay, even if they hold no job.
type Keep struct {
	// The machines: names of entries of machines or of single machines, or
	// LABEL=VALUE. Any one is enough. Default: all.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=10000
	Machines []string `json:"machines,omitempty"`

	// A label of the machines. min then holds for each of its values.
	// +optional
	// +kubebuilder:validation:MaxLength=1024
	Per string `json:"per,omitempty"`

	// How many of them stay at least. Default: all, as with a number that is
	// more than there are.
	// +optional
	// +kubebuilder:validation:Minimum=0
	// +kubebuilder:validation:Maximum=2147483647
	Min *int32 `json:"min,omitempty"`
}

// TargetScope says on which machines a capacity's target holds.
//
// +kubebuilder:validation:Enum=AllMachines;Receivers
type TargetScope string

// The scopes of a target.
const (
	TargetScopeAllMachines TargetScope = "AllMachines"
	TargetScopeReceivers   TargetScope = "Receivers"
)

// Survive asks for room to lose any one machine, zone or the like.
type Survive struct {
	// A label of the machines. Those that share a value of it are lost together,
	// and one without it is lost alone. Default: any one machine is lost.
	// +optional
	// +kubebuilder:validation:MaxLength=1024
	Per string `json:"per,omitempty"`
}

// LoadCost is a machine's cost as a convex function of its load.
//
// +kubebuilder:validation:XValidation:rule="has(self.power) != has(self.points)",message="set exactly one of power and points"
type LoadCost struct {
	// The cost is the load to this power.
	// +optional
	// +kubebuilder:validation:Minimum=1
	Power *float64 `json:"power,omitempty"`

	// The cost is a line from (0, 0) through these points, by rising load. It
	// never falls, never gets flatter, and goes on with its last slope.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MinItems=1
	// +kubebuilder:validation:MaxItems=1000
	Points []CostPoint `json:"points,omitempty"`
}

// CostPoint is the cost of a machine at one load.
type CostPoint struct {
	// The machine's load.
	// +kubebuilder:validation:Minimum=0
	Load float64 `json:"load"`

	// What the machine costs at that load.
	// +kubebuilder:validation:Minimum=0
	Cost float64 `json:"cost"`
}

// SurvivalStatus says where the jobs go when their machine or zone is lost.
type SurvivalStatus struct {
	// The jobs that fall back on each machine. Beside a packedAssignment, they are
	// packed with it. A job that may run in one domain only needs no fallback.
	// +optional
	// +listType=atomic
	Fallback []Fallback `json:"fallback,omitempty"`

	// The jobs for which no fallback was found. TargetMet is then false. Beside a
	// packedAssignment, only the first are listed.
	// +optional
	// +listType=atomic
	Exposed []ExposedJob `json:"exposed,omitempty"`
}

// Fallback holds the jobs that go to one machine when their own is lost.
type Fallback struct {
	// The machine's name.
	Machine string `json:"machine"`

	// The jobs by name, in input order.
	// +listType=atomic
	Jobs []string `json:"jobs"`
}

// ExposedJob is a job that has nowhere to go when its machine is lost.
type ExposedJob struct {
	// The job's name.
	Job string `json:"job"`

	// What keeps it from having a fallback, in words.
	Reason string `json:"reason"`
}
